"""Heaviest cliques, independent sets and covers, by a depth-first search with colouring bounds."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.packing import packing_of

# At this many vertices the sets of compatible pairs take 50 MB, and ordering them a second.
MOST_VERTICES = 20_000
# Ordering the vertices takes this many seconds times their square.
ORDER_SECONDS = 3e-9
# The search finds good solutions by itself, and its wide gap says little about its time. So the
# heuristics count only this share of its work when they claim theirs.
HEURISTIC_WEIGHT = 0.02


def _make(context: Context) -> Engine:
    from biqbin._engines.clique.engine import CliqueEngine

    return CliqueEngine(context)


def _refusal(instance: Instance, settings: Settings) -> str:
    packing = packing_of(instance)
    if packing is None:
        return "a problem that is no clique, independent set or cover"
    return "--solutions on a QUBO" if packing.by_penalties and settings.solutions else ""


def _quote(instance: Instance) -> Quote | None:
    seconds = ORDER_SECONDS * instance.n**2
    return Quote(seconds, seconds, 1)


PLUGIN = Plugin(
    "the clique search",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    heuristic_weight=HEURISTIC_WEIGHT,
)
