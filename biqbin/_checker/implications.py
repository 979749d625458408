"""The joins that constraints force on all their solutions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from biqbin._checker.functions import Conflicts, Row
from biqbin._checker.nodes import Joins, contracted

_Join = tuple[int, int]
_CONTRADICTION = 0, 1


def forced_labels(n: int, rows: list[Row], conflicts: Conflicts, with_parity: bool) -> Any:
    """The vertices' labels, or None if there is no solution. The rows must be in integers.

    Each round contracts the joins so far, and looks at what is left of each constraint.
    """
    joins = Joins(n)
    labels = joins.labels()
    while True:
        found = [*_by_conflicts(labels[conflicts >> 1] ^ conflicts & 1)]
        found += (join for row in rows for side in row.sides() for join in _by_room(side))
        found += _by_parity(rows) if with_parity else ()
        before, labels = labels, joins.add([item for join in found for item in join]).labels()
        if labels is None or np.array_equal(labels, before):
            return labels
        moved, listed = set(np.flatnonzero(labels != before).tolist()), labels.tolist()
        rows = [r if moved.isdisjoint(r.vertices) else contracted(r, listed) for r in rows]


def _by_room(row: Row) -> Iterator[_Join]:
    """An edge that outweighs the room of its inequality must go the row's way."""
    room = row.constant + sum(w for w in row.edges.values() if w > 0)
    if room < 0:
        yield _CONTRADICTION
    yield from ((a, 2 * b + (w > 0)) for (a, b), w in row.edges.items() if abs(w) > room)


def _by_conflicts(pairs: Any) -> Iterator[_Join]:
    """Literal 1 is true. A literal is false if it is in conflict with that one, with itself, or
    with both values of a variable. Two literals of which just one holds are opposite."""
    p, q = np.concatenate([pairs, pairs[:, ::-1]]).T
    keys = p << 32 | q
    is_false = (q == 1) | (p == q) | np.isin(keys ^ 1, keys)
    yield from ((0, literal) for literal in np.unique(p[is_false]).tolist())
    are_tied = np.isin(keys ^ (1 << 32 | 1), keys) & (p != q ^ 1)
    for first, second in zip(p[are_tied].tolist(), q[are_tied].tolist(), strict=True):
        yield first >> 1, second ^ 1 ^ first & 1


def _by_parity(rows: list[Row]) -> Iterator[_Join]:
    """Gaussian elimination modulo 2 on the linear equalities. Bit v of an equation says that
    vertex v is in its sum, and bit 0 is what that sum must be."""
    pivots: dict[int, int] = {}
    for row in rows:
        if not row.equal or any(a for a, _ in row.edges):
            continue
        divisor = math.gcd(row.constant, *row.edges.values()) or 1
        terms = [(0, row.constant), *((v, w) for (_, v), w in row.edges.items())]
        bits = sum(1 << v for v, w in terms if w // divisor & 1)
        for v, other in pivots.items():
            bits ^= other * (bits >> v & 1)
        if bits == 1:
            yield _CONTRADICTION
        elif bits:
            v = bits.bit_length() - 1
            pivots = {u: other ^ bits * (other >> v & 1) for u, other in pivots.items()} | {v: bits}
    # Each pivot is a sum of free vertices. It is tied to any other vertex that is the same sum.
    first: dict[int, int] = {0: 0}
    for v, bits in pivots.items():
        rest = (bits ^ 1 << v) & ~1
        if rest.bit_count() == 1:
            first[rest] = 2 * (rest.bit_length() - 1)
        yield v, first.setdefault(rest, 2 * v + (bits & 1)) ^ bits & 1
