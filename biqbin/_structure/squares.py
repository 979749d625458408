"""The linear equalities whose squares make up an objective, as in a QUBO of penalties alone.

In spins s, the sum of the squares is |As|^2, and the weights are the entries of A'A off its
diagonal. A block of weights between two disjoint sets of vertices misses that diagonal. So it has
the rank of A, and its rows span those of A on its own columns.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations

from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Row
from biqbin._problem.numbers import common_denominator
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.digits import weights_among
from biqbin._structure.memory import kept_with_instance

# The rank is first taken modulo this prime, which rules most problems out in a millisecond.
_PRIME = 2**31 - 1

_Terms = dict[int, Fraction]


class Squares(NamedTuple):
    """No cut is worth more than the peak, and one that keeps the equalities is worth just that."""

    equalities: list[Row]
    peak: Fraction
    # The weights are those of these sums' squares, each times its own factor.
    sums: list[tuple[_Terms, Fraction]]


@kept_with_instance
def squares_of(instance: Instance) -> Squares | None:
    """There are none unless their number is below a third of the vertices. The time is cubic."""
    n = instance.n
    weights = weights_among(instance, list(range(n)))
    first, second, third = (range(k, n, 3) for k in range(3))
    if _has_full_rank([[weights[u][v] for v in first] for u in third]):
        return None
    # Both blocks begin with the same columns, so their echelon forms are parts of the same rows.
    left, right = (
        _echelon([{v: Fraction(weights[u][v]) for v in (*first, *others)} for u in rows])
        for rows, others in ((third, second), (second, third))
    )
    if not left or left.keys() != right.keys():
        return None
    rows = {pivot: left[pivot] | right[pivot] for pivot in left}
    if (sums := _as_squares(weights, rows)) is None:
        return None
    trace = sum(factor * a * a for terms, factor in sums for a in terms.values())
    peak = Fraction(instance.total, 2) + trace / Fraction(4)
    return Squares(list(map(_in_sides, rows.values())), peak, sums)


def _as_squares(
    weights: list[list[int]], rows: dict[int, _Terms]
) -> list[tuple[_Terms, Fraction]] | None:
    """A'HA as squares, if H is positive definite and A'HA has the weights off its diagonal.

    This alone is what the peak rests on. A has a unit vector at each pivot, so H has the weights
    between the pivots, and any other vertex shows its diagonal.
    """
    n, inner = len(weights), {p: {q: Fraction(weights[p][q]) for q in rows} for p in rows}
    for p, row in rows.items():
        if (v := next((v for v in row if v not in rows and row[v]), None)) is None:
            return None
        inner[p][p] = (weights[p][v] - sum(inner[p][q] * rows[q][v] for q in rows)) / row[v]
    images = [{p: sum(inner[p][q] * rows[q][v] for q in rows) for p in rows} for v in range(n)]

    def entry(u: int, v: int) -> Fraction:
        return sum((rows[p][u] * images[v][p] for p in rows), Fraction(0))

    if any(entry(u, v) != weights[u][v] for u, v in polled(combinations(range(n), 2))):
        return None
    sums = []
    while inner:
        pivot, row = inner.popitem()
        if row[pivot] <= 0:
            return None
        unit = {q: a / row[pivot] for q, a in row.items()}
        inner = {p: _without(other, pivot, unit) for p, other in inner.items()}
        terms = {v: sum((a * rows[q][v] for q, a in unit.items()), Fraction(0)) for v in range(n)}
        sums.append((terms, row[pivot]))
    return sums


def _has_full_rank(rows: list[list[int]]) -> bool:
    while rows:
        row = [a % _PRIME for a in rows.pop()]
        if (k := next((k for k, a in enumerate(row) if a), None)) is None:
            return False
        rows = [
            [(b * row[k] - a * other[k]) % _PRIME for a, b in zip(row, other, strict=True)]
            for other in rows
        ]
    return True


def _echelon(rows: list[_Terms]) -> dict[int, _Terms]:
    """The rows of the reduced echelon form, by their pivots."""
    found: dict[int, _Terms] = {}
    for row in polled(rows, 1):
        for pivot, other in found.items():
            row = _without(row, pivot, other)
        if (new := next((v for v, a in row.items() if a), None)) is not None:
            row = {v: a / row[new] for v, a in row.items()}
            found = {pivot: _without(other, new, row) for pivot, other in found.items()}
            found[new] = row
    return found


def _without(row: _Terms, pivot: int, other: _Terms) -> _Terms:
    return {v: a - row[pivot] * other[v] for v, a in row.items()}


def _in_sides(spins: _Terms) -> Row:
    """The spin of a vertex is 1 less twice its side."""
    scale = common_denominator(spins.values())
    terms = {v: int(a * scale) for v, a in sorted(spins.items()) if a}
    tail = [v for v in terms if v]
    edges = Edges([0] * len(tail), tail, [-4 * terms[v] for v in tail])
    return Row(edges, 2 * sum(terms.values()), True)
