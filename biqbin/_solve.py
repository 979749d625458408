"""One solve, on one rank or on all ranks of a communicator."""

from __future__ import annotations

import logging
import signal
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from biqbin._errors import InputError, RankLost, SolverError, describe
from biqbin._leader import Leader
from biqbin._limits import Limits
from biqbin._lowering import Lowered, lower
from biqbin._native.instance import Instance
from biqbin._native.runtime import Watch, instruction_sets
from biqbin._parallel.messages import Post
from biqbin._parallel.team import Team
from biqbin._presolve.penalty import penalise
from biqbin._problem import Problem
from biqbin._result import Progress, Result
from biqbin._search.evaluator import Hooks
from biqbin._search.incumbent import Incumbent
from biqbin._search.outset import root_bound, walk
from biqbin._settings import Settings
from biqbin._store.results import result_from_dict, result_to_dict

log = logging.getLogger("biqbin")

ALL_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Job(NamedTuple):
    problem: Problem
    settings: Settings
    start: Iterable[int] | None = None
    callback: Callable[[Progress], object] | None = None


class UserRules(NamedTuple):
    heuristic: Callable[[list[float]], Iterable[int] | None] | None = None
    fixing: Callable[[dict[int, int]], Mapping[int, int] | None] | None = None


def run(
    make_job: Callable[[], Job],
    comm: Any,
    signals: Iterable[int],
    rules: UserRules | None = None,
    share: bool = True,
) -> Result | None:
    """`make_job` runs on rank 0 alone. An error on any rank is raised on all of them.

    The other ranks get the result too if `share` is set.
    """
    limits = Limits(time.monotonic(), None)
    post = Post()
    if comm is not None and comm.size > 1:
        from biqbin._parallel.mpi_post import MpiPost

        with limits.catching(*signals):
            post = MpiPost(comm)
    team = Team(post, lambda: limits.interrupted)
    if post.rank:
        with limits.catching(*signals):
            return _follow(team, rules or UserRules())
    try:
        limits.started = time.monotonic()
        job = make_job()
        with limits.catching(*signals):
            result = _lead(job, team, limits, rules or UserRules())
    except RankLost:
        raise
    except BaseException as error:
        team.dismiss(error=describe(error), input=isinstance(error, InputError))
        raise
    team.dismiss(result=result_to_dict(result) if share and post.size > 1 else None)
    return result


def _follow(team: Team, rules: UserRules) -> Result | None:
    team.hooks = _hooks(rules)
    try:
        outcome = team.follow().fields
    except Exception as error:
        raise RankLost(f"rank {team.post.rank}: {describe(error)}") from error
    if "error" in outcome:
        raise (InputError if outcome["input"] else SolverError)(outcome["error"]) from team.failure
    return result_from_dict(outcome["result"]) if outcome["result"] else None


def _lead(job: Job, team: Team, limits: Limits, rules: UserRules) -> Result:
    problem, settings = job.problem, job.settings
    if settings.instruction_set not in ("auto", *instruction_sets()):
        raise InputError(f"this processor cannot run the {settings.instruction_set} kernels")
    if settings.time_limit is not None:
        limits.deadline = limits.started + settings.time_limit
    if left := limits.respect_job():
        log.info("stopping within %.0f s, before SLURM ends the job", left)
    if any(rules) and (settings.constraints == "penalty" or (rules.fixing and settings.proof)):
        raise InputError(
            "user rules go neither with the exact penalty nor, if fixing, with a proof"
        )
    if any(rules) or settings.proof:
        settings = replace(settings, presolve=False)
    if any(rules) and problem._is_cut:
        if settings.proof:
            raise InputError("a user's heuristic for Max-Cut does not go with a proof")
        lowered = lower(problem, anchored=True)
    else:
        lowered = lower(problem, denoise=not settings.proof)
    team.hooks = _hooks(rules)
    starts = [] if job.start is None else [problem._solution(job.start)]
    if not all(map(problem.is_feasible, starts)):
        raise InputError("the start solution breaks a constraint")
    if settings.constraints == "penalty" and lowered.form.constrained:
        # A checkpoint fits only if the penalty comes out the same, so then it is never cut short.
        repeatable = settings.checkpoint or settings.resume
        lowered = exact_penalty(lowered, Watch(lambda: not repeatable and bool(limits.reason())))
    return Leader(problem, lowered, settings, team, limits, job.callback).solve(starts)


def exact_penalty(lowered: Lowered, watch: Watch) -> Lowered:
    instance = Instance(lowered.form)
    incumbent = Incumbent(instance)
    walk(instance, incumbent, watch, 0, 1)
    return penalise(lowered, lambda form: root_bound(form, watch), incumbent.value)


def _hooks(rules: UserRules) -> Hooks:
    """Variable i is vertex i + 1."""

    def heuristic(relaxed: list[float]) -> bytes | None:
        x = rules.heuristic(relaxed[1:]) if rules.heuristic else None
        if x is None:
            return None
        bits = list(x)
        if len(bits) != len(relaxed) - 1 or not set(bits) <= {0, 1}:
            raise InputError(f"the heuristic must return None or {len(relaxed) - 1} zeros and ones")
        return bytes([0, *map(int, bits)])

    def fixing(fixed: dict[int, int]) -> dict[int, int]:
        wanted = rules.fixing({v - 1: side for v, side in fixed.items()}) if rules.fixing else None
        with suppress(TypeError, AttributeError):
            if all(i >= 0 and side in (0, 1) for i, side in (wanted or {}).items()):
                return {int(i) + 1: int(side) for i, side in (wanted or {}).items()}
        raise InputError("the fixing rule must return None or a dict from indices to 0 or 1")

    return Hooks(heuristic if rules.heuristic else None, fixing if rules.fixing else None)
