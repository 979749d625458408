"""Tables of costs on several variables, which a problem and its form keep as the user gave them.

A variable of a table is a list of literals, one for each of its values, of which a solution makes
just one true. A scope lists variables by their numbers. Its table has an entry for each tuple of
their values, with the last variable changing fastest, and all tables' entries lie end to end.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from biqbin._native.integers import Integers
from biqbin._native.tables import Layout
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.numbers import Number, exact_sum
from biqbin._records import dataclass, field
from biqbin._stopping import polled


@dataclass
class _Scopes:
    """Variables with several values, and those that each table is on."""

    variables: list[list[int]] = field(default_factory=list)
    scopes: list[Sequence[int]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.scopes)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.variables, self.scopes)


@dataclass
class Tables(_Scopes):
    """The tables of a form. Their costs are taken off its cut, and a cost of -1 forbids.

    No cost is negative otherwise, so a bound that leaves the tables out is still a bound.
    """

    costs: Integers = field(default_factory=Integers)

    @property
    def vertices(self) -> set[int]:
        return {literal >> 1 for own in self.variables for literal in own}

    def links(self) -> tuple[list[int], list[int]]:
        """The heads and the tails of edges that connect each table's variables."""
        ends = [own[0] >> 1 for own in self.variables]
        heads = [ends[scope[0]] for scope in polled(self.scopes, 2000) for _ in scope[1:]]
        return heads, [ends[v] for scope in polled(self.scopes, 2000) for v in scope[1:]]

    def split(self, parts: Sequence[Sequence[int]]) -> list[Tables]:
        """The tables of each part of the form, with its vertices numbered as it lists them."""
        if not self:
            return [self] * len(parts)
        found = [Tables() for _ in parts]
        homes = {v: (k, i) for k, own in enumerate(parts) for i, v in enumerate(own) if i}
        places = []
        for literals in polled(self.variables, 1000):
            tables = found[homes[literals[0] >> 1][0]]
            places.append((tables, len(tables.variables)))
            tables.variables.append([2 * homes[p >> 1][1] + p % 2 for p in literals])
        for k, scope in enumerate(polled(self.scopes, 1000)):
            tables = places[scope[0]][0]
            tables.scopes.append([places[v][1] for v in scope])
            tables.costs.extend(self.costs[self.layout.entries_of(k)])
        return found


@dataclass
class StatedTables(_Scopes):
    """The tables of a problem, which add to its objective. They are in the user's own numbers."""

    values: Coefficients = field(default_factory=Coefficients)
    is_forbidden: bytearray = field(default_factory=bytearray)
    _numbers: dict[int, int] = field(default_factory=dict)

    def add(self, variables: Iterable[list[int]], values: Sequence[Number | None]) -> None:
        """A value of None forbids its tuple."""
        scope = []
        for literals in variables:
            scope.append(self._numbers.setdefault(literals[0], len(self.variables)))
            if scope[-1] == len(self.variables):
                self.variables.append(literals)
        self.scopes.append(scope)
        if None in values:
            self.is_forbidden += bytes(value is None for value in values)
            self.values.extend(value or 0 for value in values)
        else:
            self.is_forbidden += bytes(len(values))
            self.values.extend(values)  # type: ignore[arg-type]

    def allow(self, x: Sequence[int]) -> bool:
        places = self.layout.chosen(bytes(x))
        return places is not None and not any(map(self.is_forbidden.__getitem__, places))

    def value_at(self, x: Sequence[int]) -> Fraction:
        return exact_sum(self.values.take(self.layout.chosen(bytes(x)) or ()))

    def lowered(self, integers: Integers, sign: int) -> tuple[Tables, int]:
        """From the scaled values: the form's tables, and the constant that its value then lacks."""
        costs, least = self.layout.costs_of(integers, -2 * sign, self.is_forbidden)
        variables = [[literal + 2 for literal in own] for own in self.variables]
        return Tables(variables, self.scopes, costs), -least
