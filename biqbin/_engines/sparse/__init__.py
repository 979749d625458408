"""The semidefinite bound in factor form, for large sparse graphs whose cycle bound is weak."""

from __future__ import annotations

import math

from biqbin._engines.proof.recorder import MOST_SPINS
from biqbin._engines.protocol import Context, Engine, Plugin, Quote, refuses_proven_lists
from biqbin._native.instance import Instance
from biqbin._structure.shape import has_hub, has_uneven_weights, is_sparse

# Up to this many vertices the dense bound needs only a fraction of a second for a root.
TRIED_FROM = 200
# From this many on, this engine is quicker than the dense one.
FAVOURED_FROM = 600
# Beyond this many, no factorisation is likely to fit into memory.
TRIED_UP_TO = 200_000
# A root takes at least this many seconds.
LEAST_SECONDS = 0.2
# Each vertex adds about this many seconds.
VERTEX_SECONDS = 1e-3
# Each edge adds about this many seconds.
EDGE_SECONDS = 1e-4
# Its first bound comes after this share of that time.
FIRST_BOUND_SHARE = 0.1


def _make(context: Context) -> Engine:
    from biqbin._engines.sparse.engine import SparseEngine

    return SparseEngine(context)


def _quote(instance: Instance) -> Quote | None:
    n = instance.n
    if not (is_sparse(instance) and TRIED_FROM < n <= TRIED_UP_TO):
        return None
    if n <= FAVOURED_FROM and has_hub(instance):
        return None
    root = LEAST_SECONDS + VERTEX_SECONDS * n + EDGE_SECONDS * instance.edge_count
    promise = 1 if n > FAVOURED_FROM or has_uneven_weights(instance) else 0.15
    return Quote(FIRST_BOUND_SHARE * root, root, promise, is_shared=True)


PLUGIN = Plugin(
    "the sparse semidefinite bound",
    _make,
    _quote,
    most_vertices=lambda settings: MOST_SPINS if settings.proof else math.inf,
    refusal=refuses_proven_lists,
    proves_contractions=True,
)
