"""An order of elimination, and the split of each variable's bucket into mini-buckets that fit."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from biqbin._stopping import poll
from biqbin._structure.factors import Scope

# The fill of a variable is counted only up to this many neighbours. Beyond that it is never small.
MOST_COUNTED = 40
# Its neighbours are joined only up to this many, since mini-buckets will not join more.
MOST_JOINED = 60


class MiniBucket(NamedTuple):
    # These are the numbers of its functions. The tables come first, and then each message.
    functions: list[int]
    # This is the scope of its own message.
    scope: Scope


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


def plan_buckets(
    sizes: list[int], scopes: list[Scope], order: list[int], most_states: int
) -> list[list[MiniBucket]]:
    """For each variable of the order, its mini-buckets. A function goes where it adds least."""
    place = {v: k for k, v in enumerate(order)}
    scopes, waiting = list(scopes), [list[int]() for _ in order]
    for k, scope in enumerate(scopes):
        if scope:
            waiting[min(map(place.__getitem__, scope))].append(k)
    plan = []
    for v, functions in zip(order, waiting, strict=True):
        poll()
        parts: list[tuple[list[int], set[int]]] = []
        for k in sorted(functions, key=lambda k: -len(scopes[k])):
            fitting = (
                p
                for p in parts
                if math.prod(sizes[u] for u in p[1].union(scopes[k])) <= most_states
                or p[1].issuperset(scopes[k])
            )
            part = min(fitting, key=lambda p: len(set(scopes[k]) - p[1]), default=None)
            if part is None:
                parts.append(part := ([], set()))
            part[0].append(k)
            part[1].update(scopes[k])
        plan.append(
            [
                MiniBucket(own, tuple(sorted(union - {v}, key=place.__getitem__, reverse=True)))
                for own, union in parts
            ]
        )
        for mini in plan[-1]:
            if mini.scope:
                waiting[place[mini.scope[-1]]].append(len(scopes))
            scopes.append(mini.scope)
    return plan
