"""Objectives in integers that are convex or nearly so, such as least squares and portfolios."""

from __future__ import annotations

from typing import TYPE_CHECKING

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.digits import proportional_classes, skew_of_products
from biqbin._structure.memory import kept_with_instance

if TYPE_CHECKING:
    from biqbin._structure.integers import IntegerModel

# The engine takes this many integers.
MOST_INTEGERS = 250
# Those integers may have this many digits in all.
MOST_VERTICES = 5000
# The model may have this many rows, which the relaxation holds as a dense matrix.
MOST_ROWS = 1000
# The search over boxes takes this many rows, since each brings a slack that is mostly free.
MOST_SQUARED_ROWS = 100
# A model counts as one in integers if they have this many digits each on average.
LEAST_DIGITS = 1.5
# A binary model with rows is taken if the skew of its products is this much over the root of the
# number of vertices. The Gram matrix of n random vectors in n dimensions has 1.
LEAST_SKEW = 0.7
# Its shifts take this many seconds times the cube of the vertices.
SHIFT_SECONDS = 3e-8
# Setting a node up takes this many seconds for each pair of integers.
PAIR_SECONDS = 4e-7
# The compiled code does one unit of its work in this many seconds.
WORK_SECONDS = 1e-9
# The search finds good solutions by itself, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.05


def _make(context: Context) -> Engine:
    from biqbin._engines.convex.engine import ConvexEngine

    return ConvexEngine(context)


@kept_with_instance
def _has_digits(instance: Instance) -> bool:
    most = min(MOST_INTEGERS, int(instance.n / LEAST_DIGITS))
    return bool(proportional_classes(instance, most))


def _is_like_squares(instance: Instance) -> bool:
    """A cut function has no diagonal that could show convexity. But a dense sum of squares has a
    few large eigenvalues that are all positive, and its triangles show that."""
    n, form = instance.n, instance.form
    has_only_rows = 0 < len(form.rows) <= MOST_SQUARED_ROWS and not form.conflicts
    is_fit = n <= MOST_INTEGERS and has_only_rows and 4 * form.edges.products > n * n
    return is_fit and skew_of_products(instance) > LEAST_SKEW / n**0.5


@kept_with_instance
def _may_fit(instance: Instance) -> bool:
    is_fit = instance.row_count <= MOST_ROWS and instance.form.edges.products > 0
    return is_fit and (_has_digits(instance) or _is_like_squares(instance))


@kept_with_instance
def convex_model(instance: Instance) -> IntegerModel | None:
    if not _may_fit(instance):
        return None
    # Most problems are ruled out by now, and need not load this.
    from biqbin._structure.integers import integer_model

    model = integer_model(instance, MOST_INTEGERS)
    has_digits = model and LEAST_DIGITS * len(model.digits) <= instance.n
    return model if has_digits or _is_like_squares(instance) else None


@kept_with_instance
def ellipsoid_shifts(instance: Instance) -> list[float] | None:
    """The shifts of the squares that make the cost definite for nothing, if there are any."""
    from biqbin._engines.convex.relaxation import convexifying_shifts

    model = convex_model(instance)
    if not (model and _has_digits(instance)):
        return None
    return convexifying_shifts(model.floats(list(range(len(model.digits)))), model.tops, model.rows)


def _refusal(instance: Instance, settings: Settings) -> str:
    model = convex_model(instance)
    if not model or (settings.solutions and not model.has_unique_digits):
        return "a problem that is no quadratic function of integers"
    is_fit = len(model.rows) <= MOST_SQUARED_ROWS or ellipsoid_shifts(instance)
    return "" if is_fit else f"more than {MOST_SQUARED_ROWS} rows under a cost that is not convex"


def _quote(instance: Instance) -> Quote | None:
    seconds = PAIR_SECONDS * instance.edge_count / 10
    if _may_fit(instance) and not _has_digits(instance):
        seconds += SHIFT_SECONDS * instance.n**3
    return Quote(seconds, seconds, 1) if _may_fit(instance) else None


PLUGIN = Plugin(
    "the convex bound",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
)
