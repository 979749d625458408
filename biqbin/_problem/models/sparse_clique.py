"""A heaviest clique of a graph that is too large to complement, and so is peeled first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations, compress

from biqbin._errors import InputError
from biqbin._native.integers import Integers
from biqbin._problem.expression import Expression
from biqbin._problem.graph import Graph
from biqbin._problem.models.neighbours import Neighbours
from biqbin._problem.models.peeling import peeled
from biqbin._problem.numbers import exact, exact_sum
from biqbin._problem.plan import Plan
from biqbin._problem.statement import Encoding, Statement

# Weights that are not small integers are summed as floats, which may lose this share of a sum.
ROUNDING = 1e-8


def sparse_clique(graph: Graph, small_clique: Callable[[Graph], Statement]) -> Statement:
    """`small_clique` poses the problem on what is left of the graph."""
    problem = Statement._of(graph.n, Expression(), "max", names=graph.names)
    problem._labelling = _SparseClique(graph, small_clique)
    return problem


class _SparseClique:
    kind = "clique"

    def __init__(self, graph: Graph, small_clique: Callable[[Graph], Statement]) -> None:
        self._graph, self._small_clique = graph, small_clique
        self._weights = graph.vertex_weights or [1] * graph.n

    def is_feasible(self, x: Sequence[int]) -> bool:
        size, (_, head, tail, *_) = sum(x), self._graph
        ends = (int.from_bytes(Integers(x).take(column).to_bytes()) for column in (head, tail))
        is_inside = (next(ends) & next(ends)).to_bytes(len(head))
        pairs = compress(zip(head, tail, strict=True), is_inside)
        return len({(min(a, b), max(a, b)) for a, b in pairs}) == size * (size - 1) // 2

    def value(self, x: Sequence[int]) -> Fraction:
        return exact_sum(compress(self._weights, x))

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        if sense != "max" or listed:
            raise InputError("so large a graph takes only the search for one heaviest clique")
        (n, head, tail, *_), weights = self._graph, self._weights
        if plan:  # A proof states only the vertices that are left, so all edges among them stay.
            greedy, kept = plan.choice("peeling", lambda: self._peeled()[:2])
            inside = set(kept)
            pairs = zip(head, tail, strict=True)
            edges = sorted(
                {(min(a, b), max(a, b)) for a, b in pairs if a in inside and b in inside}
            )
        else:
            greedy, kept, edges = self._peeled()
        place = {v: k for k, v in enumerate(kept)}
        ends = (Integers(place[edge[k]] for edge in edges) for k in (0, 1))
        rest = Graph(len(kept), next(ends), next(ends), [1] * len(edges))
        plain = self._small_clique(rest._replace(vertex_weights=[weights[v] for v in kept]))
        first = [int(v in greedy) for v in kept]
        plain._greedy = lambda: first

        def encode(x: Sequence[int]) -> list[int]:
            """A clique that peeling has broken is no better than the greedy one."""
            bits = [x[v] for v in kept]
            return bits if sum(bits) == sum(x) and plain._are_feasible([bits]) else first

        def decode(bits: Sequence[int]) -> list[int]:
            x = [0] * n
            for v in compress(kept, bits):
                x[v] = 1
            return x

        trusted = () if plan else (f"the peeling of {n - len(kept)} of {n} vertices",)
        return Encoding(plain, encode, decode, trusted)

    def _peeled(self) -> tuple[list[int], list[int], list[tuple[int, int]]]:
        """A greedy clique, and the vertices and edges among which it and any heavier one lie."""
        n, head, tail, *_ = self._graph
        weights = list(self._weights)
        is_exact = all(type(weight) is int and weight < 2**28 for weight in weights)
        greedy, edges = peeled(Neighbours(n, head, tail), weights, 0 if is_exact else ROUNDING)
        edges = sorted({*edges, *combinations(sorted(greedy), 2)})
        # Peeling keeps the edges of every heavier clique, but a single vertex has none.
        heaviest = max(
            range(n), key=weights.__getitem__ if is_exact else lambda v: exact(weights[v])
        )
        is_better = exact(weights[heaviest]) > exact_sum(weights[v] for v in greedy)
        kept = sorted({*greedy, *(v for edge in edges for v in edge), *[heaviest] * is_better})
        return greedy, kept, edges
