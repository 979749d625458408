"""The step for a subtree of a search over small tables, with mini-buckets as its bound.

The step names the variables in an order, and the rows to use. All tables are built here from the
core, and the checker searches again. What it leaves out is checked on each point that it finds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from biqbin._checker.functions import Row
from biqbin._checker.messages import allows_none
from biqbin._checker.nodes import Core
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.regions import in_sides, outside
from biqbin._checker.searches import TableSearch
from biqbin._checker.steps import Body, require

# A table may have this many entries, which take 270 MB.
MOST_STATES = 2**25
# Costs are scaled until their total has between this many bits and 60.
LEAST_BITS = 40

# These are numbers of variables, ascending. An array has an axis for each.
Scope = tuple[int, ...]
Function = tuple[Scope, Any]


def mini_buckets(step: Step) -> None:
    network, (box, children) = step.definition(_Network), in_sides(step)
    (most_states,) = step.body.naturals(MOST_STATES + 1).tolist()
    search = network.search_with(most_states)
    most = max(-1, min(network.scaled(network.offset - step.target), network.infinity - 1))
    vertices, holding = network.literals >> 1, 1 - (network.literals & 1)
    for low, high in outside(box, children):
        # A value is allowed if its literal can hold, and no other one of its variable has to.
        can, must = (
            np.where(holding, np.take(a, vertices), 1 - np.take(b, vertices))
            for a, b in ((high, low), (low, high))
        )
        others = np.repeat(np.add.reduceat(must, network.begins), network.sizes) - must
        allowed = (can > 0) & (others == 0)
        search.run(allowed.view(np.uint8), most, lambda x: step.require_unwanted(network.sides(x)))


class _Network:
    """Each solution of the core gives each variable one value, and is worth the offset less the
    sum of the tables there. Each vertex is a function of some variables."""

    def __init__(self, core: Core, body: Body, _: Steps) -> None:
        variables, self._n = body.lists(2 * core.n), core.n
        require(variables and all(variables), "a group is cut")
        self.sizes = list(map(len, variables))
        self.begins = [0, *accumulate(self.sizes)][:-1]
        self.literals = np.concatenate(variables)
        self._vertices: dict[int, Function] = {0: ((), np.zeros((), int))}
        self._costs: dict[Scope, Any] = {}
        self._forbidden: dict[Scope, Any] = {}
        declared = {tuple(own) for table in core.tables for own in table.variables}
        for k, (own, row) in enumerate(zip(variables, body.naturals().tolist(), strict=True)):
            is_known = tuple(own) in declared or own == [own[0], own[0] ^ 1]
            require(is_known or not allows_none(core.row(row), own), "a group has no value")
            for value, p in enumerate(own if own != [own[0], own[0] ^ 1] else own[:1]):
                self._define(p >> 1, ((k,), (np.arange(len(own)) == value) ^ p & 1))
        for v, row in body.naturals().reshape(-1, 2).tolist():
            self._define_by(v, core.row(row))
        require(len(self._vertices) == core.n, "a step lacks a vertex")
        helpers = self._vertices.keys() - {0, *(self.literals >> 1).tolist()}
        self._add_objective(core, helpers, has_spins=body.naturals().any())
        for number in (*body.naturals().tolist(), *range(len(core.stored_rows), core.row_count)):
            scope, value = self._value_of(row := core.row(number), self._vertices)
            self._forbid(scope, value != 0 if row.equal else value < 0)
        numbers = {tuple(own): k for k, own in enumerate(variables)}
        for table in core.tables:
            order = [numbers[tuple(own)] for own in table.variables]
            require(len(set(order)) == len(order), "a table names a variable twice")
            scope, costs = tuple(sorted(order)), table.costs.transpose(np.argsort(order))
            self._charge(scope, np.maximum(costs, 0).astype(object))
            self._forbid(scope, costs < 0)
        self._finish()
        self._latest: tuple[int, TableSearch] | None = None

    def _define(self, v: int, function: Function) -> None:
        require(0 < v < self._n and v not in self._vertices, "a step names a vertex twice")
        self._vertices[v] = function[0], np.asarray(function[1], int)

    def _define_by(self, v: int, row: Row) -> None:
        """The row must be an equality that never holds with both sides of the vertex."""
        known = {u: self._vertices[u] for u in row.vertices - {v}} | {0: self._vertices[0]}
        (scope, without), (_, within) = (
            self._value_of(row, known | {v: ((), np.array(side))}) for side in (0, 1)
        )
        require(row.equal and not np.any((without == 0) & (within == 0)), "a row defines nothing")
        self._define(v, (scope, within == 0))

    def _scope(self, scopes: Iterable[Scope]) -> Scope:
        scope = tuple(sorted(set().union(*scopes)))
        require(self._states(scope) <= MOST_STATES, "a step's tables are too large to check")
        return scope

    def _states(self, scope: Iterable[int]) -> int:
        return math.prod(self.sizes[k] for k in scope)

    def _spread(self, function: Function, scope: Scope) -> Any:
        return np.reshape(function[1], [self.sizes[k] if k in function[0] else 1 for k in scope])

    def _value_of(self, row: Row, vertices: dict[int, Function]) -> Function:
        scope = self._scope(vertices[v][0] for v in row.vertices)
        sides = {v: self._spread(vertices[v], scope) for v in (0, *row.vertices)}
        value = np.full([self.sizes[k] for k in scope], row.constant, object)
        for (a, b), w in row.edges.items():
            value += np.asarray(sides[a] ^ sides[b], object) * w
        return scope, value

    def _add_objective(self, core: Core, helpers: set[int], has_spins: bool) -> None:
        """An edge is x + y - 2 x y, and also x - y + 2 (1 - x) y. Unless the model is in spins,
        those products are the better tables, since they are mostly 0."""
        linear = dict.fromkeys(range(core.n), 0)
        for (a, b), w in core.edges.items():
            scope = self._scope(self._vertices[v][0] for v in (a, b))
            x, y = (self._spread(self._vertices[v], scope) for v in (a, b))
            if has_spins:
                self._charge(scope, np.asarray(x ^ y, object) * -w)
                continue
            sign = -1 if w < 0 < a and b in helpers else 1
            linear[a], linear[b] = linear[a] + w, linear[b] + sign * w
            self._charge(scope, np.asarray((x ^ (sign < 0)) & y, object) * (2 * sign * w))
        for v, w in linear.items():
            self._charge(self._vertices[v][0], self._vertices[v][1].astype(object) * -w)

    def _charge(self, scope: Scope, costs: Any) -> None:
        if np.any(costs):
            self._costs[scope] = self._costs.get(scope, 0) + costs

    def _forbid(self, scope: Scope, states: Any) -> None:
        if np.any(states):
            self._forbidden[scope] = self._forbidden.get(scope, False) | np.asarray(states, bool)

    def _finish(self) -> None:
        """Each table's least entry moves into the offset. Costs are rounded down to fit 64 bits."""
        tables, self.offset, total = [], 0, 0
        for scope in sorted({*self._costs, *self._forbidden}):
            costs = np.zeros([self.sizes[k] for k in scope], object)
            costs += self._costs.get(scope, 0)
            is_allowed = np.ones(costs.shape, bool) & ~np.asarray(self._forbidden.get(scope, False))
            own = costs[is_allowed].tolist() or [0]
            self.offset, total = self.offset - min(own), total + max(own) - min(own)
            tables.append((scope, costs - min(own), is_allowed))
        self._shift = max(LEAST_BITS - total.bit_length(), min(60 - total.bit_length(), 0))
        self.infinity = self.scaled(total) + 1
        self._tables = [
            (
                scope,
                np.where(ok, np.asarray(self.scaled(costs), object), self.infinity).astype(
                    np.int64
                ),
            )
            for scope, costs, ok in tables
        ]

    def scaled(self, cost: Any) -> Any:
        return cost << self._shift if self._shift >= 0 else cost >> -self._shift

    def sides(self, values: Sequence[int]) -> list[int]:
        functions = map(self._vertices.__getitem__, range(self._n))
        return [own[tuple(values[k] for k in scope)] for scope, own in functions]

    def search_with(self, most_states: int) -> TableSearch:
        """A function waits in the bucket of its first variable. Those without any come last."""
        if self._latest and self._latest[0] == most_states:
            return self._latest[1]
        buckets: list[list[Function]] = [[] for _ in range(len(self.sizes) + 1)]
        for table in self._tables:
            buckets[table[0][0] if table[0] else -1].append(table)
        sent = []
        for k in range(len(self.sizes)):
            sent.append(self._messages(self._mini_buckets(buckets[k], most_states)))
            for message in sent[-1]:
                buckets[message[0][0] if message[0] else -1].append(message)
        least = min(sum(int(constant) for _, constant in buckets.pop()), self.infinity)
        self._latest = most_states, TableSearch(self.sizes, buckets, sent, least, self.infinity)
        return self._latest[1]

    def _mini_buckets(self, functions: list[Function], most_states: int) -> list[Function]:
        """Sums of the functions, in which each one is once. It goes where it adds least."""
        parts: list[tuple[set[int], list[Function]]] = []
        for function in sorted(functions, key=lambda function: -len(function[0])):
            own = set(function[0])
            fitting = (p for p in parts if own <= p[0] or self._states(own | p[0]) <= most_states)
            if not (part := min(fitting, key=lambda p: len(own - p[0]), default=None)):
                parts.append(part := (set(), []))
            part[0].update(own)
            part[1].append(function)
        sums = []
        for variables, members in parts:
            scope, total = tuple(sorted(variables)), np.zeros((), np.int64)
            for function in reversed(members):
                total = total + self._spread(function, scope)
                np.minimum(total, self.infinity, out=total)
            sums.append((scope, total))
        return sums

    def _messages(self, sums: list[Function]) -> list[Function]:
        """Each sum's least over its first variable. So the messages together are nowhere above the
        sums. Before that, the sums share what each value costs at least, which keeps their total.
        """
        lows = [total.reshape(len(total), -1).min(1) for _, total in sums]
        shared, messages = np.minimum(sum(low.astype(object) for low in lows), self.infinity), []
        for m, ((scope, total), low) in enumerate(zip(sums, lows, strict=True)):
            message = np.full(total.shape[1:], self.infinity)
            for value in np.flatnonzero(shared < self.infinity):
                moved = total[value] + ((shared[value] + m) // len(sums) - low[value])
                message = np.minimum(
                    message, np.where(total[value] < self.infinity, moved, self.infinity)
                )
            messages.append((scope[1:], message))
        return messages
