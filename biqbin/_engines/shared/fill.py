"""An order of elimination that adds few edges to the graph of a sum of tables."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from itertools import combinations

from biqbin._stopping import poll
from biqbin._structure.factors import Scope

# The fill of a variable is counted only up to this many neighbours. Beyond that it is never small.
MOST_COUNTED = 40
# Its neighbours are joined only up to this many, since no table could hold more.
MOST_JOINED = 60


def elimination_order(sizes: list[int], scopes: Iterable[Scope]) -> list[int]:
    """The variable whose neighbours lack the fewest edges goes next, as far as that is known."""
    near: list[set[int]] = [set() for _ in sizes]
    for scope in scopes:
        for v in scope:
            near[v].update(u for u in scope if u != v)

    def score(v: int) -> tuple[int, int, int]:
        count = len(near[v])
        pairs = combinations(near[v], 2)
        fill = sum(b not in near[a] for a, b in pairs) if count <= MOST_COUNTED else count**2
        return fill, count, v

    heap, order, is_gone = sorted(map(score, range(len(sizes)))), [], [False] * len(sizes)
    while heap:
        *_, v = listed = heapq.heappop(heap)
        if is_gone[v]:
            continue
        poll()
        if (now := score(v)) > listed:
            heapq.heappush(heap, now)
            continue
        order.append(v)
        is_gone[v] = True
        for u in near[v]:
            near[u].discard(v)
            near[u].update(near[v] - {u} if len(near[v]) <= MOST_JOINED else ())
        for u in sorted(near[v]) if len(near[v]) <= MOST_COUNTED else ():
            heapq.heappush(heap, score(u))
    return order
