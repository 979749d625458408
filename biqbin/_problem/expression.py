"""A quadratic function of the user's variables, and a constraint on one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from biqbin._problem.columns import chosen
from biqbin._problem.numbers import Number, exact, exact_sum, significant_digits

Basis = Literal["binary", "spin", "cut", "integer"]
Term = tuple[int, int, Number]

ROUNDED_FROM = 10  # digits; a decimal with fewer is taken to be exact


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

    def terms(self) -> Iterator[Term]:
        return zip(self.first, self.second, self.values, strict=True)

    def at(self, x: Sequence[int]) -> Fraction:
        if self.basis == "integer":
            parts = (exact(v) * x[i] * (i == j or x[max(j, ~j)]) for i, j, v in self.terms())
            return sum(parts, exact(self.constant))
        return exact_sum([self.constant, *chosen(*self[:3], bytes(x), self.basis)])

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
    reach: int = 1  # the largest magnitude of a variable or a product in it

    @property
    def numbers(self) -> list[Number]:
        return [*self.expression.values, self.expression.constant, self.rhs]

    @property
    def precision(self) -> Fraction:
        """How far the row's floats may be from what was meant, relative to their size.

        Writers round to 12 digits or more, and arithmetic spoils the 15th.
        """
        floats = {value for value in self.numbers if isinstance(value, float)}
        digits = max(map(significant_digits, floats), default=0)
        return (
            Fraction(5, 10 ** min(max(digits, 12), 14)) if digits >= ROUNDED_FROM else Fraction(0)
        )

    @property
    def tolerance(self) -> Fraction:
        """The row holds if it is missed by no more. This is the one rule of feasibility."""
        precision = self.precision
        inexact = (abs(v) for v in self.numbers if isinstance(v, float) and not v.is_integer())
        return precision and precision * exact_sum(inexact) * self.reach

    def violation(self, x: Sequence[int]) -> Fraction:
        excess = self.expression.at(x) - exact(self.rhs)
        return max({"=": abs(excess), "<=": excess, ">=": -excess}[self.relation], Fraction(0))

    def holds(self, x: Sequence[int]) -> bool:
        miss = self.violation(x)
        return not miss or miss <= self.tolerance


class Soft(NamedTuple):
    """A constraint that may be broken, for the weight times the violation or its square."""

    constraint: Constraint
    weight: Number
    penalty: str  # "linear" or "quadratic"

    def cost(self, x: Sequence[int]) -> Fraction:
        power = 2 if self.penalty == "quadratic" else 1
        return exact(self.weight) * self.constraint.violation(x) ** power
