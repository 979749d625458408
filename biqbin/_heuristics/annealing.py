"""Annealing runs of growing length, each of which ends by recombining what is known."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from itertools import count
from operator import mul

from biqbin._heuristics.annealers import Replicas, Single
from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.regions import Blocks, crossed, value_of
from biqbin._native.adjacency import Adjacency
from biqbin._native.runtime import Interrupt

# A run starts at the temperature at which this share of all visits moves uphill.
HOT_SHARE = 0.11
# It ends at the temperature at which this share does.
COLD_SHARE = 0.0015
# While those two temperatures are being found, each is this many times the next.
PROBE_COOLING = 1.3
# Up to this ratio of the two the temperature falls linearly, and beyond it nearly geometrically.
LINEAR_RANGE = 6
# A run has this many stages. After each, the best replica replaces the worst.
STAGES = 100
# The first run makes this many sweeps.
FIRST_SWEEPS = 30
# Each run is this many times as long as the one before.
GROWTH = 1.4
# The length grows at most this many times.
TOP_RUNG = 45
# This many ranks take turns on one sequence of lengths.
STAGGERED = 4
# One replica beats a vector of them on a dense graph, which has more than this share of all edges.
SINGLE_DENSITY = 0.07
# A dense graph also has a higher mean degree than this.
SINGLE_DEGREE = 100
# This many of the best cuts of earlier runs are kept.
ELITE = 6
# They are recombined with this many replicas of the last run.
OWN = 4
# The graph of the blocks on which they agree is annealed if it has at most this share of the
# vertices.
SHRINKS = 0.7
# It gets this share of the sweeps of the run that led to it.
BLOCK_SWEEPS = 0.3
# A stage takes this many seconds besides its sweeps.
STAGE_SECONDS = 2e-5
# A run takes this many seconds besides its stages, most of them to recombine the cuts.
RUN_SECONDS = 3e-4
# A piece of work takes at most this many seconds, so that a rank soon gets back to its nodes.
LONGEST_PIECE = 0.02

# Tempering uses these shares of annealing's first and last temperatures. On tile-planted cubes a
# ladder this cold is ten times as quick as annealing, and one at their full range is no quicker.
TEMPERING_RANGE = 0.7, 0.67
# An exchange takes this many seconds, and the sweeps between two exchanges get as long.
EXCHANGE_SECONDS = 5e-6
# The best replicas are offered after this many exchanges.
EXCHANGES = 30
# Yields the estimated seconds of each piece of work, and returns a cut.
Work = Generator[float, None, bytes]


class Annealing:
    def __init__(self, graph: Adjacency, instruction_set: str, interrupt: Interrupt, seed: int):
        self._graph, self._arguments = graph, (instruction_set, interrupt, seed % 2**64)
        dense = graph.arc_count / graph.n > max(SINGLE_DENSITY * graph.n, SINGLE_DEGREE)
        self._annealer = (Single if dense else Replicas)(graph, *self._arguments)
        self._range: tuple[float, float] | None = None
        # This is the value that the latest run has reached before any recombination.
        self._last = -math.inf
        self._elite: list[tuple[float, bytes]] = []

    def improve(self, incumbent: Incumbent, rank: int = 0, ranks: int = 1) -> Iterator[float]:
        """Without end. Ranks take turns on the ladder, so that together they climb it sooner.

        A run that finds the best value again was long enough. More runs then do better than
        longer ones, which all end in the widest valley.
        """
        stride, rung = min(ranks, STAGGERED), 0
        for turn in count():
            known = value_of(self._graph, incumbent.x) if incumbent.x else None
            yield from self._run(round(FIRST_SWEEPS * GROWTH**rung), incumbent)
            yield RUN_SECONDS + 10 * self._annealer.sweep_seconds
            step = -stride if self._last == known else stride + rank % stride * (turn == 0)
            rung = max(0, min(rung + step, TOP_RUNG))

    def temper(self, incumbent: Incumbent) -> Iterator[float]:
        """Parallel tempering without end, which leaves the wide valleys in which annealing ends."""
        annealer, graph = self._annealer, self._graph
        if not isinstance(annealer, Replicas):
            return
        hot, cold = map(mul, self._measure_range(), TEMPERING_RANGE)
        ladder = [cold * (hot / cold) ** (k / (annealer.count - 1)) for k in range(annealer.count)]
        sweeps = max(2, round(EXCHANGE_SECONDS / annealer.sweep_seconds))
        while True:
            annealer.temper(ladder, EXCHANGES, sweeps)
            incumbent.offer(crossed(graph, annealer.cuts(2)))
            yield STAGE_SECONDS + EXCHANGES * (EXCHANGE_SECONDS + annealer.sweep_seconds * sweeps)

    def _run(self, sweeps: int, incumbent: Incumbent | None) -> Work:
        """Without an incumbent, the cut to beat is that of all zeros."""
        graph = self._graph
        yield from self._cool(sweeps)
        cuts = self._annealer.cuts(2 + sweeps // 40)
        best = crossed(graph, cuts)
        self._last = value_of(graph, best)
        self._elite = sorted({*self._elite, (self._last, best)}, reverse=True)[:ELITE]
        known = (incumbent and incumbent.x) or bytes(graph.n)
        best = crossed(graph, sorted([known, best], key=lambda cut: -value_of(graph, cut)))
        if incumbent:
            incumbent.offer(best)
        others = [*(cut for _, cut in self._elite), *cuts[:OWN]]
        best = yield from self._recombined([best, *others], sweeps)
        if incumbent:
            incumbent.offer(best)
        return best

    def _cool(self, sweeps: int) -> Iterator[float]:
        annealer = self._annealer
        hot, cold = self._range = self._range or self._measure_range()
        power = min(1, math.log(LINEAR_RANGE) / math.log(hot / cold))
        stages = max(2, min(STAGES, sweeps // 4))
        pieces = math.ceil(annealer.sweep_seconds * sweeps / stages / LONGEST_PIECE)
        each = max(1, sweeps // stages // pieces)
        annealer.scatter()
        for k in range(stages):
            level = hot**power + (cold**power - hot**power) * k / (stages - 1)
            for _ in range(sweeps // stages // each):
                annealer.stage(level ** (1 / power), each)
                yield STAGE_SECONDS + annealer.sweep_seconds * each
            annealer.select()
        annealer.stage(cold / 2, 1 + sweeps // 200)
        annealer.stage(0, 2 + sweeps // 500)

    def _recombined(self, cuts: list[bytes], sweeps: int) -> Work:
        """Anneal the graph of the blocks on which the cuts agree."""
        while len(cuts) > 1:
            blocks = Blocks(self._graph, cuts)
            if blocks.n > SHRINKS * self._graph.n:
                cuts = cuts[: len(cuts) * 2 // 3]
            elif blocks.n < 4:
                break
            else:
                name, interrupt, seed = self._arguments
                smaller = Annealing(blocks, name, interrupt, seed + sweeps)
                best = yield from smaller._run(max(10, round(BLOCK_SWEEPS * sweeps)), None)
                return blocks.lift(best)
        return cuts[0]

    def _measure_range(self) -> tuple[float, float]:
        """Cool quickly, and note where the moves uphill become rare."""
        annealer = self._annealer
        temperature = 4 * annealer.typical or 1
        found: list[float] = []
        annealer.scatter()
        before = annealer.stage(temperature, 1)
        for _ in range(200):
            share = annealer.stage(temperature / PROBE_COOLING, 2)
            for wanted in (HOT_SHARE, COLD_SHARE)[len(found) :]:
                if share <= wanted:
                    above = max(before, 1.01 * wanted)
                    part = math.log(above / wanted) / math.log(above / max(share, wanted / 4))
                    found.append(temperature / PROBE_COOLING**part)
            temperature, before = temperature / PROBE_COOLING, share
            if len(found) == 2:
                break
        hot, cold = [*found, temperature, temperature][:2]
        return max(hot, 1.5 * cold), cold
