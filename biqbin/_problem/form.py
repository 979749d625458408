"""The one problem that the search solves. Every other kind is lowered to it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple


class Edges(NamedTuple):
    """A cut function: the total weight of the edges whose ends are on different sides."""

    head: Sequence[int] = ()
    tail: Sequence[int] = ()
    weight: Sequence[int] = ()

    def merged(self) -> Edges:
        """Sorted, each pair once with its lower end first, and without loops or zeros."""
        total: dict[tuple[int, int], int] = {}
        for a, b, weight in zip(*self, strict=True):
            key = (a, b) if a < b else (b, a)
            total[key] = total.get(key, 0) + weight
        kept = sorted((a, b, weight) for (a, b), weight in total.items() if weight and a != b)
        return Edges(*zip(*kept, strict=True))


class Row(NamedTuple):
    """The constraint cut(edges) + constant >= 0, or = 0."""

    edges: Edges
    constant: int
    equal: bool


class Form(NamedTuple):
    """Maximise a cut function of n vertices, under constraints.

    A solution is `bytes` with each vertex's side, and vertex 0 on side 0. So the side of any other
    vertex can stand for a binary variable. All weights are integers, and every cut's value is
    even, which keeps them integers through presolve.

    `conflicts` lists pairs of literals that cannot both hold, flat. Literal 2v says that v is on
    side 1, and 2v + 1 that it is on side 0.
    """

    n: int
    edges: Edges
    rows: Sequence[Row] = ()
    conflicts: Sequence[int] = ()

    @property
    def has_hard_rows(self) -> bool:
        """Any but a single fixed count, such as a k-cluster's."""
        return len(self.rows) > 1 or not all(
            row.equal and not any(row.edges.head) and len(set(map(abs, row.edges.weight))) == 1
            for row in self.rows
        )

    @property
    def constrained(self) -> bool:
        return bool(self.rows or self.conflicts)

    def encode(self) -> bytes:
        return json.dumps(self, default=list, separators=(",", ":")).encode()

    @staticmethod
    def decode(data: bytes) -> Form:
        return Form.from_lists(json.loads(data))

    @staticmethod
    def from_lists(lists: Sequence[Any]) -> Form:
        n, edges, rows, conflicts = lists
        rows = [Row(Edges(*terms), constant, equal) for terms, constant, equal in rows]
        return Form(n, Edges(*edges), rows, conflicts)
