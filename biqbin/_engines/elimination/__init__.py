"""Dynamic programming along an order of the vertices, which solves narrow graphs exactly."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.shape import mean_degree

# Below this many vertices the dense engine needs only milliseconds.
TRIED_FROM = 64
# A graph of width w has a mean degree below 2 w, and no table can be much wider than 30.
MOST_DEGREE = 50
# A narrow graph also has at least this many times as many vertices as its mean degree.
LEAST_LENGTH = 10
# Finding a first order takes this many seconds for each edge. From then on the cost is known.
EDGE_SECONDS = 2e-6
# Even on a very narrow graph, the whole root takes this many times as long.
ROOT_FACTOR = 4
# Few graphs turn out to be narrow enough.
PROMISE = 0.25


def _make(context: Context) -> Engine:
    from biqbin._engines.elimination.engine import EliminationEngine

    return EliminationEngine(context)


def _quote(instance: Instance) -> Quote | None:
    degree = mean_degree(instance)
    if instance.n < TRIED_FROM or degree > min(MOST_DEGREE, instance.n / LEAST_LENGTH):
        return None
    seconds = EDGE_SECONDS * instance.edge_count
    return Quote(seconds, ROOT_FACTOR * seconds, PROMISE)


def _refusal(_: Instance, settings: Settings) -> str:
    return "--solutions" if settings.solutions else ""


PLUGIN = Plugin(
    "elimination", _make, _quote, refusal=_refusal, has_exact_plans=True, proves_contractions=True
)
