"""The cycle bound, for lattices and other nearly planar graphs."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote, refuses_proven_lists
from biqbin._native.instance import Instance
from biqbin._structure.shape import has_hub, is_sparse, mean_degree

# Beyond this mean degree, short cycles are too many to pack.
MOST_DEGREE = 200
# The first round takes about this many seconds for each edge. The root of a lattice takes more
# rounds, but nothing else comes near it there, so it is quoted as if one round were enough.
EDGE_SECONDS = 1e-6
# A graph with a hub is mostly a QUBO, and most QUBOs are not lattices.
PROMISE_WITH_HUB = 0.15


def _make(context: Context) -> Engine:
    from biqbin._engines.cycles.engine import CycleEngine

    return CycleEngine(context)


def _quote(instance: Instance) -> Quote | None:
    if not is_sparse(instance) or mean_degree(instance) > MOST_DEGREE:
        return None
    seconds = EDGE_SECONDS * instance.edge_count
    return Quote(seconds, seconds, PROMISE_WITH_HUB if has_hub(instance) else 1)


PLUGIN = Plugin(
    "the cycle bound", _make, _quote, refusal=refuses_proven_lists, proves_contractions=True
)
