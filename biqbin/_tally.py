"""A running solve in the user's terms: its progress, and in the end its result."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict

from biqbin._errors import SolverError
from biqbin._limits import Limits
from biqbin._lowering import Lowered
from biqbin._native.runtime import instruction_sets
from biqbin._numbers import exact, plain
from biqbin._presolve.reduction import Reduction
from biqbin._problem import Problem
from biqbin._result import Progress, Result
from biqbin._settings import Settings

_MOST_HISTORY = 2000  # rows; beyond that every second one goes


class Tally:
    def __init__(
        self,
        problem: Problem,
        lowered: Lowered,
        limits: Limits,
        ranks: int,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self._problem, self._lowered, self._limits = problem, lowered, limits
        self._callback = callback
        self._outward = math.inf if problem.sense == "max" else -math.inf
        self._history: list[list[float | None]] = []
        self.earlier_nodes = 0  # before a resume
        self.rank_nodes = [0] * ranks
        self.rank_busy = [0.0] * ranks
        self.search_seconds = 0.0

    @property
    def nodes(self) -> int:
        return self.earlier_nodes + sum(self.rank_nodes)

    def show(self, value: int | None, bound: int, nodes: int, open_nodes: int, busy: int) -> None:
        """Values are the whole form's. A callback that returns true stops the solve."""
        least = self._lowered.least
        known = value is not None and (least is None or value >= least)
        objective = plain(self._lowered.to_user(value or 0)) if known else None
        proven = self._bound(bound)
        now = self._limits.seconds
        self._remember(now, objective, proven)
        progress = Progress(
            now, nodes, open_nodes, objective, proven, _gap(objective, proven), busy
        )
        if self._callback and self._callback(progress):
            self._limits.interrupted = True

    def result(
        self, reduction: Reduction, starts: Iterable[list[int]], status: str, settings: Settings
    ) -> Result:
        """`status` applies unless the bound has met the solution."""
        problem, lowered, cores = self._problem, self._lowered, reduction.cores
        candidates, value = list(starts), None
        if all(core.x is not None for core in cores):
            value = reduction.offset + sum(core.value or 0 for core in cores)
            x = lowered.decode(reduction.lift([core.x or b"" for core in cores]))
            if problem.is_feasible(x):
                candidates.insert(0, x)
            elif lowered.least is None or value >= lowered.least:
                raise SolverError("the solution found breaks a constraint; please report this")
        scores = [problem._objective.at(x) for x in candidates]
        best = (max if problem.sense == "max" else min)(scores, default=None)
        objective = None if best is None else plain(best)
        bound: float | None = self._bound(reduction.bound)
        roots = (core.bound if core.root_bound is None else core.root_bound for core in cores)
        root_bound: float | None = self._bound(reduction.offset + sum(roots))
        if status == "infeasible":
            bound = root_bound = None
        elif best is not None:
            short = (lowered.to_user(reduction.bound) - best) / lowered.unit
            slack = lowered.error / abs(lowered.unit)
            if short < -slack or (value == reduction.bound and short > slack):
                raise SolverError("the solution and the bound disagree; please report this")
            if short <= slack:
                status, bound = "optimal", bound if lowered.error else objective
        if status == "infeasible" and best is not None:
            raise SolverError("a feasible solution was ruled out; please report this")
        seconds = self._limits.seconds
        self._remember(seconds, objective, bound, always=True)
        return Result(
            status=status,
            sense=problem.sense,
            objective=objective,
            bound=bound,
            root_bound=objective if status == "optimal" and root_bound == bound else root_bound,
            gap=_gap(objective, bound),
            x=None if best is None else candidates[scores.index(best)],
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
        )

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


def _gap(objective: float | None, bound: float | None) -> float | None:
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
