"""Messages, and the transport that carries them. Between two addresses they keep their order."""

from __future__ import annotations

import json
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any, get_args

from biqbin._native.crew import Seat
from biqbin._records import NamedTuple


class Role(IntEnum):
    COORDINATOR = 0
    WORKER = 1
    FOLLOWER = 2  # a rank between two searches
    DEPUTY = 3  # a whole group, which is a worker to rank 0
    TEAM = 4  # a process that has yet to start its threads
    CARRIER = 5  # the first thread of a process, on behalf of all
    ERRAND = 6  # a worker that gives out errands, or runs them


class Solutions(NamedTuple):
    """The payload has better solutions. A coordinator adds its cutoff."""

    cutoff: int | None = None


class Shipment(NamedTuple):
    """The payload has nodes, or none. With them comes what their sender has learnt at the root."""

    learnt: Mapping[str, float] = {}
    height: float | None = None


class Report(NamedTuple):
    """A worker's or a group's state. If it answers a census, the payload has the open nodes."""

    answers_census: bool
    received: int  # shipments
    open: int  # nodes
    spare: int  # nodes that it could ship
    wants: int  # nodes, if it has idle ranks
    guess: float  # the best estimate among the spare nodes
    bound: int | None  # None while idle
    ahead: float | None  # a guess at the nodes to come
    root_bound: int | None
    nodes: int  # evaluated so far
    busy: int  # ranks
    heard: Sequence[int] = ()  # the ranks of a group that have shown to be alive


class Unproven(NamedTuple):
    """A worker could not write its part of the proof."""

    error: str


class Halt(NamedTuple):
    """A worker got a signal, or has failed."""

    error: str | None


class Takeover(NamedTuple):
    """The payload has another engine's open nodes, which replace all others."""


class Work(NamedTuple):
    """What one rank has done in a search."""

    nodes: int
    busy_seconds: float
    heuristic_seconds: float
    engine: str


class Done(NamedTuple):
    """The last word in a search: each rank's number, followed by its `Work`."""

    ranks: list[tuple[int, int, float, float, str]]


class Grant(NamedTuple):
    """A worker is to ship to these idle ranks, each of which wants so many nodes."""

    takers: Sequence[tuple[int, int]]
    role: int  # of the takers
    shipments: int  # The worker had been sent this many when the grant was made.


class Census(NamedTuple):
    """A worker is to report once so many shipments are in."""

    shipments: int
    stops: bool
    lists_nodes: bool


class Finish(NamedTuple):
    """The search is over."""


class Errand(NamedTuple):
    """A worker is to search a small problem for so many seconds. The first time, the payload has
    the solutions that are known, and then the form."""

    place: int  # A new search in this place replaces the sender's last one.
    seconds: float
    engine: str
    width: int  # This and the size are those of its `Window`.
    size: int
    solution_bytes: int


class ErrandDone(NamedTuple):
    """The payload has the solutions that the search has found so far, and then any new steps of
    its proof."""

    place: int
    seconds: float
    engine: str
    bound: int
    cutoff: int
    is_finished: bool
    solution_bytes: int


class Search(NamedTuple):
    """Rank 0 begins a search. The payload has a solution, if there is one, and then the form."""

    solution_bytes: int
    settings: Mapping[str, Any]
    core: int  # its number in the proof
    size: int  # So many ranks take part.
    node_limit: int | None  # With a limit of no nodes, all ranks run heuristics.
    cutoff: int
    margin: list[str] | None  # These are the fractions of a `Margin`.
    part: Sequence[str] | None  # These name the run that writes a proof.


class End(NamedTuple):
    """Rank 0 ends the solve, and says how it went."""

    result: dict[str, Any] | None = None
    error: str | None = None
    is_bad_input: bool = False


class Threads(NamedTuple):
    """Each process is to have this many threads."""

    number: int


class Carried(NamedTuple):
    """The payload is a message for this thread of the process, in this role."""

    thread: int
    role: int


_ToCoordinator = Report | Unproven | Halt | Takeover | Done
_ToWorker = Grant | Census | Finish
_AmongWorkers = Shipment | Errand | ErrandDone
Body = Solutions | _AmongWorkers | _ToCoordinator | _ToWorker | Search | End | Threads | Carried
_KINDS = get_args(Body)


class Message(NamedTuple):
    source: int
    body: Body
    payload: bytes = b""

    def encode(self) -> bytes:
        header = _KINDS.index(type(self.body)), self.source, self.body
        return json.dumps(header).encode() + b"\n" + self.payload

    @staticmethod
    def decode(data: bytes) -> Message:
        header, _, payload = data.partition(b"\n")
        kind, source, fields = json.loads(header)
        return Message(source, _KINDS[kind](*fields), payload)


class Transport:
    """It carries the messages of one rank to itself. Subclasses reach other ranks too."""

    rank = 0
    size = 1
    # If the rank is one of several threads in its process, this is its place among them.
    seat: Seat | None = None

    def __init__(self) -> None:
        self._boxes: defaultdict[Role, deque[Message]] = defaultdict(deque)
        # This is called when a message arrives from within the process.
        self.on_arrival: Callable[[], None] = lambda: None

    def send(self, rank: int, role: Role, body: Body, payload: bytes = b"") -> None:
        """Never waits."""
        message = Message(self.rank, body, payload)
        if rank == self.rank:
            self._boxes[role].append(message)
            self.on_arrival()
        else:
            self._transmit(rank, role, message)

    def receive(self, role: Role) -> Message | None:
        """Never waits."""
        box = self._boxes[role]
        if not box:
            self._collect()
        return box.popleft() if box else None

    @property
    def in_transit(self) -> bool:
        """Whether a message still needs this rank's attention to get through."""
        return False

    def close(self) -> None:
        """Release what the transport holds, once nothing is in transit."""

    def _transmit(self, rank: int, role: Role, message: Message) -> None:
        raise ValueError(f"there is no rank {rank}")

    def _collect(self) -> None:
        """Move what has arrived into the boxes."""
