"""A form as a linear program in zeros and ones, with a column for each product."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, islice

from biqbin._engines.linear.hulls import Hull, hulls_of
from biqbin._engines.linear.shared_points import NEVER, point_numbers
from biqbin._engines.proof.recorder import Origin
from biqbin._garbage import without_garbage_collection
from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Form, Row
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.memory import kept_with_instance

# This maps each column to its coefficient.
Terms = dict[int, int]
# This maps each pair of columns to a coefficient. The pair (i, i) is the variable itself.
Products = dict[tuple[int, int], int]

# Pairs of exclusive variables are listed for this many variables of a row.
LONGEST_PACKING = 300
# At most this many such pairs are listed in all.
MOST_PAIRS = 500_000
_UNITS = frozenset((1, -1))


class Derivation(NamedTuple):
    """A cut follows from the sum of these origins times their multipliers. With a divisor, it
    follows from the mixed-integer rounding of that sum, in which some columns are turned."""

    origins: Sequence[tuple[int, ...]]
    multipliers: Sequence[int]
    divisor: int = 0
    turned: Collection[int] = ()


class Constraint(NamedTuple):
    """The sum of the terms is at least `least`, or equal to it."""

    terms: Terms
    least: int
    equal: bool = False
    # This says how a proof's checker builds the row.
    origin: tuple[int, ...] | Derivation = ()
    # The checker's row is this one times the sign.
    sign: int = 1


def tightened(terms: Terms, least: int, origin: tuple[int, ...] | Derivation = ()) -> Constraint:
    """The same inequality for zeros and ones, with the smallest coefficients that say it."""
    if _UNITS.issuperset(terms.values()):  # This is the usual row, and needs no clipping.
        return Constraint(terms, least, False, origin)
    origin = origin if isinstance(origin, Derivation) else Derivation([origin], [1])
    # The literals that hold must sum to at least this.
    need = least - sum(min(a, 0) for a in terms.values())
    if need <= 0:
        return Constraint({}, 0, False, origin)
    clipped = {j: max(-need, min(a, need)) for j, a in terms.items() if a}
    divisor = math.gcd(*clipped.values()) or 1
    terms = {j: a // divisor for j, a in clipped.items()}
    least = -(-need // divisor) + sum(min(a, 0) for a in terms.values())
    return Constraint(terms, least, False, origin)


class Linearisation:
    """Column v - 1 is the side of vertex v. The hulls' points and the products follow."""

    def __init__(self, form: Form, plain: bool = False, hulls: Mapping[int, Hull] = {}) -> None:
        """A `plain` one has only rows that a proof can name."""
        self.variables = form.n - 1
        self._hulls = list(hulls.values())
        self._numbers = point_numbers(self._hulls, form.rows) if hulls else []
        self.points = 1 + max((max(own, default=-1) for own in self._numbers), default=-1)
        # A product within a hull has the points with both its variables, and on side 1 all points.
        self._within_hulls: dict[tuple[int, int], tuple[list[int], Sequence[int]]] = {}
        hull_rows = list(self._hull_rows())
        # This maps each product of two variables to its column.
        self.products: dict[tuple[int, int], int] = {}
        # For each variable, these are the sets that it is in, of which one member is 1 at most.
        self._packings: defaultdict[int, set[int]] = defaultdict(set)
        # For each product's column, this has True if something pushes it up, and False if down.
        self._wanted: defaultdict[int, set[bool]] = defaultdict(set)
        self.rows = list(_clique_rows(form.conflicts))
        self.rows += (self._linear_row(*row) for row in polled(form.rows.linear(), 1000))
        self.linear_rows = len(self.rows)
        quadratic = {k: row for k, row in form.rows.quadratic.items() if k not in hulls}
        has_products = form.edges.products or quadratic
        packings = (packing for row in polled(self.rows) for packing in _packings(row))
        for number, packing in enumerate(packings if has_products and not plain else ()):
            for j in packing:
                self._packings[j].add(number)
        self.rows += [self._quadratic_row(*numbered) for numbered in polled(quadratic.items())]
        self.model_rows = len(self.rows)
        self.objective = self._terms(self._by_hulls(_multiplied_out(form.edges)), both_ways=False)
        # These are the products that a row already keeps below one of their factors.
        self._capped: set[tuple[int, int]] = set()
        self.rows += [*self._assignment_rows(), *self._product_rows(), *hull_rows]

    @property
    def columns(self) -> int:
        return self.variables + self.points + len(self.products)

    def lifted(self, x: bytes) -> list[int]:
        """The values of all columns, for a solution's sides."""
        values = [*x[1:], *[0] * self.points]
        for (vertices, side, points), numbers in zip(self._hulls, self._numbers, strict=True):
            own = {v for v in vertices if x[v] != side}
            values[self.variables + numbers[list(map(set, points)).index(own)]] = 1
        return values + [x[i + 1] * x[j + 1] for i, j in self.products]

    def _hull_rows(self) -> Iterator[Constraint]:
        """Each hull has exactly one point, which gives its variables their values."""
        defined: dict[int, Terms] = {}
        for (vertices, side, points), numbers in zip(self._hulls, self._numbers, strict=True):
            holders: dict[int, Terms] = {v: {v - 1: 1 if side else -1} for v in vertices}
            pairs: dict[tuple[int, int], list[int]] = {
                pair: [] for pair in combinations(vertices, 2)
            }
            columns = []
            for number, point in zip(numbers, polled(points), strict=True):
                if number != NEVER:
                    columns.append(column := self.variables + number)
                    for v in point:
                        holders[v][column] = holders[v].get(column, 0) + 1
                    for pair in combinations(sorted(point), 2):
                        pairs[pair].append(column)
            for (u, v), own in pairs.items():
                self._within_hulls[u - 1, v - 1] = own, columns if side else ()
            yield Constraint(dict(Counter(columns)), 1, True)
            yield from (
                Constraint(t, side, True) for v, t in holders.items() if defined.get(v) != t
            )
            defined |= holders

    def _by_hulls(self, products: Products) -> Products:
        """The same polynomial, with points in place of the products that lie within a hull."""
        for i, j in sorted(products.keys() & self._within_hulls.keys()) if self.points else ():
            weight, (columns, everywhere) = products.pop((i, j)), self._within_hulls[i, j]
            # On the usual side 1 the points give (1 - x_i)(1 - x_j), and all points sum to 1.
            terms = [(column, weight) for column in ((*columns, i, j) if everywhere else columns)]
            for column, change in (*terms, *((column, -weight) for column in everywhere)):
                products[column, column] = products.get((column, column), 0) + change
        return products

    @cached_property
    def exclusive_pairs(self) -> set[tuple[int, int]]:
        """Pairs whose product is 0, for the separation of cuts. A long list is cut off."""
        packings = (
            p[:LONGEST_PACKING] for row in self.rows[: self.linear_rows] for p in _packings(row)
        )
        return set(islice((pair for p in packings for pair in combinations(p, 2)), MOST_PAIRS))

    def are_exclusive(self, i: int, j: int) -> bool:
        """Whether some row keeps two different variables from both being 1."""
        return not self._packings[i].isdisjoint(self._packings[j])

    def _terms(self, products: Products, both_ways: bool) -> Terms:
        terms = {}
        for (i, j), weight in polled(products.items(), 5000):
            if i == j:
                terms[i] = weight
            elif not self.are_exclusive(i, j):
                column = self.products.setdefault((i, j), self.columns)
                self._wanted[column].update((True, False) if both_ways else (weight > 0,))
                terms[column] = weight
        return terms

    def _linear_row(self, number: int, terms: Terms, least: int, equal: bool) -> Constraint:
        origin = Origin.ROW, number
        return Constraint(terms, least, True, origin) if equal else tightened(terms, least, origin)

    def _quadratic_row(self, number: int, row: Row) -> Constraint:
        terms = self._terms(_multiplied_out(row.edges), both_ways=row.equal)
        divisor = math.gcd(row.constant * row.equal, *terms.values()) or 1
        terms = {j: a // divisor for j, a in terms.items()}
        return self._linear_row(number, terms, -(row.constant // divisor), row.equal)

    def _assignment_rows(self) -> Iterator[Constraint]:
        """A choice of one variable, times another that has products with most of them.

        That is stronger than McCormick's inequalities, and takes fewer rows (Liberti, 2007).
        """
        partners: defaultdict[int, list[int]] = defaultdict(list)
        for i, j in self.products:
            partners[i].append(j)
            partners[j].append(i)
        for row in polled(self.rows[: self.linear_rows] if partners else (), 10):
            if not (row.equal and set(row.terms.values()) == {row.least}):
                continue
            for i, count in Counter(i for j in row.terms for i in partners[j]).items():
                if i not in row.terms and 4 * count >= len(row.terms):
                    pairs = {(min(i, j), max(i, j)): 1 for j in row.terms}
                    terms = self._terms(pairs, both_ways=False)
                    self._capped.update((column, i) for column in terms)
                    assert not isinstance(row.origin, Derivation), "an equality is not tightened"
                    origin = Origin.ROW_TIMES, *row.origin[1:], 2 * i + 2
                    yield Constraint(terms | {i: -1}, 0, True, origin, row.least)

    def _product_rows(self) -> Iterator[Constraint]:
        """McCormick's inequalities, on the side toward which something pushes the product."""
        for (i, j), column in polled(self.products.items(), 5000):
            free = [k for k in (i, j) if (column, k) not in self._capped]
            if True in self._wanted[column]:
                for k in free:
                    origin = Origin.LITERALS, 2 * k + 2, 2 * (i + j - k) + 3
                    yield Constraint({k: 1, column: -1}, 0, False, origin)
            if False in self._wanted[column] and len(free) == 2:
                yield Constraint(
                    {column: 1, i: -1, j: -1}, -1, False, (Origin.LITERALS, 2 * i + 3, 2 * j + 3)
                )


@kept_with_instance
@without_garbage_collection()
def linearisation_of(instance: Instance, plain: bool) -> Linearisation:
    return Linearisation(instance.form, plain, {} if plain else hulls_of(instance))


def _multiplied_out(edges: Edges) -> Products:
    total: defaultdict[tuple[int, int], int] = defaultdict(int)
    for a, b, weight in polled(zip(*edges, strict=True), 5000):
        i, j = min(a, b) - 1, max(a, b) - 1
        if i != j:
            total[j, j] += weight
        if 0 <= i != j:
            total[i, i] += weight
            total[i, j] -= 2 * weight
    return {pair: weight for pair, weight in total.items() if weight}


def _packings(row: Constraint) -> Iterator[list[int]]:
    """Variables that each take more than half of the row's room, so that one is 1 at most."""
    for sign in (1, -1) if row.equal else (1,):
        room = sum(max(sign * a, 0) for a in row.terms.values()) - sign * row.least
        heavy = sorted(j for j, a in row.terms.items() if -2 * sign * a > room)
        yield heavy


def _clique_rows(conflicts: Sequence[int]) -> Iterator[Constraint]:
    """Cover the conflicts greedily by maximal sets of literals of which one holds at most."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for p, q in polled(zip(conflicts[0::2], conflicts[1::2], strict=True), 5000):
        neighbours[p].add(q)
        neighbours[q].add(p)
    uncovered = {p: set(others) for p, others in neighbours.items()}
    for p, waiting in polled(uncovered.items(), 10):
        while waiting:
            clique, candidates = [p], neighbours[p]
            while candidates:
                clique.append(min(candidates & waiting or candidates))
                candidates = candidates & neighbours[clique[-1]]
            terms: defaultdict[int, int] = defaultdict(int)
            for q in clique:
                uncovered[q].difference_update(clique)
                terms[q // 2 - 1] += 1 if q & 1 else -1
            yield Constraint(
                dict(terms), sum(q & 1 for q in clique) - 1, False, (Origin.CLIQUE, *clique)
            )
