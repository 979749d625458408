"""The choices that an encoding has made by searching. Each must keep the optimum.

What is left on trust is the plain encoding in bits, which `verify` makes from these choices.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np

from biqbin._checker.claims import are_below
from biqbin._checker.functions import exact
from biqbin._checker.grids import has_grids
from biqbin._checker.ranges import Ranges
from biqbin._checker.steps import require

NO_CLIQUE = "a stated clique is none"


def check_choices(problem: Any, choices: dict[str, Any]) -> list[str]:
    """Returns what the reading has assumed and the checker cannot confirm."""
    model = problem._labelling
    kind = model and model.kind
    if kind == "colouring":
        _check_colouring(model._graph, choices["clique"], choices["colouring"])
    elif kind == "clique":
        _check_peeling(model._graph, list(map(exact, model._weights)), *choices["peeling"])
    elif kind == "tables":
        _check_followers(model)
    if "order" in choices:
        is_whole = are_below(choices["order"], problem._size)
        require(
            is_whole and sorted(choices["order"]) == list(range(problem._size)),
            "an order lacks a vertex",
        )
    if "ranges" not in choices:
        return []
    require(not model and not problem._products, "a proof has ranges, which this problem lacks")
    ranges = Ranges(problem)
    ranges.check(choices["ranges"]["steps"], choices["ranges"]["ends"])
    return (
        []
        if has_grids(ranges)
        else [f"the grids and the ranges of {len(problem._steps)} continuous helper(s)"]
    )


def _neighbours(graph: Any) -> list[set[int]]:
    near: list[set[int]] = [set() for _ in range(graph.n)]
    for a, b in zip(graph.head, graph.tail, strict=True):
        if a != b:
            near[a].add(b)
            near[b].add(a)
    return near


def _require_clique(near: list[set[int]], members: Any) -> None:
    require(are_below(members, len(near)), NO_CLIQUE)
    require(all(b in near[a] for a, b in combinations(members, 2)), NO_CLIQUE)


def _check_colouring(graph: Any, clique: Any, colours: Any) -> None:
    """A clique has different colours, which may as well be the first ones. And the encoding offers
    only as many colours as this colouring has."""
    near = _neighbours(graph)
    _require_clique(near, clique)
    is_whole = are_below(colours, graph.n) and len(colours) == graph.n
    is_proper = is_whole and all(
        colours[a] != colours[b] for a, own in enumerate(near) for b in own
    )
    require(is_proper, "a stated colouring is none")


def _check_peeling(graph: Any, weights: list[Any], clique: Any, kept: Any) -> None:
    """The kept vertices must hold a heaviest clique. They hold the stated one, and no heavier one
    has a vertex, or an edge, that falls short of it together with all common neighbours."""
    near = _neighbours(graph)
    _require_clique(near, clique)
    require(
        are_below(kept, graph.n) and len(set(kept)) == len(kept) and set(clique) <= set(kept),
        NO_CLIQUE,
    )
    to_beat = max(0, sum(weights[v] for v in clique), *(weights[v] for v in kept))
    weight = [max(own, 0) for own in weights].__getitem__
    others, waiting, is_first = set(range(graph.n)).difference(kept), set(range(graph.n)), True
    require(all(weight(v) <= to_beat for v in others), "peeling has removed too much")
    while waiting and any(near[v] for v in others):
        changed = set()
        for v in sorted(waiting, key=lambda v: len(near[v])):
            is_idle = not weight(v) or weight(v) + sum(map(weight, near[v])) <= to_beat
            for u in list(near[v]) if is_idle or not is_first else ():
                if is_idle or sum(map(weight, (u, v, *near[u] & near[v]))) <= to_beat:
                    near[u].remove(v)
                    near[v].remove(u)
                    changed |= {u, v}
        # The vertices alone are much quicker to judge, so the edges wait until those are done.
        waiting, is_first = (
            (changed, is_first) if changed else (set(range(graph.n * is_first)), False)
        )
    require(not any(near[v] for v in others), "peeling has removed too much")


def _check_followers(model: Any) -> None:
    """For each value of a leader, the tables of two variables must leave its follower just the one
    value that takes its place. Only tables with few allowed entries are followed."""
    sizes, tables = model._sizes, defaultdict(list)
    for scope, costs in model._factors if model._followers else ():
        if len(set(scope)) != 2 or len(scope) != 2 or not isinstance(costs, list):
            continue
        if len(costs) - costs.count(None) <= max(sizes[v] for v in scope):
            allowed = np.reshape([cost is not None for cost in costs], [sizes[v] for v in scope])
            tables[scope[0]].append((scope[1], allowed))
            tables[scope[1]].append((scope[0], allowed.T))
    possible: dict[int, dict[int, Any]] = {}
    for v, (leader, values) in model._followers.items():
        if leader not in possible:
            own = possible[leader] = {leader: np.eye(sizes[leader], dtype=bool)}
            for u in (waiting := [leader]):
                for other, allowed in tables[u]:
                    left = (own[u] @ allowed) & own.get(other, True)
                    if left.sum(1).max() <= 1 and not np.array_equal(left, own.get(other, ())):
                        own[other] = left
                        waiting.append(other)
        known = possible[leader].get(v)
        follows = known is not None and leader not in model._followers
        require(
            follows and not (known & (np.arange(sizes[v]) != np.c_[values])).any(),
            "a substituted variable is not decided",
        )
