"""What follows a proven optimum under --count or --levels: a pass over the unreduced form."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from biqbin._counting.decomposition import Decomposition, Listing
from biqbin._counting.levels import Level
from biqbin._engines.registry import out_of_reach
from biqbin._errors import InputError, SolverError
from biqbin._heuristics.incumbent import Levels
from biqbin._log import log
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._parallel.ranks import Ranks
from biqbin._presolve.reduce import unreduced
from biqbin._problem.implied.inequalities import open_sides
from biqbin._problem.implied.ranges import without_far_sides
from biqbin._problem.lowering import Lowered, lower
from biqbin._problem.numbers import exact, plain
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Encoding
from biqbin._records import replace
from biqbin._search.state import unsearched
from biqbin._settings import Settings
from biqbin._solver.conclusion import Conclusion
from biqbin._solver.cores import CoreSolver
from biqbin._solver.persistence import Persistence
from biqbin._solver.reporting import Reporter
from biqbin._stopping import Stopped, watching

# A search is split when it holds this many solutions. It has then taken some tenths of a second.
MOST_LISTED = 20_000
# The tables of an elimination may take this many times `--memory`, as those of the engine may.
TABLE_BUDGET = 4
# An integer without bounds gets a range that holds at most this many of the best solutions.
MOST_IN_RANGES = 100_000


class Counting:
    def __init__(
        self,
        problem: Problem,
        encode: Callable[[int], Encoding],
        settings: Settings,
        ranks: Ranks,
        reporter: Reporter,
    ) -> None:
        """`encode` gives an encoding that has each of so many best solutions exactly once."""
        self._problem, self._encode, self._asked = problem, encode, settings
        self._ranks, self._reporter, self._most = ranks, reporter, settings.levels or 1
        self._settings = replace(
            settings,
            solutions="optimal",
            levels=self._most,
            presolve=False,
            root=False,
            engine="auto",
            constraints="multipliers",
            checkpoint=None,
            resume=None,
            proof=None,
        )
        self._lowered: Lowered
        self._float_error = Fraction(0)

    def added_to(self, conclusion: Conclusion) -> Conclusion:
        """The conclusion must have an optimum. Its status changes if this pass is cut short."""
        log.info("the optimum is proven; now for %s", "its count" if self._most == 1 else "levels")
        self._ranks.part = None
        self._reporter.drop_goals()
        try:
            with watching(self._reporter.poll):
                levels = self._levels(conclusion.solutions[0])
        except Stopped:
            status = self._reporter.stop_reason() or "interrupted"
            return conclusion._replace(status=status, message=_cut_short("the run has stopped"))
        except InputError as error:
            return conclusion._replace(message=_cut_short(str(error)))
        count = levels[0]["count"] if self._asked.count else None
        for level in () if self._asked.count else levels:
            del level["count"]
        return conclusion._replace(optima=count, levels=levels if self._asked.levels else None)

    def _levels(self, best: dict[str, Any]) -> list[dict[str, Any]]:
        """Ranges that the objective implies must hold a solution of the last level, and with it
        all solutions of the levels above. How many those are shows only afterwards."""
        has_open_ranges = open_sides(without_far_sides(self._problem._bounds))
        listed = self._most
        while True:
            encoding = self._encode(listed)
            found = self._found(encoding, best["objective"])
            needed = 1 + sum(level.degeneracy for level in found[: self._most - 1])
            if needed <= listed or not has_open_ranges:
                break
            if (listed := max(needed, 2 * listed)) > MOST_IN_RANGES:
                raise InputError("so many levels need finite bounds on all integers")
        levels = [self._audited(level, encoding, best) for level in found]
        if not levels or abs(levels[0]["objective"] - exact(best["objective"])) > self._slack:
            raise SolverError("the count has found another optimum; please report this")
        others = (level | {"objective": plain(level["objective"])} for level in levels[1:])
        return [levels[0] | best, *others]

    @property
    def _slack(self) -> Fraction:
        """Two values that the form cannot tell apart differ by no more than this."""
        return 2 * self._lowered.error + self._float_error

    def _found(self, encoding: Encoding, optimum: float) -> list[Level]:
        lowered = self._lowered = lower(encoding.problem)
        if lowered.change == "rounded":
            lowered.require_same_values("counting")
        self._float_error = (
            abs(exact(optimum)) / 2**50 if isinstance(optimum, float) else Fraction()
        )
        floor = None if lowered.least is None else lowered.least - 1
        if self._most == 1:
            value = (exact(optimum) - lowered.offset) / lowered.unit
            floor = math.ceil(value - self._slack / abs(lowered.unit)) - 1
        memory = TABLE_BUDGET * 1e6 * self._settings.memory
        interrupt = Interrupt(self._reporter.poll)
        try:
            levels = Decomposition(self._most, memory, self._search, interrupt).levels
            return levels(lowered.form, floor)
        finally:
            interrupt()  # This raises any error that came up while a kernel was polling.

    def _search(self, instance: Instance, floor: int | None, seconds: float) -> Listing:
        if reason := out_of_reach(instance, self._settings, self._ranks.hooks):
            raise InputError(reason)
        state = unsearched(unreduced(instance.form), self._settings)
        (core,), end = state.cores, time.monotonic() + seconds
        core.floor = None if floor is None else floor // instance.step * instance.step
        files = Persistence(self._lowered, self._settings)
        solver = CoreSolver(
            state, self._lowered, self._settings, self._ranks, self._reporter, files
        )

        def found() -> Levels:
            assert isinstance(core.incumbent, Levels)
            return core.incumbent

        with watching(None):
            solver.search_until(core, lambda: found().size > MOST_LISTED or time.monotonic() > end)
        if not core.finished and self._reporter.stop_reason():
            raise Stopped
        return Listing(found().by_value(), core.finished)

    def _audited(self, level: Level, encoding: Encoding, best: dict[str, Any]) -> dict[str, Any]:
        """The level in the user's terms, with its exact value. Its solution is evaluated again on
        the user's problem."""
        problem, lowered = self._problem, self._lowered
        objective, x = lowered.to_user(level.value), best["x"]
        if level.x is not None:
            point = encoding.decode(lowered.decode(level.x))
            claimed, objective, x = objective, problem._value(point), problem._shown(point)
            if abs(objective - claimed) > lowered.error or not problem._are_feasible([point]):
                raise SolverError("a level does not have its value; please report this")
        return {"objective": objective, "x": x, "count": level.degeneracy}


def _cut_short(cause: str) -> str:
    return f"the optimum is proven, but there is no count and there are no levels: {cause}"
