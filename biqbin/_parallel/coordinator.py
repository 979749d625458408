"""Rank 0's side of the protocol: who is idle, the incumbent, and a true bound at all times.

A rank counts as busy from the moment that it is granted to a donor, under the donor's bound. So
nodes in flight are always covered, and the search is over when all ranks are idle.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._parallel import messages
from biqbin._parallel.messages import Body, Message, Report, Role, Shipment, Transport
from biqbin._records import dataclass
from biqbin._search.node import decode_nodes, encode_nodes

# One poll handles at most this many messages, so that a flood of reports does not hold up the
# grants.
_MESSAGES_A_POLL = 64
# Two groups are levelled when one has this many times the open nodes of the other.
_UNEVEN = 1.5
# This many nodes are then moved at a time.
_LEVELLING_NODES = 6


@dataclass
class _Status:
    """What the coordinator last heard from a worker."""

    bound: int | None = None  # None while idle
    # The member has been sent or promised this many shipments.
    shipments: int = 0
    open: int = 0
    spare: int = 0
    nodes: int = 0
    # This many of the member's ranks are busy.
    ranks: int = 0
    ahead: float | None = None

    def promise(self, bound: int | None) -> None:
        self.bound = max((b for b in (self.bound, bound) if b is not None), default=None)
        self.shipments += 1


class Coordinator:
    """Its members are workers, or with `Role.DEPUTY` the deputies of groups of workers."""

    def __init__(
        self,
        transport: Transport,
        members: Sequence[int],
        incumbent: Incumbent,
        frontier: Sequence[Node],
        role: Role = Role.WORKER,
    ) -> None:
        self._transport, self._role = transport, role
        self.incumbent = incumbent
        self._status = {rank: _Status() for rank in members}
        # This maps each idle member to the number of nodes that it wants.
        self._idle = dict.fromkeys(members[::-1], 1)
        # This maps each member with spare nodes to the best estimate in its queue.
        self._donors: dict[int, float] = {}
        # These members have yet to answer a census, or the order to finish.
        self._awaited: set[int] = set()
        self._counted: list[Node] = []
        self._census_stops = self._finishing = False
        # Once the search is to stop, this says whether its last census must list the nodes.
        self._stop: bool | None = None
        # These were all the open nodes at the last census.
        self.snapshot: list[Node] | None = None
        # These are a rival's open nodes, with which the search is to start again.
        self.takeover: list[Node] | None = None
        self.root_bound: int | None = None
        self.nodes = 0
        # Once the search is done, this holds each rank's nodes and busy seconds.
        self.by_rank: dict[int, messages.Work] = {}
        # This says whether a worker has asked to stop.
        self.halted = False
        self.error: str | None = None
        # If a part of the proof is missing, this says why.
        self.unproven = ""
        self.heard: set[int] = set()
        self._share_out(frontier, Shipment())

    @property
    def done(self) -> bool:
        return self._finishing and not self._awaited

    @property
    def open_bound(self) -> int | None:
        return max((s.bound for s in self._status.values() if s.bound is not None), default=None)

    @property
    def bound(self) -> int:
        bounds = self.incumbent.cutoff, self.incumbent.value, self.open_bound
        return max(bound for bound in bounds if bound is not None)

    @property
    def complete(self) -> bool:
        """Whether no node is left that could hold a wanted solution."""
        return (bound := self.open_bound) is None or bound <= self.incumbent.cutoff

    @property
    def open(self) -> int:
        return sum(status.open for status in self._status.values())

    @property
    def ahead(self) -> float | None:
        """A guess at the nodes to come, if most of the busy members have one."""
        guesses = [status.ahead for status in self._status.values() if status.open]
        known = [guess for guess in guesses if guess is not None]
        return sum(known) if 2 * len(known) > len(guesses) else None

    @property
    def busy_ranks(self) -> int:
        return sum(status.ranks for status in self._status.values())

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
        if not (self._awaited or self._finishing):
            self._decide()
        return handled > 0

    def _decide(self) -> None:
        if self._census_stops or (len(self._idle) == len(self._status) and self.open_bound is None):
            self._finish()
        elif self._stop is not None:
            self._begin_census(stop=True, nodes=self._stop)
        else:
            self._grant()

    def _send(self, rank: int, body: Body, payload: bytes = b"") -> None:
        self._transport.send(rank, self._role, body, payload)

    def _share_out(self, nodes: Sequence[Node], shipment: Shipment) -> None:
        takers = [self._idle.popitem()[0] for _ in range(min(len(nodes), len(self._idle)))]
        if nodes and not takers:
            takers = [min(self._status, key=lambda rank: self._status[rank].open)]
        for k, rank in enumerate(takers):
            share = nodes[k :: len(takers)]
            self._status[rank].promise(max(node.bound for node in share))
            self._status[rank].open += len(share)
            self._donors.pop(rank, None)
            self._send(rank, shipment, encode_nodes(share))

    def _handle(self, message: Message) -> None:
        self.heard.add(message.source)
        match message.body:
            case Report() as report:
                self._take_report(message.source, report, message.payload)
            case messages.Solutions(cutoff):
                self._take_solutions(message, cutoff)
            case messages.Takeover():
                self.takeover = decode_nodes(message.payload)
            case messages.Unproven(error):
                self.unproven = self.unproven or error
            case messages.Halt(cause):
                self.halted, self.error = True, self.error or cause
            case messages.Done(ranks):
                self.by_rank |= {own[0]: messages.Work(*own[1:]) for own in ranks}
                self._awaited.discard(message.source)

    def _take_solutions(self, message: Message, cutoff: int | None) -> None:
        incumbent = self.incumbent
        before = incumbent.value, incumbent.cutoff
        incumbent.offer_all(message.payload)
        incumbent.raise_cutoff(before[1] if cutoff is None else cutoff)
        if before != (incumbent.value, incumbent.cutoff) and not self._finishing:
            for rank in self._status.keys() - (set() if incumbent.lists else {message.source}):
                self._send(rank, messages.Solutions(incumbent.cutoff), incumbent.x or b"")

    def _take_report(self, rank: int, report: Report, payload: bytes) -> None:
        status = self._status[rank]
        self.heard.update(report.heard)
        self.nodes += report.nodes - status.nodes
        status.nodes = report.nodes
        if report.root_bound is not None:
            self.root_bound = report.root_bound
        # An older report knows nothing of the shipment that is on its way.
        if report.received == status.shipments:
            status.open, status.spare, status.ahead = report.open, report.spare, report.ahead
            status.bound, status.ranks = report.bound, report.busy
            self._donors.pop(rank, None)
            self._idle.pop(rank, None)
            if status.spare:
                self._donors[rank] = report.guess
            elif report.wants:
                self._idle[rank] = report.wants
        if report.answers_census:
            self._counted += decode_nodes(payload)
            self._awaited.discard(rank)
            if not self._awaited and (self._stop or not self._census_stops):
                self.snapshot = self._counted

    def _grant(self) -> None:
        while self._idle and self._donors:
            share = -(-len(self._idle) // len(self._donors))
            giver = self._status[donor := self._best_donor()]
            self._grant_to(donor, [self._idle.popitem() for _ in range(min(share, giver.spare))])
        if self._role == Role.DEPUTY:
            self._level_groups()

    def _level_groups(self) -> None:
        """A deputy cannot pass on small nodes as fast as its group uses them up. So a group that
        runs low gets nodes early, while they still have large trees."""
        groups = deque(sorted(self._donors, key=lambda rank: self._status[rank].open))
        while len(groups) > 1:
            taker, donor = groups.popleft(), groups.pop()
            poor, rich = self._status[taker], self._status[donor]
            if rich.open < _UNEVEN * poor.open + rich.ranks:
                return
            del self._donors[taker], self._donors[donor]
            self._grant_to(donor, [(taker, _LEVELLING_NODES)])

    def _grant_to(self, donor: int, takers: list[tuple[int, int]]) -> None:
        giver = self._status[donor]
        for rank, _ in takers:
            self._status[rank].promise(giver.bound)
        self._send(donor, messages.Grant(takers, self._role, giver.shipments))

    def _best_donor(self) -> int:
        """It is none again until its next report."""
        donor = max(self._donors, key=self._donors.__getitem__)
        del self._donors[donor]
        return donor

    def _begin_census(self, stop: bool, nodes: bool) -> None:
        """No grants are made until all have answered, so every node is counted once."""
        self._awaited, self._counted, self._census_stops = set(self._status), [], stop
        self.snapshot = None
        for rank, status in self._status.items():
            self._send(rank, messages.Census(status.shipments, stop, nodes))

    def _finish(self) -> None:
        self._finishing, self._awaited = True, set(self._status)
        for rank in self._status:
            self._send(rank, messages.Finish())
