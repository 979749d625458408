"""The variables in which the boxes are searched.

Models often write an integer as the difference of two, such as a long and a short position. A
branching on one of them achieves little, since the other makes up for it, and the tree then repeats
itself. So such a pair becomes what both have in common, and an excess for each, of which one is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import TypeVar

from biqbin._engines.convex.boxes import Range
from biqbin._structure.integers import Inequality, IntegerModel

# Two integers, and the sign by which the second must move with the first to keep all products.
Pair = tuple[int, int, int]
_Number = TypeVar("_Number", bound=Fraction | int)


def pairs_of(model: IntegerModel) -> list[Pair]:
    found, waiting = [], dict[tuple[Fraction | int, ...], tuple[int, int]]()
    for g, (row, square) in enumerate(zip(model.products, model.squares, strict=True)):
        column = [*row[:g], 2 * square, *row[g + 1 :]]
        sign = 1 if next(filter(None, column), 0) > 0 else -1
        key = tuple(column if sign > 0 else [-entry for entry in column])
        if key in waiting:
            first, its_sign = waiting.pop(key)
            found.append((first, g, -sign * its_sign))
        elif square > 0:
            waiting[key] = g, sign
    return found


class Coordinates:
    """The integers or their excesses come first, and the pairs' common parts follow."""

    def __init__(self, model: IntegerModel, pairs: list[Pair], slopes: Sequence[float]) -> None:
        """A pair counts from the end to which the slopes of the relaxation push it."""
        self._tops, self.pairs = model.tops, [(g, h) for g, h, _ in pairs]
        self.signs = signs = [1] * len(self._tops)
        for g, h, sign in pairs:
            signs[g] = 1 if slopes[g] + sign * slopes[h] >= 0 else -1
            signs[h] = sign * signs[g]
        corner = [top * (sign < 0) for top, sign in zip(self._tops, signs, strict=True)]
        cost, linear = model.at_corner(corner)
        self.offset = model.offset - cost
        self.tops = self._tops + [min(self._tops[g], self._tops[h]) for g, h in self.pairs]
        self.linear = list(map(float, self._extended(linear)))
        self.rows = [
            Inequality(self._extended(weights), limit - sum(map(mul, weights, corner)), equal)
            for weights, limit, equal in model.rows
        ]
        self.matrix: list[float] = []
        for g, (row, square) in enumerate(zip(model.products, model.squares, strict=True)):
            own = [signs[g] * sign * entry / 2 for sign, entry in zip(signs, row, strict=True)]
            self.matrix += [*own[:g], float(square), *own[g + 1 :], *[0.0] * len(pairs)]
        self.matrix += [0.0] * (len(self.tops) * len(pairs))
        # For each variable, this is the one that must be 0 unless it is, or -1.
        self.partners = [-1] * len(self.tops)
        for g, h in self.pairs:
            self.partners[g], self.partners[h] = h, g

    def box_for(self, ranges: list[Range]) -> list[Range]:
        """A box that holds all points of these ranges of the integers."""
        box = self._turned(ranges)
        for g, h in self.pairs:
            (a, b), (c, d) = box[g], box[h]
            box[g], box[h] = (max(a - d, 0), max(b - c, 0)), (max(c - b, 0), max(d - a, 0))
            box.append((min(a, c), min(b, d)))
        return box

    def ranges_around(self, box: list[Range]) -> list[Range]:
        """The reverse. A box may reach past an integer's top, which stands for no solution."""
        ranges, tops = box[: len(self._tops)], self._tops
        for pair, (low, high) in zip(self.pairs, box[len(tops) :], strict=True):
            for g in pair:
                ranges[g] = min(box[g][0] + low, tops[g]), min(box[g][1] + high, tops[g])
        return self._turned(ranges)

    def _turned(self, ranges: list[Range]) -> list[Range]:
        each = zip(ranges, self.signs, self._tops, strict=True)
        return [(a, b) if sign > 0 else (top - b, top - a) for (a, b), sign, top in each]

    def _extended(self, terms: Sequence[_Number]) -> list[_Number]:
        signed = list(map(mul, terms, self.signs))
        return signed + [signed[g] + signed[h] for g, h in self.pairs]
