"""An equality with a slack variable, as the inequalities that it stands for."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from biqbin._problem.bounds import UNBOUNDED
from biqbin._problem.columns.evaluation import Points
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.numbers import exact
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import polled


def without_slacks(problem: Statement) -> Encoding | None:
    """None if the problem has no slack. Each stays a variable, which is 0 until it is decoded.

    A slack is an integer that is in this equality and nowhere else, and whose coefficient divides
    all other numbers of the row. So any whole values of the others leave it a whole value.
    """
    is_special = problem._labelling or problem._products or problem._conflicts or problem._steps
    if is_special or problem._soft or problem._conditionals:
        return None
    rows, uses = list(polled(problem._constraints)), Counter[int]()
    if all(row.relation != "=" for row in rows):
        return None
    for expression in polled([problem._objective, *(row.expression for row in rows)]):
        uses.update(
            k for i, j, a in polled(expression.terms(), 5000) if a for k in {i, j if j >= 0 else ~j}
        )
    found = {}
    for number, row in enumerate(polled(rows)):
        if row.relation == "=" and not row.tolerance:
            terms = polled(row.expression.terms(), 5000)
            lone = [(abs(exact(a)), -i) for i, j, a in terms if a and i == j and uses[i] == 1]
            if lone and all(exact(v) % min(lone)[0] == 0 for v in polled(row.numbers, 500)):
                found[number] = -min(lone)[1]
    slacks = set(found.values())
    # The range of another integer may rest on an equality, so none may be open.
    ranges = (own for i, own in problem._bounds.items() if i not in slacks)
    if not found or any(max(-low, high) >= UNBOUNDED for low, high in polled(ranges, 5000)):
        return None
    return _encoding(problem, found)


def _encoding(problem: Statement, slacks: dict[int, int]) -> Encoding:
    """`slacks` maps the number of each row to its slack."""
    inner = Statement._like(problem)
    inner._bounds = problem._bounds | dict.fromkeys(slacks.values(), (0, 0))
    inner._constraints = Constraints(
        own
        for number, row in enumerate(problem._constraints)
        for own in (_sides(row, slacks[number], problem) if number in slacks else [row])
    )

    own_rows = ((slack, problem._constraints[number]) for number, slack in polled(slacks.items()))
    definitions = [(i, row.expression, exact(row.rhs), _coefficient(row, i)) for i, row in own_rows]

    def encode(x: Sequence[int]) -> list[int]:
        taken = set(slacks.values())
        return [0 if i in taken else value for i, value in enumerate(x)]

    def decode(x: Sequence[int]) -> list[int]:
        values, points = list(x), Points([x], len(x))
        for slack, left, rhs, factor in definitions:
            (numerator,), denominator = left.at_each(points)
            values[slack] = int((rhs - Fraction(numerator, denominator)) / factor)
        return values

    return Encoding(inner, encode, decode)


def _coefficient(row: Constraint, slack: int) -> Fraction:
    return next(exact(a) for i, j, a in row.expression.terms() if a and i == j == slack)


def _sides(row: Constraint, slack: int, problem: Statement) -> Iterator[Constraint]:
    factor, left = _coefficient(row, slack), row.expression
    terms = ((i, j, a) for i, j, a in polled(left.terms(), 5000) if i != slack)
    rest = Expression.of(terms, left.constant, left.basis).packed()
    relations = ("<=", ">=") if factor > 0 else (">=", "<=")
    for bound, relation in zip(problem._range(slack), relations, strict=True):
        if abs(bound) < math.inf:
            yield Constraint(rest, relation, exact(row.rhs) - factor * bound, row.name)
