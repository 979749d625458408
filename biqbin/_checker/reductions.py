"""Presolve, done again from its reasons. No step may lower the optimum.

`claims.py` has checked that the reasons are whole, and that they name vertices of the problem. A
vertex that has been removed may be named again. It is then a vertex without edges and without
profit, for which each rule is just as true.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress, count, pairwise
from operator import itemgetter

import numpy as np

from biqbin._checker.functions import Conflicts, Edges, summed
from biqbin._checker.steps import require

ELIMINATED, DOMINATING, FIXED, TAKEN, WITNESS, DROPPED, FOLDED, TWIN, AS_SET = range(9)
WRONG = "a step of presolve does not hold"
# A list of more neighbours than this is cleaned whenever it is read.
LONG_LIST = 32


def presolved(
    edges: Edges, conflicts: Conflicts, pinned: set[int], reasons: Sequence[int]
) -> tuple[int, Edges, Conflicts]:
    """An offset, and what is left. The vertices in the constraints that stay are `pinned`."""
    steps = zip(*[iter(reasons)] * 5, strict=True)
    if reasons and reasons[0] == AS_SET:
        next(steps)
        return _Set(edges, conflicts, max(max(reasons[k::5]) for k in (1, 2, 3))).after(steps)
    return (*_Cut(edges, pinned).after(steps), conflicts) if reasons else (0, edges, conflicts)


class _Cut:
    """A cut function. The rules move vertices to better sides, so they apply to no pinned one."""

    def __init__(self, edges: Edges, pinned: set[int]) -> None:
        self.near: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self.pinned, self.offset = pinned, 0
        for (a, b), w in edges.items():
            self.add(a, b, w)

    def after(self, steps: Iterator[tuple[int, ...]]) -> tuple[int, Edges]:
        for reason, v, u, t, removes_t in steps:
            require(reason in (ELIMINATED, DOMINATING) and v not in self.pinned, WRONG)
            if reason == ELIMINATED:
                self.eliminate(v)
            else:
                self.follow_edge(v, u, t, removes_t)
        return self.offset, {
            (a, b): w for a, ws in self.near.items() for b, w in ws.items() if a < b
        }

    def add(self, a: int, b: int, change: int) -> None:
        self.near[a][b] = self.near[b][a] = self.near[a].get(b, 0) + change
        if not self.near[a][b]:
            del self.near[a][b], self.near[b][a]

    def remove(self, v: int) -> dict[int, int]:
        for u in self.near[v]:
            del self.near[u][v]
        return self.near.pop(v)

    def eliminate(self, v: int) -> None:
        """The best that v can add is a cut function of its neighbours, if they are at most 3."""
        own = self.remove(v)
        total = sum(own.values())
        require(len(own) <= 3, WRONG)
        base = max(total, 0)
        self.offset += base
        for a, b in [(a, b) for a in own for b in own if a < b]:
            alone, other, both = (max(w, total - w) for w in (own[a], own[b], own[a] + own[b]))
            require((alone + other - both - base) % 2 == 0, WRONG)
            self.add(a, b, (alone + other - both - base) // 2)

    def follow_edge(self, v: int, u: int, t: int, removes_t: int) -> None:
        """Join v and t as the sign of their edge asks, since moving v and u together achieves that
        at no loss, whether u is on the side of v or not. The two may be one vertex.

        The weight toward t must be at least half of all that the move changes, and must have the
        sign of the edge from v. The vertex that is removed must not be pinned either.
        """
        own, other = self.near[v], self.near[u] if u != v else {}
        require(t not in (v, u) and u not in self.pinned, WRONG)
        require(abs(own.get(t, 0)) >= abs(other.get(t, 0)), WRONG)
        for sign in (1, -1):
            both = {k: own.get(k, 0) + sign * other.get(k, 0) for k in {*own, *other} - {v, u}}
            require(2 * abs(both.get(t, 0)) >= sum(map(abs, both.values())), WRONG)
        opposite, (gone, kept) = own.get(t, 0) > 0, (t, v) if removes_t else (v, t)
        require(gone not in self.pinned, WRONG)
        for k, w in self.remove(gone).items():
            self.offset += w * opposite
            if k != kept:
                self.add(kept, k, -w if opposite else w)


class _Set:
    """The heaviest independent set. A vertex stands for the literal that its conflicts name.

    This needs a linear objective, and conflicts that name only one literal of each vertex. Vertex 0
    is the anchor and no variable, so no step may name it: a profit that moved there would be lost.
    """

    def __init__(self, edges: Edges, conflicts: Conflicts, last_named: int) -> None:
        """The lists of neighbours may hold removed vertices and repeats. `near` leaves them out."""
        is_pair = conflicts[:, 0] != conflicts[:, 1]
        pairs, self.forbidden = conflicts[is_pair], set(conflicts[~is_pair, 0].tolist())
        weighted = np.fromiter(map(itemgetter(1), edges), np.int64)
        n = 1 + max(last_named, conflicts.max(initial=0) >> 1, weighted.max(initial=0))
        plain, negated = np.bincount(pairs.ravel(), minlength=2 * n).reshape(n, 2).T > 0
        require(not (plain & negated).any() and not any(map(itemgetter(0), edges)), WRONG)
        self.involved = (plain | negated).tolist()  # in a conflict, or in a merger
        profit = np.zeros(n, object)
        profit[weighted] = list(edges.values())
        self.offset = profit[negated].sum()
        profit[negated] *= -1
        self.profit: list[int] = profit.tolist()
        ends = pairs.ravel() >> 1
        arcs = np.sort(ends * n + (pairs[:, ::-1].ravel() >> 1))
        others = array("q", (arcs % n).tobytes())
        starts = [0, *np.cumsum(np.bincount(ends, minlength=n)).tolist()]
        self.lists = [others[begin:end] for begin, end in pairwise(starts)]
        self.is_left = bytearray(b"\1" * n)

    def after(self, steps: Iterator[tuple[int, ...]]) -> tuple[int, Edges, Conflicts]:
        profit, is_left, witnesses = self.profit, self.is_left, list[int]()
        for reason, v, a, b, _ in steps:
            if not v or (reason == FOLDED and not a * b) or (reason == TWIN and not a):
                require(False, "a step of presolve takes the anchor for a variable")
            if reason == WITNESS:
                witnesses.append(v)
                continue
            if reason == TAKEN:
                self.take(v)
            elif reason == DROPPED:
                require(profit[v] <= 0 or self.is_unconfined(v, witnesses), WRONG)
            elif reason == FOLDED:
                self.fold(v, a, b)
            elif reason == FIXED:
                # What was forbidden for the variable says nothing of a turned or a merged vertex.
                require(not self.involved[v] and a in (0, 1) and 2 * v + a in self.forbidden, WRONG)
                self.offset += a * profit[v]
            else:
                # Twins are not adjacent, and neither loses anything, so they can go in together.
                require(reason == TWIN and a != v and self.near(a) == self.near(v), WRONG)
                require(min(profit[a], profit[v]) >= 0, WRONG)
                profit[a] += profit[v]
                self.involved[a] = True
            is_left[v] = profit[v] = 0
            witnesses.clear()
        left = [(a, b) for a in compress(count(), is_left) for b in self.near(a) if a < b]
        edges = summed((0, v, profit[v]) for v in compress(count(), profit))
        return self.offset, edges, 2 * np.array(left, np.int64).reshape(-1, 2)

    def near(self, v: int) -> set[int]:
        is_left, listed = self.is_left, self.lists[v]
        near = set(filter(is_left.__getitem__, listed)) if is_left[v] else set()
        if len(listed) > LONG_LIST:
            self.lists[v] = array("q", near)
        return near

    def take(self, v: int) -> None:
        """A vertex that is worth all its neighbours together can replace them in any set."""
        profit, is_left, rivals = self.profit, self.is_left, 0
        for u in self.lists[v] if is_left[v] else ():
            if is_left[u]:
                rivals += profit[u] if profit[u] > 0 else 0
                is_left[u] = profit[u] = 0
        require(profit[v] >= rivals, WRONG)
        self.offset += profit[v]

    def is_unconfined(self, v: int, witnesses: list[int]) -> bool:
        """Suppose that all optimal sets hold S. A witness could replace its neighbours in S, unless
        its one neighbour that is not beside S is in all of them too. The last one has none."""
        inside, beside = {v}, self.near(v)
        for u in witnesses:
            near = self.near(u)
            outside, rivals = near - inside - beside, sum([self.profit[k] for k in near & inside])
            if u not in beside or self.profit[u] < rivals or len(outside) != 1:
                return u in beside and self.profit[u] >= rivals and not outside
            inside |= outside
            beside |= self.near(outside.pop())
        return False

    def fold(self, v: int, a: int, b: int) -> None:
        """Some optimal set holds either v or all its neighbours, a and b, which become one."""
        profit = self.profit
        require(self.near(v) == {a, b} and profit[v] >= 0, WRONG)
        if a != b:
            near_b = self.near(b)
            require(a not in near_b and profit[v] >= max(profit[a], profit[b]), WRONG)
            for u in near_b:
                self.lists[u].append(a)
            self.lists[a].extend(near_b)
            profit[a] += profit[b]
            self.is_left[b] = profit[b] = 0
        profit[a] -= profit[v]
        self.offset += profit[v]
        self.involved[a] = True
