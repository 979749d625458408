"""Inequalities that all solutions keep and a point breaks. They are derived in integers."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from biqbin._engines.linear.linearisation import (
    Constraint,
    Derivation,
    Linearisation,
    Terms,
    tightened,
)
from biqbin._engines.linear.program import FREE
from biqbin._engines.proof.recorder import Origin

# A new cut must be at least this far from the point.
LEAST_DEPTH = 1e-3
# Mixed-integer rounding tries this many divisors for each row.
DIVISORS = 6
# Products of rows are separated up to this many variables, since that takes a dense matrix.
PRODUCTS_UP_TO = 2000
# A value is fractional if it is at least this far from 0 and 1.
FRACTIONAL = 1e-5


def separate(
    model: Linearisation, x: Sequence[float], rows: Sequence[int], values: bytes
) -> list[Constraint]:
    """Cuts from these rows of the model, which hold where the columns have the given values."""
    found, fractional = [], {j for j, value in enumerate(x) if FRACTIONAL < value < 1 - FRACTIONAL}
    for r in (r for r in rows if r < model.model_rows):
        terms, least, equal, *_ = model.rows[r]
        if len(terms) < 3 or fractional.isdisjoint(terms) or set(terms.values()) <= {1, -1}:
            continue
        least -= sum(a for j, a in terms.items() if values[j] == 1)
        for sign in (1, -1) if equal else (1,):
            load = {j: -sign * a for j, a in terms.items() if values[j] == FREE}
            given = load, -sign * least, x, Derivation([(Origin.EARLIER, r)], [sign])
            cuts = [*_lifted_cover(*given), *_roundings(*given)]
            found += sorted(cuts, key=lambda cut: -_depth(cut, x))[:2]
    if model.products and model.variables <= PRODUCTS_UP_TO:
        # This loads SciPy, which takes longer than most linear models take to solve.
        from biqbin._engines.linear.product_cuts import product_cuts

        is_few = model.linear_rows <= len(rows) + model.variables
        linear = range(model.linear_rows) if is_few else (r for r in rows if r < model.linear_rows)
        most = 50 + model.variables
        found += product_cuts(model, list(linear), x, most, LEAST_DEPTH)
    return found


def deepest(cuts: list[Constraint], x: Sequence[float], most: int) -> list[Constraint]:
    deep = sorted(((_depth(cut, x), k) for k, cut in enumerate(cuts)), reverse=True)
    return [cuts[k] for depth, k in deep[:most] if depth > LEAST_DEPTH]


def _depth(cut: Constraint, x: Sequence[float]) -> float:
    short = cut.least - sum(a * x[j] for j, a in cut.terms.items())
    return short / (math.hypot(*cut.terms.values()) or 1)


def _at_most(load: Terms, room: int, turned: set[int], origin: Derivation) -> Constraint:
    """The load of the literals fits the room, where a turned column stands for its complement."""
    terms = {j: a if j in turned else -a for j, a in load.items()}
    return tightened(terms, sum(load[j] for j in turned) - room, origin)


def _turn(load: Terms, room: int, turned: set[int]) -> tuple[Terms, int]:
    return {j: -a if j in turned else a for j, a in load.items()}, room - sum(
        load[j] for j in turned
    )


def _lifted_cover(
    load: Terms, room: int, x: Sequence[float], row: Derivation
) -> Iterator[Constraint]:
    """A minimal cover, with Balas's (1975) coefficients for the columns outside it."""
    turned = {j for j, a in load.items() if a < 0}
    load, room = _turn(load, room, turned)
    slack = {j: x[j] if j in turned else 1 - x[j] for j in load}
    cover, excess = [], -room
    for j in sorted(load, key=lambda j: (slack[j] / load[j], -load[j])):
        if excess <= 0:
            cover.append(j)
            excess += load[j]
    for j in sorted(cover, key=lambda j: -slack[j]):
        if load[j] < excess:
            cover.remove(j)
            excess -= load[j]
    if excess > 0 <= room:
        heaviest = list(accumulate(sorted((load[j] for j in cover), reverse=True)))
        lifted = {j: bisect_right(heaviest, a) for j, a in load.items()} | dict.fromkeys(cover, 1)
        yield _at_most(lifted, len(cover) - 1, turned, row)


def _roundings(load: Terms, room: int, x: Sequence[float], row: Derivation) -> Iterator[Constraint]:
    """Mixed-integer rounding, by the coefficients of fractional columns."""
    turned = {j for j in load if x[j] > 0.5}
    load, room = _turn(load, room, turned)
    sizes = {abs(a) for j, a in load.items() if FRACTIONAL < x[j] < 1 - FRACTIONAL}
    for divisor in sorted(sizes, reverse=True)[:DIVISORS]:
        if rest := room % divisor:
            unit = divisor - rest
            cut = {j: a // divisor * unit + max(0, a % divisor - rest) for j, a in load.items()}
            origin = Derivation(row.origins, [-row.multipliers[0]], divisor, turned)
            yield _at_most(cut, room // divisor * unit, turned, origin)
