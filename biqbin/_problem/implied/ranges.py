"""Finite ranges for all integers, which keep an optimum, or all solutions that a list wants."""

from __future__ import annotations

import math

from biqbin._problem.bounds import UNBOUNDED, Bounds
from biqbin._problem.implied.helpers import close_helpers, not_a_helper
from biqbin._problem.implied.inequalities import Inequality, inequalities_of, open_sides, propagate
from biqbin._problem.statement import Statement
from biqbin._stopping import polled


def finite_bounds(problem: Statement, listed: int = 0) -> Bounds:
    """An open side is closed by the rows if they can do it, and else by a first solution."""
    if not (open_sides(problem._bounds) or problem._steps):
        return dict(problem._bounds)
    rows = inequalities_of(problem)
    bounds = _closed(problem, rows, problem._bounds, listed)
    if _too_wide(problem, bounds):
        # A helper's bound of 1e15 stands for none. Ranges that hold an optimum without such bounds
        # also hold one with them, if they lie within them.
        loose = problem._bounds | {i: _without_far_sides(problem, i) for i in problem._steps}
        if loose != problem._bounds:
            narrow = _closed(problem, rows, loose, listed)
            ranges = ((narrow[i], problem._bounds[i]) for i in problem._steps)
            if all(stated[0] <= own[0] and own[1] <= stated[1] for own, stated in ranges):
                bounds = narrow
    # The range of a helper depends on those of the integers, so these are named first.
    for i in sorted(_too_wide(problem, bounds), key=problem._steps.__contains__):
        low, high = bounds[i]
        if i in problem._steps:
            cause = "nothing bounds it" if high - low == math.inf else "its steps would be too fine"
            raise not_a_helper(problem, i, cause)
        side, name = "upper" if high >= UNBOUNDED else "lower", problem._name(i)
        cause = "neither the rows nor the objective were found to imply one"
        raise problem._refusal(
            i, f"the integer variable {name!r} needs a finite {side} bound; {cause}"
        )
    return bounds


def _too_wide(problem: Statement, bounds: Bounds) -> list[int]:
    return [
        i
        for i, (low, high) in polled(bounds.items(), 5000)
        if max(-low, high, high - low if i in problem._steps else 0) >= UNBOUNDED
    ]


def _without_far_sides(problem: Statement, helper: int) -> tuple[float, float]:
    """Far means that it takes more than half of the digits that a helper may have."""
    low, high = problem._bounds[helper]
    return (-math.inf if low < -(2**27) else low), (math.inf if high > 2**27 else high)


def _closed(problem: Statement, rows: list[Inequality], stated: Bounds, listed: int) -> Bounds:
    bounds = dict(stated)
    _close_by_rows(problem, rows, bounds, stated)
    if open_sides(bounds):
        from biqbin._problem.implied.first_solutions import objective_row

        if row := objective_row(problem, rows, bounds, max(listed, 1)):
            propagate([*rows, row], bounds, stated)
            _close_by_rows(problem, rows, bounds, stated, row)
    return bounds


def _close_by_rows(
    problem: Statement,
    rows: list[Inequality],
    bounds: Bounds,
    stated: Bounds,
    objective: Inequality | None = None,
) -> None:
    """Only the true rows decide a helper's best value, so the objective's row is kept apart."""
    propagate(rows, bounds, stated)
    if (rows or objective) and any(i not in problem._steps for i, _ in open_sides(bounds)):
        from biqbin._problem.implied.combinations import close_by_combinations

        close_by_combinations([*rows, objective] if objective else rows, bounds, problem._size)
        propagate(rows, bounds, stated)
    close_helpers(problem, rows, bounds, stated)
