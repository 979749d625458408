"""A worker's side of the protocol. Whoever drives it calls next, evaluates, and calls finish."""

from __future__ import annotations

import math
from collections.abc import Callable

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._parallel import messages
from biqbin._parallel.messages import Body, Census, Grant, Message, Role, Shipment, Transport
from biqbin._search.forecast import Forecast
from biqbin._search.node import decode_nodes, encode_nodes
from biqbin._search.queue import Queue
from biqbin._search.tally import Tally

# A busy worker reports after this many seconds.
REPORT_EVERY = 0.1
# An idle worker reports after this many seconds, to show that it is alive.
HEARTBEAT = 1.0
# A worker scans at most this many queued nodes a second for the forecast, unless they are few.
SCAN_RATE = 1_000
# This many count as few.
FEW_NODES = 30


class Worker:
    def __init__(
        self,
        transport: Transport,
        incumbent: Incumbent,
        budget: float,
        node_limit: int | None,
        clock: Callable[[], float],
        leader: int = 0,
        secure_proof: Callable[[], str] = str,
    ) -> None:
        """`secure_proof` puts this rank's part on the disk, and returns what went wrong."""
        self._leader, self._secure_proof = leader, secure_proof
        self._transport, self._incumbent, self._clock = transport, incumbent, clock
        self._queue = Queue(budget)
        self._node_limit = math.inf if node_limit is None else node_limit
        self._current: Node | None = None
        # The worker goes depth first while a list still lacks solutions.
        self._diving = False
        self._census: Census | None = None
        self.stopped = False
        # This says whether the coordinator knows that there are spare nodes here.
        self._offered = False
        self._began = self._reported = self._scanned = clock()
        self._root_bound: int | None = None
        self._forecast = Forecast()
        # This is the forecast of the nodes that this worker will have evaluated in the end.
        self._expected: float | None = None
        self._nodes = 0
        self._busy = 0.0
        # This many shipments have arrived.
        self.received = 0
        self.learnt: dict[str, float] = {}  # The engines' context has this very dict.
        self.tally = Tally()
        self.heuristic_seconds: Callable[[], float] = float
        self.done = False

    def poll(self) -> bool:
        """Answer messages. True if the node in hand should be put back."""
        self._share_solution()
        while not self.done and (message := self._transport.receive(Role.WORKER)):
            self._handle(message)
        if self.done:
            return True
        if self._census and self.received == self._census.shipments:
            self._answer_census(self._census)
        elif self._clock() - self._reported > (REPORT_EVERY if self._current else HEARTBEAT):
            self._report()
        return self.stopped

    def next(self) -> Node | None:
        """The node to evaluate, if there is one."""
        if self.stopped or self._nodes >= self._node_limit or not self._queue:
            return None
        while self._queue and self._current is None:
            node = self._queue.pop()
            if node.bound > self._incumbent.cutoff:
                self._current, self._began = node, self._clock()
        if self._current is None or (self._queue and not self._offered):
            self._report()
        return self._current

    def finish(self, children: list[Node] | None) -> None:
        """`children` is None if the node was not finished."""
        node, self._current = self._current, None
        assert node is not None
        self._busy += self._clock() - self._began
        self._nodes += (children is not None) + self.tally.extra_nodes
        self.tally.extra_nodes = 0
        if children:
            self._forecast.observe(node, children[0], self._incumbent.cutoff)
        for child in [node] if children is None else children:
            self._queue.push(child, self._incumbent.is_short)
        if self._diving and not self._incumbent.is_short:
            self._queue.surface()
        self._diving = self._incumbent.is_short
        self._share_solution()
        if self.tally.takeover is not None and not self.stopped:
            self.stopped = True
            self._secure()
            self._tell(messages.Takeover(), encode_nodes(self.tally.takeover))
        if node.depth == 0 and children is not None:
            self._root_bound = max(node.bound, self._incumbent.cutoff)
        if not self._queue or node.depth == 0 or self._node_limit < math.inf:
            self._report()

    def halt(self, error: str | None) -> None:
        """Ask the coordinator to stop the search."""
        if not self.done and (error or not self.stopped):
            self.stopped = True
            self._tell(messages.Halt(error))

    def _tell(self, body: Body, payload: bytes = b"") -> None:
        self._transport.send(self._leader, Role.COORDINATOR, body, payload)

    def _secure(self) -> None:
        """No node may reach a checkpoint ahead of the proof of its bound."""
        if error := self._secure_proof():
            self._tell(messages.Unproven(error))

    def _share_solution(self) -> None:
        if not self.done and (news := self._incumbent.take_news()):
            self._tell(messages.Solutions(), news)

    def _handle(self, message: Message) -> None:
        match message.body:
            case messages.Solutions(int(cutoff)):
                self._incumbent.offer_all(message.payload)
                self._incumbent.raise_cutoff(cutoff)
            case Shipment(learnt, height):
                self.received += 1
                self.learnt.update(learnt)
                self._forecast.height = self._forecast.height or height
                self._scanned, self._offered = -math.inf, False
                for node in decode_nodes(message.payload):
                    self._queue.push(node)
                if not self._queue or self._current:
                    self._report()
            case Grant() as grant:
                self._ship(grant)
            case Census() as census:
                self._census = census
                self.stopped |= census.stops
            case messages.Finish():
                self._secure()
                work = self._nodes, self._busy, self.heuristic_seconds(), self.tally.engine
                self._tell(messages.Done([(self._transport.rank, *work)]))
                self.done = True

    def _ship(self, grant: Grant) -> None:
        """Every granted rank gets a shipment, so that the coordinator's counts hold."""
        # Nodes that came after the grant was made are not under the bound that it passes on.
        fresh = grant.shipments == self.received
        shipment = Shipment(self.learnt, self._forecast.height)
        for rank, wanted in grant.takers:
            count = min(wanted, -(-self._spare() // 2)) if fresh else 0
            nodes = encode_nodes([self._queue.pop_best() for _ in range(count)])
            self._transport.send(rank, Role(grant.role), shipment, nodes)
        self._report()

    def _spare(self) -> int:
        if self.stopped or self._nodes >= self._node_limit:
            return 0
        return max(0, len(self._queue) - (self._current is None))

    def open_nodes(self) -> list[Node]:
        return [*self._queue, self._current] if self._current else list(self._queue)

    def _least_bound(self) -> int:
        """There must be an open node."""
        bounds = self._queue.bound, self._current.bound if self._current else None
        bound = max(bound for bound in bounds if bound is not None)
        return bound if self.tally.ceiling is None else min(bound, self.tally.ceiling)

    def _answer_census(self, census: Census) -> None:
        if not (census.stops and self._current):
            self._secure()
            self._census = None
            nodes = self.open_nodes() if census.lists_nodes else []
            self._report(encode_nodes(nodes, warm=False), census=True)

    def _report(self, payload: bytes = b"", census: bool = False) -> None:
        now = self._reported = self._clock()
        count = len(self._queue) + (self._current is not None)
        if now - self._scanned >= (count - FEW_NODES) / SCAN_RATE:
            ahead = self._forecast.ahead(self.open_nodes(), self._incumbent.cutoff)
            self._expected, self._scanned = None if ahead is None else self._nodes + ahead, now
        spare = self._spare()
        self._offered = spare > 0
        report = messages.Report(
            answers_census=census,
            received=self.received,
            open=count,
            spare=spare,
            guess=self._queue.best_guess if spare else 0,
            wants=int(not count),
            bound=self._least_bound() if count else None,
            ahead=None if self._expected is None else max(self._expected - self._nodes, 0),
            root_bound=self._root_bound,
            nodes=self._nodes,
            busy=int(count > 0),
        )
        self._tell(report, payload)
