"""The symmetries of a form: permutations of its literals that keep objective and constraints.

A symmetry may turn vertices over. So the graph that shows them has a node for each literal. An edge
of the objective ties the literals that make it uncut or cut, and a row gets a node of its own.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

from biqbin._native.bliss import automorphisms
from biqbin._problem.form import Form
from biqbin._stopping import polled

# This gives the image of each literal that it moves.
Permutation = dict[int, int]
# The weights of the literals that hold sum to at least the number.
_Sum = tuple[frozenset[tuple[int, int]], int]


class LiteralGraph:
    """The form must have no tables, and no rows with products."""

    def __init__(self, form: Form) -> None:
        self._literals = range(2 * form.n)
        # Under constraints vertex 0 stays on its side, and its edges become the others' colours.
        self._colours: list[Hashable] = [0 for _ in self._literals]
        # For each literal, these are the others that it is tied to, with twice the size of the
        # edge, plus 1 for a conflict.
        self._ties: list[dict[int, int]] = [{} for _ in self._literals]
        for a, b, weight in polled(zip(*form.edges.merged(), strict=True), 5000):
            if a or not form.constrained:
                self._tie(2 * a, 2 * b + (weight > 0), 2 * abs(weight))
                self._tie(2 * a + 1, 2 * b + (weight < 0), 2 * abs(weight))
            else:
                self._colours[2 * b + (weight < 0)] = abs(weight)
        if form.constrained:
            self._colours[:2] = "false", "true"
        for p, q in polled(zip(form.conflicts[0::2], form.conflicts[1::2], strict=True), 5000):
            self._tie(p, q, 1)
        self._sums = set(_sums_of(form))
        self._sums_at: list[list[_Sum]] = [[] for _ in self._literals]
        for own in polled(self._sums):
            for p, _ in own[0]:
                self._sums_at[p].append(own)
        self.size = sum(map(len, self._ties)) // 2 + sum(map(len, self._sums_at)) + form.n

    def _tie(self, p: int, q: int, kind: int) -> None:
        self._ties[p][q] = self._ties[q][p] = self._ties[p].get(q, 0) | kind

    def generators(self) -> list[Permutation]:
        """Each has been checked on the form. Turning all vertices over does not count.

        The library would take the square of their number to find the exchanges of twins. So those
        are found here, and it sees the twins of a class in different colours.
        """
        exchanges, ranks = self._twins()
        images = (own[: len(self._literals)] for own in automorphisms(*self._plain_graph(ranks)))
        found = ({p: q for p, q in enumerate(own) if p != q} for own in images)
        turn = {p: p ^ 1 for p in self._literals}
        return exchanges + [
            own for own in polled(found, 1) if own != turn and self._is_kept_by(own)
        ]

    def _twins(self) -> tuple[list[Permutation], list[int]]:
        """The exchange of each twin with the last before it, and each vertex's rank as a twin."""
        exchanges, ranks = [], [0] * (len(self._literals) // 2)
        latest: dict[Hashable, int] = {}
        for p in polled(self._literals, 20):
            ties = self._ties[p]
            kinds = self._colours[p], tuple(sorted(ties.values())), frozenset(self._sums_at[p])
            near = frozenset(q >> 1 for q in ties)
            for key in (kinds, near), (kinds, near | {p >> 1}):
                q, latest[key] = latest.get(key, p), p
                exchange = {p: q, q: p, p ^ 1: q ^ 1, q ^ 1: p ^ 1}
                if p >> 1 != q >> 1 and not ranks[p >> 1] and self._is_kept_by(exchange):
                    exchanges.append(exchange)
                    ranks[p >> 1] = ranks[q >> 1] + 1
        return exchanges, ranks

    def _plain_graph(self, ranks: list[int]) -> tuple[list[tuple[int, int]], list[int]]:
        """The library colours only nodes. So a tie gets a node in its middle, unless it is of the
        most frequent kind."""
        colours, edges = list(self._colours), list[tuple[int, int]]()

        def add_node(colour: Hashable, neighbours: Sequence[int]) -> int:
            edges.extend([(len(colours), other) for other in neighbours])
            colours.append(colour)
            return len(colours) - 1

        for v, rank in enumerate(ranks):
            add_node(("vertex", rank), (2 * v, 2 * v + 1))
        counts = Counter(chain.from_iterable(map(dict.values, self._ties)))
        usual = max(counts, key=counts.__getitem__, default=0)
        for p, ties in enumerate(polled(self._ties, 20)):
            edges += [(p, q) for q, kind in ties.items() if p < q and kind == usual]
            for q in [q for q, kind in ties.items() if p < q and kind != usual]:
                add_node(("tie", ties[q]), (p, q))
        for terms, least in polled(self._sums):
            row = add_node(("row", least), [p for p, weight in terms if weight == 1])
            for p, weight in terms:
                if weight != 1:
                    add_node(("term", weight), (row, p))
        numbers = {colour: k for k, colour in enumerate(Counter(colours))}
        return edges, [numbers[colour] for colour in colours]

    def _is_kept_by(self, moves: Permutation) -> bool:
        image = moves.get
        for p, q in moves.items():
            if q not in moves or image(p ^ 1) != q ^ 1 or self._colours[p] != self._colours[q]:
                return False
            if {image(r, r): kind for r, kind in self._ties[p].items()} != self._ties[q]:
                return False
        touched = {own for p in moves for own in self._sums_at[p]}
        mapped = {
            (frozenset([(image(p, p), a) for p, a in terms]), least) for terms, least in touched
        }
        return mapped == touched and len(set(moves.values())) == len(moves)


def _sums_of(form: Form) -> Iterator[_Sum]:
    for edges, constant, equal in polled(form.rows):
        _, vertices, weights = edges.merged()
        divisor = math.gcd(*weights) or 1
        for sign in (1, -1) if equal else (1,):
            terms = [
                (2 * v + (sign * w < 0), abs(w) // divisor)
                for v, w in zip(vertices, weights, strict=True)
            ]
            yield frozenset(terms), sum(a for p, a in terms if p & 1) - sign * constant // divisor


def orbit_of(p: int, q: int, generators: list[Permutation]) -> list[tuple[int, int]]:
    """The images of the statement that two literals are equal, of which this one comes first."""
    orbit = [_normal(p, q)]
    seen = set(orbit)
    for p, q in polled(orbit, 100):
        for pair in (_normal(own.get(p, p), own.get(q, q)) for own in generators):
            if pair not in seen:
                seen.add(pair)
                orbit.append(pair)
    return orbit


def _normal(p: int, q: int) -> tuple[int, int]:
    p, q = (p, q) if p < q else (q, p)
    return p & ~1, q ^ p & 1
