"""The one problem that the search solves. Every other kind is lowered to it."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, count
from operator import sub
from typing import Any

from biqbin._native.edges import count_products, sorted_edges
from biqbin._native.integers import Integers, integers_of
from biqbin._native.rows import RowColumns
from biqbin._problem.tables import Tables
from biqbin._records import NamedTuple
from biqbin._stopping import polled

_COLUMN = struct.Struct("<BQ")  # the width of its items, and its size in bytes


class Edges(NamedTuple):
    """A cut function: the total weight of the edges whose ends are on different sides."""

    head: Sequence[int] = ()
    tail: Sequence[int] = ()
    weight: Sequence[int] = ()

    def merged(self) -> Edges:
        """Sorted, each pair once with its lower end first, and without loops or zeros."""
        return Edges(*sorted_edges(self))

    def at(self, places: Sequence[int]) -> Edges:
        return Edges(*(integers_of(column).take(places) for column in self))

    @property
    def products(self) -> int:
        """The number of edges that miss vertex 0. Without any, the function is linear."""
        return count_products(self)


class Row(NamedTuple):
    """The constraint cut(edges) + constant >= 0, or = 0."""

    edges: Edges
    constant: int
    equal: bool


class Rows(RowColumns):
    """The rows of a form. They lie in columns, and become objects only if someone asks for them."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        for row in polled(rows, 1000):
            self.append(row)

    def __getitem__(self, number: int) -> Row:
        part = slice(self.starts[number], self.starts[number + 1])
        head, tail, weight = self.edges
        edges = Edges(head[part], tail[part], weight[part])
        return Row(edges, self.constants[number], bool(self.equal[number]))

    def __iter__(self) -> Iterator[Row]:
        return iter(self._all)

    def __reduce__(self) -> tuple[type[Rows], tuple[list[Row]]]:
        return Rows, (self._all,)

    @cached_property
    def _all(self) -> list[Row]:
        return list(map(self.__getitem__, polled(range(len(self)), 1000)))

    @cached_property
    def quadratic(self) -> dict[int, Row]:
        """The rows that have products, by their numbers."""
        return {k: self[k] for k in polled(compress(count(), self.products), 1000)}

    @cached_property
    def linear_equalities(self) -> list[Row]:
        numbers = polled(compress(count(), self.equal), 1000)
        return [self[k] for k in numbers if not self.products[k]]

    @cached_property
    def lengths(self) -> list[int]:
        """The number of each row's edges."""
        return list(map(sub, self.starts[1:], self.starts))


class Form(NamedTuple):
    """Maximise a cut function of n vertices, less the costs of its tables, under constraints.

    A solution is `bytes` with each vertex's side, and vertex 0 on side 0. So the side of any other
    vertex can stand for a binary variable. All weights are integers, and every cut's value is
    even, which keeps them integers through presolve.

    `conflicts` lists pairs of literals that cannot both hold, flat. Literal 2v says that v is on
    side 1, and 2v + 1 that it is on side 0.
    """

    n: int
    edges: Edges
    rows: Rows = Rows()
    conflicts: Sequence[int] = ()
    tables: Tables = Tables()

    @property
    def has_hard_rows(self) -> bool:
        """Whether it has any rows other than a single fixed count, such as a k-cluster has."""
        return len(self.rows) > 1 or not all(
            row.equal and not row.edges.products and len(set(map(abs, row.edges.weight))) == 1
            for row in self.rows
        )

    @property
    def constrained(self) -> bool:
        return bool(self.rows or self.conflicts or self.tables)

    def to_json(self) -> bytes:
        """This is what a checkpoint's fingerprint is taken of."""
        tables = [self.tables.variables, self.tables.scopes, self.tables.costs]
        lists = [*self[:4], *(tables if self.tables else ())]
        return json.dumps(lists, default=list, separators=(",", ":")).encode()

    def encode(self) -> bytes:
        """For the other ranks. The long columns come first, as they lie in memory."""
        parts: list[bytes] = []
        for column in map(integers_of, (*self.edges, self.conflicts)):
            data = column.to_bytes()
            parts += _COLUMN.pack(column.width, len(data)), data
        return b"".join([*parts, self._replace(edges=Edges(), conflicts=()).to_json()])

    @staticmethod
    def decode(data: bytes) -> Form:
        columns, at = [], 0
        for _ in range(4):
            width, size = _COLUMN.unpack_from(data, at)
            at += _COLUMN.size + size
            columns.append(Integers.from_bytes(width, data[at - size : at]))
        rest = Form.from_lists(json.loads(data[at:]))
        return rest._replace(edges=Edges(*columns[:3]), conflicts=columns[3])

    @staticmethod
    def from_lists(lists: Sequence[Any]) -> Form:
        n, edges, rows, conflicts = lists[:4]
        tables = Tables(lists[4], lists[5], Integers(lists[6])) if lists[4:] else Tables()
        return Form(n, Edges(*edges), Rows(rows), conflicts, tables)
