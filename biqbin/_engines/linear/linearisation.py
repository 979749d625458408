"""A form as a linear program in zeros and ones, with a column for each product."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from biqbin._problem.form import Edges, Form

Terms = dict[int, int]  # by column
Products = dict[tuple[int, int], int]  # by pair of columns; a variable is its own square

ROW, ROW_TIMES, LITERALS, CLIQUE = range(4)  # the kinds of origin
LONGEST_PACKING = 300  # a longer row of exclusive variables is not searched for its pairs


class Constraint(NamedTuple):
    """The sum of the terms is at least `least`, or equal to it."""

    terms: Terms
    least: int
    equal: bool = False
    origin: tuple[int, ...] = ()  # how a proof's checker builds it, unless it is a cut
    sign: int = 1  # of this row against that one


def tightened(terms: Terms, least: int) -> Constraint:
    """The same inequality for zeros and ones, with the smallest coefficients that say it."""
    need = least - sum(min(a, 0) for a in terms.values())  # of the literals
    if need <= 0:
        return Constraint({}, 0)
    clipped = {j: max(-need, min(a, need)) for j, a in terms.items() if a}
    divisor = math.gcd(*clipped.values()) or 1
    terms = {j: a // divisor for j, a in clipped.items()}
    return Constraint(terms, -(-need // divisor) + sum(min(a, 0) for a in terms.values()))


class Linearisation:
    """Column v - 1 is the side of vertex v. The products follow."""

    def __init__(self, form: Form, plain: bool = False) -> None:
        """A `plain` one has only rows that a proof can name."""
        self._plain = plain
        self.variables = form.n - 1
        self.products: dict[tuple[int, int], int] = {}  # their columns
        self.exclusive: set[tuple[int, int]] = set()  # pairs whose product is 0
        self._wanted: defaultdict[int, set[bool]] = defaultdict(set)  # whether high, or low
        rows = [
            (_multiplied_out(row.edges), -row.constant, row.equal, k)
            for k, row in enumerate(form.rows)
        ]
        linear = [row for row in rows if all(i == j for i, j in row[0])]
        self.rows = [*_clique_rows(form.conflicts), *(self._row(*row) for row in linear)]
        self.linear_rows = len(self.rows)
        for row in () if plain else self.rows:
            self.exclusive.update(_exclusive_pairs(row))
        self.rows += [self._row(*row) for row in rows if not all(i == j for i, j in row[0])]
        self.model_rows = len(self.rows)
        self.objective = self._terms(_multiplied_out(form.edges), both_ways=False)
        self._capped: set[tuple[int, int]] = set()  # products, each with a factor that bounds it
        self.rows += [*self._assignment_rows(), *self._product_rows()]

    @property
    def columns(self) -> int:
        return self.variables + len(self.products)

    def _terms(self, products: Products, both_ways: bool) -> Terms:
        terms = {}
        for (i, j), weight in products.items():
            if i == j:
                terms[i] = weight
            elif (i, j) not in self.exclusive:
                column = self.products.setdefault((i, j), self.columns)
                self._wanted[column].update((True, False) if both_ways else (weight > 0,))
                terms[column] = weight
        return terms

    def _row(self, products: Products, least: int, equal: bool, number: int) -> Constraint:
        terms = self._terms(products, both_ways=equal)
        if not (equal or self._plain):
            return tightened(terms, least)
        divisor = math.gcd(least * equal, *terms.values()) or 1
        terms = {j: a // divisor for j, a in terms.items()}
        return Constraint(terms, -(-least // divisor), equal, (ROW, number))

    def _assignment_rows(self) -> Iterator[Constraint]:
        """A choice of one variable, times another that has products with most of them.

        That is stronger than McCormick's inequalities, and takes fewer rows (Liberti, 2007).
        """
        partners: defaultdict[int, list[int]] = defaultdict(list)
        for i, j in self.products:
            partners[i].append(j)
            partners[j].append(i)
        for row in self.rows[: self.linear_rows]:
            if not (row.equal and set(row.terms.values()) == {row.least}):
                continue
            for i, count in Counter(i for j in row.terms for i in partners[j]).items():
                if i not in row.terms and 4 * count >= len(row.terms):
                    pairs = {(min(i, j), max(i, j)): 1 for j in row.terms}
                    terms = self._terms(pairs, both_ways=False)
                    self._capped.update((column, i) for column in terms)
                    origin = ROW_TIMES, *row.origin[1:], 2 * i + 2
                    yield Constraint(terms | {i: -1}, 0, True, origin, row.least)

    def _product_rows(self) -> Iterator[Constraint]:
        """McCormick's inequalities, on the side toward which something pushes the product."""
        for (i, j), column in self.products.items():
            free = [k for k in (i, j) if (column, k) not in self._capped]
            if True in self._wanted[column]:
                for k in free:
                    origin = LITERALS, 2 * k + 2, 2 * (i + j - k) + 3
                    yield Constraint({k: 1, column: -1}, 0, False, origin)
            if False in self._wanted[column] and len(free) == 2:
                yield Constraint(
                    {column: 1, i: -1, j: -1}, -1, False, (LITERALS, 2 * i + 3, 2 * j + 3)
                )


def _multiplied_out(edges: Edges) -> Products:
    total: defaultdict[tuple[int, int], int] = defaultdict(int)
    for a, b, weight in zip(*edges, strict=True):
        i, j = min(a, b) - 1, max(a, b) - 1
        if i != j:
            total[j, j] += weight
        if 0 <= i != j:
            total[i, i] += weight
            total[i, j] -= 2 * weight
    return {pair: weight for pair, weight in total.items() if weight}


def _exclusive_pairs(row: Constraint) -> Iterator[tuple[int, int]]:
    for sign in (1, -1) if row.equal else (1,):
        room = sum(max(sign * a, 0) for a in row.terms.values()) - sign * row.least
        heavy = sorted(j for j, a in row.terms.items() if -2 * sign * a > room)
        for k, j in enumerate(heavy[:LONGEST_PACKING]):
            yield from ((i, j) for i in heavy[:k])


def _clique_rows(conflicts: Sequence[int]) -> Iterator[Constraint]:
    """Cover the conflicts greedily by maximal sets of literals of which one holds at most."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for p, q in zip(conflicts[0::2], conflicts[1::2], strict=True):
        neighbours[p].add(q)
        neighbours[q].add(p)
    uncovered = {p: set(others) for p, others in neighbours.items()}
    for p, waiting in uncovered.items():
        while waiting:
            clique, candidates = [p], neighbours[p]
            while candidates:
                clique.append(min(candidates & waiting or candidates))
                candidates = candidates & neighbours[clique[-1]]
            terms: defaultdict[int, int] = defaultdict(int)
            for q in clique:
                uncovered[q].difference_update(clique)
                terms[q // 2 - 1] += 1 if q & 1 else -1
            yield Constraint(dict(terms), sum(q & 1 for q in clique) - 1, False, (CLIQUE, *clique))
