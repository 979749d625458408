"""A core as a quadratic function of integers, each of which is a weighted sum of its vertices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from biqbin._checker.functions import Row
from biqbin._checker.nodes import Core
from biqbin._checker.regions import Box, Ranges
from biqbin._checker.steps import Body, require

# Ranges and the values of rows must be below this, so that floats hold them and their sums.
LARGEST = 2**51
MOST_INTEGERS = 1000
NO_FUNCTION = "the core is no function of these integers"


class Integers:
    """An integer has literals with sizes, and is the sum of the sizes of those that hold.

    The core is worth the offset less t'Mt / 2 + c't. Each row says a't <= limit, or = limit. Two
    solutions with the same integers are equally good. Either no two solutions have the same
    integers, or the constraints, too, depend on nothing but the integers.
    """

    def __init__(self, core: Core, body: Body) -> None:
        self._core, self.literals, self.sizes = core, body.lists(2 * core.n), body.lists(LARGEST)
        self.n, self.tops = len(self.sizes), list(map(sum, self.sizes))
        is_whole = sorted(p >> 1 for own in self.literals for p in own) == list(range(1, core.n))
        require(is_whole and 0 < self.n <= MOST_INTEGERS and not core.tables, NO_FUNCTION)
        require(all(self.sizes) and all(map(_is_gapless, self.sizes)), NO_FUNCTION)
        require(max(self.tops) < LARGEST, NO_FUNCTION)
        # For each vertex, these are its integer, its size, and 1 if its literal holds on side 0.
        self._digits = {
            p >> 1: (g, size, p & 1)
            for g, own in enumerate(zip(self.literals, self.sizes, strict=True))
            for p, size in zip(*own, strict=True)
        }
        self._find_cost()
        # For an integer of 0 or 1, any multiple of t t - t may be added.
        numerators, denominators = body.integers(), body.integers()
        for g, square in enumerate(map(Fraction, numerators, denominators)):
            if self.tops[g] == 1 and square:
                self.matrix[g, g], self.linear[g] = 2 * square, self.linear[g] - square
        numbers = body.naturals().tolist()
        rows = [self._in_integers(core.row(number)) for number in numbers]
        self.weights = np.array([weights for weights, _ in rows], object).reshape(-1, self.n)
        self.limits = np.array([limit for _, limit in rows], object)
        self.is_equal = np.array([core.row(number).equal for number in numbers], bool)
        # In a chain, conflicts let each digit hold only if the one before it does.
        links = [{frozenset((p ^ 1, q)) for p, q in pairwise(own)} for own in self.literals]
        self._is_chain = [
            own[0] == 1 and bool(pairs) and pairs <= core.conflict_set
            for own, pairs in zip(self.sizes, links, strict=True)
        ]
        kinds = zip(self._is_chain, self.tops, self.sizes, strict=True)
        is_unique = all(is_chain or top + 1 == 2 ** len(own) for is_chain, top, own in kinds)
        chained = sum(
            len(own) for own, is_chain in zip(links, self._is_chain, strict=True) if is_chain
        )
        has_all = set(numbers) >= set(range(core.given)) and chained == len(core.conflict_set)
        require(is_unique or (has_all and not core.listed), NO_FUNCTION)

    def _find_cost(self) -> None:
        """With y for "the literal holds", an edge gains w (y + y' - 2 y y'), or w less that. The
        product of each two digits must cost their sizes times their integers' entry of M."""
        self.offset, slopes = 0, dict.fromkeys(self._digits, 0)
        products: Counter[tuple[int, ...]] = Counter()
        for (a, b), w in self._core.edges.items():
            (g, first, turn), (h, second, other) = self._digits.get(a, (0, 0, 0)), self._digits[b]
            gain = -w if turn ^ other else w
            self.offset += w * (turn ^ other)
            slopes[b] -= gain
            if a:
                slopes[a] -= gain
                products[(min(g, h), max(g, h), *divmod(2 * gain, first * second))] += 1
        self.matrix = np.zeros((self.n, self.n), object)
        for (g, h, entry, rest), count in products.items():
            size = len(self.sizes[g])
            require(
                not rest and count == (size * len(self.sizes[h]) if g != h else math.comb(size, 2)),
                NO_FUNCTION,
            )
            self.matrix[g, h] = self.matrix[h, g] = entry
        self.linear = np.zeros(self.n, object)
        for g, own in enumerate(self.literals):
            self.linear[g] = slopes[own[-1] >> 1] - Fraction(self.matrix[g, g], 2)
        for v, (g, size, _) in self._digits.items():
            require(
                2 * slopes[v] == (2 * self.linear[g] + self.matrix[g, g] * size) * size, NO_FUNCTION
            )

    def _in_integers(self, row: Row) -> tuple[list[int], int]:
        require(not any(a for a, _ in row.edges), NO_FUNCTION)
        loads = {v: w if self._digits[v][2] else -w for (_, v), w in row.edges.items()}
        limit = row.constant + sum(w for (_, v), w in row.edges.items() if self._digits[v][2])
        weights = [loads.get(own[-1] >> 1, 0) for own in self.literals]
        fits = (loads.get(v, 0) == weights[g] * size for v, (g, size, _) in self._digits.items())
        divisor = math.gcd(*weights, limit * row.equal) or 1
        require(
            all(fits) and sum(map(abs, loads.values())) + abs(limit) < LARGEST * divisor,
            NO_FUNCTION,
        )
        return [weight // divisor for weight in weights], limit // divisor

    def at(self, point: Any) -> tuple[Any, Any]:
        """The exact cost of a point, and its gradient there."""
        pull = self.matrix @ point
        return Fraction(pull @ point) / 2 + self.linear @ point, pull + self.linear

    def sides(self, values: Sequence[int]) -> list[int]:
        """The way to write these values that sets the earliest digits."""
        sides = [0] * self._core.n
        for literals, sizes, left in zip(self.literals, self.sizes, values, strict=True):
            for p, size in zip(literals, sizes, strict=True):
                sides[p >> 1] = p & 1 ^ (left >= size)
                left -= size * (left >= size)
        return sides

    def box_around(self, sides: dict[int, int]) -> Box:
        """It holds the integers of all solutions in which these vertices have these sides."""
        low, high = [0] * self.n, list(self.tops)
        for v, side in sides.items():
            g, size, turn = self._digits[v]
            low[g], high[g] = low[g] + size * (side ^ turn), high[g] - size * (side == turn)
        return low, high

    def ranges_within(self, path: list[int], known: dict[int, int]) -> Ranges:
        """A solution that has the known sides, and whose integers are in these ranges, can be
        written so that it keeps the joins of the path."""
        require(
            not any(path[0::2]) and min(path[1::2], default=2) > 1,
            "a child has a join that its step cannot see",
        )
        sides = {literal >> 1: literal & 1 for literal in path[1::2]}
        require(len(sides) == len(set(path[1::2])), "a child contradicts itself")
        (low, high), ranges = self.box_around(sides), {}
        for g in dict.fromkeys(
            self._digits[v][0] for v, side in sides.items() if known.get(v) != side
        ):
            states = [sides[p >> 1] ^ p & 1 if p >> 1 in sides else 0.5 for p in self.literals[g]]
            free = [size for size, state in zip(self.sizes[g], states, strict=True) if state == 0.5]
            is_in_order = not self._is_chain[g] or states == sorted(states, reverse=True)
            require(_is_gapless(free) and is_in_order, "a child misses values of its range")
            ranges[g] = low[g], high[g]
        return ranges


def _is_gapless(sizes: list[int]) -> bool:
    """Whether the sizes descend, and their sums are all numbers from 0 to their total."""
    is_reached = all(0 < size <= 1 + sum(sizes[k + 1 :]) for k, size in enumerate(sizes))
    return is_reached and sizes == sorted(sizes, reverse=True)
