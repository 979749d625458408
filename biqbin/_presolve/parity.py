"""What the linear equalities imply modulo 2, by Gaussian elimination on bit sets.

A relaxation cannot see parity, and with large coefficients neither can propagation. Once the
variables with odd coefficients are decided, an equality is halved, and its next digit speaks.
"""

from __future__ import annotations

import math
from collections import defaultdict

from biqbin._native.integers import Integers
from biqbin._presolve.choices import fixing_row
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._stopping import polled

# All rounds together may look at this many terms, which takes about a tenth of a second.
MOST_WORK = 300_000
# Elimination takes this many equalities.
MOST_ROWS = 3000

NEVER = Row(Edges(), -2, False)


def with_parities(form: Form) -> Form:
    """The same solutions, with the values and the equal or opposite pairs that parity shows."""
    rows = form.rows.linear_equalities
    size = sum(len(row.edges.head) for row in rows)
    if not 0 < len(rows) <= MOST_ROWS or size > MOST_WORK:
        return form
    equalities = [(dict(zip(*row.edges.merged()[1:], strict=True)), row.constant) for row in rows]
    # A vertex is on the side of an earlier one, or on the other side if the second number is 1.
    leaders: dict[int, tuple[int, int]] = {}
    for _ in range(MOST_WORK // (size + 1) + 1):
        reduced = _eliminated([_odd_part(*equality, leaders) for equality in polled(equalities)])
        if reduced is None:
            return form._replace(rows=Rows([*form.rows, NEVER]))
        short = [bits for bits in reduced if (bits >> 1).bit_count() <= 2]
        if not short:
            break
        for bits in short:
            v = bits.bit_length() - 1
            leaders[v] = ((bits ^ 1 << v) | 1).bit_length() - 1, bits & 1
    return _with_joins(form, leaders) if leaders else form


def _odd_part(terms: dict[int, int], constant: int, leaders: dict[int, tuple[int, int]]) -> int:
    """The variables with odd coefficients as bits, and the constant's parity as bit 0."""
    total: defaultdict[int, int] = defaultdict(int)
    for v, weight in terms.items():
        while v in leaders:
            v, opposite = leaders[v]
            constant, weight = constant + weight * opposite, -weight if opposite else weight
        total[v] += weight
    total[0] = constant  # Vertex 0 is on side 0, so its own terms are nothing.
    divisor = math.gcd(*total.values()) or 1
    return sum(1 << v for v, weight in total.items() if weight // divisor & 1)


def _eliminated(equations: list[int]) -> list[int] | None:
    """The reduced echelon form, or None if the equations contradict each other."""
    pivots: dict[int, int] = {}
    for bits in polled(equations, 50):
        for v, other in pivots.items():
            bits ^= other if bits >> v & 1 else 0
        if bits == 1:
            return None
        if bits:
            v = bits.bit_length() - 1
            pivots = {u: other ^ bits if other >> v & 1 else other for u, other in pivots.items()}
            pivots[v] = bits
    return list(pivots.values())


def _with_joins(form: Form, leaders: dict[int, tuple[int, int]]) -> Form:
    stated = {row.edges.tail[0] for row in form.rows if len(row.edges.head) == 1}
    rows, conflicts = Rows(form.rows), Integers(form.conflicts)
    for v, (u, opposite) in leaders.items():
        if u:
            conflicts.extend((2 * u, 2 * v + 1 - opposite, 2 * u + 1, 2 * v + opposite))
        elif v not in stated:
            rows.append(fixing_row(v, opposite))
    return form._replace(rows=rows, conflicts=conflicts)
