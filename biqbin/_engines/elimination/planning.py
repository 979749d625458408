"""The search for a cheap order, with an effort in proportion to what it may save."""

from __future__ import annotations

from collections.abc import Generator

from biqbin._engines.elimination import EDGE_SECONDS
from biqbin._engines.elimination.table import Plan
from biqbin._engines.protocol import Context
from biqbin._engines.shared.fiedler import fiedler_order
from biqbin._engines.shared.ordering import Beam
from biqbin._presolve.contraction import Contraction
from biqbin._records import NamedTuple


class _BeamSearch(NamedTuple):
    # The beam keeps this many partial orders.
    size: int
    # The next vertex comes from a window of the Fiedler order that is so many widths long.
    window: int
    # This is the price of reaching far into that window.
    pull: float


# These are tried in turn, the cheapest first.
BEAM_SEARCHES = [
    _BeamSearch(4, 2, 0.1),
    _BeamSearch(16, 2, 0.5),
    _BeamSearch(50, 4, 0.03),
    _BeamSearch(50, 2, 0.5),
    _BeamSearch(200, 2, 0.1),
    _BeamSearch(200, 4, 0.3),
]
# A beam search may take this share of the time of the best plan so far.
SEARCH_SHARE = 0.2
# A beam search seldom divides the Fiedler order's width by more than this.
MOST_SAVING = 2
# One move of the beam takes this many seconds.
MOVE_SECONDS = 2.5e-9


def narrow_order(
    node: Contraction, context: Context, widest: int, seconds: float
) -> Generator[float, None, list[int]]:
    """The best order that is found in about that time. It is wider than wanted if none is.

    It yields the seconds of each beam search before that runs.
    """
    instance, graph = node.instance, node.graph
    order = fiedler_order(graph)
    context.seconds += EDGE_SECONDS * instance.edge_count
    beam, plan = Beam(graph, order), Plan(instance, order, graph.hub)
    if beam.width > MOST_SAVING * widest:
        return order
    guide = order
    for turn, (size, widths, pull) in enumerate(BEAM_SEARCHES):
        window = widths * max(beam.width, 1)
        cost = MOVE_SECONDS * size * (2 * instance.edge_count + size * instance.n / 10) * window
        if cost > min(seconds, SEARCH_SHARE * plan.seconds):
            break
        yield cost
        seconds, context.seconds = seconds - cost, context.seconds + cost
        if turn % 3 != 2:  # The graph may be easier from its other end.
            guide = guide[::-1]
            beam = Beam(graph, guide)
        found = beam.search(size, window, pull, min(widest, plan.width) + 2, context.interrupt)
        if found and (better := Plan(instance, found, graph.hub)).seconds < plan.seconds:
            order, plan = found, better
    return order
