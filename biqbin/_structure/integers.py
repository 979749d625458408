"""A core as a quadratic function of integers, each of which is a weighted sum of its vertices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import mul

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._problem.form import Edges, Form, Row
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.digits import losses_at, proportional_classes, weights_among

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
    linear: list[Fraction | int]
    squares: list[Fraction | int]
    # This symmetric matrix has the whole coefficient of each product twice, and a diagonal of 0.
    products: list[list[int]]
    rows: list[Inequality]
    # This says whether each value of an integer can be written in one way only.
    has_unique_digits: bool = False
    # These are the numbers that the rows have in the form.
    row_numbers: Sequence[int] = ()

    @property
    def tops(self) -> list[int]:
        return [sum(digit.size for digit in digits) for digits in self.digits]

    def at_corner(self, corner: list[int]) -> tuple[int, list[Fraction | int]]:
        """The exact cost of a point, and the linear terms if the integers count from there."""
        pulls = [sum(map(mul, row, corner)) for row in self.products]
        terms = list(zip(self.linear, self.squares, corner, pulls, strict=True))
        twice = sum((2 * (c + q * t) + pull) * t for c, q, t, pull in terms if t)
        return twice // 2, [c + 2 * q * t + pull for c, q, t, pull in terms]

    def floats(self, kept: list[int]) -> list[float]:
        """The matrix Q of the cost t'Qt on these integers, row by row."""
        return [
            self.products[g][h] / 2 if g != h else float(self.squares[g])
            for g in kept
            for h in kept
        ]


def classes_under(
    instance: Instance, sums: Sequence[Edges], most: int
) -> list[dict[int, Fraction | int]] | None:
    """Like `proportional_classes`, for vertices that are proportional in these linear sums too.

    Each sum becomes one more vertex, whose edges have its coefficients.
    """
    if sums:
        head, tail, weight = map(Integers, instance.form.edges)
        for v, own in enumerate(polled(sums), instance.n):
            head.extend(own.tail)
            tail.extend([v] * len(own.tail))
            weight.extend(own.weight)
        instance = Instance(Form(instance.n + len(sums), Edges(head, tail, weight)))
    return proportional_classes(instance, most, len(sums))


def integer_model(instance: Instance, most: int) -> IntegerModel | None:
    """None if there are more integers than so many, or if a constraint depends on how a value is
    written."""
    form, digits, squares = instance.form, list[list[Digit]](), list[Fraction | int]()
    chains = {frozenset(d.vertex for d in chain): chain for chain in _chains(form.conflicts)}
    sums = [row.edges.merged() for row in form.rows if not row.edges.products]
    sums += (
        Edges((), *zip(*((d.vertex, 2 * d.side - 1) for d in own), strict=True))
        for own in chains.values()
    )
    classes = classes_under(instance, [own for own in sums if len(own.tail) > 1], most) or []
    firsts = [v for sizes in classes for v in list(sizes)[:2]]
    weights, place = weights_among(instance, firsts), {v: k for k, v in enumerate(firsts)}
    is_unique, ordered_pairs = True, 0
    for sizes in classes:
        first, *others = sizes
        # With t the sum of the sizes, the cost is this times t squared, plus linear terms.
        curvature = (
            Fraction(weights[place[first]][place[others[0]]], sizes[others[0]]) if others else 0
        )
        chain = chains.get(frozenset(sizes))
        ordered_pairs += len(chain) - 1 if chain else 0
        for unit, run in [(1, chain)] if chain else _gapless_runs(sizes):
            digits.append(run)
            squares.append(
                square.numerator if (square := curvature * unit**2).denominator == 1 else square
            )
            is_unique &= bool(chain) or sum(digit.size for digit in run) + 1 == 2 ** len(run)
    if not 0 < len(digits) <= most:
        return None
    model = _with_cost(instance, digits, squares)._replace(has_unique_digits=is_unique)
    rows = [_in_integers(row, digits) for row in form.rows]
    # A constraint that is left out here is still checked on each solution.
    if (None in rows or len(form.conflicts) > 2 * ordered_pairs) and not is_unique:
        return None
    model.rows.extend(filter(None, rows))
    model = model._replace(row_numbers=[k for k, row in enumerate(rows) if row])
    return model if max(model.tops) < LARGEST else None


def _chains(conflicts: Sequence[int]) -> Iterator[list[Digit]]:
    """Conflicts may order the digits of a count, so that each is set only after those before it."""
    if len(set(conflicts)) < len(conflicts):
        return
    implied = {conflicts[k]: conflicts[k ^ 1] ^ 1 for k in range(len(conflicts))}
    for start in sorted(implied.keys() - implied.values()):
        chain = [start]
        while chain[-1] in implied:
            chain.append(implied[chain[-1]])
        if start < chain[-1]:  # The negated literals make the same chain backward.
            yield [Digit(literal >> 1, 1, 1 - literal % 2) for literal in reversed(chain)]


def _gapless_runs(sizes: dict[int, Fraction | int]) -> Iterator[tuple[Fraction | int, list[Digit]]]:
    """Split a class into integers, each with its unit. Presolve may have taken a digit out."""
    magnitudes = {v: max(size, -size) for v, size in sizes.items()}
    left = sorted(sizes, key=magnitudes.__getitem__)
    while left:
        unit, run, top = magnitudes[left[0]], [], 0
        for v in list(left):
            size, remainder = magnitudes[v] // unit, magnitudes[v] % unit
            if not remainder and size <= top + 1:
                run.append(Digit(v, size, int(sizes[v] > 0)))
                top += size
                left.remove(v)
        yield unit, run[::-1]


def _with_cost(
    instance: Instance, digits: list[list[Digit]], squares: list[Fraction | int]
) -> IntegerModel:
    """The digit of size 1 shows each integer's coefficients."""
    sides = bytearray(instance.n)
    for digit in (digit for own in digits for digit in own):
        sides[digit.vertex] = 1 - digit.side
    units = [own[-1].vertex for own in digits]
    offset, losses = losses_at(instance, bytes(sides))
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
