"""Continuous variables that equalities give as linear functions of the integers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from biqbin._problem.numbers import Number, common_denominator, exact, is_finite
from biqbin._problem.original import Row, Variable
from biqbin._stopping import poll, polled

# This key has the constant of a linear function, whose other keys are variables.
ONE = -1
Linear = dict[int, Fraction]


def combined(*parts: tuple[Number, Linear]) -> Linear:
    """The sum of linear functions, each times its factor."""
    total: Linear = {}
    for factor, linear in polled(parts):
        for i, value in polled(linear.items(), 1000):
            total[i] = total.get(i, 0) + exact(factor) * value
    return {i: value for i, value in total.items() if value}


def row_of(linear: Linear, name: str = "", low: Number = -math.inf, high: Number = math.inf) -> Row:
    terms = [(i, i, value) for i, value in linear.items() if i != ONE]
    return Row(name, [*terms], linear.get(ONE, 0), low, high)


class Definitions:
    """An equality defines a variable once all its other variables are integers or are defined.
    That row then says only that the definition keeps the variable's bounds."""

    def __init__(self, variables: list[Variable], rows: list[Row], found: dict[int, Row]) -> None:
        """`found` has the fixed variables, and gets all further definitions."""
        self._variables, self._found = variables, found
        self._linear = {i: {ONE: exact(row.constant)} for i, row in polled(found.items(), 1000)}
        self._unknown: dict[Row, set[int]] = {}
        self._rows_of: defaultdict[int, list[Row]] = defaultdict(list)
        for row in polled(rows):
            is_equality = row.low == row.high and is_finite(row.low) and not row.condition
            if is_equality and all(i == j for i, j, _ in polled(row.terms, 5000)):
                self._unknown[row] = {i for i, _, _ in row.terms if not self.is_known(i)}
                for i in self._unknown[row]:
                    self._rows_of[i].append(row)
        self._solve([row for row, unknown in self._unknown.items() if len(unknown) == 1])

    def is_known(self, i: int) -> bool:
        return self._variables[i].integer or i in self._linear

    def of(self, i: int) -> Linear:
        """The variable's definition, or else the variable itself."""
        return self._linear.get(i, {i: Fraction(1)})

    def define(self, i: int, linear: Linear) -> None:
        self._solve(self._note(i, linear))

    def _note(self, i: int, linear: Linear) -> list[Row]:
        """Returns the equalities that now have one unknown variable left."""
        self._linear[i], self._found[i] = linear, row_of(linear)
        for row in self._rows_of[i]:
            self._unknown[row].discard(i)
        return [row for row in self._rows_of[i] if len(self._unknown[row]) == 1]

    def _solve(self, ready: list[Row]) -> None:
        for row in (row for row in polled(ready) if self._unknown[row]):
            if len(row.terms) > 9:
                poll()
            (i,) = self._unknown[row]
            rest = combined(*((value, self.of(k)) for k, _, value in row.terms))
            if a := rest.pop(i, None):
                side = {ONE: exact(row.low) - exact(row.constant)}
                ready += self._note(i, combined((1 / a, side), (-1 / a, rest)))
                room = min(row.room) / abs(a)
                row.terms, row.constant, row.room = [(i, i, 1)], 0, (room, room)
                row.low, row.high = self._variables[i].low, self._variables[i].high

    def substitute_in(self, rows: Iterable[Row]) -> None:
        wholes = {i: _in_integers(linear) for i, linear in polled(self._linear.items())}
        for row in polled(rows):
            if any(i in wholes or max(j, ~j) in wholes for i, j, _ in polled(row.terms, 5000)):
                _multiply_out(row, wholes)


def _in_integers(linear: Linear) -> tuple[list[tuple[int, int]], int]:
    common = common_denominator(linear.values())
    return [(i, int(value * common)) for i, value in linear.items()], common


def _multiply_out(row: Row, wholes: dict[int, tuple[list[tuple[int, int]], int]]) -> None:
    """A sum of squares of residuals has many products, so they are summed as integers."""
    sums: defaultdict[int, defaultdict[tuple[int, int], int]] = defaultdict(_integer_sums)
    for i, j, value in polled(row.terms, 1000):
        ends = i, ONE if i == j else max(j, ~j)
        (first, p), (second, q) = (wholes.get(k) or ([(k, 1)], 1) for k in ends)
        numerator, denominator = exact(value).as_integer_ratio()
        own = sums[denominator * p * q]
        for a, u in polled(first, 1000):
            if len(second) > 1:
                poll()
            for b, v in second:
                own[(a, b) if a < b else (b, a)] += numerator * u * v
    total: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for denominator, own in sums.items():
        for pair, numerator in polled(own.items(), 1000):
            total[pair] += Fraction(numerator, denominator)
    row.constant = exact(row.constant) + total.pop((ONE, ONE), 0)
    row.terms = [
        (b, b, value) if a == ONE else (a, ~a if a == b else b, value)
        for (a, b), value in polled(total.items(), 5000)
        if value
    ]


def _integer_sums() -> defaultdict[tuple[int, int], int]:
    return defaultdict(int)
