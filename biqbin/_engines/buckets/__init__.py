"""Polynomials and graphical models of any degree, by mini-bucket elimination on their own terms."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.gates import gates_of

# The engine takes this many vertices.
MOST_VERTICES = 200_000
# Making the tables takes this many seconds for each edge and each row.
TERM_SECONDS = 1e-5
# A table that the form has takes as long as this many edges.
TERMS_A_TABLE = 10
# This many of its entries take as long as one more edge.
ENTRIES_A_TERM = 20
# The search finds good solutions by itself, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.2


def _make(context: Context) -> Engine:
    from biqbin._engines.buckets.engine import BucketEngine

    return BucketEngine(context)


def _refusal(instance: Instance, settings: Settings) -> str:
    return (
        ""
        if instance.form.tables or gates_of(instance)
        else "a problem that has no terms of higher degree"
    )


def setup_seconds(instance: Instance) -> float:
    tables = instance.form.tables
    terms = instance.edge_count + instance.row_count + len(tables.costs) / ENTRIES_A_TERM
    return TERM_SECONDS * (terms + TERMS_A_TABLE * len(tables))


def _quote(instance: Instance) -> Quote | None:
    seconds = setup_seconds(instance)
    return Quote(seconds, seconds, 1)


PLUGIN = Plugin(
    "bucket elimination",
    _make,
    _quote,
    takes_constraints=True,
    takes_tables=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
)
