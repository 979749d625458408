"""The levels of a form, and how those of its parts and of its branches give them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from biqbin._records import NamedTuple


class Level(NamedTuple):
    value: int
    degeneracy: int
    # This is one solution that has the value. It may be missing if only one level is wanted.
    x: Any


def merged(levels: Iterable[Level], most: int) -> list[Level]:
    """The best levels of sets of solutions that do not overlap, the best first."""
    by_value: dict[int, Level] = {}
    for level in levels:
        if known := by_value.get(level.value):
            level = known._replace(degeneracy=known.degeneracy + level.degeneracy)
        by_value[level.value] = level
    return [by_value[value] for value in sorted(by_value, reverse=True)[:most]]


def product(first: list[Level], second: list[Level], most: int) -> list[Level]:
    """The best levels of two independent parts. Each solution is the pair of theirs.

    The pair of the i-th and the j-th level has at least i + j distinct values above it.
    """
    pairs = ((a, b) for i, a in enumerate(first) for b in second[: most - i])
    return merged(
        (Level(a.value + b.value, a.degeneracy * b.degeneracy, (a.x, b.x)) for a, b in pairs), most
    )


def lifted(levels: list[Level], offset: int, lift: Callable[[Any], bytes | None]) -> list[Level]:
    """The same levels in the form from which a smaller one was made."""
    return [Level(value + offset, count, x and lift(x)) for value, count, x in levels]
