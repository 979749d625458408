"""The tables of a graphical model, and the removal of variables that another one decides."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence

from biqbin._problem.numbers import Number
from biqbin._records import NamedTuple
from biqbin._stopping import polled

# A table of pairs is written out up to this size, since the engines for tables like it so.
DENSE_PAIRS = 2**20
# For more variables each entry can become a row, so the limit is lower.
DENSE_TUPLES = 2**12
# A larger table stays a list if it has at least this many entries for each that is listed.
SPARSENESS = 16
# A substitution may make a table this many times as large, or else as large as DENSE_TUPLES.
MOST_GROWTH = 1000

# None forbids a tuple.
Cost = Number | None


class Listed(NamedTuple):
    """A large table that has one cost but for a few entries."""

    default: Cost
    entries: dict[int, Cost]


class Factor(NamedTuple):
    # These are different variables.
    scope: tuple[int, ...]
    # There is a cost for each tuple of their values, with the last variable changing fastest.
    costs: list[Cost] | Listed

    def cost_at(self, entry: int) -> Cost:
        if isinstance(self.costs, Listed):
            return self.costs.entries.get(entry, self.costs.default)
        return self.costs[entry]

    def allowed_costs(self) -> set[Number]:
        own = self.costs
        found = {own.default, *own.entries.values()} if isinstance(own, Listed) else set(own)
        return {cost for cost in polled(found, 20_000) if cost is not None}

    def changed(self, change: Callable[[Cost], Cost]) -> Factor:
        if isinstance(own := self.costs, Listed):
            entries = {at: change(cost) for at, cost in polled(own.entries.items(), 500)}
            return self._replace(costs=Listed(change(own.default), entries))
        changes = {cost: change(cost) for cost in polled(set(own), 500)}
        return self._replace(costs=list(map(changes.__getitem__, own)))


class Load(NamedTuple):
    """The weights of the values that are chosen must sum to at least so much."""

    weights: list[tuple[int, int, Number]]  # a variable, one of its values, and that one's weight
    least: Number


def all_different(
    scope: Sequence[int], sizes: Sequence[int], free: Collection[int]
) -> Iterator[Load]:
    """No two of the variables take the same value, unless it is one of the `free` ones."""
    for value in polled(range(max((sizes[v] for v in scope), default=0)), 10):
        takers: list[tuple[int, int, Number]] = [(v, value, -1) for v in scope if value < sizes[v]]
        if len(takers) > 1 and value not in free:
            yield Load(takers, -1)


def stays_listed(arity: int, size: int, listed: int) -> bool:
    return size > max(DENSE_PAIRS if arity <= 2 else DENSE_TUPLES, SPARSENESS * listed)


def written_out(table: Listed, size: int) -> list[Cost]:
    costs = [table.default] * size
    for at, cost in polled(table.entries.items(), 20_000):
        costs[at] = cost
    return costs


class Follower(NamedTuple):
    """A variable whose value is a function of its leader's."""

    leader: int
    values: list[int]


def followers_of(sizes: Sequence[int], factors: list[Factor]) -> dict[int, Follower]:
    """A table that allows each value of u at most one value of v makes v follow u.

    Substituting v makes the tables of the two meet, which gives a far stronger bound.
    """
    followers: dict[int, Follower] = {}
    leaders: set[int] = set()
    for scope, costs in polled(factors, 100):
        if len(scope) != 2 or isinstance(costs, Listed):
            continue
        if len(costs) - costs.count(None) > max(sizes[v] for v in scope):
            continue
        entries = enumerate(polled(costs, 20_000))
        allowed = [divmod(k, sizes[scope[1]]) for k, cost in entries if cost is not None]
        for (u, v), pairs in ((scope, allowed), (scope[::-1], [pair[::-1] for pair in allowed])):
            function = dict(pairs)
            leader, of_u = followers.get(u) or Follower(u, list(range(sizes[u])))
            is_free = v != leader and v not in followers and v not in leaders
            if is_free and len(function) == len(pairs) and sizes[v] > 2:
                # At a value that allows none, the table itself still forbids.
                followers[v] = Follower(leader, [function.get(a, 0) for a in of_u])
                leaders.add(leader)
                break
    return followers


def affordable(
    followers: dict[int, Follower], sizes: Sequence[int], factors: list[Factor]
) -> dict[int, Follower]:
    """Without those that are in a listed table, or that would blow a table up."""
    kept = dict(followers)
    for scope, costs in polled(factors if followers else (), 500):
        size = math.prod(sizes[v] for v in {kept[v].leader if v in kept else v for v in scope})
        if isinstance(costs, Listed) or size > max(MOST_GROWTH * len(costs), DENSE_TUPLES):
            for v in scope:
                kept.pop(v, None)
    return kept


def substituted(
    scope: tuple[int, ...], costs: list[Cost], sizes: Sequence[int], followers: dict[int, Follower]
) -> tuple[tuple[int, ...], list[Cost]]:
    """The same table on the leaders of its variables."""
    if followers.keys().isdisjoint(scope):
        return scope, costs
    offsets: dict[int, list[int]] = {}  # For each leader, this is where each value moves the entry.
    stride = len(costs)
    for v in scope:
        stride //= sizes[v]
        leader, values = followers.get(v) or Follower(v, list(range(sizes[v])))
        earlier = offsets.get(leader) or [0] * len(values)
        offsets[leader] = [at + stride * a for at, a in zip(earlier, values, strict=True)]
    entries = [0]
    for own in offsets.values():
        entries = [at + offset for at in polled(entries, 1 + 20_000 // len(own)) for offset in own]
    return tuple(offsets), list(map(costs.__getitem__, entries))
