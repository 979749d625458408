"""Large neighbourhood search, in which HiGHS solves a small part of the model at a time.

HiGHS only suggests solutions, and the incumbent checks each in exact numbers. Its runs are limited
by their nodes and not by the clock, so a seed gives the same search unless a run is very slow.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, count
from typing import Any

import highspy
import numpy as np

from biqbin._engines.linear.linearisation import Linearisation
from biqbin._engines.protocol import Context
from biqbin._native.highs import run_highs

OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
}
# A neighbourhood gets this many nodes. So does the whole model at first, and then twice as many.
NODES = 100
# The first neighbourhoods free this share of the variables or of the ones.
FIRST_SHARE = 0.15
# That share grows by this factor after an easy run, and shrinks by it after a hard one.
GROWTH = 1.3
# A run is hard if it is counted as more than this many seconds.
EASY_SECONDS = 0.3
# No run takes more than this many seconds.
LONGEST_RUN = 20
# No run takes more than this share of the time limit.
LONGEST_SHARE = 0.4
# Even the smallest run is counted as this many seconds.
RUN_SECONDS = 0.01
# Each entry of the matrix adds this many seconds.
ENTRY_SECONDS = 5e-6
# Each pivot adds this many seconds.
PIVOT_SECONDS = 1e-4


class Neighbourhoods:
    def __init__(self, model: Linearisation, context: Context) -> None:
        self._model, self._context, self._random = model, context, random.Random(context.seed)
        self._rows = [[j for j in row.terms if j < model.variables] for row in model.rows]
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        for r, variables in enumerate(self._rows):
            for j in variables:
                self._rows_of[j].append(r)
        self._lp, self._entries = _program_of(model), sum(len(row.terms) for row in model.rows)
        self._failure: BaseException | None = None

    def runs(self) -> Iterator[float]:
        """Two kinds of neighbourhood take turns. One frees some variables, and the other frees some
        of the ones together with all zeros."""
        shares, incumbent, nodes = [FIRST_SHARE, FIRST_SHARE], self._context.incumbent, NODES
        for turn in count():
            if incumbent.x is None:
                yield self._solve({}, nodes, first_only=True)[0]
                nodes *= 2
                continue
            values, kind = incumbent.x[1:], turn % 2
            pool = [j for j, value in enumerate(values) if value or kind]
            free = self._connected(pool, 2 + int(shares[kind] * len(pool)))
            seconds, is_solved = self._solve({j: values[j] for j in pool if j not in free}, NODES)
            is_easy = is_solved and seconds < EASY_SECONDS
            shares[kind] = min(shares[kind] * GROWTH, 1) if is_easy else shares[kind] / GROWTH
            yield seconds

    def _connected(self, pool: list[int], size: int) -> set[int]:
        """So many of the pool, from the rows that a random walk comes to."""
        found: set[int] = set()
        waiting, rows = set(pool), list[int]()
        for start in self._random.sample(pool, len(pool)):
            if len(found) >= size:
                break
            members = self._rows[rows.pop(self._random.randrange(len(rows)))] if rows else []
            near = self._random.sample(members, min(len(members), 1 + size // 2))
            for j in [j for j in near if j in waiting] or waiting & {start}:
                waiting.remove(j)
                found.add(j)
                rows += self._rows_of[j][:50]
        return found

    def _solve(
        self, fixed: dict[int, int], nodes: int, first_only: bool = False
    ) -> tuple[float, bool]:
        """The counted seconds, and whether the part was solved."""
        context, highs, variables = self._context, highspy.Highs(), self._model.variables
        limit = min(LONGEST_RUN, LONGEST_SHARE * context.settings.time_to_plan_with)
        options = {"mip_max_nodes": min(nodes, 2**30), "time_limit": float(limit)}
        options |= {"random_seed": self._random.randrange(2**30)}
        options |= {"mip_max_improving_sols": 1} if first_only else {}
        for name, value in (OPTIONS | options).items():
            highs.setOptionValue(name, value)
        highs.passModel(self._lp)
        sides = np.array(list(fixed.values()), float)
        highs.changeColsBounds(len(fixed), np.array(list(fixed), np.int32), sides, sides)
        if x := context.incumbent.x:
            start = highspy.HighsSolution()
            start.col_value = np.array(self._model.lifted(x), float)
            highs.setSolution(start)
        highs.cbMipInterrupt.subscribe(self._poll)
        highs.cbSimplexInterrupt.subscribe(self._poll)
        run_highs(highs)
        if self._failure:
            raise self._failure
        if (solution := highs.getSolution()).value_valid:
            context.incumbent.offer(
                b"\0" + (np.array(solution.col_value[:variables]) > 0.5).tobytes()
            )
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        seconds = RUN_SECONDS + ENTRY_SECONDS * self._entries + PIVOT_SECONDS * pivots
        return seconds, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _poll(self, event: Any) -> None:
        """An error must not pass through HiGHS, so it waits until the run has ended."""
        try:
            is_over = self._context.interrupt()
        except BaseException as error:
            self._failure, is_over = error, True
        if is_over:
            event.interrupt()


def _program_of(model: Linearisation) -> highspy.HighsLp:
    lp, rows, n = highspy.HighsLp(), model.rows, model.columns
    unit = max(1, max(map(abs, model.objective.values()), default=0) / 1e6)
    scales = [max(1, max(map(abs, row.terms.values()), default=0) / 1e4) for row in rows]
    lp.num_col_, lp.num_row_, lp.col_lower_, lp.col_upper_ = n, len(rows), [0] * n, [1] * n
    lp.col_cost_ = [-model.objective.get(j, 0) / unit for j in range(n)]
    kinds = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
    lp.integrality_ = [kinds[j >= model.variables] for j in range(n)]
    least = [row.least / scale for row, scale in zip(rows, scales, strict=True)]
    lp.row_lower_ = least
    lp.row_upper_ = [
        low if row.equal else highspy.kHighsInf for row, low in zip(rows, least, strict=True)
    ]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = [0, *accumulate(len(row.terms) for row in rows)]
    lp.a_matrix_.index_ = [j for row in rows for j in row.terms]
    lp.a_matrix_.value_ = [
        a / scale for row, scale in zip(rows, scales, strict=True) for a in row.terms.values()
    ]
    return lp
