"""Linear inequalities as the quadratic ones that the semidefinite bound can make more of.

If 0 <= s <= u for all solutions, then s (u - s) >= 0, with equality if u is 1. Without that, the
relaxation can mix a solution that is far inside a row with one that is far outside it.
"""

from __future__ import annotations

import math
from itertools import combinations

from biqbin._heuristics.regions import greedy
from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Row, Rows

# Triangle inequalities say nearly all about a row of up to this many terms.
SHORT = 6
# The squares of all long rows may have this many terms together.
MOST_TERMS = 200_000
# A row is squared only if its coefficients sum to less than this, so that the square fits.
LARGEST = 2**50

Terms = tuple[tuple[int, int], ...]  # vertices and their coefficients


def with_squares(instance: Instance) -> Instance:
    """An instance with the same solutions. A long row is squared only if it is likely to bind."""
    form = instance.form
    rows: list[Row] = []
    linear: dict[Terms, tuple[int, Row]] = {}
    for row in form.rows:
        head, tail, weight = row.edges.merged()
        if row.equal or any(head) or not 0 < sum(map(abs, weight)) < LARGEST:
            rows.append(row)
            continue
        divisor = math.gcd(*weight)
        terms = tuple((v, w // divisor) for v, w in zip(tail, weight, strict=True))
        if terms not in linear or row.constant // divisor < linear[terms][0]:
            linear[terms] = row.constant // divisor, row
    if not linear:
        return instance
    unconstrained, room = greedy(instance), MOST_TERMS
    for terms, (constant, row) in linear.items():
        opposite = tuple((v, -a) for v, a in terms)
        most = constant + sum(max(a, 0) for _, a in terms)
        boxed = opposite in linear and constant + linear[opposite][0] == 1
        most = min(most, constant + linear[opposite][0]) if opposite in linear else most
        if len(terms) <= SHORT and boxed and abs(constant) < LARGEST:
            if terms < opposite:  # The two sides of the box give the same equality.
                rows.append(_square(terms, constant, 1))
            continue
        rows.append(row)
        binds = constant + sum(a * unconstrained[v] for v, a in terms) < 0
        if binds and most > 0 and SHORT < len(terms) <= math.isqrt(2 * room):
            rows.append(_square(terms, constant, most))
            room -= len(terms) ** 2 // 2
    return Instance(form._replace(rows=Rows(rows)))


def _square(terms: Terms, constant: int, most: int) -> Row:
    """s (most - s), where s is the constant plus the terms, and 2 x y = x + y - [x != y]."""
    total = sum(a for _, a in terms)
    edges = [(0, v, a * (most - 2 * constant - total)) for v, a in terms]
    edges += [(u, v, a * b) for (u, a), (v, b) in combinations(terms, 2)]
    return Row(Edges(*zip(*edges, strict=True)), constant * (most - constant), most == 1)
