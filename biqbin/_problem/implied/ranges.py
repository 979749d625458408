"""Finite ranges for all integers, which keep an optimum, or all solutions that a list wants."""

from __future__ import annotations

import math
from contextvars import ContextVar
from typing import Any

from biqbin._problem.bounds import UNBOUNDED, Bounds
from biqbin._problem.implied.helpers import close_helpers, not_a_helper
from biqbin._problem.implied.inequalities import (
    Inequality,
    Log,
    inequalities_of,
    open_sides,
    propagate,
)
from biqbin._problem.plan import Plan
from biqbin._problem.statement import Statement
from biqbin._stopping import polled

# A stated side this far out, in a range this wide, is likely to stand for none.
FAR = 2**24
# While a problem is read for `verify`, this says whether its proof has the definitions substituted.
# The proof then brings the ranges, so reading does not search for any.
KNOWN_READING: ContextVar[bool | None] = ContextVar("KNOWN_READING", default=None)


def finite_bounds(problem: Statement, listed: int = 0, log: Log | None = None) -> Bounds:
    """An open side is closed by the rows if they can do it, and else by a first solution. The same
    is tried for a far side, since each needless digit costs precision and time."""
    stated = problem._bounds
    loose = stated if problem._keeps_far_sides else without_far_sides(stated)
    if not (open_sides(loose) or problem._steps):
        return dict(stated)
    rows, log, bounds = inequalities_of(problem), [] if log is None else log, None
    if loose != stated:
        log.append({"far": FAR})
        bounds = _within_stated(problem, _closed(problem, rows, loose, listed, log))
    if bounds is None or open_sides(bounds):
        log.clear()
        bounds = _closed(problem, rows, stated, listed, log)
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


def planned_bounds(problem: Statement, plan: Plan) -> Bounds:
    """A proof states the ranges that differ from the problem's own, and how they were found."""
    if not problem._steps and not open_sides(without_far_sides(problem._bounds)):
        return dict(problem._bounds)

    def find() -> dict[str, Any]:
        log: Log = []
        found = finite_bounds(problem, 0, log).items()
        return {"ends": [[i, *own] for i, own in found if own != problem._bounds[i]], "steps": log}

    return problem._bounds | {
        i: (low, high) for i, low, high in plan.choice("ranges", find)["ends"]
    }


def require_ranges(problem: Statement) -> None:
    """A variable that gets no range is a fault of its file, so that should show when it is read."""
    if (problem._steps or open_sides(problem._bounds)) and KNOWN_READING.get() is None:
        finite_bounds(problem)


def _too_wide(problem: Statement, bounds: Bounds) -> list[int]:
    return [
        i
        for i, (low, high) in polled(bounds.items(), 5000)
        if max(-low, high, high - low if i in problem._steps else 0) >= UNBOUNDED
    ]


def without_far_sides(bounds: Bounds) -> Bounds:
    return bounds | {
        i: (-math.inf if low < -FAR else low, math.inf if high > FAR else high)
        for i, (low, high) in polled(bounds.items(), 5000)
        if high - low > FAR
    }


def _within_stated(problem: Statement, found: Bounds) -> Bounds | None:
    """A helper's range holds just some optimum, so it counts only if its bounds cut nothing off."""
    bounds = {}
    for i, (low, high) in polled(problem._bounds.items(), 2000):
        bounds[i] = min(max(found[i][0], low), high), max(min(found[i][1], high), low)
    return bounds if all(bounds[i] == found[i] for i in problem._steps) else None


def _closed(
    problem: Statement, rows: list[Inequality], stated: Bounds, listed: int, log: Log
) -> Bounds:
    bounds = dict(stated)
    _close_by_rows(problem, rows, bounds, stated, log)
    if open_sides(bounds):
        from biqbin._problem.implied.first_solutions import objective_row

        is_needed = stated == problem._bounds
        if row := objective_row(problem, rows, bounds, max(listed, 1), is_needed, log):
            propagate([*rows, row], bounds, stated, log)
            _close_by_rows(problem, rows, bounds, stated, log, row)
    return bounds


def _close_by_rows(
    problem: Statement,
    rows: list[Inequality],
    bounds: Bounds,
    stated: Bounds,
    log: Log,
    objective: Inequality | None = None,
) -> None:
    """Only the true rows decide a helper's best value, so the objective's row is kept apart."""
    propagate(rows, bounds, stated, log)
    if (rows or objective) and any(i not in problem._steps for i, _ in open_sides(bounds)):
        from biqbin._problem.implied.combinations import close_by_combinations

        close_by_combinations([*rows, objective] if objective else rows, bounds, problem._size, log)
        propagate(rows, bounds, stated, log)
    close_helpers(problem, rows, bounds, stated)
    log += [{"helpers": True}] * bool(problem._steps)
