"""An engine in a contest: its own tree for the node, and the work that it seems to have left.

In a best-first search the bound falls by about the same amount h whenever the tree grows by a
factor of e. So a tree of N nodes whose bound is g above the cutoff ends with N exp(g / h) nodes.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable

from biqbin._engines.protocol import Context, Node, Quote
from biqbin._engines.registry import plugin
from biqbin._records import replace
from biqbin._search.queue import Queue
from biqbin._search.scheduler.station import Rounds, Station

# A private tree may take this share of `--memory`.
MEMORY_SHARE = 0.25
# Until it is measured, a node is taken to cost this share of the root.
NODE_SHARE = 0.15
# A root is taken to close its gap for this many more doublings of its work, at its latest rate.
DOUBLINGS_AHEAD = 2
# A root that has had this many times its quote without progress is judged by its present gap.
OVERDUE = 2
# The prior value of h counts for as much as a tree of exp(2) nodes.
PRIOR_WEIGHT = 2
# Estimates are capped at exp(200) nodes, which a float can still hold.
LARGEST_EXPONENT = 200


class Contender:
    def __init__(self, station: Station, quote: Quote, node: Node, context: Context) -> None:
        self.station, self.quote, self._incumbent = station, quote, context.incumbent
        self.root = replace(node, warm=node.warm if station.serves(node) else b"")
        self._queue = Queue(MEMORY_SHARE * 1e6 * context.settings.memory)
        self._current: Node | None = self.root
        self._rounds: Rounds | None = None
        self.open_nodes: Callable[[], Iterable[Node]] = self._private_nodes
        self.seconds = 0.0
        self.nodes = 0
        self._root_seconds = 0.0
        # For each bound of the root, these hold the work until then, and the bound.
        self._times: list[float] = []
        self._bounds: list[int] = []

    @property
    def has_root(self) -> bool:
        """Whether the engine has finished the root."""
        return self.nodes > 0

    @property
    def is_finished(self) -> bool:
        return self._current is None and not self._queue

    @property
    def bound(self) -> int:
        """No solution of the contested node is worth more than this and than the cutoff."""
        return max((node.bound for node in self.open_nodes()), default=self._incumbent.cutoff)

    def advance(self) -> None:
        """Do one round of work on the private tree."""
        station = self.station
        while self._current is None and self._queue:
            node = self._queue.pop()
            self._current = node if node.bound > self._incumbent.cutoff else None
        if self._current is None:
            return
        seconds, nodes, bound = station.seconds, station.nodes, self.root.bound
        self._rounds = self._rounds or station.evaluate(self._current)
        try:
            next(self._rounds)
        except StopIteration as end:
            self.branched(end.value, station.seconds - seconds, station.nodes - nodes)
            return
        self.seconds += station.seconds - seconds
        if self.root.bound < bound:
            self._times.append(self.seconds)
            self._bounds.append(self.root.bound)

    def branched(self, children: list[Node], seconds: float, nodes: int) -> None:
        """Note that the current node is done, after so much more work."""
        self.seconds += seconds
        if not self.has_root:
            self._root_seconds = self.seconds
        self.nodes += nodes
        self._current = self._rounds = None
        for child in children:
            self._queue.push(child)

    def hand_over(self) -> list[Node]:
        """Give up the private tree. Its open nodes cover all that is left of the contested node."""
        nodes = self._private_nodes()
        self._queue, self._current, self._rounds = Queue(0), None, None
        return nodes

    def final_gap(self) -> float | None:
        """The gap that the root has left, or will leave if it goes on closing as it has lately."""
        cutoff = self._incumbent.cutoff
        gap = max(self.root.bound - cutoff, 0)
        if self.has_root:
            return gap
        earlier = bisect_right(self._times, self._times[-1] / 1.8) if self._times else 0
        if self.seconds > OVERDUE * self.quote.root_seconds and self._is_slow_to_bound():
            return gap
        if not earlier or not gap:
            return None
        return gap * (gap / (self._bounds[earlier - 1] - cutoff)) ** DOUBLINGS_AHEAD

    def _is_slow_to_bound(self) -> bool:
        """Whether most of the root's work so far has not improved its bound."""
        return self.seconds > 2 * (self._times[-1] if self._times else 0) and not self._plans

    @property
    def _plans(self) -> bool:
        return plugin(self.station.name).has_exact_plans

    @property
    def has_exact_plan(self) -> bool:
        return self._plans and self.planned_seconds() is not None

    @property
    def next_round_seconds(self) -> float:
        return self.station.engine.next_round_seconds if self.seconds else 0

    def planned_seconds(self) -> float | None:
        return self.station.engine.planned_seconds if self.seconds else None

    def seconds_left(self, prior_height: float) -> float:
        """The estimated work to finish. `prior_height` stands for h until the tree shows it."""
        if (planned := self.planned_seconds()) is not None:
            return planned
        if self.has_root:
            return self._seconds_in_tree(prior_height) / self.quote.promise
        rest_of_root = max(self.quote.root_seconds - self.seconds, self.seconds / 2)
        rest_of_root += self.next_round_seconds
        if (gap := self.final_gap()) is None:
            overrun = max(1, self.seconds / (self.quote.root_seconds or math.inf))
            return overrun * rest_of_root / self.quote.promise
        nodes = math.expm1(min(gap / prior_height, LARGEST_EXPONENT))
        return rest_of_root + nodes * NODE_SHARE * self.seconds

    def _seconds_in_tree(self, prior_height: float) -> float:
        # Proven bounds lag behind the true ones and guesses run ahead, so this takes their mean.
        guesses = ((min(n.guess, n.bound) + n.bound) / 2 for n in self.open_nodes())
        bound = min(max(guesses, default=self.root.bound), self.root.bound)
        fall = self.root.bound - bound
        height = (fall + PRIOR_WEIGHT * prior_height) / (math.log(self.nodes) + PRIOR_WEIGHT)
        exponent = max(bound - self._incumbent.cutoff, 0) / height
        tree_so_far = self.seconds - (1 - NODE_SHARE) * self._root_seconds
        return tree_so_far * math.expm1(min(exponent, LARGEST_EXPONENT))

    def _private_nodes(self) -> list[Node]:
        return [*self._queue, self._current] if self._current else list(self._queue)
