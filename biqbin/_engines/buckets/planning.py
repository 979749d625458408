"""The split of each variable's bucket into mini-buckets that fit."""

from __future__ import annotations

import math

from biqbin._records import NamedTuple
from biqbin._stopping import poll
from biqbin._structure.factors import Scope


class MiniBucket(NamedTuple):
    # These are the numbers of its functions. The tables come first, and then each message.
    functions: list[int]
    # This is the scope of its own message.
    scope: Scope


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
