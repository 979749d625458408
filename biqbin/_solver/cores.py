"""The cores one after another, each by a search on all ranks that rank 0 supervises."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Node
from biqbin._engines.registry import is_in_time, out_of_reach, quotes
from biqbin._errors import SolverError
from biqbin._heuristics.incumbent import Margin
from biqbin._log import log
from biqbin._native.runtime import Interrupt
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.ranks import Ranks
from biqbin._problem.lowering import Lowered
from biqbin._problem.numbers import exact
from biqbin._search.quick_bound import quick_bound, quick_bound_seconds
from biqbin._search.root import is_refuted, refuting_seconds, squares_bound
from biqbin._search.state import CoreState, SearchState
from biqbin._settings import Settings
from biqbin._solver.persistence import Persistence
from biqbin._solver.reporting import Reporter

# Without a time limit, a core that gets no search gets so many seconds of heuristics for each edge.
SECONDS_AN_EDGE = 4e-5
# It gets at most this many seconds in all.
MOST_SECONDS = 3
# The heuristics run for this many times the cost of the quick bound before that is computed.
_HEURISTICS_FIRST = 3
# Under constraints, a last core of more than this many vertices gets heuristics before all others.
_LARGE_CORE = 3000
# Those take at most this share of the time limit.
_EARLY_SHARE = 0.2
# A try to refute the constraints may come before the heuristics if it takes this many seconds.
_QUICK_REFUTATION = 0.01
# This share of an allowed gap is held back for the noise that was taken off the coefficients.
_DOUBT = Fraction(1, 100)


class CoreSolver:
    def __init__(
        self,
        state: SearchState,
        lowered: Lowered,
        settings: Settings,
        ranks: Ranks,
        reporter: Reporter,
        files: Persistence,
    ) -> None:
        self._state, self._lowered, self._settings = state, lowered, settings
        self._ranks, self._reporter, self._files = ranks, reporter, files
        self._limits, self._interrupt = reporter.limits, Interrupt(reporter.poll)
        self._message = ""
        # The last search has left this many nodes open.
        self.open_nodes = 0
        self._numbers = {id(core): k for k, core in enumerate(state.cores)}
        self._margin: Margin | None = None
        # These were the value and the root's bound when the goals were last tested.
        self._seen: tuple[int | None, int | None] | None = None
        self._is_enough: Callable[[], bool] = bool

    def solve_all(self) -> tuple[str, str]:
        """The status and its reason, for the case that the bound has not met a solution."""
        cores = sorted(self._state.cores, key=lambda core: core.form.n)
        for core in cores:
            # A resumed search may have ended under a cutoff that is no longer given.
            if self._has_missed_floor(core):
                core.floor = core.frontier = None
        infeasible = any(map(self._is_infeasible, cores))
        if len(cores) > 1 and not infeasible:
            self._improve_early(cores[-1])
        for core in cores:
            self._margin = self._allowed_margin(core) if core is cores[-1] else None
            if not (core.finished or infeasible or self._reporter.stop_reason()):
                self._solve(core, last=core is cores[-1])
                infeasible = self._is_infeasible(core)
        if infeasible or self._is_below_penalty():
            return "infeasible", ""
        return self._reporter.stop_reason() or "root_only", self._message

    def search_until(self, core: CoreState, is_enough: Callable[[], bool]) -> None:
        """A bare search of one core, which is left unfinished once the caller has had enough."""
        self._is_enough = is_enough
        self._search(core)

    def _improve_early(self, core: CoreState) -> None:
        """The smaller cores may use up a time limit, and the largest would keep a poor solution."""
        settings = self._settings
        is_large = core.form.constrained and core.form.n > _LARGE_CORE and not core.finished
        if is_large and settings.time_limit and settings.heuristics and not settings.heuristic_only:
            seconds = min(SECONDS_AN_EDGE * _size(core), _EARLY_SHARE * settings.time_limit)
            self._run_heuristics(core, min(seconds, MOST_SECONDS))

    def _is_infeasible(self, core: CoreState) -> bool:
        return core.finished and core.x is None and core.floor is None

    def _is_below_penalty(self) -> bool:
        return self._lowered.least is not None and self._state.bound < self._lowered.least

    def _solve(self, core: CoreState, last: bool) -> None:
        if self._settings.presolve:
            recorder = self._recorder(core, self._numbers[id(core)])
            core.bound = min(core.bound, squares_bound(core.instance, recorder))
        if core.value == core.bound and not self._settings.solutions:
            core.frontier = []
        elif self._settings.heuristic_only:
            self._message = "only heuristics were asked for"
            self._improve(core, self._heuristic_seconds(core, last))
        elif reason := out_of_reach(core.instance, self._settings, self._ranks.hooks):
            self._message = f"{reason}, so it got heuristics and a quick bound, but no search"
            self._improve(core, self._heuristic_seconds(core, last))
        elif last and self._is_out_of_time(core):
            self._message = "no engine would prove a bound in the time, so there was no search"
            self._improve(core, math.inf)
        elif core.x is None and core.frontier is None and self._is_refuted(core):
            core.frontier = []
        else:
            hoped = self._hoped_floor(core) if last and core.frontier is None else None
            core.floor = core.floor if hoped is None else hoped
            self._search(core)
            if self._has_missed_floor(core):
                log.warning("no solution reaches the known value; searching again without it")
                core.floor = core.frontier = None
                self._search(core)

    def _has_missed_floor(self, core: CoreState) -> bool:
        """Whether a search has ended below a value that was only hoped for."""
        found = core.floor is None or (core.value is not None and core.value > core.floor)
        missed = core.finished and not found and core.value != core.bound
        return missed and not self._is_below_penalty()

    def _is_out_of_time(self, core: CoreState) -> bool:
        """Whether the limit is so short that heuristics and a quick bound make more of it."""
        settings = self._settings
        if settings.time_limit is None or settings.engine != "auto" or settings.solutions:
            return False
        offers = quotes(core.instance, settings, self._ranks.hooks).values()
        return settings.heuristics and not any(is_in_time(quote, settings) for quote in offers)

    def _is_refuted(self, core: CoreState) -> bool:
        """This is tried only if it is quick, or after the heuristics have had as long in vain."""
        seconds = refuting_seconds(core.instance, self._settings)
        if seconds == math.inf:
            return False
        if seconds > _QUICK_REFUTATION and self._settings.heuristics:
            self._run_heuristics(core, seconds, until_first=True)
        if core.x is not None or self._reporter.stop_reason():
            return False
        # In a proof, ~k stands for core k without its objective.
        recorder = self._recorder(core, ~self._numbers[id(core)])
        return is_refuted(core.instance, self._interrupt, recorder)

    def _recorder(self, core: CoreState, number: int) -> Recorder | None:
        part = self._ranks.part
        return Recorder(core.form.n, number, part.write) if part else None

    def _hoped_floor(self, core: CoreState) -> int | None:
        """The value at which the last core may prune, if the others are solved."""
        lowered = self._lowered
        known = None if self._settings.solutions else self._settings.known_value
        wanted = [] if lowered.least is None else [lowered.least]
        if known is not None:
            wanted.append(math.floor((exact(known) - lowered.offset) / lowered.unit))
        if not wanted:
            return None
        instance = core.instance
        floor = (max(wanted) - (self._state.bound - core.bound) - 1) // instance.step
        return max(min(floor * instance.step, core.bound), instance.lowest - instance.step)

    def _allowed_margin(self, core: CoreState) -> Margin | None:
        """Pruning within the gap beats stopping at it, but a checkpoint needs all nodes."""
        lowered, settings = self._lowered, self._settings
        others_solved = all(c.value == c.bound for c in self._state.cores if c is not core)
        exact_values = lowered.change in ("", "denoised") and lowered.least is None
        if settings.checkpoint or settings.solutions or not (others_solved and exact_values):
            return None
        if not (settings.gap or settings.absolute_gap):
            return None
        share = 1 - _DOUBT * bool(lowered.error)
        absolute = share * exact(settings.absolute_gap or 0) / abs(lowered.unit)
        zero = -lowered.offset / lowered.unit - (self._state.bound - core.bound)
        return Margin(absolute, share * min(exact(settings.gap or 0), Fraction(1)), zero)

    def _heuristic_seconds(self, core: CoreState, last: bool) -> float:
        limit = self._settings.time_limit if self._settings.heuristic_only else None
        if limit is not None and last:
            return math.inf
        if limit is None or limit == math.inf:
            return min(SECONDS_AN_EDGE * _size(core), MOST_SECONDS)
        return limit * _size(core) ** 2 / self._squared_sizes  # larger cores gain more from time

    @cached_property
    def _squared_sizes(self) -> int:
        return sum(_size(core) ** 2 for core in self._state.cores)

    def _improve(self, core: CoreState, seconds: float) -> None:
        """Run heuristics, and find a quick bound."""
        began = time.monotonic()
        cost = quick_bound_seconds(core.instance)
        # The heuristics gain most at first, so the bound waits unless the deadline is near.
        bound_due = min(began + _HEURISTICS_FIRST * cost, self._limits.deadline - 2 * cost)
        if began + cost > self._limits.deadline:
            bound_due = math.inf

        def bound_if_due() -> None:
            nonlocal bound_due
            if time.monotonic() >= bound_due:
                bound_due = math.inf
                self._bound_quickly(core)

        self._run_heuristics(core, seconds, bound_if_due)
        if bound_due < math.inf and not self._limits.reason() and core.value != core.bound:
            self._bound_quickly(core)

    def _run_heuristics(
        self,
        core: CoreState,
        seconds: float,
        meanwhile: Callable[[], None] = lambda: None,
        until_first: bool = False,
    ) -> None:
        """They run on all ranks, in a search that takes no nodes."""
        ranks, began = self._ranks, time.monotonic()

        def supervise(search: Coordinator) -> None:
            spent = ranks.primal.seconds if ranks.primal else time.monotonic() - began
            self._limits.interrupted |= search.halted
            value = search.incumbent.value
            is_content = value == core.bound or (until_first and value is not None)
            if self._limits.reason() or spent >= seconds or is_content:
                search.stop(snapshot=False)
            else:
                meanwhile()
            self._show(core, search)

        self._run(core, [Node(b"", core.bound, core.bound)], 0, supervise)

    def _bound_quickly(self, core: CoreState) -> None:
        interrupt = Interrupt(lambda: bool(self._limits.reason()))
        recorder = self._recorder(core, self._numbers[id(core)])
        core.bound = min(
            core.bound, quick_bound(core.instance, self._settings, interrupt, recorder)
        )

    def _search(self, core: CoreState) -> None:
        if core.frontier is None:
            core.frontier = [Node(b"", core.bound, core.bound)]
        allowed = 1 if self._settings.root else self._reporter.nodes_left()
        done = self._run(core, core.frontier, allowed, partial(self._supervise, core, allowed))
        self.open_nodes, incumbent = done.open, done.incumbent
        if done.takeover is not None:
            core.frontier, self.open_nodes = done.takeover, len(done.takeover)
            bounds = incumbent.cutoff, incumbent.value, *(node.bound for node in core.frontier)
            core.bound = min(core.bound, max(bound for bound in bounds if bound is not None))
            self._reporter.test_goals()
        elif done.snapshot is not None:
            core.frontier = done.snapshot
        if done.complete or core.bound <= incumbent.cutoff or not core.frontier:
            core.frontier, self.open_nodes = [], 0
        elif done.takeover and not self._reporter.stop_reason():
            self._search(core)

    def _run(
        self,
        core: CoreState,
        frontier: list[Node],
        allowed: int | None,
        supervise: Callable[[Coordinator], None],
    ) -> Coordinator:
        ranks, root_end = self._ranks, math.inf

        def guarded(search: Coordinator) -> None:
            nonlocal root_end
            if search.root_bound is not None:
                root_end = min(root_end, time.monotonic())
            try:
                supervise(search)
            except Exception as error:
                ranks.failure = ranks.failure or error
                search.stop(False)

        began, number = time.monotonic(), self._numbers[id(core)]
        done = ranks.search(core, frontier, self._settings, allowed, self._margin, guarded, number)
        self._files.note_unproven(done.unproven)
        ended, has_root = time.monotonic(), allowed != 0 and core.root_bound is None
        root_seconds = min(root_end, ended) - began if has_root else 0
        self._reporter.count(ended - began, root_seconds, done.by_rank)
        _update(core, done)
        self._reporter.test_goals()
        if ranks.failure or done.error:
            raise ranks.failure or SolverError(done.error)
        return done

    def _supervise(self, core: CoreState, allowed: int | None, search: Coordinator) -> None:
        self._limits.interrupted |= search.halted
        is_over = search.takeover is not None or (allowed is not None and search.nodes >= allowed)
        if self._limits.reason() or is_over or self._is_enough():
            search.stop(snapshot=self._settings.checkpoint is not None)
        elif search.snapshot is not None:
            _update(core, search)
            core.frontier, search.snapshot = search.snapshot, None
            # With no node left, the search is about to end and be saved anyway.
            if core.frontier:
                self._files.note_unproven(search.unproven)
                self._files.save(self._state, self._reporter.nodes + search.nodes)
        elif self._files.is_due():
            search.take_snapshot()
        self._show(core, search)

    def _show(self, core: CoreState, search: Coordinator) -> None:
        if self._reporter.has_goals and self._seen != (search.incumbent.value, search.root_bound):
            self._seen = search.incumbent.value, search.root_bound
            _update(core, search)
            self._reporter.test_goals()
        if self._reporter.is_due() and not self._ranks.failure:
            _update(core, search)
            self._reporter.show(search.nodes, search.open, search.busy_ranks, search.ahead)


def _size(core: CoreState) -> int:
    return core.instance.edge_count + core.instance.term_count + core.form.n


def _update(core: CoreState, search: Coordinator) -> None:
    """Take over the bounds of a search. The core and the search already share their incumbent."""
    core.bound = min(core.bound, search.bound)
    if core.root_bound is None and search.root_bound is not None:
        core.root_bound = max(search.root_bound, core.bound)
