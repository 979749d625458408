"""What a reader returns, and pieces that several readers and writers share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Protocol

from biqbin._errors import InputError
from biqbin._formats.text.source import Source
from biqbin._problem.expression import Expression, Term
from biqbin._problem.graph import Graph
from biqbin._problem.numbers import Number, exact, is_finite, tidy
from biqbin._problem.problem import Problem
from biqbin._records import NamedTuple
from biqbin._stopping import polled


class Matrix(NamedTuple):
    """Entries that may be a graph's weights, a QUBO or an Ising model. Repeated ones add up."""

    n: int
    rows: Sequence[int]
    columns: Sequence[int]
    values: Sequence[Number]
    names: Sequence[Hashable] | None = None
    is_graph: bool = False  # unless the user says otherwise


class Unposed(Protocol):
    """A model whose problem depends on the sense, which the user may override."""

    def problem(self, sense: str | None) -> Problem: ...


class Content(NamedTuple):
    data: Graph | Matrix | Problem | Unposed
    how: str  # the format and its convention, for the log


def symmetric_terms(source: Source, entries: Iterable[tuple[int, int, int, Number]]) -> list[Term]:
    """Entries (line, i, j, value) of a symmetric matrix. One off the diagonal counts twice."""
    seen: dict[tuple[int, int], Number] = {}
    terms = []
    for line, i, j, value in polled(entries, 2000):
        if (i, j) in seen or seen.get((j, i), value) != value:
            raise source.error(line, "this entry of a symmetric matrix was given before")
        if (j, i) not in seen:
            terms.append((i, j, value if i == j else 2 * value))
        seen[i, j] = value
    return terms


def half(value: Number) -> Number:
    return value / 2 if isinstance(value, float) else Fraction(value, 2)


def rescaled(expression: Expression, scale: Number, shift: Number) -> Expression:
    """The expression times the scale, plus the shift, exactly."""
    factor = exact(scale)
    values = expression.values
    values = values if factor == 1 else [_times(value, factor) for value in polled(values, 500)]
    return expression._replace(
        values=values, constant=tidy(exact(expression.constant) * factor + exact(shift))
    )


def _times(value: Number, factor: Fraction) -> Number:
    product = tidy(exact(value) * factor)
    if not is_finite(product):
        raise InputError("with its scale, a coefficient is too large")
    return product


def written(value: Number) -> str:
    """Exact if it is a decimal of up to 60 digits, and else the nearest float."""
    fraction = exact(value)
    if fraction.denominator == 1:
        return str(fraction.numerator)
    decimal = Context(prec=60).divide(Decimal(fraction.numerator), Decimal(fraction.denominator))
    return str(decimal).lower() if Fraction(decimal) == fraction else repr(float(fraction))


def quadratic(matrix: Matrix, asked: str, constant: Number = 0) -> Problem:
    """The minimum of a QUBO, or of an Ising model whose fields are on the diagonal."""
    objective = Expression(*matrix[1:4], constant, "spin" if asked == "ising" else "binary")
    problem = Problem._of(matrix.n, objective, "min", names=matrix.names)
    problem._basis = objective.basis
    return problem
