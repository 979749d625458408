"""Ranges from the objective: no solution that is wanted is worse than some that are known."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from biqbin._problem.bounds import UNBOUNDED, Bounds
from biqbin._problem.expression import Constraint
from biqbin._problem.implied.inequalities import Inequality, Log, sides_of
from biqbin._problem.statement import Statement
from biqbin._records import NamedTuple
from biqbin._stopping import poll, polled

# The search for first solutions looks at this many points, and at more for a list.
MOST_POINTS = 20_000
# It looks at this many if it would only narrow ranges that are finite as they are stated.
FEW_POINTS = 500
# A convex objective's matrix may have this condition number, so that floats can invert it.
WORST_CONDITION = 1e10
# Its ellipsoid is widened by this factor, which is far more than the error of that inverse.
SAFETY = 1.01
# LAPACK cannot be interrupted, and inverts a block of this many variables within a second.
LARGEST_BLOCK = 1500

Point = tuple[int, ...]


def objective_row(
    problem: Statement,
    rows: list[Inequality],
    bounds: Bounds,
    count: int,
    is_needed: bool,
    log: Log,
) -> Inequality | None:
    """The objective is no worse than at so many feasible points, if those can be found.

    If it is strictly convex in the variables with open sides, their ranges are closed here.
    """
    relation, sign = ("<=", 1) if problem.sense == "min" else (">=", -1)
    (cost,) = sides_of(Constraint(problem._objective, relation, 0, ""))
    blocks, start = _definite_blocks(cost), [0] * problem._size
    for block in polled(blocks, 20):
        least = -block.inverse @ [float(cost.linear.get(i, 0)) for i in block.variables] / 2
        for i, value in zip(block.variables, least.clip(-1e15, 1e15).round().tolist(), strict=True):
            start[i] = int(value)
    most = (MOST_POINTS if is_needed else FEW_POINTS) + 2 * count * problem._size
    if max(map(abs, first := _clipped(start, bounds)), default=0) > UNBOUNDED:
        return None
    points = _feasible_points(problem, rows, first, bounds, count, most)
    if len(points) < count:
        return None
    worst = max(sign * problem._value(x) for x in polled(points, 1))
    limit = worst - sign * problem._objective.at([0] * problem._size)
    row = Inequality(cost.linear, cost.products, limit)
    log.append({"point": list(points[0])})
    if blocks:
        log.append({"ellipsoid": [block.variables for block in blocks]})
        _close_by_ellipsoid(row, blocks, points[0], bounds)
    return row


class _Block(NamedTuple):
    """Variables that products connect, and the inverse of a positive definite matrix. That is the
    matrix of their products, or one that is nowhere above it."""

    variables: list[int]
    inverse: Any


def _definite_blocks(cost: Inequality) -> list[_Block]:
    """There are none unless the products are strictly convex in their variables."""
    entries: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for (i, j), value in polled(cost.products.items(), 1000):
        entries[i][j] = entries[j][i] = float(value) / (1 if i == j else 2)
    if not all(own.get(i, 0) > 0 for i, own in entries.items()):
        return []
    blocks, placed = list[_Block](), set[int]()
    for first in polled((i for i in sorted(entries) if i not in placed), 20):
        members = [first]
        placed.add(first)
        for i in polled(members):
            members += (fresh := entries[i].keys() - placed)
            placed |= fresh
        if len(members) > LARGEST_BLOCK or len(members) == 1:
            found = [_dominant_diagonal(i, entries[i]) for i in polled(members)]
        else:
            found = [_inverted(sorted(members), entries)]
        if any(block is None for block in found):
            return []
        blocks += filter(None, found)
    return blocks


def _dominant_diagonal(i: int, entries: dict[int, float]) -> _Block | None:
    """By Gershgorin, a matrix is nowhere below its diagonal less the rest of each row."""
    excess = 2 * entries[i] - sum(map(abs, entries.values()))
    return _Block([i], np.array([[1 / excess]])) if excess * WORST_CONDITION > entries[i] else None


def _inverted(members: list[int], entries: dict[int, dict[int, float]]) -> _Block | None:
    place, matrix = {i: k for k, i in enumerate(members)}, np.zeros((len(members), len(members)))
    for k, i in enumerate(polled(members, 10)):
        matrix[k, [place[j] for j in entries[i]]] = list(entries[i].values())
    values = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())))
    poll()
    return (
        _Block(members, np.linalg.inv(matrix)) if values[0] * WORST_CONDITION > values[-1] else None
    )


def _close_by_ellipsoid(row: Inequality, blocks: list[_Block], x: Point, bounds: Bounds) -> None:
    """With z the move from x, the row says g'z + z'Qz <= room, where g and the room are exact."""
    gradient = {i: row.linear.get(i, Fraction(0)) for block in blocks for i in block.variables}
    room: Any = row.limit
    for i, a in polled(row.linear.items(), 500):
        room -= a * x[i] if i in gradient else min(a * side for side in bounds.get(i, (0, 1)))
    for (i, j), a in polled(row.products.items(), 200):
        room, gradient[i] = room - a * x[i] * x[j], gradient[i] + a * x[j]
        gradient[j] += a * x[i]
    level, centres = max(float(room), 0), []
    for variables, inverse in polled(blocks):
        slopes = np.array([gradient[i] for i in variables], float)
        centres.append(-inverse @ slopes / 2)
        level -= slopes @ centres[-1] / 2
    for (variables, inverse), centre in zip(polled(blocks), centres, strict=True):
        radii = SAFETY * np.sqrt(level * inverse.diagonal())
        for i, middle, radius in zip(variables, centre.tolist(), radii.tolist(), strict=True):
            if i in bounds and math.isfinite(radius):
                low, high = bounds[i]
                bounds[i] = (
                    low if low > -math.inf else x[i] + math.floor(middle - radius),
                    high if high < math.inf else x[i] + math.ceil(middle + radius),
                )


def _clipped(x: list[int], bounds: Bounds) -> Point:
    return tuple(
        max(low, min(v, high)) for i, v in enumerate(x) for low, high in [bounds.get(i, (0, 1))]
    )


def _feasible_points(
    problem: Statement, rows: list[Inequality], start: Point, bounds: Bounds, count: int, most: int
) -> list[Point]:
    """A best-first search on the rows' violation, and among equals on the objective.

    A list has each choice of the integers once, so points that differ only in helpers count once.
    """
    sign = 1 if problem.sense == "min" else -1
    floats = [_FloatRow(row) for row in polled(rows)]
    integers = [i for i in range(problem._size) if i not in problem._steps]
    seen, found, heap = {start}, dict[Point, Point](), [(0.0, Fraction(0), start)]
    while heap and len(found) < count and len(seen) < most:
        poll()
        x = heapq.heappop(heap)[2]
        if problem._are_feasible([x]):
            choice = tuple(x[i] for i in integers)
            if choice in found:
                continue
            found[choice] = x
        for i, step in _moves(floats, x) if len(found) < count else ():
            poll()
            low, high = bounds.get(i, (0, 1))
            value = max(low, -UNBOUNDED, min(x[i] + step, high, UNBOUNDED))
            if (y := (*x[:i], value, *x[i + 1 :])) not in seen:
                seen.add(y)
                violation = sum(max(row.excess(y), 0) / row.size for row in polled(floats, 1000))
                heapq.heappush(heap, (violation, sign * problem._value(y), y))
    return list(found.values())


class _FloatRow:
    def __init__(self, row: Inequality) -> None:
        self.linear = {i: float(a) for i, a in polled(row.linear.items(), 2000)}
        self._products = [(i, j, float(a)) for (i, j), a in row.products.items()]
        self._limit, self._condition = float(row.limit), row.condition
        self.size = max(map(abs, self.linear.values()), default=1)

    def excess(self, x: Point) -> float:
        if self._condition and x[self._condition[0]] != self._condition[1]:
            return 0
        load = sum(a * x[i] for i, a in self.linear.items())
        return load + sum(a * x[i] * x[j] for i, j, a in self._products) - self._limit


def _moves(rows: list[_FloatRow], x: Point) -> Iterator[tuple[int, int]]:
    """One step of any variable, and the steps by which one variable mends the most broken row."""
    yield from ((i, step) for i in range(len(x)) for step in (-1, 1))
    if (
        worst := max(polled(rows, 1000), key=lambda row: row.excess(x) / row.size, default=None)
    ) is not None:
        excess = min(worst.excess(x), 1e15)
        for i, a in worst.linear.items() if excess > 0 else ():
            yield from ((i, math.floor(-excess / a)), (i, math.ceil(-excess / a)))
