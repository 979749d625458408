"""The points that keep a quadratic row, for a row that has few of them.

Products let many variables be partly 1 at little load, so a linearisation of such a row is weak.
With a column for each point, the linear program has the row's convex hull instead.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import product

from biqbin._native.instance import Instance
from biqbin._problem.form import Row
from biqbin._records import NamedTuple
from biqbin._stopping import poll
from biqbin._structure.memory import kept_with_instance

# One row may have this many points.
ROW_POINTS = 60_000
# All rows together may have this many points.
TOTAL_POINTS = 600_000
# A row may have this many variables.
MOST_VARIABLES = 100
# This many of its variables may make room instead of taking it.
MOST_OPENERS = 2
# The search gives up after this many rows that have too many points.
MOST_FAILURES = 3


class Hull(NamedTuple):
    vertices: list[int]
    # A point lists the vertices that are not on this side.
    usual_side: int
    points: list[tuple[int, ...]]


class _TooMany(Exception):
    """The row has more points than are allowed."""


@kept_with_instance
def hulls_of(instance: Instance) -> dict[int, Hull]:
    """By the numbers of their rows."""
    found, left, failures = {}, TOTAL_POINTS, 0
    for number, row in instance.form.rows.quadratic.items():
        if row.equal or failures == MOST_FAILURES:
            continue
        for side in (0, 1):
            try:
                hull = _Capacity(row, side, min(left, ROW_POINTS)).hull()
            except _TooMany:
                hull, failures = None, min(failures + 1, MOST_FAILURES)
            if hull:
                found[number], left = hull, left - len(hull.points)
                break
    return found


class _Capacity:
    """The room, less the loads of the vertices off their usual side, plus what pairs share."""

    def __init__(self, row: Row, side: int, most: int) -> None:
        self._room, self._side, self._most = row.constant, side, most
        self._loads: defaultdict[int, int] = defaultdict(int)
        self._shared: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self._points: list[tuple[int, ...]] = []
        for a, b, weight in zip(*row.edges.merged(), strict=True):
            if a:
                self._loads[a] -= weight
                self._shared[a][b] = self._shared[b][a] = -2 * weight
            self._loads[b] -= -weight if side and not a else weight
            self._room += weight if side and not a else 0

    def hull(self) -> Hull | None:
        """A subset of a point must be one too, once the few openers have their sides."""
        loads, shared = self._loads, self._shared
        openers = [v for v in loads if loads[v] < sum(max(s, 0) for s in shared[v].values())]
        if len(loads) > MOST_VARIABLES or len(openers) > MOST_OPENERS:
            return None
        for taken in product((0, 1), repeat=len(openers)):
            chosen, room, rest = [], self._room, dict(loads)
            for v in (v for v, is_taken in zip(openers, taken, strict=True) if is_taken):
                chosen.append(v)
                room -= rest[v]
                rest = {u: load - shared[v].get(u, 0) for u, load in rest.items()}
            if room >= 0:
                self._extend(tuple(chosen), room, [p for p in rest.items() if p[0] not in openers])
        return Hull(sorted(loads), self._side, self._points)

    def _extend(self, chosen: tuple[int, ...], room: int, loads: list[tuple[int, int]]) -> None:
        self._points.append(chosen)
        if len(self._points) > self._most:
            raise _TooMany
        if len(self._points) % 1000 == 0:
            poll()
        fitting = [(v, load) for v, load in loads if load <= room]
        for k, (v, load) in enumerate(fitting, 1):
            shared = self._shared[v]
            self._extend(
                (*chosen, v),
                room - load,
                [(u, other - shared.get(u, 0)) for u, other in fitting[k:]],
            )
