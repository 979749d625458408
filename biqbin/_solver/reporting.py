"""A running solve in the user's terms: its progress, and in the end its result."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from biqbin._errors import SolverError
from biqbin._native.runtime import instruction_sets
from biqbin._presolve.reduction import Reduction
from biqbin._problem.lowering import Lowered
from biqbin._problem.numbers import exact, plain
from biqbin._problem.problem import Problem
from biqbin._search.forecast import Pace
from biqbin._search.state import SearchState
from biqbin._settings import Settings
from biqbin._solver.limits import Limits
from biqbin._solver.result import Progress, Result
from biqbin._store.results import save_progress

_SHOW_EVERY = 0.1  # seconds
_SAVE_EVERY = 0.5
_MOST_HISTORY = 2000  # rows; beyond that every second one goes


class Reporter:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        lowered: Lowered,
        limits: Limits,
        ranks: int,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self._problem, self._lowered, self.limits = problem, lowered, limits
        self._callback, self._settings = callback, settings
        self.has_goals = (settings.gap, settings.absolute_gap, settings.target) != (None,) * 3
        self._pace = Pace()
        self._state: SearchState = Reduction(0, 0, b"", [], {})
        self._next_show, self._next_save = math.inf, 0.0
        self._outward = math.inf if problem.sense == "max" else -math.inf
        self._history: list[list[float | None]] = []
        self.earlier_nodes = 0  # before a resume
        self.rank_nodes = [0] * ranks
        self.rank_busy = [0.0] * ranks
        self.search_seconds = 0.0

    @property
    def nodes(self) -> int:
        return self.earlier_nodes + sum(self.rank_nodes)

    def begin(self, state: SearchState) -> None:
        """There is nothing to show before presolve has ended."""
        self._state, self._next_show = state, 0
        self.show()

    def count(self, seconds: float, by_rank: dict[int, tuple[int, float]]) -> None:
        """Add a finished search: its time, and each rank's nodes and busy seconds."""
        self.search_seconds += seconds
        for rank, (nodes, busy) in by_rank.items():
            self.rank_nodes[rank] += nodes
            self.rank_busy[rank] += busy

    def is_due(self) -> bool:
        return self.limits.seconds >= self._next_show

    def poll(self) -> bool:
        """Show progress outside a search. True if it is time to stop."""
        if self.is_due():
            self.show()
        return self.limits.reason() is not None

    def show(
        self, nodes: int = 0, open_nodes: int = 0, busy: int = 1, ahead: float | None = None
    ) -> None:
        """The counts are those of the running search. A callback that returns true stops it."""
        state, objective = self._state, self._objective()
        proven = self._bound(state.bound)
        now = self.limits.seconds
        self._remember(now, objective, proven)
        self.test_goals()
        done, left = self.nodes + nodes, self._pace.seconds_for(ahead, now, self.nodes + nodes)
        total = None if ahead is None else round(done + ahead)
        progress = Progress(
            now, done, open_nodes, objective, proven, gap_of(objective, proven), busy, total, left
        )
        if self._settings.progress and now >= self._next_save:
            self._next_save = now + _SAVE_EVERY
            save_progress(asdict(progress), self._settings.progress)
        if self._callback and self._callback(progress):
            self.limits.interrupted = True
        self._next_show = self.limits.seconds + _SHOW_EVERY

    def test_goals(self) -> None:
        settings, objective = self._settings, self._objective() if self.has_goals else None
        if objective is None or self.limits.reached:
            return
        lowered, value = self._lowered, self._value() or 0
        gap = abs(lowered.unit) * (self._state.bound - value) + 2 * lowered.error
        size = abs(lowered.to_user(value)) - lowered.error
        allowed = [settings.absolute_gap, settings.gap and exact(settings.gap) * size]
        sign = 1 if self._problem.sense == "max" else -1
        if settings.target is not None and sign * (exact(objective) - exact(settings.target)) >= 0:
            self.limits.reached = "target"
        elif not settings.solutions and any(m is not None and gap <= exact(m) for m in allowed):
            self.limits.reached = "gap_limit"

    def result(self, starts: Iterable[list[int]], status: str) -> Result:
        """`status` applies unless the bound has met the solution."""
        problem, lowered, state = self._problem, self._lowered, self._state
        settings, candidates, value = self._settings, list(starts), self._value()
        searched = all(core.finished for core in state.cores)
        if value is not None:
            candidates.insert(0, self._solution())
            if not problem.is_feasible(candidates[0]):
                raise SolverError("the solution found breaks a constraint; please report this")
        scores = [problem._objective.at(x) for x in candidates]
        best = (max if problem.sense == "max" else min)(scores, default=None)
        objective = None if best is None else plain(best)
        roots = (core.bound if core.root_bound is None else core.root_bound for core in state.cores)
        root = state.offset + sum(roots)
        bound: float | None = self._bound(state.bound)
        root_bound: float | None = self._bound(root)
        if status == "infeasible":
            bound = root_bound = None
        elif best is not None and self._meets_bound(best, value):
            if searched or not settings.solutions:
                status = "precision_limit" if lowered.change == "rounded" else "optimal"
            if lowered.change in ("", "compressed"):
                bound, root_bound = objective, objective if root == state.bound else root_bound
        if status == "infeasible" and best is not None:
            raise SolverError("a feasible solution was ruled out; please report this")
        seconds = self.limits.seconds
        self._remember(seconds, objective, bound, always=True)
        x = None if best is None else candidates[scores.index(best)]
        solutions: list[dict[str, Any]] = [] if x is None else [{"objective": objective, "x": x}]
        complete = status in ("optimal", "infeasible")
        if settings.solutions and x is not None:
            solutions = self._listed() or solutions
            if settings.solutions == "optimal" and len(solutions) > settings.max_solutions:
                solutions, complete = solutions[:-1], False
        return Result(
            status=status,
            sense=problem.sense,
            objective=objective,
            bound=bound,
            root_bound=root_bound,
            gap=gap_of(objective, bound),
            x=solutions[0]["x"] if solutions else None,
            nodes=self.nodes,
            seconds=seconds,
            ranks=len(self.rank_nodes),
            seed=settings.seed,
            names=problem.names,
            search_seconds=self.search_seconds,
            rank_nodes=self.rank_nodes,
            rank_busy=self.rank_busy,
            history=self._history,
            settings={k: None if v == math.inf else v for k, v in asdict(settings).items()},
            environment=_environment(settings),
            solutions=solutions,
            solutions_complete=complete,
        )

    def _listed(self) -> list[dict[str, Any]]:
        """There is one core, since presolve would lose solutions."""
        problem, lowered, (core,) = self._problem, self._lowered, self._state.cores
        listed = []
        for sides in core.pool:
            x, value = lowered.decode(sides), core.instance.value(sides) or 0
            objective = problem._objective.at(x) if lowered.change else lowered.to_user(value)
            listed.append({"objective": plain(objective), "x": x})
        return listed

    def _value(self) -> int | None:
        """The whole form's, if a feasible solution is known."""
        value = self._state.offset + sum(core.value or 0 for core in self._state.cores)
        least = self._lowered.least
        known = all(core.x is not None for core in self._state.cores)
        return value if known and (least is None or value >= least) else None

    def _solution(self) -> list[int]:
        return self._lowered.decode(self._state.lift([core.x or b"" for core in self._state.cores]))

    def _objective(self) -> float | None:
        value = self._value()
        if value is not None and self._lowered.change == "compressed":
            return self._problem.evaluate(self._solution())
        return None if value is None else plain(self._lowered.to_user(value))

    def _meets_bound(self, best: Fraction, value: int | None) -> bool:
        """`best` is the objective of the solution whose value is given, or of a better start."""
        lowered, bound = self._lowered, self._state.bound
        short = (lowered.to_user(bound) - best) / lowered.unit
        slack = lowered.error / abs(lowered.unit)
        if short < -slack or (value == bound and short > slack):
            raise SolverError("the solution and the bound disagree; please report this")
        return value == bound or (short <= slack and lowered.change in ("", "denoised"))

    def _bound(self, bound: int) -> float:
        error = self._lowered.error if self._outward > 0 else -self._lowered.error
        return plain(self._lowered.to_user(bound) + error, self._outward)

    def _remember(
        self, now: float, objective: float | None, bound: float | None, always: bool = False
    ) -> None:
        if always or not self._history or self._history[-1][1:] != [objective, bound]:
            if len(self._history) == _MOST_HISTORY:
                del self._history[1::2]
            self._history.append([now, objective, bound])


def gap_of(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return plain(abs(exact(bound) - exact(objective)), math.inf)


def _environment(settings: Settings) -> dict[str, str]:
    kernels = instruction_sets()[0] if settings.instruction_set == "auto" else None
    loaded = (name for name in ("numpy", "scipy", "mpi4py", "h5py") if name in sys.modules)
    return {
        "python": sys.version.split()[0],
        "instruction_set": kernels or settings.instruction_set,
        **{name: sys.modules[name].__version__ for name in loaded},
    }
