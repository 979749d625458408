"""A solution that gives as many parity terms as it can their best values, by Gaussian elimination.

Products of spins make a landscape in which local search is blind, but they are linear modulo 2.
"""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.protocol import Context
from biqbin._structure.factors import factor_graph

# Elimination is tried if at least this share of the tables of three or more variables are parities.
LEAST_SHARE = 0.9
# Adding one equation to another takes this many seconds.
SUM_SECONDS = 1.5e-7
# This many variables double that time.
VARIABLES_TO_DOUBLE = 3000


def solve_parities(context: Context) -> Iterator[float]:
    """The heaviest terms come first, and one that contradicts those before it is left out."""
    graph = factor_graph(context.instance)
    if set(graph.sizes) != {2}:
        return
    terms = [(scope, _parity(costs)) for scope, costs in graph.tables.items() if scope]
    long = [found for scope, found in terms if len(scope) > 2]
    if not long or sum(map(bool, long)) < LEAST_SHARE * len(long):
        return
    # An equation has a bit for each of its variables, and its right-hand side as bit 0.
    equations = [
        (found[0], sum(2 << v for v in scope) | found[1]) for scope, found in terms if found
    ]
    pivots: dict[int, int] = {}
    for _, bits in sorted(equations, key=lambda pair: -pair[0]):
        sums = 10
        while bits.bit_length() in pivots:
            bits, sums = bits ^ pivots[bits.bit_length()], sums + 1
        if bits > 1:
            pivots[bits.bit_length()] = bits
        yield SUM_SECONDS * sums * (1 + len(graph.literals) / VARIABLES_TO_DOUBLE)
    values = 1
    for length, bits in sorted(pivots.items()):
        values |= ((bits & values).bit_count() & 1) << length - 1
    context.incumbent.offer(graph.sides([values >> v + 1 & 1 for v in range(len(graph.literals))]))


def _parity(costs: list[int | None]) -> tuple[float, int] | None:
    """The cost of the worse parity, and the better one, if a table depends on nothing else."""
    if any(cost != costs[state.bit_count() & 1] for state, cost in enumerate(costs)):
        return None
    even, odd = (float("inf") if cost is None else cost for cost in costs[:2])
    return (abs(even - odd), int(odd < even)) if even != odd else None
