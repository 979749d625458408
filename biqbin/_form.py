"""The one problem that the search solves. Every other kind is lowered to it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple


class Edges(NamedTuple):
    """A cut function: the total weight of the edges whose ends are on different sides."""

    head: Sequence[int] = ()
    tail: Sequence[int] = ()
    weight: Sequence[int] = ()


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
    def constrained(self) -> bool:
        return bool(self.rows or self.conflicts)

    def encode(self) -> bytes:
        return json.dumps(self, default=list, separators=(",", ":")).encode()

    @staticmethod
    def decode(data: bytes) -> Form:
        n, edges, rows, conflicts = json.loads(data)
        rows = [Row(Edges(*terms), constant, equal) for terms, constant, equal in rows]
        return Form(n, Edges(*edges), rows, conflicts)
