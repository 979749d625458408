"""The linear and the dense bound at the root of a constrained core. The better one gets the tree.

The linear engine's nodes begin with a join of vertex 1 with itself, which means nothing else.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

from biqbin._engines.dense.engine import DENSE_LIMIT, DenseEngine
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split, join
from biqbin._problem.form import Edges, Form

log = logging.getLogger("biqbin")

LINEAR = join(1, 1, 0)
FEW_PRODUCTS = 3  # for each vertex; up to this a model is mostly linear
FEW_CONFLICTS, MANY_VERTICES = 8, 400  # an independent set is, too, if it is sparse and large
DENSE_TRIAL_UP_TO = 300, 1000  # vertices, without products and with them
GAP_RATIO = 0.4  # there, the dense bound's dearer nodes must leave so little of the linear gap
# The linear bound is skipped if a nearly feasible point shows it to be weaker by a share of the gap.
NEARLY_FEASIBLE, CLEARLY_WEAKER = 0.01, 0.25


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
        if products <= FEW_PRODUCTS * form.n and (form.rows or sparse):
            linear = yield from _least(self._linear.bounds(node))
            knapsacks = not products and not all(row.equal for row in form.rows)
            if knapsacks or form.n > DENSE_TRIAL_UP_TO[products > 0]:
                return True
            dense = yield from _least(self._dense.bounds(node))
            return not dense - incumbent.cutoff < GAP_RATIO * (linear - incumbent.cutoff)
        dense = yield from _least(self._dense.bounds(node))
        clearly = node.bound + CLEARLY_WEAKER * (node.bound - incumbent.cutoff)
        points = [0, *[0.5] * (form.n - 1)], self._dense.relaxed_sides()
        if any(_is_nearly_feasible(form, x) and _most(form.edges, x) > clearly for x in points):
            return False
        linear = yield from _least(self._linear.bounds(node))
        return linear < dense


def _least(bounds: Iterator[Bound | None]) -> Generator[Bound | None, None, float]:
    least = math.inf
    for bound in bounds:
        least = min(least, bound.value if bound else least)
        yield bound
    return least


def _count_products(edges: Edges) -> int:
    return sum(map(all, zip(edges.head, edges.tail, strict=True)))


def _most(edges: Edges, x: Sequence[float]) -> float:
    """The most that the linearisation of a cut function can be at a point."""
    return sum(
        w * (1 - abs(x[a] + x[b] - 1) if w > 0 else abs(x[a] - x[b]))
        for a, b, w in zip(*edges, strict=True)
    )


def _is_nearly_feasible(form: Form, x: Sequence[float]) -> bool:
    """Never under quadratic rows, whose products may pull against the objective's."""
    for edges, constant, equal in form.rows:
        value, size = _most(edges, x) + constant, math.hypot(*edges.weight)
        if _count_products(edges) or (abs(value) if equal else -value) > NEARLY_FEASIBLE * size:
            return False
    held = [abs((p & 1) - x[p >> 1]) for p in form.conflicts]
    return all(p + q < 1 + NEARLY_FEASIBLE for p, q in zip(held[0::2], held[1::2], strict=True))
