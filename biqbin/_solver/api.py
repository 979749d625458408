"""The functions that `import biqbin` offers."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Unpack

from biqbin._errors import InputError
from biqbin._formats.objects import library_of, problem_of
from biqbin._log import log
from biqbin._problem.problem import Problem
from biqbin._records import replace
from biqbin._settings import make_settings, warn_of_idle_settings
from biqbin._solver.keywords import (
    Callback,
    Fixing,
    Heuristic,
    OnSolution,
    SettingKeywords,
    SolveKeywords,
    Start,
)
from biqbin._solver.result import Progress, Result


def solve(
    problem: Problem | Any,
    comm: Any = None,
    *,
    start: Start | None = None,
    callback: Callback | None = None,
    on_solution: OnSolution | None = None,
    verbose: bool = False,
    heuristic: Heuristic | None = None,
    fixing: Fixing | None = None,
    **settings: Unpack[SettingKeywords],
) -> Result:
    """Solve a problem to proven optimality, or to a limit.

    Parameters
    ----------
    problem : Problem
        It may also be a model that `Problem.from_model` takes.
    comm : mpi4py communicator, optional
        Its ranks all make this call and all get the result. Only rank 0's problem and settings
        count. By default the solve stays in this process.
    start : sequence, dict, Result or path, optional
        A feasible solution to begin with.
    callback : function, optional
        It is given a `Progress` ten times a second, on rank 0. A true answer stops the solve.
    on_solution : function, optional
        It is given the objective and the x of each better solution, on rank 0.
    verbose : bool
        Print the log and the progress.
    heuristic : function, optional
        It is given a node's relaxed x in [0, 1], and may return a solution.
    fixing : function, optional
        It is given a node's fixed variables as {index: 0 or 1}, and may return more. The solver
        trusts that they keep an optimal solution.
    **settings
        The command's options, such as `time_limit=60` or `threads=8`. docs/settings.md lists
        them.

    Returns
    -------
    Result
        After Ctrl-C it has the status "interrupted".

    Raises
    ------
    InputError
        If the problem or a setting is wrong.
    SolverError
        If the solver cannot go on.

    Examples
    --------
    >>> result = biqbin.solve(biqbin.Problem([[1, -3], [0, 1]]), time_limit=60)
    >>> result.status, result.objective, result.x
    ('optimal', -1, [1, 1])
    """
    from biqbin._solver.job import UserRules

    own = {
        "start": start,
        "callback": callback,
        "on_solution": on_solution,
        "verbose": verbose,
        **UserRules(heuristic, fixing).for_file(problem)._asdict(),
    }
    return _solve(lambda: problem, comm, **own, **settings)


def _solve(pose: Callable[[], Problem | None], comm: Any = None, **keywords: Any) -> Result:
    """The problem is posed within the solve, so that the time limit covers that too."""
    from biqbin._solver.display import Display, printed_log
    from biqbin._solver.job import Job, UserRules
    from biqbin._solver.launch import ALL_SIGNALS, run_on_ranks

    start, callback, on_solution, heuristic, fixing, evidence = (
        keywords.pop(name, None)
        for name in ("start", "callback", "on_solution", "heuristic", "fixing", "evidence")
    )
    is_verbose = keywords.pop("verbose", False) and not (comm is not None and comm.rank)
    display = Display(quiet=True)

    def watch(progress: Progress) -> object:
        display.update(progress)
        return callback and callback(progress)

    def checked() -> Problem:
        problem = as_problem(pose())
        for note in problem._reading.notes if is_verbose else ():
            log.info("%s", note)
        if evidence is not None:
            from biqbin._formats.graphical.evidence import with_evidence

            return with_evidence(problem, os.fspath(evidence))
        return problem

    def make_job() -> Job:
        settings = make_settings(keywords)
        warn_of_idle_settings(keywords, settings)
        return Job(checked, settings, start, watch if is_verbose else callback, on_solution)

    signals = ALL_SIGNALS if keywords.get("checkpoint") else [signal.SIGINT]
    with printed_log() if is_verbose else nullcontext():
        result = run_on_ranks(make_job, comm, signals, UserRules(heuristic, fixing))
        assert result is not None
        if is_verbose:
            display.finish(result)
            log.info("%s", "; ".join(filter(None, (f"status: {result.status}", result.message))))
    # Names reach the other ranks as text. A rank that has the problem too gets the real ones.
    problem = pose() if comm is not None and comm.rank else None
    return result if problem is None else replace(result, names=as_problem(problem).names)


def as_problem(given: Any) -> Problem:
    if isinstance(given, Problem):
        return given
    if library_of(given):
        return problem_of(given)
    raise InputError("solve takes a Problem, such as biqbin.read(path) returns")


def maxcut(weights: Any, **settings: Unpack[SolveKeywords]) -> Result:
    """Solve for the maximum cut of a graph.

    Parameters
    ----------
    weights
        A graph in any form that `Problem.maxcut` takes.
    **settings
        Any keywords of `solve`.

    Examples
    --------
    >>> biqbin.maxcut([("a", "b", 2), ("b", "c", 3), ("a", "c", 1)]).objective
    5
    """
    return _solve(lambda: Problem.maxcut(weights), **settings)


def qubo(Q: Any, **settings: Unpack[SolveKeywords]) -> Result:
    """Minimise x'Qx over binary x.

    Parameters
    ----------
    Q : array, SciPy sparse matrix, DataFrame, dict of pairs or model of dimod
        It is taken as given, whether it is symmetric or not.
    **settings
        Any keywords of `solve`.

    Examples
    --------
    >>> biqbin.qubo([[1, -3], [0, 1]]).x
    [1, 1]
    """
    return _solve(lambda: problem_of(Q) if library_of(Q) else Problem(Q), **settings)


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    problem: str | None = None,
    k: int | None = None,
    sense: str | None = None,
    index: int | None = None,
    evidence: str | os.PathLike[str] | None = None,
) -> Problem:
    """Read a problem from a file in any format of docs/formats.md.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed.
    format : str, optional
        The format's name. By default it is recognised from the content.
    problem : str, optional
        What to ask of a graph: maxcut, kcluster, partition, bisection, mis, clique, cover or
        colouring. Or what a matrix or its entries are: qubo or ising. Or qap, hubo or hising,
        which have formats of their own.
    k : int, optional
        The vertices of a kcluster, or the parts of a partition.
    sense : {"min", "max"}, optional
        It overrides the format's own.
    index : int, optional
        Which problem of a file with several, from 1.
    evidence : str or path, optional
        A file of observed values for a .uai model, or "none". By default it is the model's own
        name with .evid added, if there is such a file.

    Raises
    ------
    InputError
        If the file is wrong or has two readings. The message names the line and the cause.

    Examples
    --------
    >>> with open("path.txt", "w") as file:
    ...     for line in ("3 2", "1 2 1", "2 3 1"):
    ...         print(line, file=file)
    >>> biqbin.read("path.txt", problem="mis")
    <Problem: max, 3 variables, 2 constraints>
    """
    from biqbin._formats.reading import read_problem

    observed = None if evidence is None else os.fspath(evidence)
    return read_problem(os.fspath(path), format, problem, k, sense, index, observed)
