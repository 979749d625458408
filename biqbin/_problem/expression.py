"""A quadratic function of the user's variables, and a constraint on one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import Literal

from biqbin._native.integers import Integers, integers_of
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.columns.evaluation import Points
from biqbin._problem.numbers import Number, exact
from biqbin._records import NamedTuple, dataclass, field

Basis = Literal["binary", "spin", "cut", "integer"]
Term = tuple[int, int, Number]
_POWERS = {"fixed": 0, "linear": 1, "quadratic": 2}


@dataclass
class Terms:
    """Terms (i, j, value) in three columns."""

    first: Integers = field(default_factory=Integers)
    second: Integers = field(default_factory=Integers)
    values: Coefficients = field(default_factory=Coefficients)

    @staticmethod
    def of(first: Iterable[int], second: Iterable[int], values: Iterable[Number]) -> Terms:
        return Terms(integers_of(first), integers_of(second), coefficients_of(values))

    @staticmethod
    def packed(terms: Terms | list[Term]) -> Terms:
        return terms if isinstance(terms, Terms) else Terms.of(*Expression.of(terms)[:3])

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, part: slice) -> Terms:
        return Terms(self.first[part], self.second[part], self.values[part])

    def __iter__(self) -> Iterator[Term]:
        return zip(self.first, self.second, self.values, strict=True)

    def append(self, i: int, j: int, value: Number) -> None:
        self.first.append(i)
        self.second.append(j)
        self.values.append(value)

    def extend(self, other: Terms) -> None:
        self.first.extend(other.first)
        self.second.extend(other.second)
        self.values.extend(other.values)


class Expression(NamedTuple):
    """The constant plus a sum of terms (i, j, value), which may repeat.

    basis    i != j                  i == j
    binary   value x_i x_j           value x_i
    spin     value s_i s_j           value s_i        with s = 2x - 1
    cut      value [x_i != x_j]      0
    integer  value x_i x_j           value x_i        and (i, ~i, value) is value x_i^2
    """

    first: Sequence[int] = ()
    second: Sequence[int] = ()
    values: Sequence[Number] = ()
    constant: Number = 0
    basis: Basis = "binary"

    @staticmethod
    def of(terms: Iterable[Term], constant: Number = 0, basis: Basis = "binary") -> Expression:
        first, second, values = list(zip(*terms, strict=True)) or [(), (), ()]
        return Expression(first, second, values, constant, basis)

    def packed(self) -> Expression:
        """The same expression in compiled columns, which is how a problem keeps it."""
        ends, values = map(integers_of, self[:2]), coefficients_of(self.values)
        return Expression(next(ends), next(ends), values, self.constant, self.basis)

    def terms(self) -> Iterator[Term]:
        return zip(self.first, self.second, self.values, strict=True)

    def at(self, x: Sequence[int]) -> Fraction:
        (value,), denominator = self.at_each(Points([x], len(x)))
        return Fraction(value, denominator)

    def at_each(self, points: Points) -> tuple[list[int], int]:
        """The value at each point: the numerators, and their common denominator."""
        sums, denominator = points.sums(*self[:3], self.basis)
        if not self.constant:
            return sums, denominator
        added, factor = exact(self.constant).as_integer_ratio()
        return [total * factor + added * denominator for total in sums], denominator * factor

    def in_binary(self) -> tuple[dict[tuple[int, int], Fraction], Fraction]:
        """The non-zero coefficient of each x_i x_j with i <= j, and the constant."""
        merged: dict[tuple[int, int], Fraction] = {}
        constant = exact(self.constant)
        for i, j, number in self.terms():
            value = exact(number)
            if self.basis == "binary":
                parts = [(i, j, value)]
            elif self.basis == "cut":
                parts = [(i, i, value), (j, j, value), (i, j, -2 * value)]
            elif i == j:
                parts, constant = [(i, i, 2 * value)], constant - value
            else:
                parts = [(i, i, -2 * value), (j, j, -2 * value), (i, j, 4 * value)]
                constant += value
            for a, b, part in parts:
                key = (min(a, b), max(a, b))
                merged[key] = merged.get(key, 0) + part
        return {key: merged[key] for key in sorted(merged) if merged[key]}, constant


class Constraint(NamedTuple):
    expression: Expression
    relation: str  # "=", "<=" or ">="
    rhs: Number
    name: str
    # The row holds if it is missed by no more than this. rounded_rows.py sets both of these.
    tolerance: Fraction = Fraction(0)
    written: Constraint | None = None

    @property
    def numbers(self) -> Coefficients:
        """The coefficients, then the constant, and then the right-hand side."""
        numbers = Coefficients(self.expression.values)
        numbers.extend((self.expression.constant, self.rhs))
        return numbers

    def violation_by(self, left: Fraction) -> Fraction:
        """How far a value of the expression is from what is required."""
        excess = left - exact(self.rhs)
        return max({"=": abs(excess), "<=": excess, ">=": -excess}[self.relation], Fraction(0))

    def holds_at_all(self, points: Points, chosen: Sequence[bool] | None = None) -> bool:
        sums, denominator = self.expression.at_each(points)
        sums = sums if chosen is None else list(compress(sums, chosen))
        extremes = {min(sums), max(sums)} if sums else ()
        miss = max((self.violation_by(Fraction(s, denominator)) for s in extremes), default=0)
        return not miss or miss <= self.tolerance


class Soft(NamedTuple):
    """A constraint that may be broken, at a price.

    With the penalty "linear" or "quadratic", the objective gets worse by the weight times the
    violation or its square. With "fixed", any violation adds the weight, which may be negative.
    """

    constraint: Constraint
    weight: Number
    penalty: str

    def signed_weight(self, sense: str) -> Fraction:
        return exact(self.weight) * (1 if sense == "min" or self.penalty == "fixed" else -1)

    def charges(self, points: Points, sense: str) -> list[Fraction]:
        """What it adds to the objective at each point."""
        sums, denominator = self.constraint.expression.at_each(points)
        weight, power = self.signed_weight(sense), _POWERS[self.penalty]
        misses = {s: self.constraint.violation_by(Fraction(s, denominator)) for s in set(sums)}
        charges = {s: miss and weight * miss**power for s, miss in misses.items()}
        return list(map(charges.__getitem__, sums))


class Limit(NamedTuple):
    """Only an objective that is strictly below this value is feasible, or for "max" above it."""

    value: Fraction
    sense: str

    def admits(self, objective: Fraction) -> bool:
        return objective < self.value if self.sense == "min" else objective > self.value


class Conditional(NamedTuple):
    """An indicator constraint, which holds only while a binary variable has this value."""

    constraint: Constraint
    variable: int
    value: int
