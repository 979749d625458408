"""Many problems, each solved on one core."""

from __future__ import annotations

import os
import signal
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Unpack

from biqbin._errors import InputError, describe
from biqbin._problem.problem import Problem
from biqbin._records import replace
from biqbin._settings import FIELDS, FILES, Settings, make_settings
from biqbin._solver.api import as_problem, read
from biqbin._solver.keywords import SettingKeywords
from biqbin._solver.result import Result


def solve_many(
    problems: Iterable[Any] | None, comm: Any = None, **settings: Unpack[SettingKeywords]
) -> list[Result]:
    """Solve many problems, each on one core.

    Parameters
    ----------
    problems : iterable
        Problems, models that `Problem.from_model` takes, or the paths of files.
    comm : mpi4py communicator, optional
        Its ranks all make this call and all get the results. Only rank 0's problems and
        settings count.
    **settings
        `threads` says how many problems each process solves at once. All other settings, limits
        among them, apply to each problem.

    Returns
    -------
    list of Result
        They are in the problems' order. A bad problem gets the status "error", and the others
        go on. Ctrl-C ends all solves, and those that have not ended get the status
        "interrupted".

    Examples
    --------
    >>> problems = [biqbin.Problem([[1, -k], [0, 1]]) for k in (1, 3, 5)]
    >>> [result.objective for result in biqbin.solve_many(problems, threads=2)]
    [0, -1, -3]
    """
    from biqbin._parallel.farm import Farm
    from biqbin._parallel.pool import Died
    from biqbin._parallel.processors import thread_count
    from biqbin._solver.limits import Limits

    is_shared = comm is not None and comm.size > 1
    given = shared_settings(comm.bcast(settings) if is_shared else settings)
    limits = Limits(time.monotonic())
    farm = Farm(partial(_solved, given), thread_count(given.threads), comm, limits.has_signal)
    results: list[Result] = []

    def take(number: int, answer: Result | Died) -> None:
        results[number] = unsolved("error", answer.cause) if isinstance(answer, Died) else answer

    with limits.catching(signal.SIGINT):
        if is_shared and comm.rank:
            farm.follow()
        else:
            tasks = list(() if problems is None else problems)
            results += [unsolved("interrupted", "the solve had not begun")] * len(tasks)
            farm.lead(tasks, take)
    return comm.bcast(results) if is_shared else results


def shared_settings(values: Any) -> Settings:
    settings = make_settings(values)
    for name, entry in FIELDS.items():
        if entry.metadata["group"] == FILES and getattr(settings, name) != entry.default:
            raise InputError(f"{name} is for a single problem, and not for many")
    return settings


def solved_alone(
    pose: Callable[[], Problem], settings: Settings, must_stop: Callable[[], bool]
) -> Result:
    """One solve on one core. Whatever goes wrong becomes its result."""
    from biqbin._solver.job import Job
    from biqbin._solver.launch import run_on_ranks

    job = Job(pose, replace(settings, threads=1), None, lambda _: must_stop())
    try:
        result = run_on_ranks(lambda: job, None, ())
    except Exception as error:
        return unsolved("error", describe(error))
    assert result is not None
    return result


def unsolved(status: str, message: str) -> Result:
    return Result(status, "min", None, None, None, None, None, 0, 0, 1, 0, message=message)


def _solved(settings: Settings, problem: Any, must_stop: Callable[[], bool]) -> Result:
    pose = read if isinstance(problem, str | os.PathLike) else as_problem
    return solved_alone(lambda: pose(problem), settings, must_stop)
