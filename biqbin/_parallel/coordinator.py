"""Rank 0's side of the protocol: who is idle, the incumbent, and a true bound at all times.

A rank counts as busy from the moment that it is granted to a donor, under the donor's bound. So
nodes in flight are always covered, and the search is over when all ranks are idle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._parallel.messages import Kind, Message, Role, Transport
from biqbin._search.node import decode_nodes, encode_nodes

_MESSAGES_A_POLL = 64  # so that a flood of reports does not hold up the grants


@dataclass
class _Status:
    bound: int | None = None  # None while idle
    shipments: int = 0  # that it has been sent or promised
    open: int = 0
    spare: int = 0
    nodes: int = 0
    busy: float = 0
    ahead: float | None = None


class Coordinator:
    def __init__(
        self,
        transport: Transport,
        workers: Sequence[int],
        incumbent: Incumbent,
        frontier: Sequence[Node],
        on_records: Callable[[bytes], None] | None = None,
    ) -> None:
        self._transport, self._on_records = transport, on_records
        self.incumbent = incumbent
        self._status = {rank: _Status() for rank in workers}
        self._idle = list(workers[len(frontier) :][::-1])
        self._donors: dict[int, float] = {}  # the best guess in each one's queue
        self._awaited: set[int] = set()  # answers to a census, or to FINISH
        self._counted: list[Node] = []
        self._census_stops = self._finishing = False
        self._stop: bool | None = None  # whether the last census is to list the nodes
        self.snapshot: list[Node] | None = None  # all open nodes at the last census
        self.root_bound: int | None = None
        self.nodes = 0
        self.halted = False  # a worker asked to stop
        self.error: str | None = None
        self.heard: set[int] = set()
        for k, rank in enumerate(workers[: len(frontier)]):
            share = frontier[k :: len(workers)]
            self._status[rank] = _Status(max(node.bound for node in share), 1, len(share))
            transport.send(rank, Role.WORKER, Kind.NODES, encode_nodes(share))

    @property
    def done(self) -> bool:
        return self._finishing and not self._awaited

    @property
    def exhausted(self) -> bool:
        return len(self._idle) == len(self._status)

    @property
    def bound(self) -> int:
        bounds = (status.bound for status in self._status.values() if status.bound is not None)
        cutoff, value = self.incumbent.cutoff, self.incumbent.value
        return max([cutoff, cutoff if value is None else value, *bounds])

    @property
    def complete(self) -> bool:
        """Whether no node is left that could hold a wanted solution."""
        cutoff = self.incumbent.cutoff
        return all(s.bound is None or s.bound <= cutoff for s in self._status.values())

    @property
    def open(self) -> int:
        return sum(status.open for status in self._status.values())

    @property
    def ahead(self) -> float | None:
        """A guess at the nodes to come, if most of the busy ranks have one."""
        guesses = [s.ahead for s in self._status.values() if s.open and s.ahead is not None]
        return sum(guesses) if 2 * len(guesses) > self.busy_ranks else None

    @property
    def busy_ranks(self) -> int:
        return len(self._status) - len(self._idle)

    @property
    def by_rank(self) -> dict[int, tuple[int, float]]:
        """Each worker's nodes and busy seconds."""
        return {rank: (status.nodes, status.busy) for rank, status in self._status.items()}

    def take_snapshot(self) -> None:
        """Ask for all open nodes. They appear in `snapshot` while the search goes on."""
        if not (self._awaited or self._finishing):
            self._begin_census(stop=False, nodes=True)

    def stop(self, snapshot: bool) -> None:
        if self._stop is None:
            self._stop = snapshot

    def poll(self) -> bool:
        """Answer messages. True if there were any."""
        handled = 0
        while handled < _MESSAGES_A_POLL and (message := self._transport.receive(Role.COORDINATOR)):
            self._handle(message)
            handled += 1
        if self._awaited or self._finishing:
            return handled > 0
        if self.exhausted or self._census_stops:
            self._finishing, self._awaited = True, set(self._status)
            for rank in self._status:
                self._transport.send(rank, Role.WORKER, Kind.FINISH)
        elif self._stop is not None:
            self._begin_census(stop=True, nodes=self._stop)
        else:
            self._grant()
        return handled > 0

    def _handle(self, message: Message) -> None:
        self.heard.add(message.source)
        if message.kind == Kind.REPORT:
            self._take_report(message)
        elif message.kind == Kind.VALUE:
            self._take_solutions(message)
        elif message.kind == Kind.RECORDS and self._on_records:
            self._on_records(message.payload)
        elif message.kind == Kind.HALT:
            self.halted = True
            self.error = self.error or message.fields["error"]
        elif message.kind == Kind.DONE:
            self._awaited.discard(message.source)

    def _take_solutions(self, message: Message) -> None:
        incumbent = self.incumbent
        value, cutoff = incumbent.value, incumbent.cutoff
        incumbent.offer_all(message.payload)
        if (value, cutoff) != (incumbent.value, incumbent.cutoff) and not self._finishing:
            best = incumbent.x or b""
            for rank in self._status.keys() - (set() if incumbent.lists else {message.source}):
                self._transport.send(rank, Role.WORKER, Kind.VALUE, best, cutoff=incumbent.cutoff)

    def _take_report(self, message: Message) -> None:
        rank, report = message.source, message.fields
        status = self._status[rank]
        self.nodes += report["nodes"] - status.nodes
        status.nodes, status.busy = report["nodes"], report["busy"]
        if report["root_bound"] is not None:
            self.root_bound = report["root_bound"]
        # An older report knows nothing of the shipment that is on its way.
        if report["received"] == status.shipments and status.bound is not None:
            status.open, status.spare, status.ahead = (
                report["open"],
                report["spare"],
                report["ahead"],
            )
            status.bound = report["bound"] if status.open else None
            self._donors.pop(rank, None)
            if status.spare:
                self._donors[rank] = report["guess"]
            elif not status.open:
                self._idle.append(rank)
        if report["census"]:
            self._counted += decode_nodes(message.payload)
            self._awaited.discard(rank)
            if not self._awaited and (self._stop or not self._census_stops):
                self.snapshot = self._counted

    def _grant(self) -> None:
        while self._idle and self._donors:
            share = -(-len(self._idle) // len(self._donors))
            donor = max(self._donors, key=self._donors.__getitem__)
            del self._donors[donor]
            giver = self._status[donor]
            ranks = [self._idle.pop() for _ in range(min(share, giver.spare))]
            for rank in ranks:
                self._status[rank].bound = giver.bound
                self._status[rank].shipments += 1
            self._transport.send(
                donor, Role.WORKER, Kind.GRANT, ranks=ranks, shipments=giver.shipments
            )

    def _begin_census(self, stop: bool, nodes: bool) -> None:
        """No grants are made until all have answered, so every node is counted once."""
        self._awaited, self._counted, self._census_stops = set(self._status), [], stop
        self.snapshot = None
        for rank, status in self._status.items():
            fields = {"shipments": status.shipments, "stop": stop, "nodes": nodes}
            self._transport.send(rank, Role.WORKER, Kind.CENSUS, b"", **fields)
