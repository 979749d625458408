"""A node by elimination, or by branching on its busiest vertex while its tables do not fit."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator

from biqbin._engines.elimination.planning import narrow_order
from biqbin._engines.elimination.solving import LEAST_TABLES, best_cut
from biqbin._engines.elimination.table import Plan, Table
from biqbin._engines.proof.evidence import naturals
from biqbin._engines.proof.recorder import WIDEST_TABLE, Recorder, Step
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split
from biqbin._engines.shared.rounding import Rounder
from biqbin._presolve.contraction import Contraction, contract

# If the user has forced this engine, an order is searched for up to this width.
WIDEST_FORCED = 60
# That search may take this many seconds.
FORCED_ORDER_SECONDS = 5
# Among other engines it looks only for orders up to this width.
WIDEST = 34
# For a proof it looks only up to this width, because the checker is slower at elimination.
WIDEST_IN_PROOF = 22
# It then looks for this many seconds times the vertices squared, a fifth of a semidefinite root.
ORDER_SECONDS = 2e-6
# It withdraws a plan of more seconds than this, since it shows no bound until it has finished.
LONGEST_PLAN = 1000
# An elimination of more seconds than this is split while ranks are idle.
SPREAD_FROM = 1
# The tables may take this many times `--memory`.
TABLE_BUDGET = 4
# A pass is cut into this many slices, between which the heuristics get their turn.
SLICES = 16
# Recovering the cut takes about this many further passes.
RECOVERY_PASSES = 3
# Up to this width a table is a single vector, so a split could gain nothing.
NEVER_SPLIT = 4


class EliminationEngine(Engine):
    """All nodes follow the root's order. Joins are with one anchor, which becomes the hub."""

    def __init__(self, context: Context) -> None:
        self._context, self._rounder = context, Rounder(context)
        self._budget = TABLE_BUDGET * 1e6 * context.settings.memory
        self._order: list[int] | None = None
        self._anchor = -1
        self._split: Split

    def _find_order(self) -> Iterator[None]:
        context = self._context
        widest, seconds = WIDEST_FORCED, float(FORCED_ORDER_SECONDS)
        if context.settings.engine == "auto":
            widest = WIDEST_IN_PROOF if context.recorder else WIDEST
            seconds = ORDER_SECONDS * context.instance.n**2
        whole = contract(context.instance, b"", ())
        assert whole is not None
        search = narrow_order(whole, context, widest, seconds)
        while self._order is None:
            try:
                self.next_round_seconds = next(search)
                yield None
            except StopIteration as end:
                self._order, self.next_round_seconds = end.value, 0
        self._anchor = whole.graph.hub
        plan = self._plan(whole, self._anchor)
        # Branching halves the widest tables, but it doubles the narrow ones' work.
        excess = max(0, plan.table_bytes.bit_length() - 1 - math.log2(self._budget / LEAST_TABLES))
        self.planned_seconds = plan.seconds * 2 ** min(excess / 2, 60)
        if self.planned_seconds > LONGEST_PLAN or (context.recorder and plan.width > widest):
            self.planned_seconds = math.inf
        yield None

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context = self._context
        if self._order is None:
            yield from self._find_order()
        rest = contract(context.instance, node.path, ())
        if rest is None or rest.instance.edge_count == 0:
            yield self._rounder.settle(rest)
            return
        highest = rest.offset + rest.instance.highest
        yield Bound(highest, lambda to: to.bound(Step.TRIVIAL, node.path, highest))
        anchor = array("i", node.path[-8:])[0] if node.path else self._anchor
        hub = rest.labels[anchor] >> 1 if anchor >= 0 else -1
        plan = self._plan(rest, hub)
        # Idle threads of this process help with the tables, which wastes less than a split.
        processes = context.workers / context.threads
        alone = plan.seconds < SPREAD_FROM or node.depth >= math.log2(processes)
        fits = LEAST_TABLES * plan.table_bytes <= self._budget
        fits &= not context.recorder or plan.width < WIDEST_TABLE
        if plan.width <= NEVER_SPLIT or (alone and fits):
            yield from self._eliminate(rest, plan, hub)
            return
        if hub < 0:
            hub = plan.busiest
            plan = self._plan(rest, hub)
        a, b = rest.originals[hub], rest.originals[plan.busiest]
        self._split = Split(node.path, a, b, 0, node.bound, b"")

    def split(self, node: Node) -> Split:
        return self._split

    def _plan(self, rest: Contraction, hub: int) -> Plan:
        return Plan(rest.instance, self._order_in(rest, hub), hub)

    def _order_in(self, rest: Contraction, hub: int) -> list[int]:
        assert self._order is not None
        vertices = [*self._order, self._anchor] if self._anchor >= 0 else self._order
        order = dict.fromkeys(rest.labels[v] >> 1 for v in vertices)
        return [v for v in order if v != hub]

    def _eliminate(self, rest: Contraction, plan: Plan, hub: int) -> Iterator[Bound | None]:
        """The optimum first, which the incumbent may well have. Its cut takes more passes."""
        context, name = self._context, self._context.settings.instruction_set
        table = Table(plan, name)
        for k in range(1, SLICES + 1):
            while not table.advance(plan.steps * k // SLICES, context.interrupt):
                yield None
            context.seconds += plan.seconds / SLICES
            self.planned_seconds = self.planned_seconds and max(
                self.planned_seconds - plan.seconds / SLICES, 0
            )
            yield None
        optimum = rest.offset + table.optimum
        del table

        def record(to: Recorder) -> None:
            order = naturals([*self._order_in(rest, hub), *([hub] if hub >= 0 else [])])
            to.bound(Step.ELIMINATED, rest.path, optimum, rest.originals, order)

        yield Bound(optimum, record)
        context.seconds += RECOVERY_PASSES * plan.seconds
        if cut := best_cut(plan, name, self._budget, context.interrupt):
            context.incumbent.offer(rest.expand(cut))
        yield None
