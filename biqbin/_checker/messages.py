"""The step that bounds a node by messages between one-hot groups. docs/proof_format.md derives it.

The step names its groups and side rows, but all costs and weights are built here from the core.
All arithmetic is in integers: int64 where nothing can overflow, and otherwise Python's own.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from biqbin._checker.bounds import NOT_FIXED
from biqbin._checker.functions import Row
from biqbin._checker.nodes import TOO_HIGH, Core, Node
from biqbin._checker.steps import Body, require
from biqbin._checker.tuples import Tuples

# The tables may have this many entries, and so may the matrix of the side rows.
MOST_ENTRIES = 10_000_000


def messages(node: Node, target: int, body: Body, fixed: Any) -> None:
    """Messages and prices may be any integers, except that no price is negative."""
    model = _model(node.core, *(tuple(body.naturals().tolist()) for _ in range(4)))
    (up, down), folded = body.naturals(200).tolist(), body.naturals()
    count = len(model.message_value) + len(model.tuples.message_value)
    require(len(folded) == count + len(model.limits), "a message is missing")
    given = (folded >> 1) ^ -(folded & 1)
    require((given[count:] >= 0).all(), "a multiplier is negative")
    alive = model.fitting_values(node.labels)
    if alive is not None:
        alive = model.cheap_values(alive, given, up, down, node.offset + target)
    if alive is None:
        return
    require(len(fixed), TOO_HIGH)
    left = np.add.reduceat(alive, model.begins, dtype=int)
    for a, joined in fixed.reshape(-1, 2).tolist():
        require(a == 0 and joined > 1, NOT_FIXED)
        value = model.value_of[joined >> 1]
        is_chosen = (joined ^ model.literals[value]) & 1
        is_only = alive[value] and left[model.group_of[value]] == 1
        require(is_only if is_chosen else not alive[value], NOT_FIXED)


class _Model:
    """A value is a group's literal that holds, or -1 for none. An entry is a pair of values."""

    def __init__(self, core: Core, groups: list[list[int]], origins: tuple[int, ...]) -> None:
        self.literals = np.array([p for group in groups for p in group])
        sizes, values = np.array(list(map(len, groups))), np.flatnonzero(self.literals >= 0)
        self.begins, self.group_of = np.cumsum(sizes) - sizes, np.repeat(range(len(sizes)), sizes)
        self.value_of = np.zeros(core.n, int)
        self.value_of[self.literals[values] >> 1] = values
        conflicts = np.array(core.avoided_pairs, int).reshape(-1, 2)
        a, b, _ = core.arrays
        self._lay_out(sizes, np.concatenate([np.stack([a, b], 1)[a > 0], conflicts >> 1]))
        self._add_objective(core)
        self._add_rows([_linear(core, origin) for origin in origins])
        self.allowed_values = np.ones(len(self.literals), bool)
        for p, q in conflicts.tolist():
            self._forbid(*sorted((p, q), key=lambda literal: self.value_of[literal >> 1]))
        self.tuples = Tuples(core.tables, self)

    def group_for(self, literals: list[int]) -> int:
        """The group whose values are those of a table's variable, in the same order."""
        g = int(self.group_of[self.value_of[literals[0] >> 1]])
        own = self.literals[self.begins[g] :][: self._sizes[g]].tolist()
        require(literals == ([own[0], own[0] ^ 1] if own[1:] == [-1] else own), "a group is cut")
        return g

    def take_table(self, g: int, h: int) -> tuple[Any, Any] | None:
        """The costs of two groups, which are 0 from then on, and the pairs that are allowed."""
        key = min(g, h) * len(self._sizes) + max(g, h)
        if (k := np.searchsorted(self._links, key)) == len(self._links) or self._links[k] != key:
            return None
        shape = self._sizes[min(g, h)], self._sizes[max(g, h)]
        own = slice(self._table_begins[k], self._table_begins[k] + math.prod(shape))
        costs, allowed = self.costs[own].reshape(shape).copy(), self.allowed[own].reshape(shape)
        self.costs[own] = 0
        return (costs, allowed) if g < h else (costs.T, allowed.T)

    def _lay_out(self, sizes: Any, pairs: Any) -> None:
        """Two groups have a table if any two of their vertices are a pair, and a message each."""
        count, (g, h) = len(sizes), np.sort(self.group_of[self.value_of[pairs]], 1).T
        self._links = np.unique((g * count + h)[g != h])
        g, h = divmod(self._links, count)
        self._sizes, entries = sizes, sizes[g] * sizes[h]
        require(entries.sum() <= MOST_ENTRIES, "a step's tables are too large to check")
        self._table_begins = np.cumsum(entries) - entries
        self.table_of = np.repeat(np.arange(len(g)), entries)
        arcs = np.sort(np.concatenate([self._links, h * count + g]))
        widths = sizes[arcs // count]
        starts = np.cumsum(widths) - widths
        self.message_value = np.arange(widths.sum()) + np.repeat(
            self.begins[arcs // count] - starts, widths
        )
        self.message_table = np.repeat(
            np.searchsorted(self._links, np.minimum(arcs, arcs % count * count + arcs // count)),
            widths,
        )
        within = np.arange(len(self.table_of)) - self._table_begins[self.table_of]
        row, column = divmod(within, sizes[h][self.table_of])
        # For each entry, these are the places of its two messages, and its two values.
        self.ends = [
            starts[np.searchsorted(arcs, key)][self.table_of] + place
            for key, place in ((self._links, row), (h * count + g, column))
        ]
        self.pairs = [self.message_value[end] for end in self.ends]

    def _entry(self, a: Any, b: Any) -> Any:
        """The values a < b must be in two groups that have a table."""
        g, h = self.group_of[a], self.group_of[b]
        table = np.searchsorted(self._links, g * len(self._sizes) + h)
        return (
            self._table_begins[table] + (a - self.begins[g]) * self._sizes[h] + b - self.begins[h]
        )

    def _add_objective(self, core: Core) -> None:
        """With y for "the literal holds", an edge gains w (y + y' - 2 y y'), or w less that."""
        u, v, w = core.arrays
        a, b = self.value_of[u], self.value_of[v]
        is_cut = (np.where(u > 0, self.literals[a], 0) ^ self.literals[b]) & 1
        gain, self.offset = w - 2 * w * is_cut, int((w * is_cut).sum())
        self.unary, self.costs = (
            np.zeros(len(self.literals), w.dtype),
            np.zeros(len(self.table_of), w.dtype),
        )
        np.subtract.at(self.unary, np.append(a[u > 0], b), np.append(gain[u > 0], gain))
        apart = (u > 0) & (self.group_of[a] != self.group_of[b])
        self.costs[self._entry(np.minimum(a, b)[apart], np.maximum(a, b)[apart])] = 2 * gain[apart]
        self.mass = 4 * int(abs(w).sum())

    def _add_rows(self, rows: list[tuple[dict[int, int], int]]) -> None:
        """The chosen weights sum to at most a row's limit. Each group's least is made 0."""
        require(len(rows) * len(self.literals) <= MOST_ENTRIES, "a step has too many rows to check")
        self.weights, self.limits = (
            np.zeros((len(rows), len(self.literals)), int),
            np.zeros(len(rows), int),
        )
        for r, (load, limit) in enumerate(rows):
            reach = sum(map(abs, load.values())) + 1
            require(reach < 2**33, "a row's weights are too large")
            self.limits[r] = max(-reach, min(limit, reach))
            for v, weight in load.items():
                is_turned = self.literals[self.value_of[v]] & 1
                self.weights[r, self.value_of[v]] = -weight if is_turned else weight
                self.limits[r] -= weight * is_turned
        least = np.minimum.reduceat(self.weights, self.begins, 1)
        self.weights, self.limits = (
            self.weights - least[:, self.group_of],
            self.limits - least.sum(1),
        )
        self.allowed = np.ones(len(self.table_of), bool)
        for weights, limit in zip(self.weights, self.limits, strict=True):
            self.allowed &= weights[self.pairs[0]] + weights[self.pairs[1]] <= limit

    def _values_with(self, literal: int) -> Any:
        own = self.value_of[literal >> 1]
        values = self.begins[self.group_of[own]] + np.arange(self._sizes[self.group_of[own]])
        return values[(values == own) == (self.literals[own] == literal)]

    def _forbid(self, p: int, q: int) -> None:
        first, second = self._values_with(p), self._values_with(q)
        if self.group_of[self.value_of[p >> 1]] == self.group_of[self.value_of[q >> 1]]:
            self.allowed_values[np.intersect1d(first, second)] = False
        else:
            self.allowed[self._entry(first[:, None], second[None])] = False

    def fitting_values(self, labels: Any) -> Any:
        """Those that the joins with vertex 0 and the side rows leave, or None if that fails."""
        vertices = np.maximum(self.literals, 0) >> 1
        is_joined = (self.literals >= 0) & (labels[vertices] >> 1 == labels[0] >> 1)
        holds = is_joined & ((labels[vertices] ^ labels[0] ^ self.literals) & 1 > 0)
        chosen = np.add.reduceat(holds, self.begins, dtype=int)[self.group_of]
        alive = self.allowed_values & np.where(chosen > 0, holds & (chosen == 1), ~is_joined)
        while np.logical_or.reduceat(alive, self.begins).all():
            least = np.minimum.reduceat(np.where(alive, self.weights, 2**34), self.begins, 1)
            room = self.limits - least.sum(1)
            fits = alive & (self.weights - least[:, self.group_of] <= room[:, None]).all(0)
            if (fits == alive).all():
                return alive
            alive = fits
        return None

    def cheap_values(self, alive: Any, given: Any, up: int, down: int, wanted: int) -> Any:
        """The values that a solution worth so much may have, or None if there is none."""
        tuples, count = self.tuples, len(self.message_value)
        end, sizes = count + len(tuples.message_value), abs(given.astype(float))
        mass = 4 * sizes[:end].sum() + sizes[end:] @ (self.weights.sum(1) + abs(self.limits))
        # No sum below reaches this.
        beyond = (self.mass + tuples.mass << up) + (2 * int(mass) << down) + 1
        is_narrow = beyond * (len(self.begins) + 8) < 2**62 and max(up, down) < 62
        kind = np.int64 if is_narrow else object
        sent, shared, prices = np.split(given.astype(kind) * 2**down, [count, end])
        entries = np.flatnonzero(self.allowed & alive[self.pairs[0]] & alive[self.pairs[1]])
        table, costs = self.table_of[entries], self.costs[entries].astype(kind) * 2**up
        own, chosen = self.unary.astype(kind) * 2**up, tuples.entries(alive)
        larger, more = tuples.table_of[chosen], tuples.costs[chosen].astype(kind) * 2**up
        if _count(table) < len(self._links) or _count(larger) < tuples.count:
            return None

        def least(values: Any, places: Any, size: int) -> Any:
            found = np.full(size, 4 * beyond, kind)
            np.minimum.at(found, places, values)
            return found

        groups = self.group_of[alive], len(self.begins)
        dearest = -least(-costs, table, len(self._links)).sum() - least(-own[alive], *groups).sum()
        dearest -= least(-more, larger, tuples.count).sum()
        most = min((self.offset - wanted) << up, int(dearest))
        unary = own + prices @ self.weights.astype(kind)
        np.add.at(unary, self.message_value, sent)
        np.add.at(unary, tuples.message_value, shared)
        more = more - np.append(shared, 0)[tuples.ends[:, chosen]].sum(0)
        bases = least(more, larger, tuples.count)
        costs = costs - sent[self.ends[0][entries]] - sent[self.ends[1][entries]]
        floors, lows = least(costs, table, len(self._links)), least(unary[alive], *groups)
        bound = int(floors.sum()) + int(lows.sum()) - int(prices @ self.limits.astype(kind))
        bound += int(bases.sum())
        excess = unary - lows[self.group_of]
        ends = np.concatenate([end[entries] for end in self.ends])
        beside = np.concatenate([costs + excess[values[entries]] for values in self.pairs[::-1]])
        rises = least(beside, ends, count) - floors[self.message_table]
        supports = least(
            np.tile(more, len(tuples.ends)), tuples.ends[:, chosen].ravel(), len(shared) + 1
        )
        rises = np.append(rises, supports[:-1] - bases[tuples.message_table])
        # Without a limit, the rises of values that no entry supports could overflow in their sum.
        values, limit = np.append(self.message_value, tuples.message_value), max(-1, most - bound)
        alive = alive & (np.bincount(values, (rises > limit).astype(int), len(alive)) == 0)
        np.add.at(excess, values, np.where(rises > limit, 0, rises))
        alive = alive & (excess <= limit)
        return alive if np.logical_or.reduceat(alive, self.begins).all() else None


def _count(ascending: Any) -> int:
    """The number of different items."""
    return int(np.count_nonzero(np.diff(ascending, prepend=-1)))


@lru_cache(maxsize=4)
def _model(core: Core, *arrays: tuple[int, ...]) -> _Model:
    sizes, literals, rows, origins = arrays
    is_whole = sorted(p >> 1 for p in literals) == list(range(1, core.n))
    require(is_whole and sizes and all(sizes) and sum(sizes) == len(literals), "a group is cut")
    avoided, groups = set(map(frozenset, core.avoided_pairs)), []
    declared = {tuple(own) for table in core.tables for own in table.variables}
    for end, size, row in zip(accumulate(sizes), sizes, rows, strict=True):
        group = list(literals[end - size : end])
        if tuple(group) in declared:
            groups.append(group)
        elif row:
            groups.append(group + [-1] * allows_none(core.row(row - 1), group))
        else:
            pairs = map(frozenset, combinations(group, 2))
            require(avoided.issuperset(pairs), "a clique lacks a conflict")
            groups.append([*group, -1])
    return _Model(core, groups, origins)


def allows_none(row: Row, group: list[int]) -> bool:
    """The row must be on just these literals, and must keep any two of them from holding."""
    require(row.edges.keys() == {(0, p >> 1) for p in group}, "a group does not match its row")
    at_none = row.constant + sum(row.edges[0, p >> 1] for p in group if p & 1)
    changes = [row.edges[0, p >> 1] * (1 - 2 * (p & 1)) for p in group]
    sign = -1 if row.equal and changes[0] > 0 else 1
    mildest = sorted((sign * change for change in changes), reverse=True)[:2]
    require(mildest[0] < 0 and sign * at_none + sum(mildest) < 0, "a row allows two of its group")
    return not row.equal or at_none == 0


def _linear(core: Core, origin: int) -> tuple[dict[int, int], int]:
    """One side of a row, as weights of vertices that sum to at most a limit."""
    row, sign = core.row(origin >> 1), 1 - 2 * (origin & 1)
    require(not any(a for a, _ in row.edges) and (row.equal or sign > 0), "a side row is not one")
    divisor = math.gcd(*row.edges.values()) or 1
    load = {v: -sign * w // divisor for (_, v), w in row.edges.items()}
    return load, sign * row.constant // divisor
