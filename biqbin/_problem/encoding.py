"""Integer variables and soft constraints, written in binary variables and hard constraints."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from biqbin._problem.expression import Constraint, Expression, Soft
from biqbin._problem.numbers import exact

if TYPE_CHECKING:
    from biqbin._problem.problem import Problem

Linear = dict[int, Fraction]  # by bit; ONE stands for the constant
Quadratic = defaultdict[tuple[int, int], Fraction]
ONE = -1
MOST_DIGITS = 16  # of a violation; a finer one is written with an indicator


class Encoding(NamedTuple):
    """A plain problem with the same optimum, and the ways to its solutions and back."""

    problem: Problem
    encode: Callable[[Sequence[int]], list[int]] = list
    decode: Callable[[Sequence[int]], list[int]] = list


def encoded(problem: Problem, distinct: bool) -> Encoding:
    """If solutions must be `distinct`, each has exactly one encoding. That may take more rows."""
    encoder = _Encoder(problem, distinct)
    return Encoding(encoder.plain_problem(), encoder.encode, encoder.decode)


def _product(first: Linear, second: Linear, factor: Fraction | int, total: Quadratic) -> Quadratic:
    """Adds to `total`, in which (ONE, i) is linear and (ONE, ONE) the constant."""
    for i, a in first.items():
        for j, b in second.items():
            total[(ONE, i) if i == j else (min(i, j), max(i, j))] += factor * a * b
    return total


def _sum(*products: tuple[Linear, Linear, Fraction | int]) -> Quadratic:
    total: Quadratic = defaultdict(Fraction)
    for product in products:
        _product(*product, total)
    return total


def _bit(i: int) -> Linear:
    return {i: Fraction(1)}


def _expression(total: Quadratic) -> Expression:
    """Without floats, which would give a row a tolerance."""
    terms = (
        (j if i == ONE else i, j, value.numerator if value.denominator == 1 else value)
        for (i, j), value in total.items()
        if value and j != ONE
    )
    return Expression.of(terms, total.get((ONE, ONE), 0))


class _Encoder:
    def __init__(self, problem: Problem, distinct: bool) -> None:
        self._problem, self._rows = problem, list[Constraint]()
        self._names: list[str] = []
        self._distinct = distinct
        self._derived: list[Callable[[list[int]], bool]] = []  # each later bit from earlier ones
        self._products: dict[tuple[int, int], int] = {}
        self._variables = [
            self._digits(str(name), *problem._bounds.get(i, (0, 1)), distinct)
            for i, name in enumerate(problem.names or (f"x{i + 1}" for i in range(problem.size)))
        ]

    def plain_problem(self) -> Problem:
        problem = self._problem
        objective = self._expanded(problem._objective)
        for row in problem._all_constraints(products=False):
            self._add_hard(row)
        for soft in problem._soft:
            self._add_soft(soft, objective, 1 if problem.sense == "min" else -1)
        names = self._names if len(set(self._names)) == len(self._names) else None
        plain = problem._of(
            len(self._names), _expression(objective), problem.sense, self._rows, names
        )
        numbers = [*problem._objective.values, *(s.weight for s in problem._soft)]
        numbers += (number for soft in problem._soft for number in soft.constraint.numbers)
        plain._from_floats = any(isinstance(number, float) for number in numbers)
        return plain

    def encode(self, x: Sequence[int]) -> list[int]:
        bits = [0] * (len(self._names) - len(self._derived))
        for value, variable in zip(x, self._variables, strict=True):
            left = value - variable[ONE]
            for i, size in sorted(variable.items(), key=lambda digit: -digit[1]):
                if i != ONE and size <= left:
                    bits[i], left = 1, left - size
        for derive in self._derived:
            bits.append(int(derive(bits)))
        return bits

    def decode(self, bits: Sequence[int]) -> list[int]:
        return [int(_value(variable, bits)) for variable in self._variables]

    def _digits(self, name: str, low: int, high: int, distinct: bool) -> Linear:
        """Powers of two. The last is cut down to fit the range, or else a row limits their sum."""
        variable, span = {ONE: Fraction(low)}, high - low
        for k in range(span.bit_length()):
            size = 1 << k if distinct else min(1 << k, span - (1 << k) + 1)
            variable[len(self._names)] = Fraction(size)
            self._names.append(name if (low, high) == (0, 1) else f"{name}.{k}")
        if sum(variable.values()) > high:
            self._require(_sum((variable, _bit(ONE), 1)), "<=", high)
        return variable

    def _new_bit(self, derive: Callable[[list[int]], bool]) -> int:
        self._derived.append(derive)
        self._names.append(f"aux.{len(self._derived)}")
        return len(self._names) - 1

    def _both(self, i: int, j: int) -> int:
        """A bit that is the product of two."""
        if i != ONE and (i, j) not in self._products:
            k = self._products[i, j] = self._new_bit(lambda bits: bool(bits[i] and bits[j]))
            for terms, most in (({k: 1, i: -1}, 0), ({k: 1, j: -1}, 0), ({i: 1, j: 1, k: -1}, 1)):
                left = Expression.of((v, v, a) for v, a in terms.items())
                self._rows.append(Constraint(left, "<=", most, ""))
        return j if i == ONE else self._products[i, j]

    def _require(self, left: Quadratic, relation: str, rhs: Fraction | int, name: str = "") -> None:
        self._rows.append(Constraint(_expression(left), relation, rhs, name))

    def _expanded(self, expression: Expression) -> Quadratic:
        if expression.basis != "integer":
            entries, constant = expression.in_binary()
            expression = Expression.of(((*pair, v) for pair, v in entries.items()), constant)
        total = _sum((_bit(ONE), _bit(ONE), exact(expression.constant)))
        for i, j, value in expression.terms():
            other = _bit(ONE) if i == j else self._variables[max(j, ~j)]
            _product(self._variables[i], other, exact(value), total)
        return total

    def _add_hard(self, row: Constraint) -> None:
        left, rhs, room = self._expanded(row.expression), exact(row.rhs), row.tolerance
        sides = [("=", rhs)] if row.relation == "=" else []
        if room or not sides:
            sides = [(">=", rhs - room), ("<=", rhs + room)]
        for relation, side in sides:
            if row.relation in ("=", relation):
                self._require(left, relation, side, row.name)

    def _add_soft(self, soft: Soft, objective: Quadratic, sign: int) -> None:
        """g is the excess, with a bit for each of its products."""
        row, weight = soft.constraint, sign * exact(soft.weight)
        left, one = self._expanded(row.expression), _bit(ONE)
        left[ONE, ONE] -= exact(row.rhs)
        turn = -1 if row.relation == ">=" else 1
        g = {self._both(*pair): turn * v for pair, v in left.items() if v or pair == (ONE, ONE)}
        least = sum(value for i, value in g.items() if i == ONE or value < 0)
        most = sum(value for i, value in g.items() if i == ONE or value > 0)
        equal, squared = row.relation == "=", soft.penalty == "quadratic"
        if most <= 0 and not equal:
            return
        if (equal and squared) or least >= 0 or most <= 0:
            _product(
                g, g if squared else one, weight if squared or most > 0 else -weight, objective
            )
            return
        step = Fraction(1, math.lcm(*(value.denominator for value in g.values())))
        largest = max(most, -least * equal) // step
        if largest.bit_length() <= MOST_DIGITS and not self._distinct:
            t = self._violation(g, equal, step, largest.bit_length())
            _product(t, t if squared else one, weight, objective)
        else:
            self._add_indicated(g, equal, squared, step, weight, objective)

    def _violation(self, g: Linear, equal: bool, step: Fraction, digits: int) -> Linear:
        """A number that is at least the violation, and that the penalty presses down to it."""

        def digit(k: int, bits: list[int]) -> bool:
            return bool(max(value := _value(g, bits), -value * equal) // step >> k & 1)

        t = {self._new_bit(partial(digit, k)): step * 2**k for k in range(digits)}
        for sign in (-1, 1) if equal else (-1,):
            self._require(_sum((t, _bit(ONE), 1), (g, _bit(ONE), sign)), ">=", 0)
        return t

    def _add_indicated(
        self,
        g: Linear,
        equal: bool,
        squared: bool,
        step: Fraction,
        weight: Fraction,
        objective: Quadratic,
    ) -> None:
        """With z the bit that says g > 0, the violation is z g, or for an equality (2z - 1) g."""
        z, one = self._new_bit(lambda bits: _value(g, bits) > 0), _bit(ONE)
        zg = {self._both(i, z): value for i, value in g.items()} if squared else g
        factor = one if squared else _bit(z)
        self._require(_sum((zg, factor, 1), (_bit(z), one, -step)), ">=", 0)
        self._require(_sum((zg, factor, 1), (g, one, -1)), ">=", 0)
        _product(zg, zg if squared else factor, weight * (1 + equal), objective)
        _product(g, one, -weight * equal, objective)


def _value(linear: Linear, bits: Sequence[int]) -> Fraction:
    return sum((value for i, value in linear.items() if i == ONE or bits[i]), Fraction(0))
