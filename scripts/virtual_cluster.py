"""The real coordinator and workers on a virtual clock, over a network with given delays."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.deputy import Deputy
from biqbin._parallel.layout import Layout
from biqbin._parallel.messages import Message, Role, Shipment, Transport
from biqbin._parallel.pacing import COORDINATOR_PAUSE, GROWTH, WORKER_PAUSE
from biqbin._parallel.worker import Worker
from biqbin._search.node import decode_nodes

# A node's seconds and its children. It may offer solutions to the incumbent.
Evaluate = Callable[[Node, Incumbent], tuple[float, list[Node]]]

BUSY_POLL = 0.0005  # seconds until a rank within a node notices a message, on average


class _Rank(Transport):
    def __init__(self, cluster: VirtualCluster, rank: int) -> None:
        super().__init__()
        self.rank, self.size, self._cluster = rank, cluster.size, cluster
        self.incumbent = cluster.make_incumbent()
        self.worker: Worker | None = None
        self.leader: Coordinator | None = None
        self.children: list[Node] | None = None  # of the node in hand
        self.node_ends = self.idle_since = 0.0
        self.free_at = 0.0  # it is handling messages until then
        self.wake_at: float | None = None

    def receive(self, role: Role) -> Message | None:
        message = super().receive(role)
        if message and message.source != self.rank:
            self._spend(message)
        return message

    def deliver(self, role: Role, message: Message) -> None:
        self._boxes[role].append(message)

    def _transmit(self, rank: int, role: Role, message: Message) -> None:
        self._spend(message)
        self._cluster.carry(self, rank, role, Message.decode(message.encode()))

    def _spend(self, message: Message) -> None:
        cluster = self._cluster
        shipped = len(decode_nodes(message.payload)) if isinstance(message.body, Shipment) else 0
        seconds = cluster.handling + shipped * cluster.shipping
        self.free_at = max(self.free_at, cluster.now) + seconds
        self.node_ends += seconds


class VirtualCluster:
    """`latency` gives each message's delay. Sending or receiving one takes `handling` seconds,
    and `shipping` more for each node in it."""

    def __init__(
        self,
        size: int,
        frontier: list[Node],
        evaluate: Evaluate,
        make_incumbent: Callable[[], Incumbent],
        latency: Callable[[], float],
        handling: float = 0,
        budget: float = 1e9,
        shipping: float = 0,
    ) -> None:
        self.size, self.make_incumbent, self.handling = size, make_incumbent, handling
        self._evaluate, self._latency, self.shipping = evaluate, latency, shipping
        self.now, self.messages = 0.0, 0
        # `evaluate` adds the nodes that it searches below the one that it is given.
        self.compiled_nodes = 0
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._arrivals: dict[tuple[int, int], float] = {}
        self._ranks = [_Rank(self, rank) for rank in range(size)]
        layout = Layout(size)
        for rank in (self._ranks[k] for k in layout.workers):
            leader = layout.leader_of(rank.rank)
            rank.worker = Worker(rank, rank.incumbent, budget, None, lambda: self.now, leader)
            if group := layout.led_by(rank.rank):
                rank.leader = Deputy(rank, group, make_incumbent(), False, lambda: self.now)
        self.coordinator = layout.coordinator(self._ranks[0], make_incumbent(), frontier)
        self._ranks[0].leader = self.coordinator
        self._wake(self._ranks[0], 0)

    @property
    def nodes(self) -> int:
        return self.coordinator.nodes + self.compiled_nodes

    def run(self, supervise: Callable[[Coordinator], None] = lambda _: None) -> None:
        """Until the search is over. `supervise` may look on, and ask for snapshots or a stop."""
        while not self.coordinator.done:
            if not self._events:
                raise RuntimeError("all ranks are waiting for each other")
            self.now, _, action = heapq.heappop(self._events)
            action()
            supervise(self.coordinator)

    def carry(self, sender: _Rank, to: int, role: Role, message: Message) -> None:
        route, rank = (sender.rank, to), self._ranks[to]
        arrival = max(sender.free_at + self._latency(), self._arrivals.get(route, 0))
        self._arrivals[route] = arrival
        self.messages += 1

        def arrive() -> None:
            rank.deliver(role, message)
            # A waiting rank sleeps longer and longer, and a message comes halfway through a sleep.
            longest = COORDINATOR_PAUSE if rank.leader else WORKER_PAUSE
            asleep = min((self.now - rank.idle_since) * (GROWTH - 1), longest) / 2
            self._wake(rank, self.now + (asleep if rank.children is None else BUSY_POLL))

        self._at(arrival, arrive)

    def _at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def _wake(self, rank: _Rank, time: float) -> None:
        time = max(time, rank.free_at)
        if rank.wake_at is None or time < rank.wake_at:
            rank.wake_at = time
            self._at(time, lambda: self._step(rank) if rank.wake_at == time else None)

    def _step(self, rank: _Rank) -> None:
        rank.wake_at, worker = None, rank.worker
        if worker and not worker.done:
            stop = worker.poll()
            if rank.children is not None and (stop or self.now >= rank.node_ends):
                worker.finish(rank.children if self.now >= rank.node_ends else None)
                rank.children, rank.idle_since = None, self.now
                worker.poll()
            if rank.children is None and (node := worker.next()):
                seconds, rank.children = self._evaluate(node, rank.incumbent)
                rank.node_ends = max(self.now, rank.free_at) + seconds
            if rank.children is not None:
                self._wake(rank, rank.node_ends)
        if rank.leader and rank.leader.poll():
            rank.idle_since = self.now
            self._wake(rank, self.now)
        if rank.leader and any(rank._boxes.values()):
            self._wake(rank, self.now)
