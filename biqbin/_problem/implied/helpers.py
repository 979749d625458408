"""Continuous variables that some optimum provably has on a grid.

Once the integers are fixed, the continuous variables solve a linear program. If its matrix is
totally unimodular after scaling, then each vertex is a sum of right-hand sides, and so a multiple
of their common divisor. That covers a linearised product, a maximum of loads, an absolute value, a
slack, and start times that follow each other.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.bounds import Bounds
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.implied.inequalities import (
    Inequality,
    inequalities_of,
    least_of,
    least_product,
)
from biqbin._problem.numbers import Number, common_step, exact, is_finite
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Statement
from biqbin._stopping import polled

Ranges = Mapping[int, tuple[Number, Number]]


class NotAHelper(InputError):
    """A continuous variable is on no known grid."""


def not_a_helper(problem: Statement, variable: int, cause: str) -> NotAHelper:
    cause = (
        f"{problem._name(variable)!r} is continuous: it is not listed as binary or integer, and "
        f"{cause}. State a step for it: declare an integer k, and write it as 0.01 k, for example"
    )
    return NotAHelper(str(problem._refusal(variable, cause)))


def take_helpers(problem: Statement, ranges: Ranges, tied: set[int]) -> None:
    """Turn these continuous variables of the problem into whole numbers of steps.

    The `tied` ones shared a row with an integer that its bounds have fixed.
    """
    rows, steps = inequalities_of(problem), dict[int, Fraction]()
    expressions = [problem._objective, *(row.expression for row in problem._constraints)]
    expressions += (conditional.constraint.expression for conditional in problem._conditionals)
    for i, j, _ in polled((term for part in expressions for term in part.terms()), 2000):
        for k in ranges.keys() & {i, max(j, ~j)} if i != j else ():
            raise not_a_helper(problem, k, "it is in a product")
    for members, own in polled(_groups(ranges, rows), 20):
        first = min(members)
        are_alone = (
            row.linear.keys() <= members and not (row.products or row.condition) for row in own
        )
        if tied.isdisjoint(members) and all(are_alone):
            raise not_a_helper(problem, first, "no row ties it to an integer")
        if not (found := _steps_of(members, own, ranges)):
            cause = "its rows with other continuous variables put it on no known grid"
            raise not_a_helper(problem, first, cause)
        steps |= found
    _rescale(problem, steps, ranges)


def _groups(
    helpers: Iterable[int], rows: list[Inequality]
) -> Iterator[tuple[set[int], list[Inequality]]]:
    """The helpers that rows connect, and those rows."""
    rows_of: dict[int, list[int]] = {i: [] for i in helpers}
    for r, row in enumerate(polled(rows, 1000)):
        for i in rows_of.keys() & row.linear.keys():
            rows_of[i].append(r)
    placed: set[int] = set()
    for first in (i for i in sorted(rows_of) if i not in placed):
        members, own, waiting = {first}, set[int](), [first]
        for r in polled((r for i in waiting for r in rows_of[i] if r not in own), 1000):
            own.add(r)
            waiting += sorted(fresh := (rows_of.keys() & rows[r].linear.keys()) - members)
            members |= fresh
        placed |= members
        yield members, [rows[r] for r in sorted(own)]


def _steps_of(members: set[int], rows: list[Inequality], ranges: Ranges) -> dict[int, Fraction]:
    """Nothing, unless the columns can be scaled to a matrix that is known to be unimodular."""
    parts = [{i: a for i, a in row.linear.items() if i in members} for row in polled(rows)]
    scales = _column_scales(min(members), parts)
    sizes = [{abs(a) * scales[i] for i, a in part.items()} for part in polled(parts)]
    if any(len(own) > 1 for own in sizes):
        return {}
    signs = set(map(_signs_of, polled(parts)))
    if not _is_unimodular([dict(row) for row in signs]):
        return {}
    numbers = [
        exact(side) / scales[i] for i in polled(members) for side in ranges[i] if is_finite(side)
    ]
    for row, (size,) in zip(polled(rows), sizes, strict=True):
        others = (a for i, a in row.linear.items() if i not in members)
        numbers += (a / size for a in polled((*others, *row.products.values(), row.limit)))
    step = common_step(numbers)
    return {i: step * scale for i, scale in polled(scales.items(), 500)}


def _column_scales(first: int, parts: list[dict[int, Fraction]]) -> dict[int, Fraction]:
    """If any scales give all entries of each row one magnitude, then these do."""
    unseen: defaultdict[int, list[int]] = defaultdict(list)
    for r, part in enumerate(polled(parts, 1000)):
        for i in part:
            unseen[i].append(r)
    scales, waiting, seen = {first: Fraction(1)}, [first], set[int]()
    for known, r in polled((i, r) for i in waiting for r in unseen[i] if r not in seen):
        seen.add(r)
        size = abs(parts[r][known]) * scales[known]
        for i in polled([i for i in parts[r] if i not in scales]):
            scales[i] = size / abs(parts[r][i])
            waiting.append(i)
    return scales


def _signs_of(part: dict[int, Fraction]) -> frozenset[tuple[int, bool]]:
    """The same for a row and for its negation."""
    is_first_positive = part[min(part)] > 0
    return frozenset((i, (a > 0) == is_first_positive) for i, a in part.items())


def _is_unimodular(rows: list[dict[int, bool]]) -> bool:
    """Rows and columns with one entry do not matter. The rest must be a network's matrix, or its
    transpose, by the rule of Heller and Tompkins (1956)."""
    columns: defaultdict[int, dict[int, bool]] = defaultdict(dict)
    for r, row in enumerate(polled(rows, 1000)):
        for i, sign in row.items():
            columns[i][r] = sign
    lonely = [(r, i) for r, row in enumerate(rows) if len(row) == 1 for i in row]
    lonely += ((r, i) for i, column in columns.items() if len(column) == 1 for r in column)
    for r, i in polled(lonely, 1000):
        if i in rows[r]:
            del rows[r][i], columns[i][r]
            lonely += [(r, k) for k in rows[r]] if len(rows[r]) == 1 else []
            lonely += [(k, i) for k in columns[i]] if len(columns[i]) == 1 else []
    return _is_network(rows) or _is_network(list(columns.values()))


def _is_network(lines: list[dict[int, bool]]) -> bool:
    """Whether negating some places gives each line two entries of opposite signs."""
    links: defaultdict[int, list[tuple[int, bool]]] = defaultdict(list)
    if any(len(line) > 2 for line in lines):
        return False
    for (i, first), (j, second) in polled(line.items() for line in lines if len(line) == 2):
        links[i].append((j, first == second))
        links[j].append((i, first == second))
    is_negated: dict[int, bool] = {}
    for start in (i for i in links if i not in is_negated):
        is_negated[start], waiting = False, [start]
        for i, (j, differs) in polled((k, link) for k in waiting for link in links[k]):
            waiting += [] if j in is_negated else [j]
            if is_negated.setdefault(j, is_negated[i] != differs) != (is_negated[i] != differs):
                return False
    return True


def _rescale(problem: Statement, steps: dict[int, Fraction], ranges: Ranges) -> None:
    def in_steps(expression: Expression) -> Expression:
        given = polled(expression.terms(), 500)
        terms = ((i, j, exact(v) * steps[i] if i in steps else v) for i, j, v in given)
        return Expression.of(terms, expression.constant, "integer").packed()

    def row_in_steps(row: Constraint) -> Constraint:
        if steps.keys().isdisjoint(row.expression.first):
            return row
        return row._replace(expression=in_steps(row.expression), written=None)

    problem._objective = in_steps(problem._objective)
    problem._constraints = Constraints(map(row_in_steps, problem._constraints))
    problem._conditionals = [
        c._replace(constraint=row_in_steps(c.constraint)) for c in polled(problem._conditionals)
    ]
    for i, step in polled(steps.items()):
        low, high = (
            int(exact(s) / step) if is_finite(s) else math.copysign(math.inf, s) for s in ranges[i]
        )
        problem._bounds[i] = low, high
    problem._steps, problem._basis = steps, "integer"


def _pushes(problem: Statement) -> dict[int, Fraction]:
    """What the objective gains by each helper's step up."""
    gains = dict.fromkeys(problem._steps, Fraction(0))
    for i, _, value in polled(problem._objective.terms() if gains else (), 500):
        if i in gains:
            gains[i] += exact(value) * (1 if problem.sense == "max" else -1)
    return gains


def close_helpers(
    problem: Statement, rows: list[Inequality], bounds: Bounds, stated: Bounds
) -> None:
    """If the objective cannot push a helper without end, some optimum is at a vertex."""
    pushes = _pushes(problem)
    for members, own in polled(_groups(problem._steps, rows), 20):
        if any(pushes[i] and abs(bounds[i][pushes[i] > 0]) == math.inf for i in members):
            continue
        sides = [side for i in members for side in stated[i] if is_finite(side)]
        spans = [_span(row, members, bounds) for row in polled(own, 50)]
        if len(members) > 1:  # A vertex sums one right-hand side for each helper, at most.
            sizes = [*map(abs, sides), *(max(-low, high) for low, high in polled(spans, 500))]
            # Floats come first in the key only because they are quicker to compare.
            sizes.sort(key=lambda size: (float(min(size, 1e300)), size))
            reach = sum(polled(sizes[-len(members) :], 500))
            ends = [-reach, reach]
        else:
            (i,) = members
            signs = [1 if row.linear[i] > 0 else -1 for row in own]
            ends = sides + [
                sign * end for sign, span in zip(signs, polled(spans), strict=True) for end in span
            ]
        ends = ends or [0]  # A free helper that is in no row may have any value.
        if all(map(is_finite, polled(ends))):
            least, most = math.floor(min(polled(ends))), math.ceil(max(polled(ends)))
            for i in polled(members, 1000):
                low, high = bounds[i]
                bounds[i] = min(high, max(low, least)), max(low, min(high, most))


def _span(row: Inequality, members: set[int], bounds: Bounds) -> tuple[Any, Any]:
    """The range of what the rest of a row leaves for its helpers, in their steps."""
    size = next(abs(a) for i, a in row.linear.items() if i in members)

    def least(sign: int) -> Any:
        terms = (
            least_of(sign * a, *bounds.get(i, (0, 1)))
            for i, a in polled(row.linear.items(), 500)
            if i not in members
        )
        return sum(terms) + sum(
            least_product(sign * a, pair, bounds) for pair, a in row.products.items()
        )

    return (row.limit + least(-1)) / size, (row.limit - least(1)) / size


def pressed_helpers(problem: Statement) -> dict[int, int]:
    """For a list of solutions, the direction in which each helper goes as far as it can."""
    if problem._original and problem._original.ambiguous:
        name = problem._original.ambiguous
        raise InputError(
            f"--solutions does not go with a continuous variable in the logic of {name!r}"
        )
    pushes = _pushes(problem)
    for members, _ in _groups(pushes, inequalities_of(problem) if pushes else []):
        if len(members) > 1:
            names = " and ".join(repr(problem._name(i)) for i in sorted(members)[:2])
            raise InputError(
                f"--solutions does not go with continuous variables that share a row, as {names} do"
            )
    return {i: 1 if gain > 0 else -1 for i, gain in pushes.items()}
