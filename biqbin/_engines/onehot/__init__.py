"""Models that choose one value for each of many items, bounded by passing messages between them."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._engines.tables import ENTRY_SECONDS, MOST_ENTRIES, SETUP_PASSES
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.gates import gates_of
from biqbin._structure.groups import grouping_of
from biqbin._structure.memory import kept_with_instance
from biqbin._structure.shape import product_count

# The sums of messages stay within 64 bits up to this many vertices.
MOST_VERTICES = 250_000
# The engine is tried if at least this share of the variables is in groups of three or more.
LEAST_GROUPED = 0.5
# The checker of proofs takes this many entries of tables, and as many weights of side rows.
MOST_ENTRIES_IN_PROOF = 10_000_000
# The search finds good solutions by itself, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.1


def _make(context: Context) -> Engine:
    from biqbin._engines.onehot.engine import OneHotEngine
    from biqbin._engines.onehot.proving import ProvingEngine

    return ProvingEngine(context) if context.recorder else OneHotEngine(context)


@kept_with_instance
def _entries(instance: Instance) -> int:
    """The size of the tables and of the side rows, for an instance that has groups."""
    from biqbin._engines.onehot.side_rows import row_entries
    from biqbin._engines.tables.network import table_entries

    grouping = grouping_of(instance)
    assert grouping is not None
    return table_entries(instance, grouping) + row_entries(grouping)


def _refusal(instance: Instance, settings: Settings) -> str:
    if (grouping := grouping_of(instance)) is None or not grouping.groups:
        return "a problem that has no one-hot groups, or has quadratic constraints"
    if grouping.by_penalties and settings.solutions:
        return "--solutions on a QUBO"
    most = MOST_ENTRIES_IN_PROOF if settings.proof else MOST_ENTRIES
    row_matrix = 2 * instance.n * len(grouping.side_rows) if settings.proof else 0
    return (
        f"tables of more than {most} entries" if max(_entries(instance), row_matrix) > most else ""
    )


def _quote(instance: Instance) -> Quote | None:
    """On a linear model with side rows, the linear engine is nearly always better."""
    is_linear = not (product_count(instance) or instance.form.tables)
    if is_linear and len(instance.form.rows) > instance.n:  # They cannot all be groups.
        return None
    grouping = grouping_of(instance)
    if grouping is None or (grouping.grouped_share < LEAST_GROUPED and not grouping.tables):
        return None
    seconds = SETUP_PASSES * ENTRY_SECONDS * (instance.edge_count + instance.term_count)
    seconds += SETUP_PASSES * ENTRY_SECONDS * len(grouping.tables.costs)
    return None if is_linear and grouping.side_rows else Quote(seconds, 2 * seconds, 1)


def _heuristic(context: Context) -> Iterator[float]:
    """It also serves the buckets engine, on the tables in which that substitutes the helpers."""
    instance = context.instance
    if instance.n > MOST_VERTICES and not instance.form.tables:
        return
    if instance.form.tables or gates_of(instance):
        from biqbin._engines.tables.parities import solve_parities

        yield from solve_parities(context)
    grouping = grouping_of(instance)
    is_fit = grouping and (grouping.tables or (not grouping.side_rows and _quote(instance)))
    if grouping and is_fit and (not product_count(instance) or _entries(instance) <= MOST_ENTRIES):
        from biqbin._engines.tables.heuristic import annealing_runs

        yield from annealing_runs(context, grouping)
    elif gates_of(instance):
        from biqbin._engines.tables.heuristic import annealing_without_helpers

        yield from annealing_without_helpers(context)


PLUGIN = Plugin(
    "message passing",
    _make,
    _quote,
    takes_constraints=True,
    takes_tables=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
    heuristic=_heuristic,
)
