"""Minimum k-partition, and clustering by near and far pairs (Tavares, 2008, 9.4 and 10.2)."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from biqbin._errors import InputError
from biqbin._problem.expression import Expression
from biqbin._problem.graph import Graph
from biqbin._problem.models.labelling import Choices, in_order, labelled
from biqbin._problem.numbers import Number, exact, exact_sum, magnitude, tidy
from biqbin._problem.plan import Plan, chosen
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import polled


def partition(graph: Graph, k: int, constant: Number = 0) -> Statement:
    if not hasattr(k, "__index__") or k < 1:
        raise InputError(f"k must be a whole number from 1 up, not {k!r}")
    return labelled(graph, int(k), _Partition(graph, int(k), constant))


class _Partition:
    kind = "partition"

    def __init__(self, graph: Graph, k: int, constant: Number) -> None:
        self._graph, self._k = graph, k
        self._constant: Number = constant

    def _edges(self) -> list[tuple[int, int, Number]]:
        return list(zip(*self._graph[1:4], strict=True))

    def is_feasible(self, x: Sequence[int]) -> bool:
        return True

    def value(self, x: Sequence[int]) -> Fraction:
        return exact_sum([self._constant, *(w for a, b, w in self._edges() if x[a] == x[b])])

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        n, head, tail, weight = self._graph[:4]
        if self._k == 2:
            total = exact_sum([self._constant, *weight])
            cut = Expression(head, tail, [-w for w in weight], total, "cut")
            return Encoding(Statement._of(n, cut, sense), decode=lambda x: in_order(x, range(n)))
        choices = Choices(chosen(plan, "order", self._order), self._k)
        terms = [
            (i, j, w)
            for a, b, w in polled(self._edges(), 1000)
            for i, j in zip(choices.bits[a], choices.bits[b], strict=False)
        ]
        objective = Expression.of(terms, self._constant)
        plain = Statement._of(choices.count, objective, sense, choices.rows(listed > 0))
        trusted = ("a bit for each vertex and part, with the parts in a fixed order",)
        return Encoding(plain, choices.encode, choices.decode, trusted)

    def _order(self) -> list[int]:
        """The first vertices lose the most labels, so they are heavy and repel each other."""
        neighbours, first = self._graph.neighbours(), list[int]()
        mass = [sum(magnitude(w) for _, w in edges) for edges in polled(neighbours, 500)]
        repulsion: list[Number] = [0] * self._graph.n
        left = set(range(self._graph.n))
        for _ in polled(range(min(self._k, self._graph.n)), 1 + 10_000 // (self._graph.n + 1)):
            first.append(max(left, key=lambda v: (repulsion[v], mass[v], -v)))
            left.remove(first[-1])
            for u, w in neighbours[first[-1]]:
                repulsion[u] += w
        return first + sorted(left)


def clustering(distances: Graph, near: Number, far: Number, k: int) -> Statement:
    """Parting costs a constant, less the same amount where the two are together."""
    if near > far:
        raise InputError("`near` must not be above `far`")
    given = {(a, b): exact(d) for a, b, d in zip(*distances[1:4], strict=True)}
    edges, zero = [], Fraction(0)
    for a, b in combinations(range(distances.n), 2):
        d = given.get((a, b), given.get((b, a), zero))
        if weight := max(d - exact(far), zero) - max(exact(near) - d, zero):
            edges.append((a, b, tidy(weight)))
    graph = Graph(distances.n, *Expression.of(edges)[:3], distances.names)
    return partition(graph, k, -exact_sum(w for w in graph.weight if w < 0))
