"""The step for a node whose wanted solutions bring one signed sum near 0.

Each vertex adds its number if it is on side 0, and takes it away otherwise. The checker lists the
sums of two halves, and looks at each point at which they nearly cancel.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from biqbin._checker.nodes import TOO_HIGH, Core, Node
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.steps import Body, require

# The lists for this many numbers take 200 MB.
MOST_NUMBERS = 44
# Points are looked at in batches of this many.
BATCH = 2000


def signed_sums(step: Step) -> None:
    (numbers, factor), core = step.definition(_numbers), step.core
    node = Node(core, step.joins.labels(), np.zeros(0, int))
    target, own = node.target(step.bound), np.zeros(node.n, np.int64)
    np.add.at(own, node.labels >> 1, np.array(numbers, np.int64) * (1 - 2 * (node.labels & 1)))
    square = math.floor(sum(numbers) ** 2 - 4 * (node.offset + target) / factor) if factor else 0
    if square < 0 or (window := min(math.isqrt(square), 2**61)) < _least_magnitude(own.tolist()):
        return
    require(node.n <= MOST_NUMBERS, TOO_HIGH)
    for signs in _near_zero(own, window):
        node.require_unwanted(2 * signs[:, None] >> np.arange(node.n) & 1 > 0, target)


def _numbers(core: Core, body: Body, _: Steps) -> tuple[list[int], Fraction]:
    """Either each weight is a positive factor times the numbers of its ends. A cut is then worth a
    quarter of that factor times the square of the numbers' total less that of the signed sum. Or
    the factor is 0, and the sum is a combination of linear equalities, so it is 0 at all solutions.
    """
    rows, given, factor = body.naturals().tolist(), body.integers(), Fraction(0)
    if rows:
        numbers = [0] * core.n
        for (edges, constant, equal, _tolerance), scale in zip(
            map(core.row, rows), given, strict=True
        ):
            require(equal and not any(a for a, _ in edges), "a sum has a row that is no equality")
            terms = {v: -w for (_, v), w in edges.items()} | {0: 2 * constant + sum(edges.values())}
            divisor = math.gcd(*terms.values()) or 1
            for v, number in terms.items():
                numbers[v] += scale * number // divisor
    else:
        numbers, ((a, b), w) = given, next(iter(core.edges.items()))
        factor, count = Fraction(w, numbers[a] * numbers[b]), math.comb(sum(map(bool, numbers)), 2)
        top, bottom = factor.as_integer_ratio()
        fit = (w * bottom == top * numbers[a] * numbers[b] for (a, b), w in core.edges.items())
        require(factor > 0 and count == len(core.edges) and all(fit), "the core is not one square")
    require(len(numbers) == core.n and sum(map(abs, numbers)) < 2**61, "a sum is too large")
    return numbers, factor


def _least_magnitude(numbers: list[int]) -> int:
    """The largest number may outweigh all others. And with the first one's sign fixed, all sums
    are equal modulo twice the divisor of the others."""
    total, modulus = sum(map(abs, numbers)), 2 * math.gcd(*numbers[1:])
    by_divisor = min(total % modulus, -total % modulus) if modulus else total
    return max(by_divisor, 2 * max(map(abs, numbers)) - total)


def _near_zero(numbers: Any, window: int) -> Iterator[Any]:
    """All signs that keep the sum within the window. Bit k says that number k + 1 is taken away."""
    half = (len(numbers) + 1) // 2
    first, second = _all_sums(numbers[0], numbers[1:half]), _all_sums(0, numbers[half:])
    wanted, offered = np.sort(-first), np.sort(second)
    begins, ends = (
        np.searchsorted(offered, wanted - window),
        np.searchsorted(offered, wanted + window, "right"),
    )
    if len(hits := np.flatnonzero(begins < ends)):
        left, right, totals = (
            np.argsort(-first),
            np.argsort(second),
            np.cumsum((ends - begins)[hits]),
        )
        for start in range(0, totals[-1], BATCH):
            counted = np.arange(start, min(start + BATCH, totals[-1]))
            k = np.searchsorted(totals, counted, "right")
            yield left[hits[k]] | right[ends[hits[k]] - (totals[k] - counted)] << half - 1


def _all_sums(start: int, numbers: Any) -> Any:
    sums = np.array([start], np.int64)
    for number in numbers:
        sums = np.concatenate([sums + number, sums - number])
    return sums
