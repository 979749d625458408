"""A first solution, without a relaxation to go by."""

from __future__ import annotations

from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.local_search import LocalSearch
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt

# At an effort of 1, annealing makes this many sweeps.
SWEEPS = 10
# Tabu search then makes this many moves for each vertex.
MOVES = 10
# It makes at most this many moves in all.
MOST_MOVES = 20_000
# A move takes this many seconds for each term that it touches.
WORK_SECONDS = 1.5e-9
# Long rows make moves dear, so the search is cut off at this many times its estimated time.
OVERRUN = 3


def polish(
    instance: Instance, incumbent: Incumbent, interrupt: Interrupt, seed: int, effort: int
) -> None:
    """Anneal from the incumbent, then polish by tabu search."""
    local_search = LocalSearch(instance, interrupt, seed % 2**64)
    local_search.most_work = OVERRUN * effort * polish_seconds(instance) / WORK_SECONDS
    start = incumbent.x or bytes(instance.n)
    annealed = local_search.anneal(start, effort * SWEEPS)
    incumbent.offer(annealed)
    moves = effort * min(MOVES * instance.n, MOST_MOVES)
    incumbent.offer(local_search.tabu(annealed or start, moves))


def polish_seconds(instance: Instance) -> float:
    """A rough estimate, at an effort of 1."""
    size = instance.edge_count + instance.term_count + instance.n
    moves = min(MOVES * instance.n, MOST_MOVES)
    return 1e-4 + 1e-8 * SWEEPS * size + 2e-9 * moves * (instance.n + 10 * size / instance.n)
