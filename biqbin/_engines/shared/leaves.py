"""Small nodes, when several solutions are wanted: all above the cutoff are listed."""

from __future__ import annotations

from collections.abc import Callable

from biqbin._engines.protocol import Context
from biqbin._engines.shared.listing import Lister
from biqbin._native.instance import Instance

# Listing is tried on a node of a sparse graph that has at most this many vertices.
LIST_UP_TO = 36
# On a dense graph, whose bounds prune less, the node may have this many vertices.
LIST_DENSE_UP_TO = 24
# Under constraints it may have this many.
LIST_CONSTRAINED_UP_TO = 16
# A trial ends after this many steps, which take about as long as a node.
TRIAL_STEPS = 60_000
NO_LIMIT = 2**62


def list_solutions(
    context: Context, instance: Instance, offset: int, expand: Callable[[bytes], bytes], steps: int
) -> bool:
    """List the solutions of a node whose values are the instance's plus the offset.

    The answer is False if the limit on steps or the interrupt cut that short.
    """
    incumbent = context.incumbent

    def offer(x: bytes) -> int | None:
        incumbent.offer(expand(x))
        return None if context.interrupt() else incumbent.cutoff - offset

    return Lister(instance).run(incumbent.cutoff - offset, offer, steps)
