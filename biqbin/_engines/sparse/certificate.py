"""From a factor's multipliers to a proven bound, as docs/proofs.md derives it for dense matrices.

Lanczos's method guesses how far y must rise. Only a Cholesky factorisation proves it.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigvalsh_tridiagonal, lapack
from scipy.sparse import coo_array, csr_array, diags_array

from biqbin._engines.protocol import join
from biqbin._engines.sparse.cholesky import Dissection
from biqbin._engines.sparse.factor import Factor
from biqbin._engines.sparse.product import multiply
from biqbin._native.runtime import Interrupt

# This is eight times the unit roundoff, as docs/proofs.md explains.
ROUNDOFF = 2.0**-50
# The least eigenvalue is estimated by this many steps of Lanczos's method.
LANCZOS_STEPS = 160
# The guess falls short of the bound by about this share of its distance from the model's estimate.
DOUBT = 0.15
# This many of the heaviest pairs for each vertex are tested for being fixed.
FIXING_PAIRS = 8
# A front of the factorisation may have this many vertices, which takes 2 GB.
WIDEST_FRONT = 10_000
# The count of work takes this many seconds for each entry that is touched,
ENTRY_SECONDS = 1e-9
# this many for each entry that is dissected and put into a front,
DISSECTION_SECONDS = 2e-7
# this many for each operation of the factorisation,
FLOP_SECONDS = 3e-11
# and this many for each vertex.
VERTEX_SECONDS = 2e-5


class Certificate:
    """Bounds are measured from half of the total weight, and infinite if nothing is proven."""

    def __init__(self, factor: Factor, interrupt: Interrupt) -> None:
        ends, entries, y, norms, self._constant, self._mass, self._gons = factor.dual()
        self._n, self._estimate, self._interrupt = factor.n, factor.estimate, interrupt
        self._pairs, self._entries = (
            np.frombuffer(ends, np.int32).reshape(-1, 2),
            np.frombuffer(entries),
        )
        lower = coo_array((self._entries, tuple(self._pairs.T)), (factor.n, factor.n))
        self._m = csr_array(lower + lower.T)
        self._y, self._shares = np.array(y), np.array(norms) / sum(norms)
        self._base = float(self._y.sum()) + self._constant
        self.seconds, self.too_wide = 0.0, False
        # This is the dual solution that was tried last.
        self.y = self._y

    @cached_property
    def guess(self) -> float:
        """The least bound that raising y in proportion to the vertices' norms might prove."""
        if not math.isfinite(self._base):
            return math.inf
        weights = 1 / np.sqrt(self._shares)
        q = np.random.default_rng(0).normal(size=self._n)
        diagonal: list[float] = []
        q, before, beside = q / np.linalg.norm(q), 0 * q, [0.0]
        rows = self._m.indptr.astype(np.int32), self._m.indices.astype(np.int32), self._m.data
        product = np.empty(self._n)
        while len(diagonal) < min(LANCZOS_STEPS, self._n):
            scaled = weights * q
            multiply(*rows, scaled, product, self._interrupt)
            w = weights * (self._y * scaled - product) - beside[-1] * before
            diagonal.append(float(w @ q))
            w -= diagonal[-1] * q
            beside.append(float(np.linalg.norm(w)))
            if not beside[-1] > 1e-9 * abs(diagonal[-1]):
                break
            before, q = q, w / beside[-1]
        self.seconds += len(diagonal) * (VERTEX_SECONDS + ENTRY_SECONDS * self._m.nnz)
        return self._base - float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[0])

    @cached_property
    def _dissection(self) -> Dissection:
        self.seconds += VERTEX_SECONDS * self._n + DISSECTION_SECONDS * self._m.nnz
        return Dissection(self._m)

    def prove(self, goal: float, ceiling: float) -> float:
        """Just under the goal if that may work. Else as low as possible, but under the ceiling."""
        pad = self._pad
        aim = goal - (goal - self.guess) / 20 if self.guess < goal else self.guess + pad
        while aim < ceiling and not self._interrupt():
            if self._dissection.widest > WIDEST_FRONT:
                self.too_wide = True
                break
            if (bound := self._attempt(aim)) < math.inf:
                return bound
            pad *= 3
            aim = max(aim, self.guess) + pad
        return math.inf

    def fixed_joins(self, goal: float) -> bytes:
        """Pairs that lie alike in all cuts that reach the goal, which must be just under the guess.

        Let LL' be Diag(y) - M. In such a cut |L'x|^2 is at most the bound less the goal. For any Z
        and F = LZ - I, u'x = (Zu)'L'x - x'Fu. With u = e_i +- e_j, that is 0 if it is under 2.
        """
        n, y = self._n, self._raised(self.guess + max(self.guess - goal, self._pad))
        self.seconds += 2 * FLOP_SECONDS * n**3
        matrix = (diags_array(y) - self._m).toarray(order="F")
        lower, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        if failed or not np.isfinite(lower.diagonal()).all():
            return b""
        z = lapack.dtrtri(lower, lower=1)[0]
        residual = blas.dtrmm(1, lower, z, lower=1)
        residual[np.diag_indices(n)] -= 1
        errors = np.abs(residual, out=residual).sum(axis=0)
        errors += ROUNDOFF * n**1.5 * np.linalg.norm(lower) * np.linalg.norm(z, axis=0)
        room, joins = math.sqrt(max(self._bound(y) - goal, 0)), []
        heaviest = np.argsort(-np.abs(self._entries))[: FIXING_PAIRS * n]
        for a, b in self._pairs[heaviest].tolist():
            opposite = int(z[:, a] @ z[:, b] < 0)
            apart = np.linalg.norm(z[:, a] - (1 - 2 * opposite) * z[:, b])
            if room * apart + errors[a] + errors[b] < 1.99:
                joins.append(join(a, b, opposite))
        return b"".join(joins)

    @property
    def _pad(self) -> float:
        return DOUBT * abs(self.guess - self._estimate) + 1e-8 * self._mass

    def _raised(self, aim: float) -> NDArray[np.float64]:
        return np.asarray(self._y + (aim - self._base) * self._shares)

    def _bound(self, y: NDArray[np.float64]) -> float:
        """What a factorisation proves if it runs through."""
        n, trace = self._n, float(np.abs(y).sum())
        margin = ROUNDOFF * ((n + 4) * n * trace + (self._gons + 8) * (self._mass + trace))
        return math.fsum(y) + self._constant + margin

    def _attempt(self, aim: float) -> float:
        y = self.y = self._raised(aim)
        self.seconds += FLOP_SECONDS * self._dissection.flops
        definite = self._dissection.is_definite(
            csr_array(diags_array(y) - self._m), self._interrupt
        )
        return self._bound(y) if definite else math.inf
