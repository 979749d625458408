"""toulbar2's global functions that are hard linear constraints: all-different and knapsacks."""

from __future__ import annotations

from biqbin._errors import InputError
from biqbin._formats.graphical.words import Words
from biqbin._formats.text.source import shown
from biqbin._problem.models.factors import Load
from biqbin._problem.numbers import Number

ALL_DIFFERENT = ("alldiff", "salldiff", "salldiffdp", "salldiffkp", "walldiff")
KNAPSACKS = ("knapsack", "knapsackp", "knapsackv")


def check_kind(words: Words, name: str, kind: str) -> None:
    if kind not in (*ALL_DIFFERENT, *KNAPSACKS):
        cause = "of those, only all-different and knapsack functions can be solved"
        raise words.error(f"{name} is the formula {shown(kind)}; {cause}")


def soft_all_different(words: Words, name: str, at: int | None = None) -> InputError:
    return words.error(
        f"{name} is a soft all-different function; only a hard one can be solved", at
    )


def knapsack(
    words: Words,
    name: str,
    scope: list[int],
    sizes: list[int],
    weights: list[tuple[int, int, Number]],
    capacity: Number,
) -> list[Load]:
    """The weights of the chosen values must reach the capacity, so an upper limit is negated."""
    members = set(scope)
    if not all(v in members and 0 <= value < sizes[v] for v, value, _ in weights):
        raise words.error(f"{name} gives a weight to a variable or a value that it lacks")
    return [Load(weights, capacity)]
