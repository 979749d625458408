"""The levels of a narrow form by bucket elimination, which lists no solution."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations

from biqbin._counting.levels import Level
from biqbin._counting.spectra import LARGEST_COST, Spectra
from biqbin._engines.shared.fiedler import fiedler_order
from biqbin._engines.shared.fill import elimination_order
from biqbin._engines.shared.ordering import Beam
from biqbin._native.adjacency import adjacency_of
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.form import Edges, Form
from biqbin._stopping import polled
from biqbin._structure.factors import FactorGraph, Scope

# No table can have more variables than this.
WIDEST = 40
# An entry with one level takes this many seconds for each value of the eliminated variable.
PLAIN_SECONDS = 3e-9
# With several levels, each takes this many.
LEVEL_SECONDS = 1e-8
# A plan that takes fewer seconds is not worth the search for a better order.
GOOD_ENOUGH = 0.02
# These beam searches are tried in turn. Each has its size, its window in widths, and its pull.
BEAM_SEARCHES = (16, 2, 0.5), (50, 4, 0.03), (200, 2, 0.1)


class Plan:
    """An order of the variables, and what it will cost. The cost is infinite if it is too wide."""

    def __init__(self, graph: FactorGraph, order: list[int], most: int) -> None:
        self._graph, self._sizes, self._order, self._most = graph, graph.sizes, order, most
        self._place = {v: k for k, v in enumerate(order)}
        self.seconds = self.peak_bytes = 0.0
        # This holds the entries of all the tables that each variable is in.
        self._loads = Counter[int]()
        self._measure()

    @property
    def busiest_vertex(self) -> int:
        """Fixing this vertex shrinks the tables most."""
        return self._graph.literals[self._loads.most_common(1)[0][0]][0] >> 1

    def levels(self, interrupt: Interrupt) -> list[Level]:
        graph, sizes, most = self._graph, self._sizes, self._most
        buckets: list[list[Spectra]] = [[] for _ in range(len(sizes) + 1)]
        for scope, costs in polled(graph.tables.items()):
            buckets[self._bucket_of(scope)].append(Spectra(scope, costs))
        for k, v in enumerate([*self._order, -1]):
            # The small tables are added up first, so that the largest is passed over only once.
            *others, largest = sorted([_ZERO, *buckets[k]], key=lambda table: table.entries)
            buckets[k], total = [], _ZERO
            for other in others[1:]:
                scope = self._sorted({*total.scope, *other.scope})
                total = total.combined(other, sizes, scope, -1, most, interrupt)
            scope = self._sorted({*total.scope, *largest.scope} - {v})
            message = largest.combined(total, sizes, scope, v, most, interrupt)
            buckets[self._bucket_of(scope)].append(message)
        return [
            Level(graph.offset - cost, count, None if values is None else graph.sides(values))
            for cost, count, values in message.levels(sizes)
        ]

    def _bucket_of(self, scope: Iterable[int]) -> int:
        return min(map(self._place.__getitem__, scope), default=len(self._order))

    def _sorted(self, variables: set[int]) -> Scope:
        """The next variable to go changes fastest, which keeps the passes in the cache."""
        return tuple(sorted(variables, key=self._place.__getitem__, reverse=True))

    def _measure(self) -> None:
        sizes, most = self._sizes, self._most
        scopes = [set[int]() for _ in range(len(sizes) + 1)]
        for scope in polled(self._graph.tables, 1000):
            scopes[self._bucket_of(scope)].update(scope)
        # A level has a cost, a count of mostly one word, and with other levels a witness.
        entry_bytes = most * (16 + (most > 1) * (8 + len(sizes) / 8))
        waiting, alive = [list[int]() for _ in scopes], 0
        for k, v in enumerate(polled(self._order)):
            if len(rest := scopes[k] - {v}) > WIDEST:
                self.seconds = self.peak_bytes = math.inf
                return
            entries = math.prod(map(sizes.__getitem__, rest))
            self._loads.update(dict.fromkeys([*rest, v], entries))
            # Where several messages meet, their sum is one more table, and each two levels meet.
            is_join = len(waiting[k]) > 1
            each = PLAIN_SECONDS if most == 1 else LEVEL_SECONDS * most ** (1 + is_join)
            self.seconds += each * entries * sizes[v] * (1 + is_join)
            held = alive + entries * (1 + is_join * sizes[v])
            self.peak_bytes = max(self.peak_bytes, entry_bytes * held)
            alive += entries - sum(waiting[k])
            scopes[self._bucket_of(rest)] |= rest
            waiting[self._bucket_of(rest)].append(entries)


_ZERO = Spectra((), [0])


def plan_of(instance: Instance, most: int, interrupt: Interrupt) -> Plan | None:
    """The cheapest plan that is found, or None if the form is no sum of small tables."""
    if instance.edge_count > WIDEST * instance.n:
        return None
    graph = FactorGraph(instance)
    largest = sum(max(filter(None, costs), default=0) for costs in polled(graph.tables.values()))
    if not graph.has_all_rows or largest > LARGEST_COST:
        return None
    best = Plan(graph, elimination_order(graph.sizes, graph.tables), most)
    orders = _frontier_orders(graph, interrupt)
    while best.seconds > GOOD_ENOUGH and (order := next(orders, None)):
        best = min(best, Plan(graph, order, most), key=lambda plan: plan.seconds)
    return best if best.seconds < math.inf else None


def _frontier_orders(graph: FactorGraph, interrupt: Interrupt) -> Iterator[list[int]]:
    """On a lattice, a sweep from one side to the other beats the order of least fill."""
    pairs = {pair for scope in polled(graph.tables) for pair in combinations(sorted(scope), 2)}
    if not pairs:
        return
    heads, tails = zip(*sorted(pairs), strict=True)
    adjacency = adjacency_of(
        Instance(Form(len(graph.sizes), Edges(heads, tails, [2] * len(pairs))))
    )
    hub, guide = [adjacency.hub] * (adjacency.hub >= 0), fiedler_order(adjacency)
    yield guide + hub
    beam = Beam(adjacency, guide)
    for size, widths, pull in BEAM_SEARCHES if beam.width <= 2 * WIDEST else ():
        if order := beam.search(size, widths * max(beam.width, 1), pull, WIDEST, interrupt):
            yield order + hub
