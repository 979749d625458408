"""Solutions from a node's relaxation: dives, and short searches among doubtful variables."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from functools import cached_property

from biqbin._engines.linear import ENTRY_SECONDS, TERM_SECONDS
from biqbin._engines.linear.branching import Branching
from biqbin._engines.linear.program import Program
from biqbin._engines.linear.relaxation import Relaxation
from biqbin._engines.linear.search import Search
from biqbin._engines.protocol import Context
from biqbin._heuristics.first import WORK_SECONDS
from biqbin._heuristics.local_search import LocalSearch

# These heuristics get this share of the engine's time.
SHARE = 0.15
# That share is taken as if this many seconds had been spent before the start.
FREE_SECONDS = 0.05
# One try may take this share of that time.
TRY_SHARE = 0.4
# The first short search frees this many variables besides the fractional ones.
FIRST_FREED = 20
# Each later one frees this many times as many.
FREED_GROWTH = 2
# It is made only if that is at most this share of all.
MOST_FREED = 0.3
# From the end of a dive, tabu search makes this many moves for each variable.
WALK = 3


class Dives:
    def __init__(
        self,
        context: Context,
        goal: Callable[[], float],
        program: Program,
        lp: Relaxation,
        branching: Branching,
        search: Search,
    ) -> None:
        self._context, self._program, self._lp = context, program, lp
        self._branching, self._search, self._goal = branching, search, goal
        self._random, self._seconds = random.Random(context.seed), 0.0
        self._freed, self._is_search_next = FIRST_FREED, True

    def keep_up(self) -> None:
        """Make one try from the relaxation that was just solved, if the share allows it."""
        context, program = self._context, self._program
        if self._seconds > SHARE * (FREE_SECONDS + context.seconds):
            return
        saved, work, began = bytes(program.values), self._lp.work, context.seconds
        allowed = int(TRY_SHARE * (FREE_SECONDS + began) / ENTRY_SECONDS)
        if not (self._is_search_next and self._search_near(allowed)):
            self._walk_from(self._dive(work + allowed), allowed)
        program.values[:] = saved
        self._seconds += ENTRY_SECONDS * (self._lp.work - work) + context.seconds - began

    def _search_near(self, work: int) -> bool:
        """Keep all whole values but those with the least reduced costs, and search the rest."""
        program, fractional = self._program, set(self._branching.fractional_variables())
        whole = [j for j in program.free_by_costs() if j not in fractional]
        self._context.seconds += TERM_SECONDS * len(whole) / 2
        if self._freed > MOST_FREED * len(whole):
            self._freed = FIRST_FREED
            return False
        value = self._context.incumbent.value
        if program.fix_all(whole[self._freed :], self._search.rounded()[1:]):
            self._search.bound, self._search.goal = math.inf, self._goal()
            self._search.run(self._offer, ENTRY_SECONDS * work, 2**62, self._context.interrupt)
            self._lp.require_memory()
        self._freed, self._is_search_next = (
            FREED_GROWTH * self._freed,
            self._context.incumbent.value != value,
        )
        return True

    def _offer(self) -> None:
        self._context.incumbent.offer(self._search.solution())
        self._search.goal = self._goal()

    def _dive(self, most_work: int) -> bytes:
        """Fix one variable after another, mostly the largest to 1. Returns the last point."""
        program, lp, goal = self._program, self._lp, self._goal()
        noise, last, self._is_search_next = self._random.random(), self._search.rounded(), True
        while lp.work < most_work and (candidates := self._branching.fractional_variables()):
            x, saved = lp.point, bytes(program.values)
            variable = max(candidates, key=lambda j: x[j] + noise * self._random.random() / 2)
            self._context.seconds += TERM_SECONDS * (10 + len(candidates) / 4)
            for side in (1, 0):
                if program.fix(variable, side) and lp.solve(goal, most_work) >= goal:
                    break
                program.values[:] = saved
            else:
                break
            last = self._search.rounded()
            if self._context.interrupt():
                break
        return last

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self._context.instance, self._context.interrupt, self._context.seed)

    def _walk_from(self, start: bytes, work: int) -> None:
        context, walk = self._context, self._local_search
        began, each = walk.work, min(context.instance.n, 1000)
        moves, walk.most_work = min(WALK * context.instance.n, work // each // 4), began + work / 4
        context.incumbent.offer(start)
        context.incumbent.offer(walk.tabu(start, moves))
        context.seconds += WORK_SECONDS * (walk.work - began + moves * each)
