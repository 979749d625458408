"""The products of linear rows with variables that a point breaks (Sherali and Adams, 1990)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from biqbin._engines.linear.linearisation import (
    Constraint,
    Derivation,
    Linearisation,
    Terms,
    tightened,
)
from biqbin._engines.proof.recorder import Origin
from biqbin._records import NamedTuple


class _Side(NamedTuple):
    """A row of the model times a sign."""

    terms: Terms
    least: int
    number: int
    sign: int


def product_cuts(
    model: Linearisation,
    linear: list[int],
    values: Sequence[float],
    most: int,
    least_depth: float,
) -> list[Constraint]:
    """A linear row times x_i or 1 - x_i. A product without a column gives way to its bounds."""
    point = np.array(values)
    n, x = model.variables, point[: model.variables]
    high, low = np.minimum.outer(x, x), np.maximum(np.add.outer(x, x) - 1, 0)
    first, second = np.array([*model.products, *model.exclusive_pairs]).T
    known = np.concatenate([point[n + model.points :], np.zeros(len(model.exclusive_pairs))])
    for matrix in (high, low):
        matrix[first, second] = matrix[second, first] = known
        np.fill_diagonal(matrix, x)
    rows = [
        _Side({j: sign * a for j, a in row.terms.items()}, sign * row.least, r, sign)
        for r, row in zip(linear, map(model.rows.__getitem__, linear), strict=True)
        for sign in ((1, -1) if row.equal else (1,))
        if row.terms
    ]
    candidates: list[tuple[float, int, int, bool]] = []
    for start in range(0, len(rows), 1000):
        block = rows[start : start + 1000]
        entries = [(r, j, float(a)) for r, row in enumerate(block) for j, a in row.terms.items()]
        places, columns, weights = zip(*entries, strict=True)
        a = csr_array((weights, (places, columns)), (len(block), n))
        least = np.array([[float(row.least)] for row in block])
        plus, minus, norms = a.maximum(0), a.minimum(0), np.sqrt((a * a).sum(axis=1))[:, None]
        with_x = plus @ high + minus @ low - least * x
        without = (a @ x)[:, None] - plus @ low - minus @ high - least * (1 - x)
        for complement, depths in enumerate((with_x / norms, without / norms)):
            for k in np.argsort(depths, axis=None)[:most].tolist():
                if depths.flat[k] < -least_depth:
                    candidates.append((depths.flat[k], start + k // n, k % n, bool(complement)))
    sides = x.tolist()
    return [_times(model, rows[r], i, turn, sides) for _, r, i, turn in sorted(candidates)[:most]]


def _times(
    model: Linearisation, row: _Side, i: int, complement: bool, x: list[float]
) -> Constraint:
    product: tuple[int, ...] = Origin.EARLIER_TIMES, row.number, 2 * i + 2 + complement
    parts = [(product, row.sign)]
    sign, least = (-1, row.least) if complement else (1, 0)
    terms = defaultdict(int, row.terms if complement else {})
    terms[i] -= sign * row.least
    for j, weight in row.terms.items():
        pair, a = (min(i, j), max(i, j)), sign * weight
        if i == j or pair in model.products:
            terms[model.products.get(pair, i)] += a
        elif model.are_exclusive(*pair):
            continue
        elif a > 0:
            terms[k := i if x[i] < x[j] else j] += a
            parts.append(((Origin.LITERALS, 2 * k + 2, 2 * (i + j - k) + 3), a))
        elif x[i] + x[j] > 1:
            terms[i], terms[j], least = terms[i] + a, terms[j] + a, least + a
            parts.append(((Origin.LITERALS, 2 * i + 3, 2 * j + 3), -a))
        else:
            parts.append(((Origin.LITERALS, 2 * i + 2, 2 * j + 2), -a))
    return tightened(terms, least, Derivation([own for own, _ in parts], [a for _, a in parts]))
