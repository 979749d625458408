"""Pairs of vertices that a certificate decides, although it does not prune.

Let LL' be Diag(y) - M. In a cut x that reaches the goal, |L'x|^2 is at most the bound less the
goal. For any Z and F = LZ - I, u'x = (Zu)'L'x - x'Fu. With u = e_i +- e_j, that is 0 if it is under
2. Z is a dense inverse here, so this loads SciPy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from biqbin._engines.protocol import join

# This many of the heaviest pairs for each vertex are tested for being fixed.
FIXING_PAIRS = 8


def fixed_joins(
    ends: bytes, entries: bytes, y: Sequence[float], excess: float, roundoff: float
) -> bytes:
    """M is given as `Matrix` takes it. If Diag(y) - M is definite, the bound that it proves is
    `excess` above the goal."""
    n, pairs, values = len(y), np.frombuffer(ends, np.int32).reshape(-1, 2), np.frombuffer(entries)
    matrix = np.zeros((n, n), order="F")
    matrix[pairs.max(axis=1), pairs.min(axis=1)] = -values
    matrix[np.diag_indices(n)] = y
    lower, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed or not np.isfinite(lower.diagonal()).all():
        return b""
    z = lapack.dtrtri(lower, lower=1)[0]
    residual = blas.dtrmm(1, lower, z, lower=1)
    residual[np.diag_indices(n)] -= 1
    errors = np.abs(residual, out=residual).sum(axis=0)
    errors += roundoff * n**1.5 * np.linalg.norm(lower) * np.linalg.norm(z, axis=0)
    room, joins = math.sqrt(max(excess, 0)), []
    for a, b in pairs[np.argsort(-np.abs(values))[: FIXING_PAIRS * n]].tolist():
        opposite = int(z[:, a] @ z[:, b] < 0)
        apart = np.linalg.norm(z[:, a] - (1 - 2 * opposite) * z[:, b])
        if room * apart + errors[a] + errors[b] < 1.99:
            joins.append(join(a, b, opposite))
    return b"".join(joins)
