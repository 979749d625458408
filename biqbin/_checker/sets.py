"""The step for a subtree of the search for a heaviest independent set.

The step gives an order of the vertices. The checker searches again with that order, by colouring.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biqbin._checker.nodes import Core
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.regions import in_sides, outside
from biqbin._checker.searches import SetSearch
from biqbin._checker.steps import Body, digest, require

# The pairs of this many vertices take 400 MB while they are being packed into bits.
MOST_VERTICES = 20_000


def independent_sets(step: Step) -> None:
    sets = step.definition(_Sets)
    if sets.premise:
        step.assumes(sets.premise)
    box, children = in_sides(step, sets.anchor)
    wanted = max(-(2**62), min(step.target - sets.offset, 2**62))

    def found(places: Sequence[int]) -> None:
        sides = sets.base.copy()
        sides[sets.order[places]] ^= 1
        step.require_unwanted(sides)

    for ends in outside(box, children):
        low, high = np.maximum(ends[0], sets.low), np.minimum(ends[1], sets.high)
        if (low <= high).all():
            is_taken = ((low == high) & (low != sets.base))[sets.order]
            sets.search.run(
                np.flatnonzero(is_taken), np.flatnonzero((low < high)[sets.order]), wanted, found
            )


class _Sets:
    """A vertex is *taken* if it is not on its side of the base, in which the anchor has side 0.

    The objective is the offset, plus the profits of the taken vertices, less a penalty for some
    pairs of them. No penalty may be negative, so leaving them out gives a bound. A pair is *apart*
    if a constraint forbids taking both. In a core without constraints, it is apart if its penalty
    is at least one of its profits: leaving that vertex out loses nothing, so some optimum takes
    no such pair. That is the step's premise, which depends on the anchor and the base alone.
    """

    def __init__(self, core: Core, body: Body, _: Steps) -> None:
        n, (self.anchor,) = core.n, body.naturals(core.n).tolist()
        self.base, self.order = body.naturals(2), body.naturals(n)
        is_whole = sorted([self.anchor, *self.order.tolist()]) == list(range(n))
        require(is_whole and len(self.base) == n <= MOST_VERTICES + 1, "an order lacks a vertex")
        is_plain = not (core.row_count or core.tables or core.listed)
        require(not self.base[self.anchor] and (is_plain or not self.anchor), "an anchor is moved")
        a, b, w = core.arrays
        is_cut = self.base[a] ^ self.base[b]
        self.offset, gains = int((w * is_cut).sum()), w - 2 * w * is_cut
        profits = np.zeros(n, w.dtype)
        np.add.at(profits, np.append(a, b), np.append(gains, gains))
        profits[self.anchor], is_pair = 0, (a != self.anchor) & (b != self.anchor)
        require((gains[is_pair] >= 0).all(), "a pair of a set has a reward")
        require(sum(map(abs, profits.tolist())) < 2**62, "a set's profits are too large")
        self._apart = np.zeros((n, n), bool)
        self.low, self.high, self.premise = np.zeros(n, int), np.ones(n, int), b""
        if is_plain:
            is_pair &= 2 * gains >= np.minimum(profits[a], profits[b])
            self._apart[a[is_pair], b[is_pair]] = True
            self.premise = digest(
                b"base", np.append(self.anchor, self.base).astype("<i4").tobytes()
            )
        else:
            self._add_constraints(core)
        apart = (self._apart | self._apart.T)[self.order][:, self.order]
        self.search = SetSearch(apart, profits[self.order].astype(np.int64))

    def _add_constraints(self, core: Core) -> None:
        """Whatever is left out here is still checked on each set that the search finds."""
        pairs = np.array(core.conflicts, np.int64).reshape(-1, 2)
        p, q = pairs[(pairs & 1 == self.base[pairs >> 1]).all(1)].T
        self._apart[p >> 1, q >> 1] = True
        for row in core.stored_rows[: core.given]:
            if len(row.edges) == 1 and not (pair := next(iter(row.edges)))[0]:
                self.low[pair[1]] |= not row.holds({0: 0, pair[1]: 0})
                self.high[pair[1]] &= row.holds({0: 0, pair[1]: 1})
            elif not any(a for a, _ in row.edges):
                room = row.constant + sum(max(w, 0) for w in row.edges.values())
                loads = {v: w if self.base[v] else -w for (_, v), w in row.edges.items()}
                members = [v for v, load in loads.items() if load > 0]
                own = np.array([loads[v] for v in members], object)
                self._apart[np.ix_(members, members)] |= (np.add.outer(own, own) > room).astype(
                    bool
                )
