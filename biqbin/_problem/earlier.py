"""A problem as it was read for checkpoints of format 3 and proofs of format 4, where that differs.

Those took long decimals literally, and gave their rows a tolerance that grew with the ranges of the
variables. They also wrote out every table, and narrowed no stated range. Such a reading is
usually a relaxation of today's, so its bounds still hold, but its solutions must be checked
against today's rows.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import chain, islice

from biqbin._errors import InputError
from biqbin._problem.bounds import Bounds
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.implied.inequalities import least_of, least_product, sides_of
from biqbin._problem.implied.ranges import finite_bounds, without_far_sides
from biqbin._problem.models.discrete import Discrete
from biqbin._problem.rounded_rows import rounding_of
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Statement
from biqbin._records import NamedTuple
from biqbin._stopping import polled


class Earlier(NamedTuple):
    problem: Statement
    # This says whether every bound on it is one on today's problem too.
    is_relaxation: bool


def earlier_reading(problem: Statement, listed: int = 0) -> Earlier | None:
    earlier = Statement._like(problem)
    earlier._keeps_far_sides = True
    if isinstance(problem._labelling, Discrete):
        earlier._labelling = problem._labelling.with_full_tables()
        return Earlier(earlier, True) if earlier._labelling else None
    has_far_sides = without_far_sides(problem._bounds) != problem._bounds
    try:
        if problem._original and problem._original.literal:
            literal = problem._original.literal()
            added = islice(problem._constraints, len(literal._constraints), None)
            earlier._objective = literal._objective
            earlier._constraints = Constraints(chain(literal._constraints, added))
            earlier._conditionals = (
                literal._conditionals + problem._conditionals[len(literal._conditionals) :]
            )
            if (literal._names, literal._steps) != (problem._names, problem._steps):
                return None
        elif not (has_far_sides or any(row.written for row in _rows(problem))):
            return None
        earlier._constraints = Constraints(
            _widened(row, problem._bounds) for row in earlier._constraints
        )
        earlier._conditionals = [
            c._replace(constraint=_widened(c.constraint, problem._bounds))
            for c in polled(earlier._conditionals)
        ]
        finite_bounds(earlier, listed)
        return Earlier(earlier, _is_relaxation(earlier, problem, listed))
    except InputError:  # It was refused then, so nothing can have been stored.
        return None


def _rows(problem: Statement) -> list[Constraint]:
    return [*problem._constraints, *(c.constraint for c in problem._conditionals)]


def _widened(row: Constraint, bounds: Bounds) -> Constraint:
    """The tolerance counted the largest variable or product that the stated bounds allow."""
    if row.written is None:
        return row
    first, second = row.written.expression[:2]
    ends = {
        i: max((abs(s) for s in bounds.get(max(i, ~i), (0, 1)) if abs(s) < math.inf), default=1)
        for i in {*first, *second}
    }
    reach = max([1, *(ends[i] * (i == j or ends[j]) for i, j in zip(first, second, strict=True))])
    return row.written._replace(tolerance=rounding_of(row.written.numbers)[1] * reach)


def _is_relaxation(earlier: Statement, problem: Statement, listed: int) -> bool:
    """Within ranges that hold today's optimum, each of today's rows must imply the earlier one."""
    rows, old_rows, bounds = _rows(problem), _rows(earlier), finite_bounds(problem, listed)
    if len(rows) != len(old_rows) or _terms(earlier._objective) != _terms(problem._objective):
        return False
    return all(_implies(*pair, bounds) for pair in polled(zip(rows, old_rows, strict=True), 10))


def _terms(objective: Expression) -> object:
    return next(sides_of(Constraint(objective, "<=", 0, "")))


def _implies(row: Constraint, other: Constraint, bounds: Bounds) -> bool:
    """The other row's excess is at most this one's, since their difference is nowhere negative."""
    if row.relation != other.relation:
        return False
    is_spin = row.expression.basis == "spin"
    for own, side in zip(sides_of(row), sides_of(other), strict=True):
        least = side.limit - own.limit
        for i in own.linear.keys() | side.linear.keys():
            if a := Fraction(own.linear.get(i, 0) - side.linear.get(i, 0)):
                least += -abs(a) if is_spin else least_of(a, *bounds.get(i, (0, 1)))
        for pair in own.products.keys() | side.products.keys():
            if a := Fraction(own.products.get(pair, 0) - side.products.get(pair, 0)):
                least += -abs(a) if is_spin else least_product(a, pair, bounds)
        if least < 0:
            return False
    return True
