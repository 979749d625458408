"""Why a model has no solution: rows that cannot hold together, of which none can be dropped.

Blocks of rows are left out for as long as the rest stays infeasible, and the blocks are halved down
to single rows. Each test is an exact solve without an objective. The variables' bounds always hold,
and so does a limit on the objective.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

from biqbin._errors import InputError
from biqbin._problem.expression import Conditional, Constraint, Expression
from biqbin._problem.implied.ranges import finite_bounds
from biqbin._problem.problem import Problem
from biqbin._problem.row_table import Constraints

# Without some rows an integer may have no range. A solution is then sought this far out.
TRIAL_RANGE = 2**20

_Rows = dict[str, list[Constraint | Conditional]]


def conflict_of(problem: Problem, status_of: Callable[[Problem], str]) -> tuple[list[str], str]:
    """The rows' names, and a message if they might not be minimal. `status_of` solves a problem."""
    if problem._labelling:
        return [], "--explain names rows, and this ready model has none"
    rows = _rows_by_name(problem)
    kept, doubtful, size = list(rows), set[str](), len(rows)
    while size > 0:
        size, at = (size + 1) // 2, 0
        while at < len(kept):
            rest = kept[:at] + kept[at + size :]
            status = _status(_with_only(problem, rows, rest), status_of)
            if status == "infeasible":
                kept = rest
                continue
            if status not in ("optimal", "unknown"):
                return kept, "the solve ended before the conflict was shown to be minimal"
            doubtful.update(kept[at : at + 1] if status == "unknown" and size == 1 else ())
            at += size
        size = 0 if size == 1 else size
    if problem._objective_limit and not doubtful:
        return kept, "the file's limit on the total is taken to hold beside these rows"
    if doubtful:
        return kept, f"{len(doubtful)} row(s) may be needed only to give an integer its range"
    return kept, ""


def _rows_by_name(problem: Problem) -> _Rows:
    """The two sides of a ranged row share its name. A row without one is called by its number."""
    rows: _Rows = defaultdict(list)
    for k, row in enumerate(problem._constraints):
        if k not in problem._reading.bound_rows:
            rows[row.name or f"row {k + 1}"].append(row)
    for k, conditional in enumerate(problem._conditionals):
        rows[conditional.constraint.name or f"indicator {k + 1}"].append(conditional)
    return rows


def _with_only(problem: Problem, rows: _Rows, names: list[str]) -> Problem:
    part, chosen = Problem._like(problem), [row for name in names for row in rows[name]]
    part._original = None
    if not problem._objective_limit:
        part._objective, part._soft = Expression(basis=problem._objective.basis).packed(), []
    part._constraints = Constraints(
        map(problem._constraints.__getitem__, problem._reading.bound_rows)
    )
    part._constraints.extend(row for row in chosen if isinstance(row, Constraint))
    part._conditionals = [row for row in chosen if isinstance(row, Conditional)]
    return part


def _status(part: Problem, status_of: Callable[[Problem], str]) -> str:
    """It is "unknown" if some integer has no range, and there is no solution within a wide one."""
    try:
        finite_bounds(part)
    except InputError:
        part._bounds = {i: _within_reach(*pair) for i, pair in part._bounds.items()}
        status = status_of(part)
        return "unknown" if status == "infeasible" else status
    return status_of(part)


def _within_reach(low: float, high: float) -> tuple[float, float]:
    low = low if low > -math.inf else min(high, 0) - TRIAL_RANGE
    return low, high if high < math.inf else max(low, 0) + TRIAL_RANGE
