"""A core as a quadratic function of integers, each of which is a weighted sum of its vertices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from biqbin._native.instance import Instance
from biqbin._problem.form import Row
from biqbin._structure.digits import proportional_classes, weights_among

# An integer's range, and a row's largest value, must be below this, so that floats hold them.
LARGEST = 2**50


class Digit(NamedTuple):
    """It adds its size to its integer if its vertex is on this side."""

    vertex: int
    size: int
    side: int


class Inequality(NamedTuple):
    """The weights times the integers sum to at most the limit, or exactly to it."""

    weights: list[int]
    limit: int
    equal: bool


class IntegerModel(NamedTuple):
    """The core is worth the offset less a cost, which is 0 where all integers are."""

    # The sizes of an integer's digits descend, and their sums are all numbers from 0 to its top.
    digits: list[list[Digit]]
    offset: int
    linear: list[Fraction]
    squares: list[Fraction]
    # This symmetric matrix has the whole coefficient of each product twice, and a diagonal of 0.
    products: list[list[int]]
    rows: list[Inequality]

    @property
    def tops(self) -> list[int]:
        return [sum(digit.size for digit in digits) for digits in self.digits]

    @property
    def has_unique_digits(self) -> bool:
        pairs = zip(self.tops, self.digits, strict=True)
        return all(top + 1 == 2 ** len(digits) for top, digits in pairs)

    def floats(self, kept: list[int]) -> list[float]:
        """The matrix Q of the cost t'Qt on these integers, row by row."""
        return [
            self.products[g][h] / 2 if g != h else float(self.squares[g])
            for g in kept
            for h in kept
        ]


def integer_model(instance: Instance, most: int) -> IntegerModel | None:
    """None if there are more integers than so many, or if a constraint depends on how a value is
    written."""
    digits, squares = [], []
    classes = proportional_classes(instance, most) or []
    firsts = [v for sizes in classes for v in list(sizes)[:2]]
    weights, place = weights_among(instance, firsts), {v: k for k, v in enumerate(firsts)}
    for sizes in classes:
        first, *others = sizes
        # With t the sum of the sizes, the cost is this times t squared, plus linear terms.
        curvature = weights[place[first]][place[others[0]]] / sizes[others[0]] if others else 0
        for unit, run in _gapless_runs(sizes):
            digits.append(run)
            squares.append(Fraction(curvature * unit**2))
    if not 0 < len(digits) <= most:
        return None
    model = _with_cost(instance, digits, squares)
    rows = [_in_integers(row, digits) for row in instance.form.rows]
    # A constraint that is left out here is still checked on each solution.
    if (None in rows or instance.form.conflicts) and not model.has_unique_digits:
        return None
    model.rows.extend(filter(None, rows))
    return model if max(model.tops) < LARGEST else None


def _gapless_runs(sizes: dict[int, Fraction]) -> Iterator[tuple[Fraction, list[Digit]]]:
    """Split a class into integers, each with its unit. Presolve may have taken a digit out."""
    left = sorted(sizes, key=lambda v: abs(sizes[v]))
    while left:
        unit, run, top = abs(sizes[left[0]]), [], 0
        for v in list(left):
            size = abs(sizes[v]) / unit
            if size.denominator == 1 and size <= top + 1:
                run.append(Digit(v, int(size), int(sizes[v] > 0)))
                top += int(size)
                left.remove(v)
        yield unit, run[::-1]


def _with_cost(
    instance: Instance, digits: list[list[Digit]], squares: list[Fraction]
) -> IntegerModel:
    """The digit of size 1 shows each integer's coefficients."""
    sides = bytearray(instance.n)
    for digit in (digit for own in digits for digit in own):
        sides[digit.vertex] = 1 - digit.side
    units = [own[-1].vertex for own in digits]
    offset, losses = 0, [0] * instance.n
    for a, b, weight in zip(*instance.form.edges, strict=True):
        if a != b:
            loss = weight if sides[a] != sides[b] else -weight
            offset += weight * (sides[a] != sides[b])
            losses[a] += loss
            losses[b] += loss
    products = [
        [(2 if sides[u] == sides[v] else -2) * weight for v, weight in zip(units, row, strict=True)]
        for u, row in zip(units, weights_among(instance, units), strict=True)
    ]
    linear = [losses[v] - square for v, square in zip(units, squares, strict=True)]
    return IntegerModel(digits, offset, linear, squares, products, [])


def _in_integers(row: Row, digits: list[list[Digit]]) -> Inequality | None:
    if row.edges.products:
        return None
    given = dict(zip(*row.edges.merged()[1:], strict=True))
    limit, weights, reach = row.constant, [], 0
    for own in digits:
        loads = [given.get(d.vertex, 0) * (1 - 2 * d.side) for d in own]
        if any(load != loads[-1] * d.size for load, d in zip(loads, own, strict=True)):
            return None
        limit += sum(given.get(d.vertex, 0) for d in own if not d.side)
        weights.append(loads[-1])
        reach += abs(sum(loads))
    divisor = math.gcd(*weights, limit * row.equal) or 1
    if reach + abs(limit) >= LARGEST * divisor:
        return None
    return Inequality([w // divisor for w in weights], limit // divisor, row.equal)
