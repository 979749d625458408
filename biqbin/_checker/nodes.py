"""A core, and what is left of it at a node: a set of joins, each "same side" or "opposite"."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from biqbin._checker.functions import Row, Table, relabelled, stored_edges, summed
from biqbin._checker.steps import require

TOO_HIGH = "a leaf's bound is not below the claimed bound"


class Core:
    """Its rows are those that are stored, and then one for each conflict.

    It assumes the shape that `claims.py` has checked: all numbers are integers, and all edges and
    literals are within the core. `Constraints.require_core` checks the rows after the given ones.
    """

    def __init__(self, stored: dict[str, Any], with_objective: bool = True) -> None:
        self.vertices, self.n = stored["vertices"], len(stored["vertices"])
        self.edges = stored_edges(stored["edges"]) if with_objective else {}
        rows = stored["rows" if with_objective else "bare_rows"]
        self.stored_rows = [Row(stored_edges(e), c, bool(equal)) for e, c, equal in rows]
        self.given, literals = min(stored.get("given", len(rows)), len(rows)), stored["conflicts"]
        self.conflicts = list(zip(literals[0::2], literals[1::2], strict=True))
        self.row_count = len(rows) + len(self.conflicts)
        self.tables: list[Table] = []
        # In a lemma, these points may be above the bound. Each has a byte for each vertex's side.
        self.listed: set[bytes] = set()
        # These are the definitions that steps have read, by their keys and their readers.
        self.definitions: dict[tuple[bytes, Any], Any] = {}

    @cached_property
    def conflict_set(self) -> set[frozenset[int]]:
        return set(map(frozenset, self.conflicts))

    def constrained_vertices(self) -> set[int]:
        in_rows = chain.from_iterable(chain.from_iterable(row.edges for row in self.stored_rows))
        in_conflicts = (v for p, q in self.conflicts for v in (0, p >> 1, q >> 1))
        literals = (own for table in self.tables for own in table.variables)
        return {*in_rows, *in_conflicts, *(v for own in literals for p in own for v in (0, p >> 1))}

    def row(self, number: int) -> Row:
        """For a conflict, twice the product of its two literals is 0."""
        require(0 <= number < self.row_count, "a step names a row that its core lacks")
        if number < len(self.stored_rows):
            return self.stored_rows[number]
        p, q = self.conflicts[number - len(self.stored_rows)]
        terms = [(0, p >> 1, 1 - 2 * (p & 1)), (0, q >> 1, 1 - 2 * (q & 1))]
        terms.append((p >> 1, q >> 1, 2 * ((p ^ q) & 1) - 1))
        return Row(summed(terms), 2 * (p & q & 1), True)

    @cached_property
    def whole(self) -> Node:
        return Node(self, 2 * np.arange(self.n), np.arange(self.n))

    @cached_property
    def cost_step(self) -> int:
        """All costs of the tables are multiples of this."""
        costs = (np.maximum(table.costs, 0).ravel() for table in self.tables)
        return math.gcd(*(int(np.gcd.reduce(own)) for own in costs))

    @cached_property
    def avoided_pairs(self) -> list[tuple[int, int]]:
        """Pairs of literals that some optimum avoids all at once: the conflicts, if there are any.

        In a core without constraints, suppose that an edge's two ends are both on one side, and
        that moving one of them off it cannot lose. Such moves only ever empty that side, so they
        come to an end. A core uses one side for all its steps, which is the one with more pairs.
        """
        if self.row_count or self.tables or self.listed:
            return self.conflicts
        found = []
        for side in (1, 0):
            most = [0] * self.n  # This is the most that moving a vertex onto the side can gain.
            for (a, b), w in self.edges.items():
                most[a] += abs(w)
                most[b] += abs(w) if a else w * (2 * side - 1)
            pairs = (
                e
                for e, w in self.edges.items()
                if e[0] and 2 * w >= max(1, min(most[v] for v in e))
            )
            found.append([(2 * a + 1 - side, 2 * b + 1 - side) for a, b in pairs])
        return max(found, key=len)

    @cached_property
    def arrays(self) -> tuple[Any, Any, Any]:
        ends = np.array(list(self.edges), np.int64).reshape(-1, 2)
        small = sum(map(abs, self.edges.values())) < 2**58
        return (
            ends[:, 0],
            ends[:, 1],
            np.array(list(self.edges.values()), np.int64 if small else object),
        )


class Joins:
    """A vertex's label is twice the first one that it is joined to, plus 1 if they differ."""

    def __init__(self, n: int, pairs: Sequence[int] = ()) -> None:
        self.parent, self.possible = list(range(0, 2 * n, 2)), True
        self.add(pairs)

    def __getitem__(self, v: int) -> int:
        label = 2 * v
        while (parent := self.parent[label >> 1]) != label & ~1:
            label = parent ^ (label & 1)
        self.parent[v] = label
        return label

    def add(self, pairs: Sequence[int]) -> Joins:
        """The pairs (a, 2b + 1 if opposite, else 2b) lie end to end, and name our vertices."""
        parent = self.parent
        for a, literal in zip(pairs[0::2], pairs[1::2], strict=True):
            if a == 0 and literal > 1 and parent[literal >> 1] == literal & ~1:
                parent[literal >> 1] = literal & 1  # This, the usual case, fixes a free vertex.
                continue
            p, q = sorted((self[a], self[literal >> 1] ^ (literal & 1)))
            self.possible &= p != q ^ 1
            if p >> 1 != q >> 1:
                parent[q >> 1] = p ^ (q & 1)
        return self

    def then(self, pairs: Sequence[int]) -> Joins:
        other = Joins(0)
        other.parent, other.possible = self.parent.copy(), self.possible
        return other.add(pairs)

    def labels(self) -> Any:
        """None if the joins contradict each other."""
        labels = np.frombuffer(array("q", self.parent), np.int64)
        while (further := labels[labels >> 1] ^ (labels & 1)).tobytes() != labels.tobytes():
            labels = further
        return labels if self.possible else None


def contracted(row: Row, labels: Any) -> Row:
    """An inequality's constant is rounded down to a multiple of its weights' divisor."""
    edges, constant = relabelled(row.edges, labels)
    constant += row.constant
    divisor = 1 if row.equal else math.gcd(*edges.values()) or 1
    return Row(edges, constant - constant % divisor, row.equal)


def cannot_hold(row: Row) -> bool:
    weights: Iterable[int] = row.edges.values()
    low, high = (row.constant + sum(w for w in weights if sign * w > 0) for sign in (-1, 1))
    return bool(high < 0 or (row.equal and (low > 0 or low % (math.gcd(*weights) or 1))))


class Node:
    """Its cuts are worth the offset plus those of the edges (a, b, w) on n vertices."""

    def __init__(self, core: Core, labels: Any, vertices: Any) -> None:
        """`vertices` must have one vertex of each group. If it is empty, that is the first."""
        require((vertices < core.n).all(), "a step names a vertex that its core lacks")
        firsts = np.flatnonzero(labels >> 1 == np.arange(core.n))
        vertices = vertices if len(vertices) else firsts
        require(np.array_equal(np.sort(labels[vertices] >> 1), firsts), "a step lacks a vertex")
        own = np.zeros(core.n, np.int64)
        own[labels[vertices] >> 1] = 2 * np.arange(len(vertices)) + (labels[vertices] & 1)
        self.core, self.n, self.labels = core, len(vertices), own[labels >> 1] ^ (labels & 1)
        a, b, w = core.arrays
        turned = (self.labels[a] ^ self.labels[b]) & 1
        self.offset = int((w * turned).sum())
        pairs, self.w = added(self.n, self.labels[a] >> 1, self.labels[b] >> 1, w - 2 * w * turned)
        self.a, self.b = divmod(pairs, self.n)

    def row(self, number: int) -> Row:
        return contracted(self.core.row(number), self._label_list)

    @cached_property
    def _label_list(self) -> list[int]:
        return list(self.labels.tolist())

    def target(self, bound: int) -> int:
        """The least value above the bound, less the offset, that a solution may have."""
        return ((bound - self.offset) // self._step + 1) * self._step

    @cached_property
    def _step(self) -> int:
        """See `step_of`. Without edges and costs, every cut is 0."""
        degrees = np.zeros(self.n, self.w.dtype)
        np.add.at(degrees, self.a, self.w)
        np.add.at(degrees, self.b, self.w)
        twice = 2 * int(np.gcd.reduce(np.append(self.w, 0)))
        return math.gcd(*degrees.tolist(), twice, self.core.cost_step) or 2**130

    def require_unwanted(self, sides: Any, target: int) -> None:
        """Each row of truth values is a point of the node. It must miss the target, break a
        constraint, or be one of those that the core lists."""
        values = (sides[:, self.a] != sides[:, self.b]) @ self.w
        sides, values = sides[values >= target], values[values >= target].astype(object)
        if len(sides) and (self.core.tables or self.core.listed):
            whole = sides[:, self.labels >> 1] ^ (self.labels & 1 > 0)
            is_wanted = np.array([(x ^ x[0]).tobytes() not in self.core.listed for x in whole])
            for table in self.core.tables:
                values = values - (costs := table.at(whole))
                is_wanted &= costs >= 0
            sides = sides[is_wanted & (values >= target)]
        for number in range(self.core.row_count):
            if not len(sides):
                break
            edges, constant, equal, _ = self.row(number)
            value = np.full(len(sides), constant, object)
            for (a, b), w in edges.items():
                value[sides[:, a] != sides[:, b]] += w
            sides = sides[value == 0 if equal else value >= 0]
        require(not len(sides), TOO_HIGH)


def added(n: int, a: Any, b: Any, w: Any) -> tuple[Any, Any]:
    """The pairs a n + b with a < b, ascending, and their exact sums, without loops and zeros."""
    keys = np.minimum(a, b) * n + np.maximum(a, b)
    pairs, at = (
        (np.arange(n * n), keys) if n * n < 8 * len(w) else np.unique(keys, return_inverse=True)
    )
    sums = np.zeros(len(pairs), w.dtype)
    np.add.at(sums, at, w)
    kept = (sums != 0) & (pairs % (n + 1) != 0)
    return pairs[kept], sums[kept]
