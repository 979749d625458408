"""One solve, as rank 0 runs it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from biqbin._engines.registry import check_engine, takes_tables
from biqbin._errors import AnotherProblem, InputError
from biqbin._heuristics.first import polish, polish_seconds
from biqbin._heuristics.regions import greedy
from biqbin._log import WARNING, log
from biqbin._native.runtime import Interrupt
from biqbin._parallel.ranks import Ranks
from biqbin._problem.encoding import encoded, other_encoding
from biqbin._problem.lowering import Lowered
from biqbin._problem.plan import Plan
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Encoding
from biqbin._records import NamedTuple, replace
from biqbin._search.state import SearchState
from biqbin._settings import Settings
from biqbin._solver.conclusion import Conclusion, conclude, under_cutoff
from biqbin._solver.cores import CoreSolver
from biqbin._solver.first_state import first_state
from biqbin._solver.job import Job, UserRules, checked_settings, lowered_form
from biqbin._solver.limits import Limits
from biqbin._solver.persistence import Persistence
from biqbin._solver.reporting import Reporter
from biqbin._solver.result import Result
from biqbin._solver.standing import Standing
from biqbin._solver.starts import starts_of
from biqbin._stopping import Stopped, watching

if TYPE_CHECKING:
    from biqbin._problem.earlier import Earlier


# A core of fewer vertices gets its first real solution within a millisecond anyway.
_GREEDY_FROM = 200
# Each variable of each listed solution takes this many seconds to decode and to check.
_LISTED_SECONDS = 2e-7
_STOPPED_EARLY = (
    "the solve was stopped before the problem was ready, so there is no solution or bound"
)
LEFT_OUT_IN_PROOF = (
    "some rules of presolve, the linear engine's hulls and the one-hot engine's compiled subtrees, "
    "which the checker cannot follow; some problems then take longer"
)
_MESSAGES = {
    "optimal": "",
    "precision_limit": "the coefficients span more than 33 digits, so the last ones were rounded "
    "off; the solution is within the gap of the optimum",
}


class _Prepared(NamedTuple):
    """All that a solve needs before it can answer anything."""

    problem: Problem
    settings: Settings
    encoding: Encoding
    lowered: Lowered
    starts: list[list[int]]  # in the encoding's bits
    files: Persistence
    state: SearchState
    # This is set if the search is resumed on an earlier reading of the problem.
    earlier: Earlier | None = None


def solve(job: Job, rules: UserRules, ranks: Ranks, limits: Limits) -> Result:
    limits.set_deadline(job.settings.time_limit)
    reporter = Reporter(job.settings, limits, ranks.transport.size, job.callback, job.on_solution)
    interrupt, problem = Interrupt(reporter.poll), None
    try:
        with watching(limits.is_overdue):
            with reporter.statistics.phase("reading"):
                problem = job.pose()
            with reporter.statistics.phase("presolve"):
                prepared = _prepare(problem, job, rules, ranks, reporter, interrupt)
                reporter.statistics.identify(prepared.lowered)
    except Stopped:
        nothing = Conclusion(limits.reason() or "interrupted", None, None, [], False)
        return reporter.result(problem or Problem(), nothing, _STOPPED_EARLY, 0)
    _, settings, encoding, lowered, starts, files, state, earlier = prepared
    if earlier and not earlier.is_relaxation:
        return _solve_anew(problem, job, rules, ranks, limits)

    ranks.part = files.open_journal(state)
    with reporter.statistics.phase("heuristics"):
        _find_first_solutions(prepared, interrupt)
    standing = Standing(problem, encoding, lowered, state)
    reporter.begin(standing, replace(settings, levels=job.settings.levels))

    cores = CoreSolver(state, lowered, settings, ranks, reporter, files)
    status, message = cores.solve_all()

    if earlier and not _has_true_solutions(prepared):
        files.close()
        return _solve_anew(problem, job, rules, ranks, limits)
    files.save(state, reporter.nodes)
    conclusion = conclude(problem, encoding, standing, settings, starts, status)
    message = _MESSAGES.get(conclusion.status, message)
    message = files.write_proof(state, conclusion, ranks.transport.size) or message
    if settings.count or job.settings.levels:
        conclusion = _counted(conclusion, problem, job.settings, ranks, reporter)
    if settings.cutoff is not None:
        conclusion = under_cutoff(conclusion, settings.cutoff, standing.sign)
    if not (settings.explain and conclusion.status == "infeasible"):
        return reporter.result(problem, conclusion, message, cores.open_nodes)
    conflict, remark = _explained(problem, settings, ranks, limits)
    result = reporter.result(problem, conclusion, message or remark, cores.open_nodes)
    return replace(result, conflict=conflict)


def _counted(
    conclusion: Conclusion, problem: Problem, settings: Settings, ranks: Ranks, reporter: Reporter
) -> Conclusion:
    if conclusion.status == "infeasible":
        optima = 0 if settings.count else None
        return conclusion._replace(optima=optima, levels=[] if settings.levels else None)
    if conclusion.status != "optimal":
        return conclusion
    from biqbin._solver.counting import Counting

    def encode(listed: int) -> Encoding:
        return next(_encodings(problem, Settings(bound=settings.bound), listed))

    with reporter.statistics.phase("counting"):
        return Counting(problem, encode, settings, ranks, reporter).added_to(conclusion)


def _solve_anew(
    problem: Problem, job: Job, rules: UserRules, ranks: Ranks, limits: Limits
) -> Result:
    cause = "that search took the rows' rounded numbers in a way that does not hold"
    log.warning("%s is rejected: %s; searching from the start", job.settings.resume, cause)
    fresh = job._replace(pose=lambda: problem, settings=replace(job.settings, resume=None))
    return solve(fresh, rules, ranks, limits)


def _has_true_solutions(prepared: _Prepared) -> bool:
    """Whether all that a search on an earlier reading has found is feasible in today's."""
    encoding, lowered, state = prepared.encoding, prepared.lowered, prepared.state
    standing = Standing(prepared.problem, encoding, lowered, state)
    if standing.value is None:
        return True
    found = [standing.solution()]
    if prepared.settings.solutions and lowered.least is None:
        found = list(map(lowered.decode, state.cores[0].incumbent.solutions()))
    return prepared.problem._are_feasible(list(map(encoding.decode, found)))


def _explained(
    problem: Problem, settings: Settings, ranks: Ranks, limits: Limits
) -> tuple[list[str], str]:
    """The solves that this takes share the time limit. They write no files, and no log."""
    from biqbin._solver.explanation import conflict_of

    own = Settings(
        time_limit=settings.time_limit,
        memory=settings.memory,
        patience=settings.patience,
        seed=settings.seed,
    )
    log.info("looking for rows that cannot hold together")
    ranks.part, level = None, log.least
    log.least = max(level, WARNING)
    try:
        return conflict_of(
            problem, lambda part: solve(Job(lambda: part, own), UserRules(), ranks, limits).status
        )
    finally:
        log.least = level


def _prepare(
    problem: Problem,
    job: Job,
    rules: UserRules,
    ranks: Ranks,
    reporter: Reporter,
    interrupt: Interrupt,
) -> _Prepared:
    """Encode the problem in bits, lower it to a form, and presolve that or load its checkpoint."""
    # The first search is for the optimum alone, and levels come after it.
    settings = replace(checked_settings(problem, job.settings, rules), levels=None)
    listed = 1 if settings.solutions == "optimal" else int(settings.solutions or 0)
    if settings.proof:
        log.info("--proof turns off %s", LEFT_OUT_IN_PROOF)

    def prepared_as(encoding: Encoding, is_preferred: bool = True) -> _Prepared:
        own = settings
        if encoding.problem._tables and not takes_tables(own):
            own = replace(own, engine="auto", bound=Settings().bound, constraints="multipliers")
        lowered = lowered_form(encoding.problem, own, rules, reporter.limits)
        starts = starts_of(job.start, problem, encoding, lowered)
        try:
            check_engine(lowered.form, own, ranks.hooks)
        except InputError:
            if is_preferred:
                raise
            own = replace(own, engine="auto")
        files = Persistence(lowered, own)
        reporter.limits.reserve = _seconds_to_conclude(own, lowered.form.n)
        if own.resume:
            state, reporter.earlier_nodes = files.load()
        else:
            state = first_state(lowered.form, own, interrupt)
        if encoding.plan and not own.resume:
            reading = {"substitutes": problem._reading.substitutes}
            state.rewritings["encoding"] = encoding.plan.choices | reading
        if own is not settings:
            log.warning("%s goes on with the engines that can take it as it began", own.resume)
        return _Prepared(problem, own, encoding, lowered, starts, files, state)

    # A checkpoint fits only the way of posing the problem that its search has taken.
    for number, encoding in enumerate(_encodings(problem, settings, listed)):
        try:
            return prepared_as(encoding, number == 0)
        except AnotherProblem as error:
            if not settings.resume:
                raise
            mismatch = error
    from biqbin._problem.earlier import earlier_reading

    if not (earlier := earlier_reading(problem, listed)):
        raise mismatch
    prepared = prepared_as(encoded(earlier.problem, listed))._replace(earlier=earlier)
    if not _has_true_solutions(prepared):
        cause = "its solution breaks a row, to which that search gave too wide a tolerance"
        raise InputError(f"{settings.resume}: {cause}; solve again without --resume")
    return prepared


def _encodings(problem: Problem, settings: Settings, listed: int) -> Iterator[Encoding]:
    """The better way to pose the problem comes first. A search that is resumed may have begun with
    a proof or without one, so the ways for both are tried."""
    ways: list[Callable[..., Encoding | None]] = [encoded, other_encoding]
    if _prefers_other_encoding(problem, settings):
        ways.reverse()
    for is_planned in [bool(settings.proof), not settings.proof][: 1 + (not listed)]:
        for way in ways:
            if encoding := way(problem, listed, plan=Plan() if is_planned else None):
                yield encoding


def _prefers_other_encoding(problem: Problem, settings: Settings) -> bool:
    if not (problem._products or problem._labelling):
        return settings.engine == "auto"
    from biqbin._problem.higher.tabling import prefers_tables

    return takes_tables(settings) and prefers_tables(problem, settings.time_to_plan_with)


def _seconds_to_conclude(settings: Settings, vertices: int) -> float:
    """Checking a long list or a huge solution takes time, so the search ends that much sooner."""
    count = settings.solutions if isinstance(settings.solutions, int) else 1
    return min(_LISTED_SECONDS * vertices * count, (settings.time_limit or 0) / 3)


def _find_first_solutions(prepared: _Prepared, interrupt: Interrupt) -> None:
    """Give every core a solution if that is cheap, so that a stop at any moment has an answer."""
    _, settings, encoding, lowered, starts, _, state, _ = prepared
    problem, cores = encoding.problem, [core for core in state.cores if not core.finished]
    # A ready model has a greedy solution, which is no use if presolve has done most of the work.
    is_wanted = settings.heuristics and 2 * sum(core.form.n for core in state.cores) > state.n
    if problem._greedy and is_wanted:
        with suppress(Stopped), watching(None if state.n < _GREEDY_FROM else interrupt):
            starts += (x for x in [problem._greedy()] if problem._are_feasible([x]))
    sides = list(map(lowered.encode, starts))
    for core in cores:
        for x in (*map(core.restrict, sides), bytes(core.form.n)):
            core.incumbent.offer(x)
        if settings.heuristics and core.form.n > _GREEDY_FROM:
            core.incumbent.offer(greedy(core.instance))
    for core in cores if settings.heuristics else ():
        is_needed = len(state.cores) > 1 or core.form.constrained
        if is_needed and polish_seconds(core.instance) < settings.time_to_plan_with:
            with suppress(Stopped), watching(interrupt):
                polish(core.instance, core.incumbent, interrupt, settings.seed, 1)
    # This raises any error that came up while a local search was polling.
    interrupt()
