"""Graphical models: each variable takes one value, and tables give tuples of values costs."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from itertools import accumulate, compress, product
from typing import Any

from biqbin._errors import InputError
from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.expression import Constraint, Expression, Limit
from biqbin._problem.models.factors import (
    Cost,
    Factor,
    Follower,
    Listed,
    Load,
    affordable,
    followers_of,
    substituted,
    written_out,
)
from biqbin._problem.models.labelling import linear_row, with_labels
from biqbin._problem.numbers import Number, exact, exact_sum, is_finite, number, tidy
from biqbin._problem.plan import Plan
from biqbin._problem.products import Monomial, Products
from biqbin._problem.statement import Encoding, Statement
from biqbin._problem.tables import StatedTables
from biqbin._stopping import poll, polled

# The tables of a model may have this many entries in all.
MOST_ENTRIES = 50_000_000
# Its variables may have this many values in all, since each value becomes a binary variable.
MOST_VALUES = 2_000_000


def from_factors(
    sizes: Sequence[int],
    factors: list[Factor],
    sense: str,
    names: Sequence[Hashable] | None,
    limit: Number | None = None,
    loads: Sequence[Load] = (),
) -> Statement:
    """With a limit, only a total that is strictly better is feasible."""
    if sum(sizes) > MOST_VALUES:
        raise InputError(f"the variables have more than {MOST_VALUES} values in all")
    total = Limit(exact(limit), sense) if limit is not None and is_finite(limit) else None
    return with_labels(sizes, sense, names, Discrete(sizes, factors, loads, total))


def discrete(unary: Any, pairwise: Any, sense: str) -> Statement:
    """From what `Problem.discrete` takes."""
    if not isinstance(unary, Iterable) or not isinstance(pairwise, Mapping):
        raise InputError("unary must be a list or a dict of lists, and pairwise a dict of matrices")
    tables = dict(unary) if isinstance(unary, Mapping) else dict(enumerate(unary))
    index = {name: v for v, name in enumerate(tables)}
    costs = [_costs(table, f"unary[{name!r}]", sense) for name, table in tables.items()]
    factors, sizes = [Factor((v,), own) for v, own in enumerate(costs)], list(map(len, costs))
    if 0 in sizes:
        raise InputError(f"the variable {list(tables)[sizes.index(0)]!r} has no values")
    for key, table in pairwise.items():
        what = f"pairwise[{key!r}]"
        if not (isinstance(key, tuple) and len(key) == 2 and key[0] != key[1]):
            raise InputError(f"{what} must name two different variables")
        if not index.keys() >= set(key):
            raise InputError(f"{what} names a variable that unary lacks")
        u, v = index[key[0]], index[key[1]]
        rows = [_costs(row, what, sense) for row in _listed(table, what)]
        if list(map(len, rows)) != [sizes[v]] * sizes[u]:
            raise InputError(f"{what} must have {sizes[u]} rows of {sizes[v]} costs")
        factors.append(Factor((u, v), [cost for row in rows for cost in row]))
    return from_factors(
        sizes, factors, sense, None if list(index) == [*index.values()] else [*index]
    )


def _listed(values: Any, what: str) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must hold lists of costs")
    return list(values)


def _costs(values: Any, what: str, sense: str) -> list[Cost]:
    """Infinity forbids. In a maximum, so does minus infinity."""
    poll()
    forbidding = (math.inf, -math.inf) if sense == "max" else (math.inf,)
    return [None if cost in forbidding else number(cost, what) for cost in _listed(values, what)]


class Discrete:
    """A variable of two values is one bit. One of more values has a bit for each, and a row."""

    kind = "tables"

    def __init__(
        self,
        sizes: Sequence[int],
        factors: list[Factor],
        loads: Sequence[Load],
        limit: Limit | None,
    ) -> None:
        self._sizes, self._factors, self._loads, self._limit = sizes, factors, loads, limit
        self._evidence: Mapping[int, int] = {}
        self._keeps_tables = False
        self._follow(affordable(followers_of(sizes, factors), sizes, factors))

    def _follow(self, followers: dict[int, Follower]) -> None:
        self._followers = followers  # These variables have no bits.
        bits = (0 if v in followers else n if n > 2 else 1 for v, n in enumerate(self._sizes))
        self._first_bit = [0, *accumulate(bits)]

    def observing(self, evidence: Mapping[int, int]) -> Discrete:
        """The same model, in which these variables have these values."""
        other = copy(self)
        other._evidence = evidence
        return other

    def fixing(self, values: Mapping[int, int]) -> Discrete:
        """The same model, with these values on top of all that it has been given before."""
        other = copy(self)
        other._loads = [*self._loads, *(Load([(v, value, 1)], 1) for v, value in values.items())]
        return other

    def keeping_tables(self, sense: str) -> Discrete | None:
        """The same model, whose tables of three or more variables stay tables when it is encoded.
        It is None if it has none, or has a listed one, whose tuples become products, or if the
        limit on its total must become a row."""
        has_listed = any(isinstance(factor.costs, Listed) for factor in self._factors)
        if has_listed or (self._limit and self._limit.sense != sense):
            return None
        other = copy(self)
        other._keeps_tables = True
        return other if any(len(factor.scope) > 2 for factor in self._factors) else None

    def with_full_tables(self) -> Discrete | None:
        """The same model as stored searches may have it, with every table written out and every
        follower substituted. It is None if that changes nothing, or is past the size limit."""
        sizes = [math.prod(self._sizes[v] for v in factor.scope) for factor in self._factors]
        if sum(sizes) > MOST_ENTRIES:
            return None
        other = copy(self)
        other._factors = [
            Factor(scope, written_out(costs, size) if isinstance(costs, Listed) else costs)
            for (scope, costs), size in zip(self._factors, sizes, strict=True)
        ]
        other._follow(followers_of(self._sizes, other._factors))
        is_same = (other._factors, other._followers) == (self._factors, self._followers)
        return None if is_same else other

    def _chosen_costs(self, x: Sequence[int]) -> list[Cost]:
        found = []
        for factor in self._factors:
            at = 0
            for v in factor.scope:
                at = at * self._sizes[v] + x[v]
            found.append(factor.cost_at(at))
        return found

    def is_feasible(self, x: Sequence[int]) -> bool:
        for weights, least in self._loads:
            if exact_sum(w for v, value, w in weights if x[v] == value) < exact(least):
                return False
        is_within = self._limit is None or self._limit.admits(self.value(x))
        is_as_seen = all(x[v] == value for v, value in self._evidence.items())
        return is_within and is_as_seen and None not in self._chosen_costs(x)

    def value(self, x: Sequence[int]) -> Fraction:
        """Forbidden tuples count as 0 here."""
        return exact_sum(cost or 0 for cost in self._chosen_costs(x))

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        parts = _Parts(self._first_bit[-1])
        literals = list(map(self._literals, polled(range(len(self._sizes)))))
        for own, size in zip(polled(literals), self._sizes, strict=True):
            if own and size != 2:
                parts.rows.append(linear_row({literal >> 1: 1 for literal in own}, "=", 1))
        for scope, costs in polled(self._factors, 1):
            if isinstance(costs, Listed):
                parts.add_listed([literals[v] for v in scope], costs)
                continue
            scope, costs = substituted(scope, costs, self._sizes, self._followers)
            if len(scope) > 2 and self._keeps_tables:
                parts.tables.add((literals[v] for v in scope), costs)
            elif len(scope) > 2:
                parts.add_entries([literals[v] for v in scope], costs)
            elif len(scope) == 2:
                parts.add_table(literals[scope[0]], literals[scope[1]], costs)
            else:
                parts.add_row(None, literals[scope[0]] if scope else [], costs)
        observed = (Load([(v, value, 1)], 1) for v, value in self._evidence.items())
        for load in polled([*self._loads, *observed], 10):
            parts.rows.append(self._row_of(load, literals, parts.products))
        objective = Expression(parts.first, parts.second, parts.values, exact_sum(parts.constants))
        plain = Statement._of(self._first_bit[-1], objective, sense, parts.rows)
        plain._conflicts, plain._objective_limit = parts.conflicts, self._limit
        plain._tables = parts.tables
        plain._products = parts.products if parts.products.variables else None
        trusted: tuple[str, ...] = ("a bit for each value of a variable, and the tables as terms",)
        if self._followers and not plan:
            trusted += (
                f"the substitution of {len(self._followers)} variable(s) that others decide",
            )
        return Encoding(plain, self._encode, self._decode, trusted)

    def _row_of(self, load: Load, literals: list[list[int]], products: Products) -> Constraint:
        """A follower has a value wherever its leader has one of those that lead to it."""
        weights: defaultdict[int, Fraction] = defaultdict(Fraction)
        for v, value, weight in polled(load.weights, 500):
            leader, values = self._followers.get(v) or (v, None)
            for a in [value] if values is None else (a for a, b in enumerate(values) if b == value):
                weights[literals[leader][a]] += exact(weight)
        left = products.expression(([literal], weight) for literal, weight in weights.items())
        return Constraint(left._replace(constant=exact(left.constant)), ">=", exact(load.least), "")

    def _literals(self, v: int) -> list[int]:
        """For each value, 2i if it is chosen when bit i is 1, and 2i + 1 if when that is 0."""
        first, size = 2 * self._first_bit[v], self._sizes[v]
        if v in self._followers:
            return []
        return [first + 1, first] if size == 2 else list(range(first, first + 2 * size, 2))

    def _encode(self, x: Sequence[int]) -> list[int]:
        bits = [0] * self._first_bit[-1]
        for v, value in enumerate(x):
            for literal in self._literals(v)[value : value + 1]:
                bits[literal >> 1] = 1 - literal % 2
        return bits

    def _decode(self, bits: Sequence[int]) -> list[int]:
        x = [0] * len(self._sizes)
        for v, (first, size) in enumerate(zip(self._first_bit, self._sizes, strict=False)):
            if v not in self._followers:
                x[v] = bits[first] if size == 2 else list(bits[first : first + size]).index(1)
        for v, (leader, values) in self._followers.items():
            x[v] = values[x[leader]]
        return x


class _Parts:
    """The binary problem, as it is being put together."""

    def __init__(self, size: int) -> None:
        self.products, self.tables = Products(size, "binary"), StatedTables()
        self.first, self.second, self.values = Integers(), Integers(), Coefficients()
        self.constants: list[Number] = []
        self.rows: list[Constraint] = []
        self.conflicts = Integers()

    def add_entries(self, literals: list[list[int]], costs: Sequence[Cost]) -> None:
        """A table of three or more variables. Its commonest cost needs no terms."""
        counts = Counter(costs)
        del counts[None]
        usual = max(counts, key=counts.__getitem__, default=0) or 0
        self._add_exceptions(usual, zip(product(*literals), costs, strict=True))

    def add_listed(self, literals: list[list[int]], table: Listed) -> None:
        """If only the listed tuples are allowed, one row says that one of them is chosen."""
        entries = []
        for at, cost in polled(sorted(table.entries.items())):
            own = []
            for choices in reversed(literals):
                at, value = divmod(at, len(choices))
                own.append(choices[value])
            entries.append((own, cost))
        if table.default is None:
            entries = [(own, cost) for own, cost in entries if cost is not None]
            chosen = self.products.expression((own, 1) for own, _ in entries)
            self.rows.append(Constraint(chosen, "=", 1, ""))
        self._add_exceptions(table.default or 0, entries)

    def _add_exceptions(self, usual: Number, entries: Iterable[tuple[Sequence[int], Cost]]) -> None:
        monomials: list[Monomial] = [((), usual)]
        for own, cost in polled(entries):
            if cost is None and len(own) == 2:
                self.conflicts.extend(own)
            elif cost is None:
                self.rows.append(Constraint(self.products.expression([(own, 1)]), "=", 0, ""))
            elif cost != usual:
                monomials.append((own, tidy(exact(cost) - exact(usual))))
        first, second, values, constant, _ = self.products.expression(monomials)
        self.first.extend(first)
        self.second.extend(second)
        self.values.extend(values)
        self.constants.append(constant)

    def add_table(self, rows: list[int], columns: list[int], costs: Sequence[Cost]) -> None:
        width = len(columns)
        if width < len(rows):  # Long lines are quicker.
            for k, literal in enumerate(polled(columns, 1 + 2000 // len(rows))):
                self.add_row(literal, rows, costs[k::width])
            return
        for k, literal in enumerate(polled(rows, 1 + 2000 // width)):
            self.add_row(literal, columns, costs[k * width : (k + 1) * width])

    def add_row(self, literal: int | None, others: list[int], costs: Sequence[Cost]) -> None:
        """Each cost is paid if its other literal holds, and also the given one if there is one."""
        given = [] if literal is None else [literal]
        if not others:
            self._add_product([], costs[0])
        elif literal is None or literal % 2 or others[0] % 2:
            for other, cost in zip(polled(others, 1000), costs, strict=True):
                if cost != 0:
                    self._add_product([*given, other], cost)
        else:  # This is the bulk of a large model, so it goes by whole columns.
            bits = [other >> 1 for other in compress(others, costs)]
            self.first.extend([literal >> 1] * len(bits))
            self.second.extend(bits)
            self.values.extend(filter(None, costs))
            for other, cost in zip(others, costs, strict=True) if None in costs else ():
                if cost is None:
                    self.conflicts.extend((literal, other))

    def _add_product(self, literals: list[int], cost: Cost) -> None:
        if cost is None and len(literals) == 2:
            self.conflicts.extend(literals)
        elif cost is None:  # Without a literal this is the row 0 = 1, which nothing satisfies.
            terms = {literal >> 1: 1 for literal in literals}
            self.rows.append(linear_row(terms, "=", literals[0] % 2 if literals else 1))
        elif cost:
            monomials: list[tuple[list[int], Number]] = [([], cost)]
            for literal in literals:  # A negated literal is 1 - x.
                with_bit = [
                    ([*bits, literal >> 1], -c if literal % 2 else c) for bits, c in monomials
                ]
                monomials = monomials + with_bit if literal % 2 else with_bit
            for bits, coefficient in monomials:
                if bits:
                    self.first.append(bits[0])
                    self.second.append(bits[-1])
                    self.values.append(coefficient)
                else:
                    self.constants.append(coefficient)
