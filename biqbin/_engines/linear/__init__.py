"""The linear bound, for models that are mostly linear."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._structure.shape import has_many_helpers, is_mostly_linear, product_count

# Loading the engine takes about this many seconds.
IMPORT_SECONDS = 0.004
# Building the linear program takes this many seconds for each term of a row or a conflict.
TERM_SECONDS = 2e-6
# The compiled code reads an entry of a matrix in this many seconds.
ENTRY_SECONDS = 1.5e-9
# A product brings a column and its rows, which take this many seconds to build.
PRODUCT_SECONDS = 2e-5
# Solving the program takes about this many times as long as building it.
SOLVING_FACTOR = 5
# A point of a hull takes this many seconds to build.
POINT_SECONDS = 1e-5
# An equality that chooses one variable makes the linearisation strong while at most this share of
# all pairs have a product (Liberti, 2007).
THIN = 0.16
# Without such equalities it is only worth much up to this many products for each vertex.
SOME_PRODUCTS = 8
# Loading NumPy and HiGHS for the neighbourhood search takes about this many seconds.
HIGHS_SECONDS = 0.1
# HiGHS cannot be stopped while it presolves, so it gets only models of up to this many entries.
MOST_ENTRIES = 400_000
# A product brings this many entries.
PRODUCT_ENTRIES = 7


def _make(context: Context) -> Engine:
    from biqbin._engines.linear.engine import LinearEngine

    return LinearEngine(context)


def _hull_points(instance: Instance) -> int:
    """The columns that hulls bring, if they cover all quadratic rows."""
    quadratic = len(instance.form.rows.quadratic)
    if not quadratic:
        return 0
    from biqbin._engines.linear.hulls import hulls_of

    hulls = hulls_of(instance)
    return sum(len(hull.points) for hull in hulls.values()) if len(hulls) == quadratic else 0


def _quote(instance: Instance) -> Quote | None:
    form = instance.form
    if not form.constrained:
        return None
    if points := _hull_points(instance):
        return Quote(POINT_SECONDS * points, SOLVING_FACTOR * POINT_SECONDS * points, 1)
    products = product_count(instance)
    is_thin_choice = sum(form.rows.equal) > 2 and products <= THIN * form.n**2 / 2
    if has_many_helpers(instance):
        promise = 0.15
    elif is_mostly_linear(instance) or is_thin_choice:
        promise = 1.0
    else:
        promise = 0.1 if products <= SOME_PRODUCTS * form.n else 0.02
    setup = IMPORT_SECONDS + TERM_SECONDS * instance.term_count + PRODUCT_SECONDS * products
    return Quote(setup, setup + SOLVING_FACTOR * PRODUCT_SECONDS * products, promise)


def _heuristic(context: Context) -> Iterator[float]:
    instance = context.instance
    size = instance.term_count + PRODUCT_ENTRIES * product_count(instance)
    if not instance.form.has_hard_rows or size > MOST_ENTRIES:
        return
    # This is paid beforehand, so that a quick solve ends without having loaded HiGHS.
    yield HIGHS_SECONDS + TERM_SECONDS * size
    from biqbin._engines.linear.linearisation import linearisation_of
    from biqbin._engines.linear.neighbourhoods import Neighbourhoods

    if not _hull_points(instance) and (context.incumbent.x is None or is_mostly_linear(instance)):
        for seconds in Neighbourhoods(linearisation_of(instance, False), context).runs():
            yield seconds
            if context.incumbent.x and not is_mostly_linear(instance):
                return


PLUGIN = Plugin("the linear bound", _make, _quote, takes_constraints=True, heuristic=_heuristic)
