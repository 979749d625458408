"""The linear and the dense bound at the root of a constrained core. The better one gets the tree.

The linear engine's nodes begin with a join of vertex 1 with itself, which means nothing else.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property
from itertools import takewhile

from biqbin._engines.dense.engine import DENSE_LIMIT, DenseEngine
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split, join
from biqbin._problem.form import Edges, Form

log = logging.getLogger("biqbin")

LINEAR = join(1, 1, 0)
FEW_PRODUCTS = 3  # for each vertex; up to this a model is mostly linear
MANY_ROWS = 5  # for each vertex; with these and some products, the simplex method is slow
FEW_CONFLICTS, MANY_VERTICES = 8, 400  # an independent set is, too, if it is sparse and large
DENSE_TRIAL_UP_TO = 300, 1000  # vertices, without products and with them
GAP_RATIO = 0.4  # the bound that is tried second must leave so little of the first one's gap
# Tried second, the linear bound gets as long as the dense one had and so many seconds more,
LINEAR_SECONDS = 1
POOR_GAP, POOR_SECONDS = 0.5, 20  # or more still if the dense gap is this share of the objective
# It is skipped where a nearly feasible point shows it to be weaker by this share of the gap.
CLEARLY_WEAKER, NEARLY_FEASIBLE = 0.25, 0.2


class ConstrainedTrials:
    def __init__(self, context: Context) -> None:
        self._context, self._is_linear = context, False

    @cached_property
    def _dense(self) -> DenseEngine:
        return DenseEngine(self._context)

    @cached_property
    def _linear(self) -> Engine:
        from biqbin._engines.linear.engine import LinearEngine  # loads HiGHS

        return LinearEngine(self._context)

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        self._is_linear = node.path.startswith(LINEAR) or self._context.instance.n > DENSE_LIMIT
        if self._is_linear or node.depth:
            yield from (self._linear if self._is_linear else self._dense).bounds(node)
        else:
            self._is_linear = yield from self._root(node)
            log.info("the %s bound takes over", "linear" if self._is_linear else "dense")

    def split(self, node: Node) -> Split:
        if not self._is_linear:
            return self._dense.split(node)
        split = self._linear.split(node)
        return split._replace(path=LINEAR + split.path)

    def _root(self, node: Node) -> Generator[Bound | None, None, bool]:
        """Returns whether the linear engine should branch."""
        form, incumbent = self._context.instance.form, self._context.incumbent
        products = sum(map(_count_products, (form.edges, *(row.edges for row in form.rows))))
        sparse = form.n > MANY_VERTICES and len(form.conflicts) <= 2 * FEW_CONFLICTS * form.n
        crowded = form.n < min(products, len(form.rows) / MANY_ROWS, DENSE_TRIAL_UP_TO[1])
        if products <= FEW_PRODUCTS * form.n and (form.rows or sparse) and not crowded:
            linear = yield from _least(self._linear.bounds(node))
            knapsacks = not products and not all(row.equal for row in form.rows)
            if knapsacks or form.n > DENSE_TRIAL_UP_TO[products > 0]:
                return True
            dense = yield from _least(self._dense.bounds(node))
            return not dense - incumbent.cutoff < GAP_RATIO * (linear - incumbent.cutoff)
        dense = yield from _least(self._dense.bounds(node))
        gap, seconds = node.bound - incumbent.cutoff, self._context.seconds
        poor = bool(form.rows) and gap > max(
            POOR_GAP * abs(incumbent.cutoff), self._context.instance.typical_field
        )
        points = () if poor else ([0, *[0.5] * (form.n - 1)], self._dense.relaxed_sides())
        if any(_linear_value(form, x) > node.bound + CLEARLY_WEAKER * gap for x in points):
            return False
        until = 2 * seconds + (POOR_SECONDS if poor else LINEAR_SECONDS)
        trial = takewhile(lambda _: self._context.seconds < until, self._linear.bounds(node))
        linear = yield from _least(trial)
        if self._context.seconds >= until and poor and linear < dense:
            linear = yield from _least(self._linear.bounds(node))
        elif self._context.seconds >= until:
            return False
        return linear - incumbent.cutoff < GAP_RATIO * (dense - incumbent.cutoff)


def _least(bounds: Iterator[Bound | None]) -> Generator[Bound | None, None, float]:
    least = math.inf
    for bound in bounds:
        least = min(least, bound.value if bound else least)
        yield bound
    return least


def _count_products(edges: Edges) -> int:
    return sum(map(all, zip(edges.head, edges.tail, strict=True)))


def _linear_value(form: Form, x: Sequence[float]) -> float:
    """The linearisation's value at a point, less the most that its infeasibility may be worth."""
    if (off := _infeasibility(form, x)) > NEARLY_FEASIBLE:
        return -math.inf
    edges, slopes = form.edges.merged(), [0] * form.n
    for a, b, weight in zip(*edges, strict=True):
        slopes[a], slopes[b] = slopes[a] + abs(weight), slopes[b] + abs(weight)
    return _most(edges, x) - 2 * off * math.hypot(*slopes[1:])


def _most(edges: Edges, x: Sequence[float]) -> float:
    """The most that the linearisation of a cut function can be at a point."""
    return sum(
        w * (1 - abs(x[a] + x[b] - 1) if w > 0 else abs(x[a] - x[b]))
        for a, b, w in zip(*edges, strict=True)
    )


def _infeasibility(form: Form, x: Sequence[float]) -> float:
    """Infinite under quadratic rows, whose products may pull against the objective's."""
    held = [abs((p & 1) - x[p >> 1]) for p in form.conflicts]
    worst = max([0, *(p + q - 1 for p, q in zip(held[0::2], held[1::2], strict=True))])
    for edges, constant, equal in form.rows:
        if _count_products(edges):
            return math.inf
        value = (_most(edges, x) + constant) / (math.hypot(*edges.weight) or 1)
        worst = max(worst, abs(value) if equal else -value)
    return worst
