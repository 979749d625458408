"""Points of different hulls that are always chosen together, and so need only one column.

Suppose that two hulls share a variable s. While s is off its usual side, rows on three variables
may tie each other variable of one hull to one of the other. The points with s then come in pairs.
In a clique partitioning model that leaves one column for each cluster.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import permutations

from biqbin._engines.linear.hulls import Hull
from biqbin._problem.form import Rows
from biqbin._stopping import polled

# A point with this number can be in no solution.
NEVER = -1
_UNSEEN = -2

_Rules = dict[tuple[int, int], set[int]]


def point_numbers(hulls: list[Hull], rows: Rows) -> list[list[int]]:
    """For each hull, a number for each of its points. The numbers run from 0 without gaps."""
    mirrors = _mirrors(hulls, rows)
    places = [{frozenset(point): k for k, point in enumerate(hull.points)} for hull in hulls]
    numbers: list[list[int]] = [[_UNSEEN] * len(hull.points) for hull in hulls]
    count = 0
    for h, own in enumerate(places):
        for point, k in polled(own.items()):
            if numbers[h][k] != _UNSEEN:
                continue
            together, is_possible = {h: point}, True
            for s in point:
                for other, image in mirrors[h].get(s, ()):
                    twin = frozenset(map(image.__getitem__, point))
                    is_possible &= (
                        together.setdefault(other, twin) == twin and twin in places[other]
                    )
            found = {g: places[g][twin] for g, twin in together.items() if twin in places[g]}
            known = {numbers[g][place] for g, place in found.items()} - {_UNSEEN}
            number = NEVER if not is_possible or NEVER in known else min(known, default=count)
            count += number == count
            for g, place in found.items():
                numbers[g][place] = number if numbers[g][place] == _UNSEEN else numbers[g][place]
    return numbers


def _mirrors(hulls: list[Hull], rows: Rows) -> list[dict[int, list[tuple[int, dict[int, int]]]]]:
    """For each hull and shared variable, the other hulls with the images of its own variables."""
    holders: defaultdict[int, list[int]] = defaultdict(list)
    for h, hull in enumerate(hulls):
        for v in hull.vertices:
            holders[v].append(h)
    mirrors: list[dict[int, list[tuple[int, dict[int, int]]]]] = [{} for _ in hulls]
    rules = {side: _implications(rows, side) for side in {hull.usual_side for hull in hulls}}
    for s, (g, h) in ((s, pair) for s, own in holders.items() for pair in permutations(own[:4], 2)):
        implied, image, theirs = rules[hulls[g].usual_side], {s: s}, set(hulls[h].vertices)
        for u in hulls[g].vertices:
            for v in sorted(implied.get((s, u), set()) & theirs):
                if u in implied.get((s, v), ()):
                    image[u] = v
        is_whole = len(image) == len(hulls[g].vertices) and set(image.values()) == theirs
        if is_whole and len(theirs) == len(image) and hulls[g].usual_side == hulls[h].usual_side:
            mirrors[g].setdefault(s, []).append((h, image))
    return mirrors


def _implications(rows: Rows, usual_side: int) -> _Rules:
    """For two variables that are off the usual side, those that a row then takes off it too."""
    rules: _Rules = defaultdict(set)
    for edges, constant, _ in polled(rows):
        if len(edges.head) == 3 and not edges.products:
            terms = dict(zip(edges.tail, edges.weight, strict=True))
            for u, v, w in permutations(terms) if len(terms) == 3 else ():
                if constant + (terms[u] + terms[v]) * (1 - usual_side) + terms[w] * usual_side < 0:
                    rules[u, v].add(w)
    return rules
