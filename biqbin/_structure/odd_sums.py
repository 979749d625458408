"""Sums of spins that are odd, and so cannot be 0, although the relaxation would have them so.

Where the least eigenvalue of the weights is repeated many times, as in many algebraic graphs, the
semidefinite bound has a wide flat top, which neither short cuts nor branching wear down. The sums
that vanish there are few and plain: those of cliques, and those of a vertex with its neighbours.
The square of an odd one is at least 1, which is a gap inequality (Laurent and Poljak, 1996). Under
a large group these inequalities are all alike, so one multiplier serves them all.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np
from numpy.typing import NDArray

from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Form
from biqbin._stopping import polled
from biqbin._structure.digits import weights_among

# The top is flat if the least eigenvalue's space has this share of all dimensions.
FLAT_SHARE = 0.1
# The dense engine finds the sums of fewer vertices than this by itself.
LEAST_CLIQUE = 5
# The weights, over their divisor, must be below this, so that the squares fit 64 bits.
LARGEST_WEIGHT = 2**12
# Multipliers are whole numbers of this part of that divisor.
PARTS = 2**16


def with_odd_squares(
    instance: Instance,
) -> Iterator[tuple[Form, int, list[tuple[dict[int, int], int]]]]:
    """Forms, each with an offset and with the weighted squares that were added. No cut is worth
    more than the offset plus its value in such a form, divided by twice PARTS."""
    weights = weights_among(instance, list(range(instance.n)))
    divisor = math.gcd(*chain(*weights)) or 1
    weights = [[weight // divisor for weight in row] for row in weights]
    if max(map(abs, chain(*weights))) >= LARGEST_WEIGHT:
        return
    matrix = np.array(weights)
    values = np.linalg.eigvalsh(matrix)
    if (values < values[0] * (1 - 1e-9)).sum() < FLAT_SHARE * instance.n:
        return
    for kind in _cliques(weights), _stars(weights, -values[0]):
        odd = [terms for terms in kind if sum(terms.values()) % 2]
        if not odd:
            continue
        sums = np.array([[terms.get(v, 0) for v in range(instance.n)] for terms in odd])
        # The squares, less 1 each, sum to the constant less four times the cut of their products.
        products, constant = sums.T @ sums, sum(sum(terms.values()) ** 2 - 1 for terms in odd)
        multiplier = _best_multiplier(matrix, products, len(odd))
        head, tail = np.triu_indices(instance.n, 1)
        own = (PARTS * matrix - multiplier * products)[head, tail].tolist()
        edges = Edges(head.tolist(), tail.tolist(), [2 * divisor * weight for weight in own])
        squares = [(terms, 2 * divisor * multiplier) for terms in odd if multiplier]
        yield Form(instance.n, edges), divisor * multiplier * constant // 2, squares


def _best_multiplier(matrix: NDArray[np.int64], products: NDArray[np.int64], count: int) -> int:
    """The eigenvalue bound is convex in the multiplier, so bisection finds its least value."""

    def bound(multiplier: int) -> float:
        least = np.linalg.eigvalsh(PARTS * matrix - multiplier * products)[0]
        return float(-len(matrix) * least - multiplier * count)

    return bisect_left(range(PARTS), True, key=lambda t: bound(t + 1) >= bound(t))


def _cliques(weights: list[list[int]]) -> Iterator[dict[int, int]]:
    """A greedy cover of the edges by cliques that signs make positive."""
    near = [{v for v, weight in enumerate(row) if weight} for row in weights]
    covered = set[tuple[int, int]]()
    for u, v in polled(combinations(range(len(weights)), 2)):
        if weights[u][v] and (u, v) not in covered:
            signs, common = {u: 1}, near[u] & near[v]
            for k in (v, *sorted(common, key=lambda k: -len(common & near[k]))):
                sign = 1 if weights[u][k] > 0 else -1
                if all(weights[j][k] * own * sign > 0 for j, own in signs.items()):
                    signs[k] = sign
            covered.update(combinations(sorted(signs), 2))
            if len(signs) >= LEAST_CLIQUE:
                yield signs


def _stars(weights: list[list[int]], own: float) -> Iterator[dict[int, int]]:
    """Each row of the weights, with the whole diagonal entry that is nearest and makes it odd."""
    for v, row in enumerate(weights):
        parity = 1 - sum(row) % 2
        terms = dict(enumerate(row)) | {v: 2 * round((own - parity) / 2) + parity}
        if sum(map(bool, terms.values())) >= LEAST_CLIQUE:
            yield {u: a for u, a in terms.items() if a}
