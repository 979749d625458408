"""A node by the bound of the mini-buckets, and then by a search below it for a while.

The mini-buckets start small. Whenever the search has had as much work as larger ones would take,
they are made anew, so their cost always stays in proportion.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from struct import iter_unpack

from biqbin._engines.buckets import TERM_SECONDS, setup_seconds
from biqbin._engines.buckets.messages import Messages
from biqbin._engines.buckets.planning import MiniBucket, plan_buckets
from biqbin._engines.buckets.search import Search
from biqbin._engines.proof.evidence import lists, naturals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import Bound, Context, Node, Subtree, join
from biqbin._engines.shared.fill import elimination_order
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._structure.factors import factor_graph

# The compiled code does one unit of its work in this many seconds.
WORK_SECONDS = 1.2e-9
# The first mini-buckets have this many states.
FIRST_STATES = 2**10
# Each later set of mini-buckets has this many times as many states.
GROWTH = 8
# No mini-bucket has more states than this, which take 270 MB.
MOST_STATES = 2**25
# Costs are scaled down until their total has at most this many bits.
COST_BITS = 60
# Mini-buckets share costs in fractions, so small costs are scaled up to this many bits.
FINE_BITS = 40


class BucketEngine(SubtreeEngine):
    _tree: Search

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        graph = self._graph = factor_graph(context.instance)
        self._scopes = list(graph.tables)
        total = sum(max(cost or 0 for cost in costs) for costs in graph.tables.values())
        self._shift = max(FINE_BITS - total.bit_length(), min(COST_BITS - total.bit_length(), 0))
        self._infinity = self._scaled(total) + 1
        self._tables = [
            (scope, [self._infinity if cost is None else self._scaled(cost) for cost in costs])
            for scope, costs in graph.tables.items()
        ]
        self._order = elimination_order(graph.sizes, self._scopes)
        # For each literal, these are its variable's bucket and its value there.
        self._places = {
            literal: (k, value)
            for k, v in enumerate(self._order)
            for value, literal in enumerate(graph.literals[v])
        }
        context.seconds += setup_seconds(context.instance)
        self._states = FIRST_STATES
        self._next_plan: list[list[MiniBucket]] = self._plan()
        self._next_seconds = 0.0
        self._definition = b""  # This is its key, once a proof has it.

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        if self._context.seconds >= self._next_seconds:
            self._rebuild()
        if self._is_estimate_due:
            self._estimate()
        self._aim()
        cost = self._tree.load(self._barred(node.path))
        self._count()
        cutoff = self._context.incumbent.cutoff
        yield self._bound_of(node, cutoff if cost is None else self._value_at_most(cost))

    def split(self, node: Node) -> Subtree:
        context, searched = self._context, self._search(nodes=max(self._most_nodes, 1))
        literals = [self._graph.literals[v] for v in reversed(self._order)]
        known = set(iter_unpack("8s", node.path))
        open_nodes = []
        for values, cost in self._tree.open_nodes():
            chosen = (own[value] for own, value in zip(literals, values, strict=False))
            joins = (join(0, literal >> 1, 1 - literal % 2) for literal in chosen)
            path = node.path + b"".join(piece for piece in joins if (piece,) not in known)
            open_nodes.append((path, self._value_at_most(cost)))
            context.seconds += TERM_SECONDS * len(values) / 20
        return self._handed_back(node, open_nodes, searched)

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        graph, order = self._graph, self._order
        if not self._definition:
            variables = lists(graph.literals[v] for v in order)
            rows = naturals(graph.group_rows.get(v, 0) for v in order)
            helpers = naturals(k for v, gate in graph.gates.items() for k in (v, gate.row))
            tables = naturals([graph.has_spins]) + naturals(sorted(set(graph.tabled_rows)))
            self._definition = recorder.define(variables + rows + helpers + tables)
        states = naturals([self._states // GROWTH])
        recorder.subtree(Step.BUCKETS, self._definition, node.path, value, left.paths, states)

    def _plan(self) -> list[list[MiniBucket]]:
        self._context.seconds += TERM_SECONDS * len(self._scopes)
        return plan_buckets(self._graph.sizes, self._scopes, self._order, self._states)

    def _rebuild(self) -> None:
        """Send the messages of the plan that is due, and plan the next."""
        context, sizes, plan = self._context, self._graph.sizes, self._next_plan
        messages = Messages(sizes, self._tables, self._order, plan, self._infinity)
        self._tree, self._next_seconds = Search(messages), math.inf
        self._tree.work_seconds = WORK_SECONDS
        context.seconds += WORK_SECONDS * messages.work
        self._states *= GROWTH
        if self._states <= MOST_STATES and any(len(minis) > 1 for minis in plan):
            self._next_plan = self._plan()
            minis = [
                (mini, math.prod(sizes[v] for v in mini.scope))
                for own in self._next_plan
                for mini in own
            ]
            if (
                8 * (sum(states for _, states in minis) + self._states)
                <= 2e6 * context.settings.memory
            ):
                work = sum(2 * states * (len(mini.functions) + 6) for mini, states in minis)
                self._next_seconds = context.seconds + WORK_SECONDS * work

    def _barred(self, path: bytes) -> Iterator[tuple[int, int]]:
        """Joins on helpers, and those that miss vertex 0, are left out, which does no harm."""
        for a, b in iter_unpack("ii", path):
            true = 2 * (a + (b >> 1)) + 1 - b % 2
            if (a == 0) != (b >> 1 == 0) and true in self._places:
                k, value = self._places[true]
                size = len(self._graph.literals[self._order[k]])
                yield from ((k, other) for other in range(size) if other != value)
            elif (a == 0) != (b >> 1 == 0) and true ^ 1 in self._places:
                yield self._places[true ^ 1]

    def _scaled(self, cost: int) -> int:
        return cost << self._shift if self._shift >= 0 else cost >> -self._shift

    def _aim(self) -> None:
        wanted = self._context.incumbent.cutoff + self._context.instance.step
        self._tree.most = max(
            -1, min(self._scaled(self._graph.offset - wanted), self._infinity - 1)
        )

    def _value_at_most(self, cost: int) -> int:
        saved = -cost >> self._shift if self._shift >= 0 else -cost << -self._shift
        return self._whole(self._graph.offset + saved)

    def _solution(self) -> bytes:
        return self._graph.sides(self._tree.solution())

    def _count(self) -> None:
        super()._count()
        # While larger mini-buckets are to come, this tree says little.
        if self._next_seconds < math.inf:
            planned = self.planned_seconds or math.inf
            self.planned_seconds = min(planned, GROWTH * self._next_seconds)
