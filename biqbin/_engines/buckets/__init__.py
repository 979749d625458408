"""Polynomials and graphical models of any degree, by mini-bucket elimination on their own terms."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.buckets.gates import gates_of
from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings

# The engine takes this many vertices.
MOST_VERTICES = 200_000
# Making the tables takes this many seconds for each edge and each row.
TERM_SECONDS = 1e-5
# With constraints that are too long for a table, it has this promise.
PROMISE_WITH_LONG_ROWS = 0.2
# The search finds good solutions by itself, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.2
# A row of more vertices than this is likely too long for a table.
LONG_ROW = 12


def _make(context: Context) -> Engine:
    from biqbin._engines.buckets.engine import BucketEngine

    return BucketEngine(context)


def _refusal(instance: Instance, settings: Settings) -> str:
    if settings.proof:
        return "a proof"
    return "" if gates_of(instance) else "a problem that has no terms of higher degree"


def _quote(instance: Instance) -> Quote | None:
    seconds = TERM_SECONDS * (instance.edge_count + instance.row_count)
    has_long_rows = max(instance.form.rows.lengths, default=0) > LONG_ROW
    return Quote(seconds, seconds, PROMISE_WITH_LONG_ROWS if has_long_rows else 1)


def _heuristic(context: Context) -> Iterator[float]:
    """Annealing on the user's own variables, with the helpers following."""
    instance = context.instance
    if instance.n > MOST_VERTICES or not gates_of(instance):
        return
    from biqbin._engines.buckets.factors import factor_graph
    from biqbin._heuristics.table_runs import annealing_runs
    from biqbin._heuristics.tables import TableAnnealer

    graph = factor_graph(instance)
    annealer = TableAnnealer(graph.sizes, graph.priced_tables(), context.seed)
    for seconds, values in annealing_runs(annealer, context.interrupt):
        if values:
            context.incumbent.offer(graph.sides(values))
        yield seconds + (TERM_SECONDS * instance.n / 20 if values else 0)


PLUGIN = Plugin(
    "bucket elimination",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
    heuristic=_heuristic,
)
