"""How many items a knapsack can hold, as a row of its own.

Under a dense quadratic objective, one more item is worth much more than the items differ. A
relaxation then gains most of its gap from a part of an item that no solution has room for.
"""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate

from biqbin._heuristics.first import polish
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.form import Edges, Form, Row, Rows

# Branching soon settles the count of a row that has fewer items than this.
LEAST_ITEMS = 30
# Each further row makes the semidefinite bound slower, so a form may have only this many.
MOST_ROWS = 5
# The objective is dense if it has this many products for each vertex.
LEAST_PRODUCTS = 8


def with_counts(form: Form, interrupt: Interrupt) -> Form:
    """A count is added only if a good solution reaches it, since an idle row slows the bound."""
    if len(form.rows) > MOST_ROWS or form.edges.products < LEAST_PRODUCTS * form.n:
        return form
    if not (counts := list(filter(None, map(_count_row, form.rows)))):
        return form
    incumbent = Incumbent(instance := Instance(form))
    polish(instance, incumbent, interrupt, 0, 1)
    tight = [row for row in counts if incumbent.x and _room(row, incumbent.x) == 0]
    return form._replace(rows=Rows([*form.rows, *tight])) if tight else form


def _room(row: Row, x: bytes) -> int:
    return row.constant + sum(
        weight * (x[a] != x[b]) for a, b, weight in zip(*row.edges, strict=True)
    )


def _count_row(row: Row) -> Row | None:
    head, tail, weights = row.edges.merged()
    loads = sorted(map(abs, weights))
    if row.equal or any(head) or len(loads) < LEAST_ITEMS or loads[0] == loads[-1]:
        return None
    # A vertex loads the row on side 1 if its weight is negative, and else on side 0.
    room = row.constant + sum(weight for weight in weights if weight > 0)
    most = bisect_right(list(accumulate(loads)), room)
    signs = [2 if weight > 0 else -2 for weight in weights]
    return Row(Edges(head, tail, signs), 2 * (most - signs.count(2)), False)
