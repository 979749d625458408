"""From a factor's multipliers to a proven bound, with the margin that docs/proof_format.md derives.

Lanczos's method guesses how far y must rise. Only a Cholesky factorisation proves it.
"""

from __future__ import annotations

import math
from functools import cached_property

from biqbin._engines.sparse.cholesky import is_definite
from biqbin._engines.sparse.dissection import Dissection
from biqbin._engines.sparse.factor import Factor
from biqbin._engines.sparse.matrix import Matrix
from biqbin._native.runtime import Interrupt

# This is eight times the unit roundoff, as docs/proof_format.md explains.
ROUNDOFF = 2.0**-50
# The least eigenvalue is estimated by this many steps of Lanczos's method.
LANCZOS_STEPS = 160
# The guess falls short of the bound by about this share of its distance from the model's estimate.
DOUBT = 0.15
# A front of the factorisation may have this many vertices, which takes 2 GB.
WIDEST_FRONT = 10_000
# Touching an entry of the matrix takes this many seconds.
ENTRY_SECONDS = 1e-9
# Dissecting an entry and putting it into a front takes this many seconds.
DISSECTION_SECONDS = 8e-8
# An operation of the factorisation takes this many seconds.
FLOP_SECONDS = 3e-11
# Each vertex adds this many seconds.
VERTEX_SECONDS = 3e-6


class Certificate:
    """Bounds are measured from half of the total weight, and infinite if nothing is proven."""

    def __init__(self, factor: Factor, interrupt: Interrupt) -> None:
        self._ends, self._entries, y, norms, self._constant, self._mass, self._gons = factor.dual()
        self._factor, self._n, self._estimate = factor, factor.n, factor.estimate
        self._m, self._interrupt = Matrix(factor.n, self._ends, self._entries), interrupt
        total = sum(norms)
        self._y, self._shares = y, [norm / total for norm in norms]
        self._base = sum(y) + self._constant
        self.seconds, self.too_wide = 0.0, False
        # This is the dual solution that was tried last.
        self.y = y
        # A factorisation has run through with this sum of y and the constant.
        self.proven_at = -math.inf

    @cached_property
    def guess(self) -> float:
        """The least bound that raising y in proportion to the vertices' norms might prove."""
        if not math.isfinite(self._base):
            return math.inf
        self.seconds += min(LANCZOS_STEPS, self._n) * ENTRY_SECONDS * (self._m.count + 4 * self._n)
        return self._base + self._m.shortfall(self._y, self._shares, LANCZOS_STEPS, self._interrupt)

    @cached_property
    def _dissection(self) -> Dissection:
        self.seconds += VERTEX_SECONDS * self._n + DISSECTION_SECONDS * self._m.count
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
                self.proven_at = aim
                return bound
            pad *= 3
            aim = max(aim, self.guess) + pad
        return math.inf

    def fixed_joins(self, goal: float) -> bytes:
        """Pairs that lie alike in all cuts that reach the goal, which is just under the bound."""
        from biqbin._engines.sparse.fixing import fixed_joins  # This loads SciPy.

        y = self._raised(max(self.guess + max(self.guess - goal, self._pad), self.proven_at))
        self.seconds += 2 * FLOP_SECONDS * self._n**3
        return fixed_joins(self._ends, self._entries, y, self._bound(y) - goal, ROUNDOFF)

    @property
    def _pad(self) -> float:
        return DOUBT * abs(self.guess - self._estimate) + 1e-8 * self._mass

    def _raised(self, aim: float) -> list[float]:
        rise = aim - self._base
        return [y + rise * share for y, share in zip(self._y, self._shares, strict=True)]

    def _bound(self, y: list[float]) -> float:
        """What a factorisation proves if it runs through."""
        n, trace = self._n, sum(map(abs, y))
        margin = ROUNDOFF * ((n + 4) * n * trace + (self._gons + 8) * (self._mass + trace))
        return math.fsum(y) + self._constant + margin

    def _attempt(self, aim: float) -> float:
        y = self.y = self._raised(aim)
        self.seconds += FLOP_SECONDS * self._dissection.flops
        return self._bound(y) if is_definite(self._dissection, y, self._factor) else math.inf
