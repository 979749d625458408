"""Polynomials in a core's variables that no solution makes negative, each built from its origin.

A polynomial maps each monomial to a whole coefficient. The monomial (i, j) is x_i x_j, where x_0
counts as 1. So (0, j) is a variable, and (0, 0) is the constant.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations

from biqbin._checker.functions import Edges
from biqbin._checker.nodes import Core
from biqbin._checker.steps import Body, require

ROW, ROW_TIMES, LITERALS, CLIQUE, EARLIER, EARLIER_TIMES = range(6)
ONE = 0, 0
# A cut may be checked by dynamic programming over this many values of its left side.
MOST_VALUES = 10_000

# This is a polynomial, and whether it is 0 at all solutions.
Valid = tuple[Edges, bool]


def in_variables(edges: Edges) -> Edges:
    """A cut function, with vertex 0 on side 0."""
    terms: Edges = defaultdict(int)
    for (a, b), w in edges.items():
        terms[0, b] += w
        if a:
            terms[0, a] += w
            terms[a, b] -= 2 * w
    return terms


def polynomial(
    core: Core, origin: Sequence[int], earlier: Callable[[int], Valid] | None = None
) -> Valid:
    """A row is divided by its divisor and rounded. `earlier` gives those that a cut builds on."""
    kind, *items = origin
    wanted = {ROW: 1, ROW_TIMES: 2, LITERALS: 2, CLIQUE: len(items)}
    wanted |= {EARLIER: 1, EARLIER_TIMES: 2} if earlier else {}
    require(
        len(items) == wanted.get(kind), "an origin is of an unknown kind, or has the wrong length"
    )
    if kind == LITERALS:
        return _times(_literal(core, items[0]), _literal(core, items[1])), False
    if kind == CLIQUE:
        pairs = map(frozenset, combinations(items, 2))
        require(core.conflict_set.issuperset(pairs), "a clique lacks a conflict")
        return _sum([({ONE: 1}, 1), *((_literal(core, p), -1) for p in items)]), False
    if earlier and kind >= EARLIER:
        terms, is_zero = earlier(items[0])
    else:
        edges, constant, is_zero, _ = core.row(items[0])
        terms = in_variables(edges)
        divisor = math.gcd(constant * is_zero, *terms.values()) or 1
        terms = {monomial: w // divisor for monomial, w in (terms | {ONE: constant}).items()}
    return _times(terms, _literal(core, items[1])) if items[1:] else terms, is_zero


def _literal(core: Core, p: int) -> Edges:
    require(2 <= p < 2 * core.n, "a literal is outside its core")
    return {ONE: 1, (0, p >> 1): -1} if p & 1 else {(0, p >> 1): 1}


def _times(first: Edges, second: Edges) -> Edges:
    total: Edges = defaultdict(int)
    for (e, w), (f, v) in ((e, f) for e in first.items() for f in second.items()):
        *more, i, j = [0, 0, *sorted({*e, *f} - {0})]
        require(not any(more), "a product has three variables")
        total[i, j] += w * v
    return total


def _sum(parts: Sequence[tuple[Edges, int]]) -> Edges:
    total: Edges = defaultdict(int)
    for terms, factor in parts:
        for monomial, w in terms.items():
            total[monomial] += factor * w
    return total


def derived_cut(core: Core, body: Body, earlier: Callable[[int], Valid]) -> Edges:
    """A stated inequality, which must follow from one combination of polynomials. That is their
    sum with whole multipliers, or, given a divisor, the mixed-integer rounding of such a sum."""
    monomials = (divmod(key, core.n) for key in body.naturals(core.n**2).tolist())
    stated = dict(zip(monomials, body.integers(), strict=True))
    premises = [polynomial(core, origin, earlier) for origin in body.lists()]
    divisor, *multipliers = body.integers()
    turned = {divmod(key, core.n) for key in body.naturals().tolist()}
    parts = list(zip(premises, multipliers, strict=True))
    base = _sum([(terms, factor) for (terms, _), factor in parts])
    if divisor:
        require(divisor > 0, "a multiplier is negative")
        base = _rounded(
            base, [(terms, -f) for (terms, is_zero), f in parts if not is_zero], divisor, turned
        )
    else:
        require(all(f >= 0 or is_zero for (_, is_zero), f in parts), "a multiplier is negative")
    require(_implies(base, stated), "a cut does not follow from its rows")
    return stated


def _rounded(
    total: Edges, slacks: list[tuple[Edges, int]], divisor: int, turned: set[tuple[int, int]]
) -> Edges:
    """The total and the slacks with their factors sum to 0. Each slack, each monomial, and 1 less
    each turned monomial is a natural number, so mixed-integer rounding applies to that equation."""
    terms = {monomial: w for monomial, w in total.items() if monomial != ONE}
    limit: int = -total[ONE] - sum(w for monomial, w in terms.items() if monomial in turned)
    rest = limit % divisor

    def rounded(a: int) -> int:
        return a // divisor * (divisor - rest) + max(a % divisor - rest, 0)

    result = {m: rounded(-w) if m in turned else -rounded(w) for m, w in terms.items()}
    result[ONE] = rounded(limit) - sum(result[m] for m in turned & terms.keys())
    return _sum([(result, 1), *((own, -rounded(factor)) for own, factor in slacks)])


def _implies(base: Edges, stated: Edges) -> bool:
    """Whether `stated` is not negative wherever `base` is not, for any 0 or 1 in each monomial.

    Start where the base is largest. Turning a monomial over uses some of its room, and may lose
    some of the other's. That is a knapsack, whose optimum is bounded greedily, or found exactly.
    """
    room, left, items = base.get(ONE, 0), stated.get(ONE, 0), []
    for monomial in {*base, *stated} - {ONE}:
        load, own = base.get(monomial, 0), stated.get(monomial, 0)
        is_set = load > 0 or (load == 0 and own < 0)
        room, left = room + load * is_set, left + own * is_set
        items.append((abs(load), own if is_set else -own))
    # No item needs to be heavier than all of them are too heavy by.
    if (excess := sum(load for load, _ in items) - room) > 0 <= room:
        items = [(min(load, excess), loss) for load, loss in items]
        room = sum(load for load, _ in items) - excess
    items = [(load, loss) for load, loss in items if loss > 0]
    lost, free = 0, room
    for load, loss in sorted(items, key=lambda item: Fraction(*item)):
        lost += loss if load <= free else loss * max(free, 0) // load
        free -= load
    if room < 0 or lost <= left or not 0 <= left < MOST_VALUES:
        return bool(room < 0 or lost <= left)
    least = [0] + [room + 1] * (left + 1)  # This is the least load that loses at least so much.
    for load, loss in items:
        least = [min(old, least[max(k - loss, 0)] + load) for k, old in enumerate(least)]
    return bool(least[-1] > room)
