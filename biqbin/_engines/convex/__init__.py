"""Convex objectives in integers, such as integer least squares, by enumeration in an ellipsoid."""

from __future__ import annotations

from typing import TYPE_CHECKING

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.digits import proportional_classes
from biqbin._structure.memory import kept_with_instance

if TYPE_CHECKING:
    from biqbin._structure.integers import IntegerModel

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
def convex_model(instance: Instance) -> tuple[IntegerModel, list[float]] | None:
    """The core in integers, with the shifts of the squares that make its cost convex."""
    most = min(MOST_INTEGERS, int(instance.n / LEAST_DIGITS))
    if instance.row_count > MOST_ROWS or not proportional_classes(instance, most):
        return None
    # Most problems are ruled out by now, and need not load these.
    from biqbin._engines.convex.relaxation import convexifying_shifts
    from biqbin._structure.integers import integer_model

    if not (model := integer_model(instance, most)):
        return None
    matrix = model.floats(list(range(len(model.digits))))
    shifts = convexifying_shifts(matrix, model.tops, model.rows)
    return None if shifts is None else (model, shifts)


def _refusal(instance: Instance, settings: Settings) -> str:
    if settings.proof:
        return "a proof"
    found = convex_model(instance)
    is_fit = found and (found[0].has_unique_digits or not settings.solutions)
    return "" if is_fit else "a problem that is no convex function of integers"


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
