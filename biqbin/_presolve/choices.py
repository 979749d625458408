"""Rows that fix a variable, or that choose one variable among several."""

from __future__ import annotations

from biqbin._problem.form import Edges, Row


def fixed_side(row: Row) -> int | None:
    """The side of a row's one variable, if it has one variable and allows it one side."""
    head, _, weight = row.edges
    if len(head) != 1 or head[0] != 0:
        return None
    values = row.constant, row.constant + weight[0]
    sides = [side for side, v in enumerate(values) if v == 0 or (v > 0 and not row.equal)]
    return sides[0] if len(sides) == 1 else None


def one_of(row: Row) -> list[int] | None:
    """The row's literals, if it says that at most one of them holds, or exactly one if it is an
    equality. Literal 2v says that v is on side 1, and 2v + 1 that it is on side 0."""
    if row.edges.products:
        return None
    _, tail, weight = map(list, row.edges.merged())
    sizes = sorted(map(abs, weight))
    for sign in (1, -1) if row.equal else (1,):
        # With all literals false the row has this much room, and each literal takes its size.
        room = sign * row.constant + sum(sign * w for w in weight if sign * w > 0)
        fits = len(sizes) > 1 and sizes[-1] <= room < sizes[0] + sizes[1]
        if fits and (not row.equal or sizes[0] == room):
            return [2 * v + (sign * w > 0) for v, w in zip(tail, weight, strict=True)]
    return None


def fixing_row(v: int, side: int) -> Row:
    return Row(Edges([0], [v], [2]), -2 * side, True)


def conflict_row(p: int, q: int) -> Row:
    """At most one of the two literals holds."""
    edges = Edges([0, 0], [p >> 1, q >> 1], [4 * (p & 1) - 2, 4 * (q & 1) - 2])
    return Row(edges, 2 - 2 * (p & 1) - 2 * (q & 1), False)
