"""Graph colouring: one bit for each vertex and colour, and one for each colour that is used."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import count

from biqbin._errors import InputError
from biqbin._problem.arrays import Graph
from biqbin._problem.encoding import Encoding
from biqbin._problem.expression import Expression
from biqbin._problem.models.labelling import Choices, Labelling, linear_row
from biqbin._problem.problem import Problem

CLIQUE_STARTS = 200  # vertices of the highest degrees


class Colouring(Labelling):
    def __init__(self, graph: Graph) -> None:
        if graph.loops:
            raise InputError("a graph with a loop has no colouring")
        super().__init__(graph, graph.n)
        self._adjacent = [{u for u, _ in edges} for edges in graph.neighbours()]

    def is_feasible(self, x: Iterable[int]) -> bool:
        colours = self._solution(x)
        return all(colours[a] != colours[b] for a, b in zip(*self._graph[1:3], strict=True))

    def _value(self, x: Sequence[int]) -> Fraction:
        return Fraction(len(set(x)))

    def _encoded(self, listed: int = 0) -> Encoding:
        """A clique comes first in the order, which fixes its colours."""
        if self.sense != "min":
            raise InputError("a colouring is minimised")
        clique, greedy = self._clique(), self._by_saturation()
        # There is a colouring with each number of colours from the greedy one's up.
        colours = min(len(set(greedy)) + max(listed - 1, 0), self.size)
        choices = Choices([*clique, *sorted(set(range(self.size)) - set(clique))], colours)
        used = range(choices.count, choices.count + colours)
        rows = [*choices.rows(listed > 0)]
        rows += (linear_row({choices.bits[v][c]: 1}, "=", 1) for c, v in enumerate(clique))
        for c, bit in enumerate(used if listed else ()):
            users = {own[c]: 1 for own in choices.bits if c < len(own)}
            rows.append(linear_row(users | {bit: -1}, ">=", 0))
        objective = Expression(used, used, [1] * colours)
        plain = Problem._of(used.stop, objective, "min", rows)
        for a, own in enumerate(choices.bits):
            for b in (b for b in self._adjacent[a] if a < b):
                plain._conflicts += (
                    2 * i for pair in zip(own, choices.bits[b], strict=False) for i in pair
                )
            plain._conflicts += (p for c, i in enumerate(own) for p in (2 * i, 2 * used[c] + 1))
        plain._conflicts += (p for bit in used[1:] for p in (2 * bit, 2 * bit - 1))

        def encode(x: Sequence[int]) -> list[int]:
            x = x if len(set(x)) <= colours else greedy
            return [*choices.encode(x), *(int(c < len(set(x))) for c in range(colours))]

        plain._greedy = lambda: encode(greedy)
        return Encoding(plain, encode, choices.decode)

    def _clique(self) -> list[int]:
        adjacent, best = self._adjacent, list[int]()
        for start in sorted(range(self.size), key=lambda v: -len(adjacent[v]))[:CLIQUE_STARTS]:
            clique, candidates = [start], adjacent[start]
            while candidates and len(clique) + len(candidates) > len(best):
                clique.append(max((len(adjacent[v] & candidates), v) for v in candidates)[1])
                candidates = candidates & adjacent[clique[-1]]
            best = max(best, clique, key=len)
        return best

    def _by_saturation(self) -> list[int]:
        """Brelaz's rule: next comes the vertex whose neighbours have the most colours."""
        adjacent, colours = self._adjacent, [-1] * self.size
        seen: list[set[int]] = [set() for _ in adjacent]
        heap = sorted((0, -len(others), v) for v, others in enumerate(adjacent))
        while heap:
            if colours[v := heapq.heappop(heap)[-1]] < 0:
                colours[v] = next(c for c in count() if c not in seen[v])
                for u in adjacent[v]:
                    seen[u].add(colours[v])
                    heapq.heappush(heap, (-len(seen[u]), -len(adjacent[u]), u))
        return colours
