"""The levels of any form, from those of ever smaller ones.

Independent parts multiply. A narrow part is eliminated. Any other gets a search that lists its
levels' solutions, and if those become too many, it is split in two and they are forgotten. So the
memory does not grow with the count.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from biqbin._counting.elimination import plan_of
from biqbin._counting.levels import Level, lifted, merged, product
from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._native.runtime import Interrupt
from biqbin._presolve.normal_form import joined_form
from biqbin._presolve.splitting import split
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._records import NamedTuple
from biqbin._stopping import poll

# An elimination of up to this many seconds is not worth trying a search first.
AT_ONCE = 0.05
# Before a longer one, the search gets this share of its time.
TRIAL_SHARE = 0.1
# One of more seconds than this is no better than a search that never ends.
LONGEST = 10_000


class Listing(NamedTuple):
    """What a search has found: the solutions of each level, the best first."""

    levels: list[tuple[int, list[bytes]]]
    # If this is not set, the search has run out of its seconds, or has found too many solutions.
    is_complete: bool


# It is given an instance, the floor at or below which nothing is wanted, and its seconds.
Search = Callable[[Instance, int | None, float], Listing]


class Decomposition:
    def __init__(self, most: int, memory: float, search: Search, interrupt: Interrupt) -> None:
        """It finds so many levels, with tables of so many bytes."""
        self._most, self._memory, self._search, self._interrupt = most, memory, search, interrupt

    def levels(self, form: Form, floor: int | None) -> list[Level]:
        """The best levels above the floor. The largest part comes last, and gets what the others
        leave of the floor."""
        parts = split(form)
        # A vertex that is the first of its connected component may be on either side.
        free = form.n - 1 - sum(len(vertices) - 1 for _, vertices in parts)
        levels = [Level(0, 1 << free, (None, None))]
        order = sorted(range(len(parts)), key=lambda k: parts[k][0].n)
        for k in order:
            poll()
            rest = None if floor is None or k != order[-1] else floor - levels[0].value
            levels = product(levels, self._connected(Instance(parts[k][0]), rest), self._most)
            if not levels:
                return []
        members = [vertices for _, vertices in parts]
        wanted = [level for level in levels if floor is None or level.value > floor]
        return lifted(wanted, 0, partial(_assembled, form.n, members, order))

    def _connected(self, instance: Instance, floor: int | None) -> list[Level]:
        if instance.n == 1:
            return [] if instance.value(b"\0") is None else [Level(0, 1, b"\0")]
        if floor is not None and instance.highest <= floor:
            return []
        plan = plan_of(instance, self._most, self._interrupt)
        fits = plan is not None and plan.peak_bytes <= self._memory
        if plan and (plan.seconds > LONGEST or (instance.form.tables and not fits)):
            plan = None
        if not (plan and fits and plan.seconds <= AT_ONCE):
            found = self._search(instance, floor, TRIAL_SHARE * plan.seconds if plan else math.inf)
            if found.is_complete:
                return [Level(value, len(own), own[0]) for value, own in found.levels]
            if len(found.levels) == self._most:
                floor = found.levels[-1][0] - 1
        if plan and fits:
            return plan.levels(self._interrupt)
        vertex = plan.busiest_vertex if plan else _most_even_vertex(found)
        return self._branched(instance.form, vertex, floor)

    def _branched(self, form: Form, vertex: int, floor: int | None) -> list[Level]:
        levels: list[Level] = []
        for side in (0, 1):
            rest, offset, lift = _fixed(form, vertex, side)
            own = self.levels(rest, None if floor is None else floor - offset)
            levels = merged([*levels, *lifted(own, offset, lift)], self._most)
            if len(levels) == self._most:
                floor = levels[-1].value - 1
        return levels


def _most_even_vertex(found: Listing) -> int:
    solutions = [x for _, own in found.levels for x in own]
    n, joined = len(solutions[0]), b"".join(solutions)
    return min(range(1, n), key=lambda v: abs(2 * joined[v::n].count(1) - len(solutions)))


def _fixed(form: Form, vertex: int, side: int) -> tuple[Form, int, Callable[[bytes], bytes]]:
    """The form with a vertex on one side, the constant that it lacks, and the way back."""
    if form.tables:  # Tables keep all of their vertices, so a row must hold this one.
        row = Row(Edges([0], [vertex], [2]), -2 * side, True)
        return form._replace(rows=Rows([*form.rows, row])), 0, bytes
    labels = Integers(side if v == vertex else 2 * (v - (v > vertex)) for v in range(form.n))
    rest, offset = joined_form(form, labels, form.n - 1)
    return rest, offset, lambda x: x[:vertex] + bytes([side]) + x[vertex:]


def _assembled(n: int, members: list[Sequence[int]], order: list[int], pairs: Any) -> bytes | None:
    """One solution from those of the parts, which lie in nested pairs in the given order."""
    solutions: dict[int, bytes | None] = {}
    for k in reversed(order):
        pairs, solutions[k] = pairs
    sides = bytearray(n)
    for k, vertices in enumerate(members):
        if (x := solutions[k]) is None:
            return None
        for v, side in zip(vertices[1:], x[1:], strict=True):
            sides[v] = side ^ sides[vertices[0]]
    return bytes(sides)
