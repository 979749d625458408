"""A rank's standing search for better solutions, and the share of the time that it gets."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import count

from biqbin._heuristics.bisection import bisections
from biqbin._heuristics.first import WORK_SECONDS, polish, polish_seconds
from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.local_search import LocalSearch
from biqbin._native.adjacency import adjacency_of
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt

# The heuristics start after this many seconds of bounding, so a quick proof pays nothing.
FREE_SECONDS = 0.3
# Under hard rows the first solutions are poor, so there the heuristics start after this many.
FREE_SECONDS_CONSTRAINED = 0.1
# No first solution heeds the tables of a form, so each table earns them this many seconds at once.
TABLE_SECONDS = 5e-6
# They take their share when the bounds have had at least this many seconds since the last time.
LEAST_INTERVAL = 0.005
# They wait longer if their turn would take fewer seconds than this, as it starts with cold caches.
LEAST_TURN = 5e-4
# Their share of the time follows the gap, which is measured in typical fields of a vertex. Two or
# three levels of the tree gain about one such field. Up to this gap the proof is near.
NEAR_GAP = 5
# From this gap on there is no hope of a proof.
HOPELESS_GAP = 40
# The heuristics get this share of the time when the proof is near.
LEAST_SHARE = 0.01
# They get this share when there is no hope of it.
MOST_SHARE = 0.8
# Under hard rows they get at least this share, since the first solutions are seldom optimal.
CONSTRAINED_SHARE = 0.1
# At the root they get at most this share, since the bound still moves for the whole problem.
MOST_SHARE_AT_ROOT = 0.15
# Under quadratic rows they get at least this share, since the bounds seldom lead to a solution.
QUADRATIC_SHARE = 0.5
# Without constraints they get at least this share while the tree's bound stands where the root left
# it. A bound that does not move may well be the optimum, and the incumbent is then the obstacle.
STALLED_SHARE = 0.4
# The bound has stalled when the search has taken this many times as long as it took to reach it.
STALLED_AFTER = 3
# Under constraints, one tabu walk takes at most this many seconds.
LONGEST_WALK = 0.05
# One annealing run among feasible solutions takes at most this many seconds.
LONGEST_CHAINS = 0.5
# These are that run's first and last temperatures, as shares of a move's mean loss. The first pair
# is for rows that are repaired, and the second for rows that are priced.
CHAIN_TEMPERATURES = (0.35, 0.015), (0.25, 0.06)
# Under hard rows the share falls after this many times the seconds to their last success.
PATIENCE = 2
# It falls no further than to this part of its usual size.
LEAST_PATIENCE = 0.2
# Tempering takes turns with annealing up to this many vertices. Beyond that, its few temperatures
# are too far apart for replicas to trade places.
TEMPERED_UP_TO = 600
# It starts when annealing has had this many seconds, which is enough on most such graphs.
TEMPERING_AFTER = 0.03
# A method that finds a better solution is charged only this share of its time so far.
SUCCESS_DISCOUNT = 0.9


class PrimalHeuristic:
    """Time is counted work and not the clock's, so that a seed always gives the same run."""

    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        instruction_set: str,
        interrupt: Interrupt,
        seed: int,
        place: tuple[int, int] = (0, 1),  # this worker's number, and how many there are
        specials: Sequence[Iterator[float]] = (),  # heuristics for a structure that it may have
    ) -> None:
        self._instance, self._incumbent, self._interrupt = instance, incumbent, interrupt
        self._instruction_set, self._seed, self._place = instruction_set, seed, place
        general = self._walks() if instance.row_count else self._annealing()
        # Each method has the seconds that it has had, less a discount for its successes.
        self._methods = dict.fromkeys(
            [general, bisections(instance, incumbent, seed), *specials], 0.0
        )
        if not instance.form.constrained and instance.n <= TEMPERED_UP_TO:
            self._methods[self._tempering()] = TEMPERING_AFTER
        if tables := len(instance.form.tables):  # The general methods are blind to those.
            self._methods[general] = sys.float_info.max
        self._quadratic = bool(instance.form.rows.quadratic)
        self._has_hard_rows = instance.form.has_hard_rows
        self._counted = FREE_SECONDS_CONSTRAINED if self._has_hard_rows else FREE_SECONDS
        self._counted *= not tables
        self._credit, self._last_success = TABLE_SECONDS * tables, FREE_SECONDS_CONSTRAINED
        self._interval = LEAST_INTERVAL
        self._root_bound, self._root_seconds = math.inf, 0.0  # This says when it was reached.
        self.seconds = 0.0
        self.clock_seconds = 0.0  # This serves the statistics, and decides nothing.

    def step(self) -> float:
        """Work for some hundredths of a second at most, except on huge graphs. Returns how long."""
        method, value = min(self._methods, key=self._methods.__getitem__), self._incumbent.value
        began = time.monotonic()
        seconds = next(method, None)
        self.clock_seconds += time.monotonic() - began
        if seconds is None:
            del self._methods[method]
            return 0
        self._methods[method] += seconds
        if self._incumbent.value != value:
            self._methods[method] *= SUCCESS_DISCOUNT
            self._last_success = max(self.seconds + seconds, FREE_SECONDS_CONSTRAINED)
        self.seconds += seconds
        return seconds

    def keep_up(self, bounding_seconds: float, bound: int, at_root: bool) -> None:
        """Take the share that is due for the time that bounds have had so far."""
        if at_root and bound < self._root_bound:
            self._root_bound, self._root_seconds = bound, bounding_seconds
        if bounding_seconds <= self._counted + self._interval:
            return
        share = self._share(bound - self._incumbent.cutoff)
        if at_root:
            # Idle threads run heuristics whenever this one has no work for them.
            has_idle_threads = self._interrupt.seat is not None and not self._has_hard_rows
            share = min(share, LEAST_SHARE if has_idle_threads else MOST_SHARE_AT_ROOT)
        share = max(share, QUADRATIC_SHARE) if self._quadratic else share
        if self._has_hard_rows and self._incumbent.x is not None:
            share *= min(
                max(PATIENCE * self._last_success / (self.seconds + 1e-9), LEAST_PATIENCE), 1
            )
        is_late = bounding_seconds > STALLED_AFTER * self._root_seconds
        if bound >= self._root_bound and is_late and not (at_root or self._instance.row_count):
            share = max(share, STALLED_SHARE)
        self._credit += (bounding_seconds - self._counted) * share / (1 - share)
        self._counted, self._interval = bounding_seconds, max(LEAST_INTERVAL, LEAST_TURN / share)
        while self._credit > 0 and self._incumbent.cutoff < bound and not self._interrupt():
            self._credit -= self.step()

    def _share(self, gap: int) -> float:
        levels = max(gap / (self._instance.typical_field or 1), NEAR_GAP)
        part = min(1, math.log(levels / NEAR_GAP) / math.log(HOPELESS_GAP / NEAR_GAP))
        if not self._has_hard_rows:
            return LEAST_SHARE * math.pow(MOST_SHARE / LEAST_SHARE, part)
        trivial = self._instance.highest - self._incumbent.cutoff
        return CONSTRAINED_SHARE * math.pow(
            MOST_SHARE / CONSTRAINED_SHARE, max(part, min(1, gap / max(trivial, 1)))
        )

    def _annealing(self) -> Iterator[float]:
        from biqbin._heuristics.annealing import Annealing

        graph = adjacency_of(self._instance)
        annealing = Annealing(graph, self._instruction_set, self._interrupt, self._seed)
        yield from annealing.improve(self._incumbent, *self._place)

    def _tempering(self) -> Iterator[float]:
        from biqbin._heuristics.annealing import Annealing

        graph = adjacency_of(self._instance)
        annealing = Annealing(graph, self._instruction_set, self._interrupt, self._seed + 1)
        yield from annealing.temper(self._incumbent)

    def _walks(self) -> Iterator[float]:
        """Walks that cross infeasible ground take turns with ever longer ones that do not."""
        instance, incumbent = self._instance, self._incumbent
        each = polish_seconds(instance)
        for turn in count():
            effort = max(1, min(1 << min(turn // 2, 10), int(LONGEST_WALK / each)))
            polish(instance, incumbent, self._interrupt, self._seed + turn, effort)
            yield effort * each
            if incumbent.x and instance.given_rows:
                search = LocalSearch(instance, self._interrupt, (self._seed + turn) % 2**64)
                seconds = min(each * 2 ** min(turn, 40), LONGEST_CHAINS)
                soft = turn % 3 > 0
                incumbent.offer(
                    search.anneal_chains(
                        incumbent.x, seconds / WORK_SECONDS, soft, *CHAIN_TEMPERATURES[soft]
                    )
                )
                yield seconds
