"""The search for a cheap order, with an effort in proportion to what it may save."""

from __future__ import annotations

from biqbin._engines.elimination.ordering import Beam, fiedler_order
from biqbin._engines.elimination.table import Plan
from biqbin._engines.protocol import Context
from biqbin._presolve.contraction import Contraction

# The beam's size, and its window in widths of the Fiedler order, with the price of using it.
BEAMS = (4, 2, 0.1), (16, 2, 0.5), (50, 4, 0.03), (50, 2, 0.5), (200, 2, 0.1), (200, 4, 0.3)
SEARCH_SHARE = 0.2  # of the time of the best plan so far
SAVING = 2  # a beam seldom divides the Fiedler order's width by more than this
MOVE_SECONDS, EDGE_SECONDS = 2.5e-9, 2e-6


def narrow_order(node: Contraction, context: Context, widest: int, seconds: float) -> list[int]:
    """The best order that is found in about that time. It is wider than wanted if none is."""
    instance, graph = node.instance, node.graph
    order = fiedler_order(graph)
    context.seconds += EDGE_SECONDS * instance.edge_count
    beam, plan = Beam(graph, order), Plan(instance, order, graph.hub)
    guide = order
    for turn, (size, widths, pull) in enumerate(BEAMS if beam.width <= SAVING * widest else ()):
        window = widths * max(beam.width, 1)
        cost = MOVE_SECONDS * size * (2 * instance.edge_count + size * instance.n / 10) * window
        if cost > min(seconds, SEARCH_SHARE * plan.seconds):
            break
        seconds, context.seconds = seconds - cost, context.seconds + cost
        if turn % 3 != 2:  # the graph may be easier from its other end
            guide = guide[::-1]
            beam = Beam(graph, guide)
        found = beam.search(size, window, pull, min(widest, plan.width) + 2, context.interrupt)
        if found and (better := Plan(instance, found, graph.hub)).seconds < plan.seconds:
            order, plan = found, better
    return order
