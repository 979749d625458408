"""Graph colouring: one bit for each vertex and colour, and one for each colour that is used."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count

from biqbin._errors import InputError
from biqbin._native.integers import Integers
from biqbin._problem.expression import Expression
from biqbin._problem.graph import Graph
from biqbin._problem.models.labelling import Choices, labelled, linear_row
from biqbin._problem.models.neighbours import Neighbours
from biqbin._problem.models.tabu_colouring import recoloured
from biqbin._problem.plan import Plan, chosen
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import Stopped, poll

# A clique is grown from each of so many vertices, those of the highest degrees.
CLIQUE_STARTS = 200
# Up to this many vertices, sets are intersected as bits, which is far quicker on a dense graph.
MASKS_UP_TO = 2000


def colouring(graph: Graph) -> Statement:
    if graph.loops:
        raise InputError("a graph with a loop has no colouring")
    return labelled(graph, graph.n, _Colouring(graph))


class _Colouring:
    kind = "colouring"

    def __init__(self, graph: Graph) -> None:
        self._graph, self.size = graph, graph.n
        self._adjacent = [{u for u, _ in edges} for edges in graph.neighbours()]

    def is_feasible(self, x: Sequence[int]) -> bool:
        return all(x[a] != x[b] for a, b in zip(*self._graph[1:3], strict=True))

    def value(self, x: Sequence[int]) -> Fraction:
        return Fraction(len(set(x)))

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        """A clique comes first in the order, which fixes its colours."""
        if sense != "min":
            raise InputError("a colouring is minimised")
        clique = chosen(plan, "clique", self._clique)
        greedy = chosen(plan, "colouring", self._by_saturation)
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
        plain = Statement._of(used.stop, objective, "min", rows)
        plain._conflicts = self._conflicts(choices.bits, used)

        def encode(x: Sequence[int]) -> list[int]:
            x = x if len(set(x)) <= colours else greedy
            return [*choices.encode(x), *(int(c < len(set(x))) for c in range(colours))]

        plain._greedy = lambda: encode(self._improved(greedy, len(clique)))
        trusted = (
            f"that {colours} colours are enough",
            f"the fixed colours of a clique of {len(clique)} vertices, and the order of the others",
        )
        plainly = ("a bit for each vertex and colour, with the colours in a fixed order",)
        return Encoding(plain, encode, choices.decode, plainly if plan else trusted)

    def _improved(self, colouring: list[int], least: int) -> list[int]:
        """Tabu search takes away one colour after another. Where it fails, it also tries the
        clique's size, since a planted colouring is often easier to find than one a little worse."""
        with suppress(Stopped):
            graph = Neighbours(self.size, self._graph.head, self._graph.tail)
            while (colours := max(colouring, default=0)) >= max(least, 1):
                found = recoloured(graph, colouring, colours)
                if found is None:
                    return (colours > least and recoloured(graph, colouring, least)) or colouring
                colouring = found
        return colouring

    def _conflicts(self, bits: list[range], used: range) -> Integers:
        """Neighbours share no colour, a vertex takes only a colour that is used, and a colour is
        used only if the one before it is."""
        conflicts = Integers()
        for a, own in enumerate(bits):
            poll()
            for other in (bits[b] for b in self._adjacent[a] if a < b):
                conflicts.extend_pairs(2 * own.start, 2 * other.start, 2, min(len(own), len(other)))
            conflicts.extend_pairs(2 * own.start, 2 * used.start + 1, 2, len(own))
        conflicts.extend_pairs(2 * used.start + 2, 2 * used.start + 1, 2, len(used) - 1)
        return conflicts

    def _clique(self) -> list[int]:
        """Each start grows by the candidate that has the most neighbours among the candidates."""
        adjacent, best = self._adjacent, list[int]()
        masks = [sum(1 << u for u in own) for own in adjacent] if self.size <= MASKS_UP_TO else []
        for start in sorted(range(self.size), key=lambda v: -len(adjacent[v]))[:CLIQUE_STARTS]:
            poll()
            clique, candidates = [start], adjacent[start]
            while candidates and len(clique) + len(candidates) > len(best):
                if masks:
                    mask = sum(1 << u for u in candidates)
                    counts = [((masks[v] & mask).bit_count(), v) for v in candidates]
                else:
                    counts = [(len(adjacent[v] & candidates), v) for v in candidates]
                clique.append(max(counts)[1])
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
                poll()
                colours[v] = next(c for c in count() if c not in seen[v])
                for u in adjacent[v]:
                    if colours[u] < 0 and colours[v] not in seen[u]:
                        seen[u].add(colours[v])
                        heapq.heappush(heap, (-len(seen[u]), -len(adjacent[u]), u))
        return colours
