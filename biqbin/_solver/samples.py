"""Several solutions at once, as a sampler returns them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from biqbin._problem.labels import is_pandas
from biqbin._problem.problem import Problem
from biqbin._solver.result import Result
from biqbin._solver.starts import values_of


def for_each(given: Any, problem: Problem, judge: Callable[[list[Any]], Any]) -> Any:
    """The verdict on one solution, or those on several. They are an array if those were one."""
    if hasattr(given, "record"):  # This is a sample set of dimod.
        rows = [
            dict(zip(given.variables, row, strict=True)) for row in given.record.sample.tolist()
        ]
    elif getattr(given, "ndim", 0) == 2:
        has_names = is_pandas(given) and set(problem.names or range(problem.size)) <= set(given)
        rows = given.to_dict("records") if has_names else getattr(given, "values", given).tolist()
    elif isinstance(given, str | os.PathLike | Mapping | Result) or is_pandas(given):
        return judge(values_of(given, problem))
    elif (rows := list(given)) and isinstance(rows[0], Iterable | Result):
        return [judge(values_of(row, problem)) for row in rows]
    else:
        return judge(values_of(rows, problem))
    import numpy as np

    return np.array([judge(values_of(row, problem)) for row in rows])
