"""The coordinator of a group of workers, which rank 0 sees as one worker.

Idle workers are fed within their group. Rank 0 hears of them only when the group has no node to
spare, and then grants the group to another, whose worker ships straight to the deputy.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from biqbin._heuristics.incumbent import Incumbent
from biqbin._parallel import messages
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.messages import Body, Census, Grant, Message, Role, Shipment, Transport
from biqbin._parallel.worker import REPORT_EVERY
from biqbin._search.node import decode_nodes, encode_nodes


class Deputy(Coordinator):
    def __init__(
        self,
        transport: Transport,
        members: Sequence[int],
        incumbent: Incumbent,
        counts_nodes: bool,
        clock: Callable[[], float],
    ) -> None:
        """If it `counts_nodes`, for a limit, rank 0 hears of each at once."""
        super().__init__(transport, members, incumbent, [])
        self._counts_nodes, self._clock, self._reported = counts_nodes, clock, clock()
        # This many shipments have arrived.
        self._received = 0
        # This is rank 0's census, until it has been answered.
        self._census: Census | None = None
        self._counting = self._said_done = False
        self._told: object = self._news()

    def poll(self) -> bool:
        active = False
        while message := self._transport.receive(Role.DEPUTY):
            self._obey(message)
            active = True
        active |= super().poll()
        if self.done and not self._said_done:
            self._said_done = True
            self._tell(messages.Done([(rank, *work) for rank, work in self.by_rank.items()]))
        elif not self._finishing and (
            (active and self._news() != self._told) or self._clock() > self._reported + REPORT_EVERY
        ):
            self._report()
        return active

    def _decide(self) -> None:
        if self._census and self._counting:
            self._report(encode_nodes(self._counted, warm=False), census=True)
            self._census, self._counting = None, False
        elif self._census and self._census.shipments == self._received:
            self._counting = True
            self._begin_census(self._census.stops, self._census.lists_nodes)
            return
        if not self._census_stops:
            self._grant()

    def _obey(self, message: Message) -> None:
        match message.body:
            case Shipment() as shipment:
                self._received += 1
                self._share_out(decode_nodes(message.payload), shipment)
            case messages.Solutions(cutoff):
                self._take_solutions(message, cutoff)
            case Grant() as grant:
                self._pass_grant_on(grant)
            case Census() as census:
                self._census = census
            case messages.Finish():
                self._finish()

    def _pass_grant_on(self, grant: Grant) -> None:
        fresh, self._told = grant.shipments == self._received, None
        for taker in grant.takers:
            if fresh and self._donors:
                giver = self._status[donor := self._best_donor()]
                self._send(donor, Grant([taker], Role.DEPUTY, giver.shipments))
            else:
                self._transport.send(taker[0], Role.DEPUTY, Shipment())

    def _handle(self, message: Message) -> None:
        if not isinstance(message.body, messages.Report | messages.Done):
            self._tell(message.body, message.payload)
        super()._handle(message)

    def _tell(self, body: Body, payload: bytes = b"") -> None:
        self._transport.send(0, Role.COORDINATOR, body, payload)

    def _news(self) -> object:
        """What rank 0 must hear of without delay."""
        idle = len(self._idle) == len(self._status)
        nodes = self.nodes if self._counts_nodes else 0
        return self._received, bool(self._donors), bool(self._idle), idle, self.root_bound, nodes

    def _report(self, payload: bytes = b"", census: bool = False) -> None:
        self._told, self._reported = self._news(), self._clock()
        heard, self.heard = list(self.heard), set()
        report = messages.Report(
            answers_census=census,
            received=self._received,
            open=self.open,
            spare=len(self._donors),
            wants=len(self._idle),
            guess=max(self._donors.values(), default=0),
            bound=self.open_bound,
            ahead=self.ahead,
            root_bound=self.root_bound,
            nodes=self.nodes,
            busy=self.busy_ranks,
            heard=heard,
        )
        self._tell(report, payload)
