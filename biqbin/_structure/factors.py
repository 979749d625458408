"""A core as a sum of small tables over its own variables, with the helpers substituted.

A variable is a vertex, or a group of which exactly one is set. A helper that depends on too many of
them stays a variable, and its gate becomes a table that forbids.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import add

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._presolve.choices import one_of
from biqbin._problem.form import Row
from biqbin._problem.tables import Tables
from biqbin._stopping import polled
from biqbin._structure.gates import Gate, gates_of
from biqbin._structure.memory import kept_with_instance

# A helper may depend on variables that have this many states together.
HELPER_STATES = 128
# A row may depend on this many states. A longer one is left out, and only checked on each solution.
ROW_STATES = 4096
# A group may have this many members.
LARGEST_GROUP = 128
# Gates with these tables are products of spins.
_PARITIES = (0b0110, 0b1001)

Scope = tuple[int, ...]


class FactorGraph:
    """The core is worth the offset less the sum of its tables, in which None forbids."""

    def __init__(self, instance: Instance) -> None:
        form, self._n, self.gates = instance.form, instance.n, dict(gates_of(instance))
        # Each value of a variable has a literal that holds just then.
        self.literals: list[list[int]] = []
        self._scopes: dict[int, Scope] = {0: ()}
        self._masks: dict[Scope, dict[int, int]] = {}
        self._costs: dict[Scope, list[int]] = {}
        self._forbidden: defaultdict[Scope, int] = defaultdict(int)
        self.offset = 0
        self.has_all_rows = True
        # These are the numbers of the row that makes each group, and of the rows that have tables.
        self.group_rows: dict[int, int] = {}
        self.tabled_rows: list[int] = []
        for literals in form.tables.variables:
            self._add_variable(literals)
        self._find_variables(form.rows)
        self._add_tables(form.tables)
        self._add_objective(zip(*form.edges, strict=True))
        for number, row in enumerate(polled(form.rows)):
            self._add_row(number, row)
        for p, q in polled(zip(form.conflicts[0::2], form.conflicts[1::2], strict=True)):
            scope = self._scope_of((p >> 1, q >> 1))
            self._forbidden[scope] |= self._holds(p, scope) & self._holds(q, scope)
        self.tables = dict(self._finished_tables())
        self._masks = {}

    @property
    def sizes(self) -> list[int]:
        return list(map(len, self.literals))

    @property
    def has_spins(self) -> bool:
        return any(gate.table in _PARITIES for gate in self.gates.values())

    def sides(self, values: Sequence[int]) -> bytes:
        sides = bytearray(self._n)
        for literals, value in zip(self.literals, values, strict=True):
            for literal in literals:
                sides[literal >> 1] = literal & 1
            sides[literals[value] >> 1] = 1 - literals[value] % 2
        return self.completed(sides)

    def completed(self, given: bytes | bytearray) -> bytes:
        """The same sides, with each helper's as its gate has it."""
        sides = bytearray(given)
        for v, (first, second, table, _) in self.gates.items():
            sides[v] = table >> sides[first] + 2 * sides[second] & 1
        return bytes(sides)

    def as_tables(self) -> Tables:
        scopes: list[Sequence[int]] = list(filter(None, self.tables))
        costs = (
            -1 if cost is None else cost for scope in scopes for cost in self.tables[tuple(scope)]
        )
        return Tables(self.literals, scopes, Integers(costs))

    def _add_variable(self, literals: list[int]) -> None:
        self._scopes |= dict.fromkeys((literal >> 1 for literal in literals), (len(self.literals),))
        self.literals.append(literals)

    def _add_tables(self, tables: Tables) -> None:
        """Their variables are our first ones. A scope may be in any order."""
        for k, scope in enumerate(polled(list(map(tuple, tables.scopes)))):
            costs = list(tables.costs[tables.layout.entries_of(k)])
            if -1 in costs:
                self._forbidden[scope] |= sum(1 << at for at, cost in enumerate(costs) if cost < 0)
            earlier = self._costs.get(scope)
            self._costs[scope] = list(map(add, earlier, costs)) if earlier else costs

    def _find_variables(self, rows: Iterable[Row]) -> None:
        for number, literals in ((k, one_of(row)) for k, row in enumerate(rows) if row.equal):
            vertices = [literal >> 1 for literal in literals or ()]
            is_free = not any(v in self._scopes or v in self.gates for v in vertices)
            if literals and 2 < len(literals) <= LARGEST_GROUP and is_free:
                self.group_rows[len(self.literals)] = number
                self._add_variable(literals)
        for v in (v for v in range(1, self._n) if v not in self._scopes):
            if (
                v in self.gates
                and self._states(scope := self._scope_of(self.gates[v][:2])) <= HELPER_STATES
            ):
                self._scopes[v] = scope
                continue
            self._add_variable([2 * v + 1, 2 * v])
            if gate := self.gates.pop(v, None):
                scope = self._scope_of((v, *gate[:2]))
                self._forbidden[scope] |= self._mask(v, scope) ^ self._gate_mask(gate, scope)
                self.tabled_rows.append(gate.row)

    def _scope_of(self, vertices: Iterable[int]) -> Scope:
        return tuple(sorted(set(chain.from_iterable(map(self._scopes.__getitem__, vertices)))))

    def _states(self, scope: Scope) -> int:
        return math.prod(len(self.literals[variable]) for variable in scope)

    def _mask(self, v: int, scope: Scope) -> int:
        """The states of the scope in which the vertex is on side 1, as the bits of a number."""
        known = self._masks.get(scope) or self._masks.setdefault(
            scope, {0: 0, -1: (1 << self._states(scope)) - 1}
        )
        if v not in known and v in self.gates:
            known[v] = self._gate_mask(self.gates[v], scope)
        elif v not in known:
            literals = self.literals[self._scopes[v][0]]
            stride = self._states(scope[scope.index(self._scopes[v][0]) + 1 :])
            value = literals.index(2 * v if 2 * v in literals else 2 * v + 1)
            # Dividing all states by one period's gives a 1 at the start of each period.
            mask = (
                known[-1]
                // ((1 << stride * len(literals)) - 1)
                * ((1 << stride) - 1 << stride * value)
            )
            known[v] = mask ^ known[-1] if literals[value] & 1 else mask
        return known[v]

    def _gate_mask(self, gate: Gate, scope: Scope) -> int:
        first, second, table, _ = gate
        cases = (state for state in range(4) if table >> state & 1)
        return sum(
            self._holds(2 * first + 1 - state % 2, scope)
            & self._holds(2 * second + 1 - state // 2, scope)
            for state in cases
        )

    def _holds(self, literal: int, scope: Scope) -> int:
        return self._mask(literal >> 1, scope) ^ (self._mask(-1, scope) if literal & 1 else 0)

    def _add_objective(self, edges: Iterable[tuple[int, int, int]]) -> None:
        """An edge is a natural term among spins. Among bits its product is, which is mostly 0."""
        has_spins = self.has_spins
        linear: defaultdict[int, int] = defaultdict(int)
        for a, b, weight in polled(edges):
            scope = self._scope_of((a, b))
            if has_spins:
                self._charge(scope, self._mask(a, scope) ^ self._mask(b, scope), -weight)
            else:
                # A reward for both becomes a cost for the later one alone, as a clause has it.
                (a, b), is_reward = (
                    sorted((a, b)),
                    weight < 0 < min(a, b) and max(a, b) in self.gates,
                )
                linear[a], linear[b] = (
                    linear[a] + weight,
                    linear[b] + (-weight if is_reward else weight),
                )
                mask = self._holds(2 * a + is_reward, scope) & self._mask(b, scope)
                self._charge(scope, mask, -2 * weight if is_reward else 2 * weight)
        for v, weight in linear.items():
            self._charge(self._scopes[v], self._mask(v, self._scopes[v]), -weight)

    def _charge(self, scope: Scope, mask: int, cost: int) -> None:
        if mask and cost:
            costs = self._costs.get(scope) or self._costs.setdefault(
                scope, [0] * self._states(scope)
            )
            for state in _members(mask):
                costs[state] += cost

    def _add_row(self, number: int, row: Row) -> None:
        """This follows the states through the row's edges, by the values that they have so far."""
        scope = self._scope_of(chain(row.edges.head, row.edges.tail))
        if len(scope) > ROW_STATES.bit_length() or self._states(scope) > ROW_STATES:
            self.has_all_rows = False
            return
        self.tabled_rows.append(number)
        by_value = {row.constant: self._mask(-1, scope)}
        for a, b, weight in zip(*row.edges, strict=True):
            cut, before = self._mask(a, scope) ^ self._mask(b, scope), by_value
            by_value = {value: states & ~cut for value, states in before.items() if states & ~cut}
            for value, states in before.items():
                if states & cut:
                    by_value[value + weight] = by_value.get(value + weight, 0) | states & cut
        self._forbidden[scope] |= sum(s for v, s in by_value.items() if v < 0 or (v and row.equal))

    def _finished_tables(self) -> Iterator[tuple[Scope, list[int | None]]]:
        """Each table's least entry moves into the offset."""
        for scope in polled(
            sorted(self._costs.keys() | {s for s, mask in self._forbidden.items() if mask})
        ):
            costs: list[int | None] = [*(self._costs.get(scope) or [0] * self._states(scope))]
            for state in _members(self._forbidden.get(scope, 0)):
                costs[state] = None
            least = min((cost for cost in costs if cost is not None), default=0)
            self.offset -= least
            yield scope, [None if cost is None else cost - least for cost in costs]


def _members(mask: int) -> Iterator[int]:
    while mask:
        state = mask.bit_length() - 1
        mask ^= 1 << state
        yield state


@kept_with_instance
def factor_graph(instance: Instance) -> FactorGraph:
    return FactorGraph(instance)
