"""A running solve in the user's terms: its progress, its goals, and in the end its result."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable

from biqbin._log import log
from biqbin._native.runtime import instruction_sets
from biqbin._parallel.messages import Work
from biqbin._parallel.processors import usable_cores
from biqbin._problem.numbers import exact
from biqbin._problem.problem import Problem
from biqbin._records import asdict
from biqbin._search.forecast import Pace
from biqbin._settings import Settings
from biqbin._solver.conclusion import Conclusion
from biqbin._solver.limits import Limits
from biqbin._solver.result import Progress, Result
from biqbin._solver.standing import Standing, gap_of
from biqbin._solver.statistics import Statistics
from biqbin._store.results import save_progress

# After so many seconds, a serial run says once how to use idle cores.
_HINT_AFTER = 3
# The callback and the display get the progress after so many seconds.
_SHOW_EVERY = 0.1
# The file of --progress is rewritten after so many seconds.
_SAVE_EVERY = 0.5
# When the history has so many rows, every second one is dropped.
_MOST_HISTORY = 2000


class Reporter:
    def __init__(
        self,
        settings: Settings,
        limits: Limits,
        ranks: int,
        callback: Callable[[Progress], object] | None,
        on_solution: Callable[[float, list[int]], object] | None = None,
    ) -> None:
        self._settings, self.limits, self._callback = settings, limits, callback
        self.has_goals = (settings.gap, settings.absolute_gap, settings.target) != (None,) * 3
        self.has_goals |= on_solution is not None
        self._on_solution = on_solution
        # These are the form's value and the objective of the last solution that was announced.
        self._announced: tuple[int | None, float | None] = None, None
        self.statistics = Statistics()
        self._pace = Pace()
        self._standing: Standing
        self._next_show, self._next_save = math.inf, 0.0
        self._hint_due = _HINT_AFTER if ranks == 1 and settings.threads is None else math.inf
        self._history: list[list[float | None]] = []
        self.earlier_nodes = 0  # these were evaluated before a resume
        self.rank_nodes = [0] * ranks
        self.rank_busy = [0.0] * ranks
        self.search_seconds = 0.0

    @property
    def nodes(self) -> int:
        return self.earlier_nodes + sum(self.rank_nodes)

    def begin(self, standing: Standing, settings: Settings) -> None:
        """Start to show progress, under the settings as they are once the problem is known."""
        self._standing, self._settings, self._next_show = standing, settings, 0
        self.show()

    def count(self, seconds: float, root_seconds: float, by_rank: dict[int, Work]) -> None:
        """Add a finished search."""
        self.search_seconds += seconds
        self.statistics.add_search(seconds, root_seconds, list(by_rank.values()))
        for rank, work in by_rank.items():
            self.rank_nodes[rank] += work.nodes
            self.rank_busy[rank] += work.busy_seconds

    def nodes_left(self) -> int | None:
        limit = self._settings.node_limit
        return None if limit is None else limit - sum(self.rank_nodes)

    def stop_reason(self) -> str | None:
        left = self.nodes_left()
        return self.limits.reason() or ("node_limit" if left is not None and left <= 0 else None)

    def drop_goals(self) -> None:
        """For work that goes on after the optimum is proven, and so all goals are met."""
        self.has_goals, self.limits.reached = False, None
        self.statistics.is_counting = True

    def is_due(self) -> bool:
        return self.limits.seconds >= self._next_show

    def poll(self) -> bool:
        """Show progress outside a search. The answer is True if it is time to stop."""
        if self.is_due():
            self.show()
        return self.limits.reason() is not None

    def show(
        self, nodes: int = 0, open_nodes: int = 0, busy: int = 1, ahead: float | None = None
    ) -> None:
        """The counts are those of the running search. A callback that returns true stops it."""
        standing, now = self._standing, self.limits.seconds
        objective, bound = standing.objective(), standing.bound()
        if not self._history or self._history[-1][1:] != [objective, bound]:
            self._remember(now, objective, bound)
        self.test_goals()
        if now > self._hint_due:
            self._hint_due = math.inf
            self._hint_at_threads()
        done, left = self.nodes + nodes, self._pace.seconds_for(ahead, now, self.nodes + nodes)
        total = None if ahead is None else round(done + ahead)
        progress = Progress(
            now, done, open_nodes, objective, bound, gap_of(objective, bound), busy, total, left
        )
        if self._settings.progress and now >= self._next_save:
            self._next_save = now + _SAVE_EVERY
            save_progress(asdict(progress), self._settings.progress)
        if self._callback and self._callback(progress):
            self.limits.interrupted = True
        self._next_show = self.limits.seconds + _SHOW_EVERY

    def _hint_at_threads(self) -> None:
        """Other work on the machine shows in its load, of which this solve is 1."""
        cores = usable_cores()
        if cores > 1 and os.getloadavg()[0] < (os.cpu_count() or 1) - 0.5:
            log.info("this runs on one core of %d; --threads all would use them all", cores)

    def test_goals(self) -> None:
        """Tell the limits if the target or the gap that the user asked for is reached."""
        if not self.has_goals or self.limits.reached:
            return
        settings, standing = self._settings, self._standing
        if self._on_solution and standing.value not in (None, self._announced[0]):
            self._announce(*standing.users_solution())
        if (objective := standing.objective()) is None:
            return
        gap, size = standing.gap_and_size()
        allowed = [settings.absolute_gap, settings.gap and exact(settings.gap) * size]
        target = settings.target

        def beats_cutoff() -> bool:
            return standing.sign * standing.exact_objective() > standing.sign * (
                settings.cutoff or 0
            )

        def meets_target(value: float) -> bool:
            return target is not None and standing.sign * (exact(value) - exact(target)) >= 0

        if settings.cutoff is not None and not beats_cutoff():
            return
        if meets_target(objective) and meets_target(standing.exact_objective()):
            self.limits.reached = "target"
        elif not settings.solutions and any(m is not None and gap <= exact(m) for m in allowed):
            self.limits.reached = "gap_limit"

    def _announce(self, objective: float, x: list[int]) -> None:
        """The caller hears only of solutions that are strictly better than the last."""
        standing, last = self._standing, self._announced[1]
        last = self._settings.cutoff if last is None else last
        is_better = last is None or standing.sign * objective > standing.sign * last
        self._announced = standing.value, objective if is_better else last
        if is_better and self._on_solution:
            self._on_solution(objective, list(x))

    def result(
        self, problem: Problem, conclusion: Conclusion, message: str, open_nodes: int
    ) -> Result:
        """The result, whose figures are also the last state of the progress file."""
        settings, seconds, bound = self._settings, self.limits.seconds, conclusion.bound
        best = conclusion.solutions[0] if conclusion.solutions else {"objective": None, "x": None}
        objective, gap = best["objective"], gap_of(best["objective"], bound)
        if self._on_solution and objective is not None:
            self._announce(objective, conclusion.solutions[0]["x"])
        self._remember(seconds, objective, bound)
        if settings.progress:
            last = Progress(seconds, self.nodes, open_nodes, objective, bound, gap, busy=0)
            save_progress(asdict(last), settings.progress)
        return Result(
            status=conclusion.status,
            sense=problem.sense,
            objective=objective,
            bound=bound,
            root_bound=conclusion.root_bound,
            gap=gap,
            x=best["x"],
            nodes=self.nodes,
            seconds=seconds,
            ranks=len(self.rank_nodes),
            seed=settings.seed,
            message="; ".join(filter(None, (message, conclusion.message))),
            names=problem.names,
            search_seconds=self.search_seconds,
            rank_nodes=self.rank_nodes,
            rank_busy=self.rank_busy,
            history=self._history,
            settings={k: None if v == math.inf else v for k, v in vars(settings).items()},
            environment=_environment(settings),
            solutions=conclusion.solutions,
            solutions_complete=conclusion.solutions_complete,
            count=conclusion.optima,
            levels=conclusion.levels,
            spins=problem._spins or problem._basis == "spin",
            statistics=self.statistics.as_dict(problem._reading.file),
        )

    def _remember(self, now: float, objective: float | None, bound: float | None) -> None:
        if len(self._history) == _MOST_HISTORY:
            del self._history[1::2]
        self._history.append([now, objective, bound])


def _environment(settings: Settings) -> dict[str, str]:
    kernels = instruction_sets()[0] if settings.instruction_set == "auto" else None
    loaded = (name for name in ("numpy", "scipy", "mpi4py", "h5py") if name in sys.modules)
    return {
        "python": sys.version.split()[0],
        "instruction_set": kernels or settings.instruction_set,
        **{name: sys.modules[name].__version__ for name in loaded},
    }
