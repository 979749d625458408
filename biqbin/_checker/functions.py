"""The user's problem as cut functions in exact numbers."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain, repeat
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


def relabelled(edges: Edges, labels: Any) -> tuple[Edges, Any]:
    """The function in other vertices, and the constant that it then lacks. A label is twice a new
    vertex, plus 1 if it is turned. With one end turned, an edge is cut just when its image is not.
    """
    terms, constant = [], 0
    for (a, b), w in edges.items():
        p, q = labels[a], labels[b]
        terms.append((p >> 1, q >> 1, -w if (p ^ q) & 1 else w))
        constant += w * ((p ^ q) & 1)
    return summed(terms), constant


class Table(NamedTuple):
    """Each variable is a list of literals, of which a solution makes just one true. The costs have
    an axis for each variable. They are taken off the cut, and only -1, which forbids, is negative.
    """

    variables: list[list[int]]
    costs: Any

    def at(self, sides: Any) -> Any:
        """The cost of each row of sides, or -1."""
        values, is_chosen = [], True
        for literals in map(np.array, self.variables):
            holds = sides[:, literals >> 1] ^ sides[:, :1] != literals & 1
            values.append(holds.argmax(1))
            is_chosen &= holds.sum(1) == 1
        return np.where(is_chosen, self.costs[tuple(values)], -1)


def tables_of(stated: Any, unit: Fraction) -> tuple[list[Table], Any]:
    """A problem's tables, and the sum of their best entries, from which the costs count."""
    values, tables, offset, at = list(stated.values), [], 0, 0
    gains = {value: exact(value) / unit for value in set(values)}
    if any(gain.denominator > 1 for gain in gains.values()):
        raise ValueError("the unit does not fit this problem")
    whole = {value: int(gain) for value, gain in gains.items()}
    kind = np.int64 if max(map(abs, whole.values())) * len(stated.scopes) < 2**56 else object
    entries = np.array(list(map(whole.__getitem__, values)), kind)
    for scope in stated.scopes:
        variables = [[p + 2 for p in stated.variables[v]] for v in scope]
        shape = list(map(len, variables))
        own, at = slice(at, at + math.prod(shape)), at + math.prod(shape)
        is_allowed = np.frombuffer(stated.is_forbidden[own], np.uint8) == 0
        best = int(entries[own][is_allowed].max()) if is_allowed.any() else 0
        costs = np.where(is_allowed, best - entries[own], -1).reshape(shape)
        tables.append(Table(variables, costs))
        offset += best
    return tables, offset
