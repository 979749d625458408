"""The user's problem as cut functions in exact numbers, and the rows that follow from it."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, combinations, product, repeat
from typing import Any, NamedTuple

import numpy as np

Edges = dict[tuple[int, int], Any]  # the weight of each pair a < b
# An array with a row (p, q) for each two literals that cannot both hold. With q = p, it forbids p.
Conflicts = Any


class Row(NamedTuple):
    """cut(edges) + constant is at least -tolerance, and if `equal` also at most +tolerance."""

    edges: Edges
    constant: Any
    equal: bool
    tolerance: Any = 0

    @property
    def vertices(self) -> frozenset[int]:
        return frozenset(chain.from_iterable(self.edges)) - {0}

    def holds(self, side: Any) -> bool:
        value = self.constant + cut(self.edges, side)
        return bool(-self.tolerance <= value and (value <= self.tolerance or not self.equal))

    def sides(self) -> list[Row]:
        if not self.equal:
            return [self]
        turned = Row({e: -w for e, w in self.edges.items()}, -self.constant, False, self.tolerance)
        return [self._replace(equal=False), turned]


def exact(number: Any) -> Any:
    """A float in a file is the decimal that was written there."""
    if isinstance(number, float):
        return int(number) if number.is_integer() and abs(number) < 1e16 else Fraction(repr(number))
    return number


def are_integers(numbers: Iterable[Any]) -> bool:
    return set(map(type, numbers)) <= {int}


def summed(terms: Iterable[tuple[int, int, Any]]) -> Edges:
    edges: Edges = defaultdict(int)
    for a, b, w in terms:
        edges[(a, b) if a < b else (b, a)] += w
    return {(a, b): w for (a, b), w in edges.items() if w and a != b}


def stored_edges(columns: Any) -> Edges:
    head, tail, weight = columns
    edges = dict(zip(zip(head, tail, strict=True), weight, strict=True))
    is_summed = len(edges) == len(head) and all(weight) and all(map(operator.lt, head, tail))
    return edges if is_summed else summed(zip(head, tail, weight, strict=True))


def cut(edges: Edges, side: Any) -> Any:
    return sum([w for (a, b), w in edges.items() if side[a] != side[b]])


def step_of(edges: Edges) -> int:
    """Any cut is a sum of degrees less twice some weights, so it is a multiple of this."""
    degrees: dict[int, int] = defaultdict(int)
    for (a, b), w in edges.items():
        degrees[a], degrees[b] = degrees[a] + w, degrees[b] + w
    return math.gcd(*degrees.values(), 2 * math.gcd(*edges.values()))


def twice(expression: Any, shift: int, factor: Any) -> tuple[Edges, Any]:
    """Twice the expression times the factor. If `shift`, x_i = [vertex i + 1 is cut from 0]."""
    first, second, numbers, constant, basis = expression
    terms, constant = [], 2 * factor * exact(constant)
    numbers = list(numbers)
    numbers = numbers if are_integers(numbers) else list(map(exact, numbers))
    if basis == "binary" and shift and list(first) == list(second):  # This only saves time.
        weights = list(map(operator.mul, repeat(2 * factor), numbers))
        return stored_edges(([0] * len(weights), [i + 1 for i in first], weights)), constant
    for i, j, value in zip(first, second, numbers, strict=True):
        a, b, w = i + shift, j + shift, factor * value
        if basis == "cut":
            terms.append((a, b, 2 * w))
        elif basis == "binary":
            terms += [(0, a, w), (0, b, w), (a, b, -w)]
        else:
            terms.append((0, a, 4 * w) if a == b else (a, b, -4 * w))
            constant += -2 * w if a == b else 2 * w
    return summed(terms), constant


class Constraints:
    """Literal 2v says that vertex v is cut from vertex 0, and 2v + 1 that it is not."""

    def __init__(self, problem: Any) -> None:
        found: list[int] = []
        self.rows: dict[frozenset[int], list[Row]] = defaultdict(list)
        for given in problem._constraints:
            sign = -1 if given.relation == "<=" else 1
            edges, constant = twice(given.expression, 1, sign)
            constant -= 2 * sign * exact(given.rhs)
            row = Row(edges, constant, given.relation == "=", 2 * given.tolerance)
            self.rows[vertices := row.vertices].append(row)
            for sides in product((0, 1), repeat=len(vertices)) if 0 < len(vertices) <= 2 else ():
                side = dict(zip(vertices, sides, strict=True))
                if not row.holds({0: 0} | side):
                    literals = [2 * v + 1 - s for v, s in side.items()]
                    found += literals[0], literals[-1]
        stated = np.fromiter(problem._conflicts, np.int64) + 2
        self.conflicts: Conflicts = np.append(stated, np.array(found, np.int64)).reshape(-1, 2)

    def hold(self, side: list[int]) -> bool:
        first, second = (np.array(side)[self.conflicts >> 1] != self.conflicts & 1).T
        rows = chain(*self.rows.values())
        return not (first & second).any() and all(row.holds(side) for row in rows)

    def imply(self, row: Row, earlier: dict[frozenset[int], list[Row]]) -> bool:
        """Whether a row in integers follows from one constraint, or is an earlier row's square."""

        vertices = row.vertices

        def alike() -> Iterator[Row]:
            yield from self.rows.get(vertices, ())
            yield from _squares(earlier.get(vertices, []), row)

        def premises() -> Iterator[Row]:
            return chain(alike(), chain.from_iterable(self.rows.values()))

        return row in alike() or all(
            any(_follows(side, given) for premise in premises() for given in premise.sides())
            for side in row.sides()
        )


def _follows(row: Row, premise: Row) -> bool:
    """The row less a multiple of the premise leaves no room for a negative value of the row."""
    if premise.constant + sum(max(w, 0) for w in premise.edges.values()) < -premise.tolerance:
        return True
    if len(row.edges) > 3 * len(premise.edges) + 3:  # which only saves time
        return False
    factor = Fraction(0)
    if premise.edges:
        pair = max(premise.edges, key=lambda pair: abs(premise.edges[pair]))
        factor = max(Fraction(row.edges.get(pair, 0)) / premise.edges[pair], factor)
    rest = summed(
        chain(
            ((*pair, w * factor.denominator) for pair, w in row.edges.items()),
            ((*pair, -w * factor.numerator) for pair, w in premise.edges.items()),
        )
    )
    least = row.constant - factor * (premise.constant + premise.tolerance)
    least += Fraction(sum(min(w, 0) for w in rest.values())) / factor.denominator
    step = step_of(row.edges)
    return bool(least > row.constant % step - step if step else row.constant >= 0)


def _squares(rows: list[Row], like: Row) -> Iterator[Row]:
    """If 0 <= s <= u in integers, then s (u - s) >= 0, with equality if u is 1."""
    linear = []
    for row in rows:
        if row.edges and not any(a for a, _ in row.edges):
            divisor = math.gcd(*row.edges.values())
            terms = {v: w // divisor for (_, v), w in row.edges.items()}
            linear.append((terms, row.constant // divisor))
    p, q = max(like.edges, default=(0, 0))
    for terms, c in linear:
        if p and terms[p] * terms[q] != like.edges[p, q]:  # which only saves time
            continue
        opposite, total = {v: -a for v, a in terms.items()}, sum(terms.values())
        tops = [c + other for others, other in linear if others == opposite]
        for u in (*tops, c + sum(max(a, 0) for a in terms.values())):
            factor = u - 2 * c - total
            edges = {(0, v): a * factor for v, a in terms.items() if factor}
            edges |= {(v, t): a * b for (v, a), (t, b) in combinations(sorted(terms.items()), 2)}
            yield Row(edges, c * (u - c), u == 1)


def conflict_keys(conflicts: Conflicts) -> Any:
    """One number for each conflict, whichever of its literals comes first."""
    return conflicts.min(axis=1) << 32 | conflicts.max(axis=1)
