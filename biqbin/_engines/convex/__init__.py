"""Convex objectives in integers, such as integer least squares, by enumeration in an ellipsoid."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.digits import proportional_classes
from biqbin._structure.memory import kept_with_instance

# The engine takes this many integers.
MOST_INTEGERS = 250
# Those integers may have this many digits in all.
MOST_VERTICES = 5000
# The model may have this many rows, which the relaxation holds as a dense matrix.
MOST_ROWS = 1000
# It needs this many digits for each integer on average. Binary models have stronger bounds.
LEAST_DIGITS = 1.5
# Setting a node up takes this many seconds for each pair of integers.
PAIR_SECONDS = 4e-7
# The search finds good solutions by itself, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.05


def _make(context: Context) -> Engine:
    from biqbin._engines.convex.engine import ConvexEngine

    return ConvexEngine(context)


@kept_with_instance
def _unfit(instance: Instance, is_listing: bool) -> str:
    most = min(MOST_INTEGERS, int(instance.n / LEAST_DIGITS))
    classes = proportional_classes(instance, most) if instance.row_count <= MOST_ROWS else None
    if classes:
        from biqbin._engines.convex.integers import integer_model

        model = integer_model(instance)
        if model and (model.has_unique_digits or not is_listing):
            return ""
    return "a problem that is no convex function of integers"


def _refusal(instance: Instance, settings: Settings) -> str:
    return "a proof" if settings.proof else _unfit(instance, bool(settings.solutions))


def _quote(instance: Instance) -> Quote | None:
    seconds = PAIR_SECONDS * instance.edge_count / 10
    return Quote(seconds, seconds, 1)


PLUGIN = Plugin(
    "the convex bound",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
)
