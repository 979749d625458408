"""A quadratic function of the user's variables, and a constraint on one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import Literal, NamedTuple

from biqbin._problem.numbers import Number, exact, exact_sum

Basis = Literal["binary", "spin", "cut"]
Term = tuple[int, int, Number]

_TOLERANCE = Fraction(1, 10**12)  # relative, for checking constraints that hold floats


class Expression(NamedTuple):
    """The constant plus a sum of terms (i, j, value), which may repeat.

    basis    i != j                  i == j
    binary   value x_i x_j           value x_i
    spin     value s_i s_j           value s_i        with s = 2x - 1
    cut      value [x_i != x_j]      0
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
        pairs = zip(self.first, self.second, strict=True)
        chosen: Iterable[Number]
        if self.basis == "binary":
            chosen = compress(self.values, [x[i] and x[j] for i, j in pairs])
        elif self.basis == "cut":
            chosen = compress(self.values, [x[i] != x[j] for i, j in pairs])
        else:
            chosen = [v if (x[i] if i == j else x[i] == x[j]) else -v for i, j, v in self.terms()]
        return exact_sum(chosen) + exact(self.constant)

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

    def holds(self, x: Sequence[int]) -> bool:
        excess = self.expression.at(x) - exact(self.rhs)
        miss = {"=": abs(excess), "<=": excess, ">=": -excess}[self.relation]
        if miss <= 0:
            return True
        numbers = (*self.expression.values, self.rhs)
        return miss <= _TOLERANCE * exact_sum(abs(v) for v in numbers if isinstance(v, float))
