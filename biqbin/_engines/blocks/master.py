"""The prices at which the known points give the least bound (Kelley's method).

The linear program has a price for each coupling and a level for each block, which must be at least
the priced value of each of its points. Nothing that it says is trusted: any prices give a bound.
"""

from __future__ import annotations

import highspy
import numpy as np
from numpy.typing import NDArray

from biqbin._engines.blocks.couplings import Coupling
from biqbin._engines.blocks.pricing import Block
from biqbin._native.highs import run_highs
from biqbin._records import NamedTuple

Floats = NDArray[np.float64]

# At first a row's price may move by this share of a typical field.
FIRST_REACH = 0.3
# That reach grows by this factor whenever it is used up.
REACH_GROWTH = 1.5


class Solution(NamedTuple):
    prices: Floats
    # Within the given limits, no prices give a lower bound than this, apart from the links' offset.
    value: float
    # The dual solution mixes each block's points. This is each vertex's mean side in that mixture.
    sides: dict[int, float]
    entries: int


class Master:
    def __init__(self, blocks: list[Block], couplings: list[Coupling], field: float) -> None:
        """`field` is about as much as one vertex can change the objective."""
        self._blocks = blocks
        self._lowest = np.array([float(c.lowest_price) for c in couplings])
        self._highest = np.array([float(c.highest_price) for c in couplings])
        # The first points say little about a row's price, so that may move only so far in a round.
        reaches = (
            2 * c.highest_price if c.links else FIRST_REACH * field / c.largest_load
            for c in couplings
        )
        self._reach = np.array(list(reaches), float)
        self.unit = float(self._reach.mean() / 2 if couplings else 1)  # This is a typical price.
        self._constants = np.array([float(coupling.constant) for coupling in couplings])
        self._loads = []
        for block in blocks:
            self._loads.append(loads := np.zeros((block.form.n, len(block.terms))))
            for k, terms in enumerate(block.terms.values()):
                loads[list(terms), k] = list(terms.values())

    def solve(self, centre: Floats) -> Solution | None:
        """The best prices within reach of the given ones. One that uses its reach up gets more."""
        lowest = np.maximum(centre - self._reach, self._lowest)
        if found := self._solve_between(lowest, np.minimum(centre + self._reach, self._highest)):
            self._reach[abs(found.prices - centre) > 0.99 * self._reach] *= REACH_GROWTH
        return found

    def _solve_between(self, lowest: Floats, highest: Floats) -> Solution | None:
        """Many prices are often optimal, and those at a vertex of the program make needless ties.
        So the interior-point method is left with its central solution."""
        highs, count, free = highspy.Highs(), len(self._blocks), np.full(len(self._blocks), np.inf)
        highs.setOptionValue("output_flag", False)
        limits = np.append(lowest / self.unit, -free), np.append(highest / self.unit, free)
        costs = np.append(self._constants, np.ones(count))
        highs.addVars(len(costs), *limits)
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        matrices, offset = [], 0
        for level, (block, loads) in enumerate(
            zip(self._blocks, self._loads, strict=True), len(lowest)
        ):
            points = block.points_in_node()
            matrices.append(
                sides := np.frombuffer(b"".join(points), np.uint8).reshape(len(points), -1)
            )
            best = max(block.points[x] for x in points)
            values = np.array([(block.points[x] - best) / self.unit for x in points])
            matrix = np.column_stack((-sides.astype(float) @ loads, np.ones(len(points))))
            rows, places = np.nonzero(matrix)
            starts, columns = (
                np.searchsorted(rows, range(len(points))),
                np.array([*block.terms, level]),
            )
            ceilings = np.full(len(points), np.inf)
            highs.addRows(
                len(points),
                values,
                ceilings,
                len(rows),
                starts,
                columns[places],
                matrix[rows, places],
            )
            offset += best
        for name, value in ("solver", "ipm"), ("run_crossover", "off"), ("presolve", "off"):
            highs.setOptionValue(name, value)
        run_highs(highs)
        found = highs.getSolution()
        if not (found.value_valid and np.isfinite(found.col_value).all()):
            return None
        shares = np.split(np.abs(found.row_dual), np.cumsum([len(own) for own in matrices])[:-1])
        means: dict[int, float] = {}
        for block, share, sides in zip(self._blocks, shares, matrices, strict=True):
            means.update(zip(block.vertices, (share @ sides).tolist(), strict=True))
        prices = np.clip(self.unit * np.array(found.col_value[: len(lowest)]), lowest, highest)
        return Solution(
            prices, offset + self.unit * (costs @ found.col_value), means, highs.getNumNz()
        )
