"""The two steps for subtrees over boxes of integers. docs/proof_format.md derives their margins.

Both add terms to the cost that no solution makes positive: a square and a multiple of each row, and
shift (t - low) (t - high) for each integer. The step gives the factors, and the checker makes sure
that the sum is convex. Their children hold solutions as good as the node's, but not the same ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from biqbin._checker.integers import LARGEST, Integers
from biqbin._checker.nodes import TOO_HIGH, Core
from biqbin._checker.reasoning import MISLABELLED, Step, Steps
from biqbin._checker.regions import Box, Ranges, outside
from biqbin._checker.searches import EllipsoidSearch
from biqbin._checker.steps import MAPPING, Body, digest, require
from biqbin._checker.traces import TangentTrace

ROUNDOFF = 2.0**-53
NEGATIVE = "a multiplier is negative"


class _Space:
    """The variables u in which boxes are given. The integers are t = corner + T u.

    An integer counts from 0 upward, or from its top downward. Two that form a *pair* are a common
    part plus an excess each, of which one is 0. The common parts come last among the variables.
    """

    def __init__(self, core: Core, body: Body, _: Steps) -> None:
        self._key = digest(b"definition", body.unread())
        self.model = model = Integers(core, body)
        self._pairs, turned = body.naturals(model.n).reshape(-1, 2), body.naturals(2)
        is_once = len(set(self._pairs.ravel().tolist())) == self._pairs.size
        require(is_once and len(turned) == model.n, "a step names an integer twice")
        self._tops, self._signs = np.array(model.tops), 1 - 2 * turned
        self.corner = self._tops * turned
        self.tops = np.append(self._tops, self._tops[self._pairs].min(1))
        self.partners = np.full(len(self.tops), -1)
        self.partners[self._pairs] = self._pairs[:, ::-1]

    def extended(self, terms: Any) -> Any:
        """The product of T' with a vector or a matrix."""
        signed = (terms.T * self._signs.astype(object)).T
        return np.concatenate([signed, signed[self._pairs[:, 0]] + signed[self._pairs[:, 1]]])

    def box_for(self, ranges: Box) -> Box:
        low, high = np.sort((np.array(ranges) - self.corner) * self._signs, axis=0)
        own, other = self._pairs, self._pairs[:, ::-1]
        common = low[own].min(1), high[own].min(1)
        low[own], high[own] = np.maximum([low[own] - high[other], high[own] - low[other]], 0)
        return [*low.tolist(), *common[0].tolist()], [*high.tolist(), *common[1].tolist()]

    def ranges_around(self, box: Box) -> Box | None:
        """None if the box lies beyond the top of some integer."""
        ends = np.array(box, np.int64)
        ends[:, self._pairs] += ends[:, self.model.n :, None]
        if (ends[0, : self.model.n] > self._tops).any():
            return None
        low, high = np.sort(
            self.corner + self._signs * np.minimum(ends[:, : self.model.n], self._tops), axis=0
        )
        return low.tolist(), high.tolist()

    def key_of(self, box: Box) -> bytes:
        return digest(b"box", self._key + np.array(box, "<i8").tobytes())


class _Subtree:
    """A step's node and its children. Each of them is given by its joins, or as a box."""

    def __init__(self, step: Step) -> None:
        self._step, self.space, known = step, step.definition(_Space), {}
        step.assumes(MAPPING)
        if boxes := self._boxes():
            (self.box,) = boxes
            require(self.space.key_of(self.box) == step.header.node, MISLABELLED)
        else:
            labels = step.joins.labels().tolist()
            known = {v: label for v, label in enumerate(labels) if v and label < 2}
            self.box = self.space.box_for(self.space.model.box_around(known))
        self.paths = [self.space.model.ranges_within(path, known) for path in step.open_paths()]
        self._open: list[Ranges] = []
        for box in self._boxes():
            step.relies_on(self.space.key_of(box))
            self._open.append(dict(enumerate(zip(*box, strict=True))))

    def _boxes(self) -> list[Box]:
        ends = self._step.body.naturals(LARGEST).reshape(-1, 2, len(self.space.tops))
        require(
            ((ends[:, 0] <= ends[:, 1]) & (ends[:, 1] <= self.space.tops)).all(), "a box is empty"
        )
        return [(low, high) for low, high in ends.tolist()]

    def require_covered(self, low: Sequence[int], high: Sequence[int]) -> None:
        """No bound has ruled this box out. What no child holds of it must be unwanted points."""
        for box in outside((list(low), list(high)), self._open):
            ranges = self.space.ranges_around(box)
            for first, last in outside(ranges, self.paths) if ranges else ():
                require(first == last, TOO_HIGH)
                self._step.require_unwanted(self.space.model.sides(first))


def tangents(step: Step) -> None:
    """A trace of branchings, with a point at each node whose tangent plane is the bound there."""
    subtree = _Subtree(step)
    if not len(operations := step.body.naturals()):
        subtree.require_covered(*subtree.box)
        return
    numbers, factors = step.body.reals(), step.definition(_factors)
    trace, offset = _tangent_trace(subtree.space, factors)
    most = math.nextafter(offset - step.target, math.inf)
    trace.follow_from(*subtree.box, operations, np.array(numbers), most, subtree.require_covered)


def _factors(_: Core, body: Body, __: Steps) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(body.reals().tolist()) for _ in range(3))


@lru_cache(maxsize=4)
def _tangent_trace(
    space: _Space, factors: tuple[tuple[float, ...], ...]
) -> tuple[TangentTrace, Any]:
    """Each inequality gets a slack, which is one more variable. All rows are equalities then, so
    their prices may have any sign."""
    model, (shift, steepness, price) = space.model, map(np.array, factors)
    corner, m = space.corner.astype(object), len(model.limits)
    (cost, slopes), limits = model.at(corner), model.limits - model.weights @ corner
    weights = space.extended(model.weights.T).T
    rooms = (limits - np.minimum(weights, 0) @ space.tops.astype(object))[~model.is_equal]
    tops = np.append(space.tops, np.maximum(rooms, 0)).astype(float)
    rows, limits = (
        np.hstack([weights.astype(float), np.eye(m)[:, ~model.is_equal]]),
        limits.astype(float),
    )
    require((abs(rows) @ tops + abs(limits) < 2**53).all(), "a row's weights are too large")
    require(
        (len(shift), len(steepness), len(price)) == (len(tops), m, m), "a multiplier is missing"
    )
    require((shift >= 0).all() and (steepness >= 0).all(), NEGATIVE)
    matrix = np.pad(space.extended(space.extended(model.matrix).T).astype(float), (0, len(rooms)))
    own = np.pad(space.extended(slopes).astype(float), (0, len(rooms)))
    hessian = matrix + 2 * (rows.T * steepness) @ rows + np.diag(2 * shift)
    scale = np.sqrt(abs(matrix.diagonal()) + 2 * steepness @ rows**2 + 2 * shift)
    _factor(hessian + np.diag(2 * (len(tops) + 4) * ROUNDOFF * scale**2))
    linear, constant = (
        own + (price - 2 * steepness * limits) @ rows,
        (steepness * limits - price) @ limits,
    )
    pulls = abs(price) + 2 * steepness * abs(limits)
    mass = (abs(own) + pulls @ abs(rows)) @ tops + (abs(price) + steepness * abs(limits)) @ abs(
        limits
    )
    parts = hessian, linear, constant, shift, scale, mass
    return TangentTrace(tops, space.partners, rows, limits, *parts), model.offset - cost


def _factor(matrix: Any) -> Any:
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        factor = np.array(np.nan)
    require(np.isfinite(factor).all(), "the relaxed cost is not convex")
    return factor


def ellipsoid(step: Step) -> None:
    """The relaxed cost is its tangent plane at a centre, plus a sum of squares. The checker goes
    through the integers in the given order, and tries all values that leave that sum small enough.

    The cost is first moved to a whole point near the centre in exact numbers.
    """
    subtree, body = _Subtree(step), step.body
    model, (low, high) = subtree.space.model, map(np.array, subtree.box)
    require(len(low) == model.n and not subtree.space.corner.any(), "an ellipsoid has no pairs")
    order, near = body.naturals(model.n), body.naturals(LARGEST)
    if not len(order):
        subtree.require_covered(*subtree.box)
        return
    centre, shift, steepness, price = (body.reals() for _ in range(4))
    n, m, others = len(order), len(model.limits), np.setdiff1d(np.arange(model.n), order)
    require(n + len(others) == model.n and (low == high)[others].all(), "an order lacks a vertex")
    require(
        list(map(len, (near, centre, shift, steepness, price))) == [n, n, n, m, m],
        "a multiplier is missing",
    )
    are_signed = (price[~model.is_equal] >= 0).all() and not steepness[~model.is_equal].any()
    require(are_signed and (shift >= 0).all() and (steepness >= 0).all(), NEGATIVE)
    origin = low.copy()
    origin[order] = near
    require((origin <= model.tops).all(), "a centre is outside its box")
    (cost, slopes), excess = (
        model.at(origin.astype(object)),
        model.weights @ origin.astype(object) - model.limits,
    )
    rows, excess, own = (
        model.weights[:, order].astype(float),
        excess.astype(float),
        slopes[order].astype(float),
    )
    below, above = (low - origin)[order].astype(float), (high - origin)[order].astype(float)
    matrix = model.matrix[np.ix_(order, order)].astype(float) / 2
    hessian = matrix + (rows.T * steepness) @ rows + np.diag(shift)
    scale = np.sqrt(abs(matrix.diagonal()) + steepness @ rows**2 + shift)
    lowered = hessian - np.diag(n * (4 * n + 3 * m + 24) * ROUNDOFF * scale**2)
    factor = _factor(lowered[::-1, ::-1]).T[::-1, ::-1]
    linear = own + (price + 2 * steepness * excess) @ rows - shift * (below + above)
    gradient = linear + 2 * hessian @ centre
    value = (
        (price + steepness * excess) @ excess
        + shift @ (below * above)
        + (linear + gradient) @ centre / 2
    )
    value += np.minimum(gradient * (below - centre), gradient * (above - centre)).sum()
    reach, pulls = (
        np.maximum(abs(below), abs(above)) + abs(centre),
        abs(price) + 2 * steepness * abs(excess),
    )
    sizes = abs(own) + pulls @ abs(rows) + 2 * shift * reach + 6 * scale * (scale @ abs(centre))
    margin = 4 * (n + m + 8) * ROUNDOFF * (sizes @ reach + pulls @ abs(excess))
    most = math.nextafter(model.offset - cost - step.target, math.inf)
    room = (most - value + margin) * (1 + 4 * (n + 8) * ROUNDOFF) + 1e-300
    require(not math.isnan(room) and room < math.inf, "a number overflows")
    sides = (
        np.concatenate([rows, -rows[model.is_equal]]),
        np.append(-excess, excess[model.is_equal]),
    )
    search = EllipsoidSearch(factor, centre, gradient, np.where(gradient > 0, below, above), *sides)

    def found(moves: Sequence[int]) -> None:
        point = origin.copy()
        point[order] += moves
        step.require_unwanted(model.sides(point.tolist()))

    place = {g: k for k, g in enumerate(order.tolist())}
    children = [
        dict(sorted(own.items(), key=lambda item: place.get(item[0], -1))) for own in subtree.paths
    ]
    for ends in outside(subtree.box, children):
        first, last = (np.array(ends) - origin)[:, order].astype(float, order="C")
        search.run(first, last, room, found)
