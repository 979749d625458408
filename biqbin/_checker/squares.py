"""A cut function with squares added, and a bound on what is left by lemmas.

For whole numbers a and spins s, (a's)^2 is at least 1 if the numbers' total T is odd, and it is
T^2 less four times the cut with the weights a_u a_v. So that cut is at most T^2 / 4, rounded down.
"""

from __future__ import annotations

from itertools import chain, combinations
from typing import NamedTuple

from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import Edges, summed
from biqbin._checker.nodes import TOO_HIGH
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.steps import Body, require


class Square(NamedTuple):
    terms: dict[int, int]
    weight: int


def sum_of_squares(step: Step) -> None:
    """It bounds the whole core, whatever its node is."""
    (scale,), n = step.body.integers(), step.core.n
    require(scale > 0, "a multiplier is negative")
    scaled = {pair: scale * w for pair, w in step.core.edges.items()}
    offset, rest = without_squares(scaled, read_squares(step.body, n))
    require(offset + bound_by_parts(step.steps, step.body, n, rest) < scale * step.target, TOO_HIGH)


def read_squares(body: Body, n: int) -> list[Square]:
    members, numbers, weights = body.lists(n), iter(body.integers()), body.integers()
    require(min(weights, default=1) > 0, "a multiplier is negative")
    terms = ({v: next(numbers) for v in own} for own in members)
    return [Square(*square) for square in zip(terms, weights, strict=True)]


def without_squares(edges: Edges, squares: list[Square]) -> tuple[int, Edges]:
    """An offset and the rest. A cut is worth their sum, less each square's weight times the
    quarter of (a's)^2, rounded down."""
    products = (
        (u, v, -weight * a * b)
        for terms, weight in squares
        for (u, a), (v, b) in combinations(terms.items(), 2)
    )
    offset = sum(weight * (sum(terms.values()) ** 2 // 4) for terms, weight in squares)
    return offset, summed(chain(((*pair, w) for pair, w in edges.items()), products))


def bound_by_parts(steps: Steps, body: Body, n: int, edges: Edges) -> int:
    """Each part takes the edges that are left among its vertices, and has a lemma for a multiple
    of those. Any edges that no part takes count with their positive weights."""
    left, total, (factor,) = dict(edges), 0, body.integers()
    require(factor > 0, "a multiplier is negative")
    for vertices in body.lists(n):
        place = {v: k for k, v in enumerate(vertices)}
        own = [pair for pair in left if pair[0] in place and pair[1] in place]
        part = summed((place[a], place[b], factor * left.pop((a, b))) for a, b in own)
        total += steps.lemma(body, len(vertices), part, Constraints())
    return int(total // factor + sum(max(w, 0) for w in left.values()))
