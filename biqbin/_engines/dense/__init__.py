"""The semidefinite bound on a dense matrix: two bundle models, and their certificate."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._structure.shape import (
    has_many_helpers,
    has_uneven_weights,
    is_mostly_linear,
    is_one_square,
    is_sparse,
    product_count,
)

# At this many vertices the bound takes about 1 GB, and minutes for one node.
DENSE_LIMIT = 3000
# A root takes about this many seconds times the vertices to the power 2.5.
ROOT_SECONDS = 1.6e-7
# Its first bound comes after this share of that time.
FIRST_BOUND_SHARE = 0.2
# Setting up costs this many seconds for each term of a row or a conflict.
TERM_SECONDS = 1e-6
# Up to this many vertices the dense bound is quicker than the sparse one, even on a sparse graph.
FAVOURED_UP_TO = 600
# With very uneven weights, that holds only up to this many.
SMALL = 200
# Beyond this many it is not tried on a sparse graph or on a mostly linear model.
TRIED_UP_TO = 1500
# Up to this many vertices it hardly needs its bound.
ENUMERATED_UP_TO = 24


def _make(context: Context) -> Engine:
    from biqbin._engines.dense.engine import DenseEngine

    return DenseEngine(context)


def _quote(instance: Instance) -> Quote | None:
    n, form = instance.n, instance.form
    if has_many_helpers(instance):
        promise = 0.15  # Bucket elimination is mostly quicker.
    elif form.constrained and is_mostly_linear(instance):
        promise = 0.9 if product_count(instance) > n else 0.1  # The linear bound is its rival.
    elif form.conflicts and not form.rows and not product_count(instance):
        promise = 0.3  # The clique search is mostly quicker.
    elif n > ENUMERATED_UP_TO and is_one_square(instance) and instance.total > 0:
        promise = 0.01  # The relaxation of a square is 0, and says nothing more.
    elif not form.constrained and is_sparse(instance):
        promise = 1 if n <= (SMALL if has_uneven_weights(instance) else FAVOURED_UP_TO) else 0.1
    else:
        promise = 1
    if promise < 1 and n > TRIED_UP_TO:
        return None
    root, setup = ROOT_SECONDS * n**2.5, TERM_SECONDS * instance.term_count
    return Quote(setup + FIRST_BOUND_SHARE * root, setup + root, promise)


PLUGIN = Plugin(
    "the dense bound",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: DENSE_LIMIT,
    proves_contractions=True,
)
