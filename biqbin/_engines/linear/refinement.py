"""Iterative refinement of the objective, for ties that floating point cannot tell from gains.

With multipliers y, every solution z has  c'z = (c + A'y)'z - b'y - y'(Az - b),  exactly, and the
slacks Az - b are whole numbers. If the gap is tiny, nearly all of that is decided: a column whose
reduced cost exceeds the gap is fixed, and a row whose multiplier does is tight. What is left is
an equivalent program whose costs are about as small as the gap, so its bounds have that many more
digits (after Gleixner, Steffy and Wolter, 2016).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from biqbin._engines.linear.linearisation import Constraint, Linearisation, Terms
from biqbin._engines.linear.program import FREE
from biqbin._records import dataclass, replace

# The costs are multiplied by this, so that multipliers lose little by being rounded to integers.
SCALE = 2**20
# The simplex method leaves a bound too high by about this share of the costs' magnitudes.
BLUR = 3e-8
# A refinement is worth its new program only if it leaves at most this share of those magnitudes.
SHRINKING = 1e-3


@dataclass(frozen=True)
class Model:
    """A program in zeros and ones. A solution of the form is worth (offset + objective) / scale."""

    variables: int
    # Each product's column follows those of the variables and of the hulls' points.
    products: Sequence[tuple[int, int]]
    objective: Terms
    rows: list[Constraint]
    # Each column has 0 or 1 if all solutions that are still wanted have that, and else FREE.
    box: bytes
    offset: int = 0
    scale: int = 1

    @staticmethod
    def of(given: Linearisation) -> Model:
        box = bytes([FREE]) * given.columns
        return Model(given.variables, list(given.products), given.objective, given.rows, box)

    @cached_property
    def mass(self) -> int:
        return sum(map(abs, self.objective.values()))

    def goal_for(self, value: int) -> float:
        """A bound on the objective that is below this rules the value out. It is rounded down."""
        return math.nextafter(self.scale * value - self.offset, -math.inf)

    def value_at_most(self, bound: float) -> int:
        return (self.offset + math.floor(bound)) // self.scale


def refined(
    model: Model,
    cuts: list[Constraint],
    multipliers: list[tuple[int, float]],
    box: bytes,
    wanted: int,
) -> Model | None:
    """The model for the solutions in the box that reach the wanted value, if it is much smaller.

    The multipliers are given by the numbers of their rows, and the cuts follow the model's rows.
    """
    rows = [*model.rows, *cuts]
    prices = {r: round(SCALE * y) for r, y in multipliers if math.isfinite(SCALE * y)}
    costs, constant = _priced(model, rows, prices)
    best = (max(c, 0) if side == FREE else side * c for c, side in zip(costs, box, strict=True))
    gap = constant + sum(best) - SCALE * model.scale * wanted
    pairs = zip(costs, box, strict=True)
    box = bytes(int(c > 0) if side == FREE and abs(c) > gap else side for c, side in pairs)
    # A row that may have slack cannot keep its price, since the slack is no column.
    tight = {r: y for r, y in prices.items() if rows[r].equal or y > gap}
    costs, constant = _priced(model, rows, tight)
    kept = [*range(len(model.rows)), *(r for r in prices if r >= len(model.rows))]
    result = replace(
        model,
        objective={j: c for j, c in enumerate(costs) if c and box[j] == FREE},
        rows=[rows[r]._replace(equal=True) if r in tight else rows[r] for r in kept],
        box=box,
        offset=constant + sum(c for c, side in zip(costs, box, strict=True) if side == 1),
        scale=SCALE * model.scale,
    )
    return result if result.mass < SHRINKING * SCALE * model.mass else None


def _priced(model: Model, rows: list[Constraint], prices: dict[int, int]) -> tuple[list[int], int]:
    """The reduced costs and the constant, both times SCALE."""
    costs = [SCALE * model.objective.get(j, 0) for j in range(len(model.box))]
    for r, y in prices.items():
        for j, coefficient in rows[r].terms.items():
            costs[j] += y * coefficient
    return costs, SCALE * model.offset - sum(y * rows[r].least for r, y in prices.items())
