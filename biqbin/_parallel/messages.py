"""Messages, and the transport that carries them. Between two addresses they keep their order."""

from __future__ import annotations

import json
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from biqbin._native.crew import Seat


class Kind(IntEnum):
    # to anyone
    VALUE = 0  # better solutions
    NODES = 1  # a shipment, which may be empty
    # from a worker to the coordinator
    REPORT = 2  # its counters and bound; with no open nodes it is idle
    UNPROVEN = 3  # it could not write its part of the proof
    HALT = 4  # it got a signal, or failed
    DONE = 5  # its last word in a search
    # from the coordinator to a worker
    GRANT = 6  # idle ranks to ship to
    CENSUS = 7  # report once all shipments are in, and perhaps stop
    FINISH = 8
    # from rank 0, down a tree
    SEARCH = 9
    END = 10
    # from the worker that held the contest at the root
    TAKEOVER = 11  # another engine's open nodes, which replace all others
    # between the first threads of two processes
    THREADS = 12  # how many threads each process is to have
    CARRIED = 13  # a message of another thread, or to one


class Role(IntEnum):
    COORDINATOR = 0
    WORKER = 1
    FOLLOWER = 2  # a rank between two searches
    DEPUTY = 3  # a whole group, which is a worker to rank 0
    TEAM = 4  # a process that has yet to start its threads
    CARRIER = 5  # the first thread of a process, on behalf of all


class Message(NamedTuple):
    kind: Kind
    source: int
    fields: Mapping[str, Any]
    payload: bytes = b""

    def encode(self) -> bytes:
        return json.dumps(self[:3]).encode() + b"\n" + self.payload

    @staticmethod
    def decode(data: bytes) -> Message:
        header, _, payload = data.partition(b"\n")
        kind, source, fields = json.loads(header)
        return Message(Kind(kind), source, fields, payload)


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

    def send(self, rank: int, role: Role, kind: Kind, payload: bytes = b"", **fields: Any) -> None:
        """Never waits."""
        message = Message(kind, self.rank, fields, payload)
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
