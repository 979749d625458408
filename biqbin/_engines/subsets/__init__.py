"""Number partitioning, and equalities with large coefficients, by meeting in the middle."""

from __future__ import annotations

from biqbin._engines.protocol import Context, Engine, Plugin, Quote
from biqbin._native.instance import Instance
from biqbin._settings import Settings
from biqbin._structure.sums import sum_of

# The engine takes this many vertices.
MOST_VERTICES = 5000
# It takes this many seconds for each vertex to find its first bound and solution.
VERTEX_SECONDS = 2e-5
# Local search is of little use on such sums, so the heuristics count only this share of its work.
HEURISTIC_WEIGHT = 0.02


def _make(context: Context) -> Engine:
    from biqbin._engines.subsets.engine import SubsetEngine

    return SubsetEngine(context)


def _refusal(instance: Instance, settings: Settings) -> str:
    return "" if sum_of(instance) else "a problem that is neither one square nor has equalities"


def _quote(instance: Instance) -> Quote | None:
    found, seconds = sum_of(instance), VERTEX_SECONDS * instance.n
    return Quote(seconds, seconds, 1) if found and found.is_selective else None


PLUGIN = Plugin(
    "meeting in the middle",
    _make,
    _quote,
    takes_constraints=True,
    most_vertices=lambda _: MOST_VERTICES,
    refusal=_refusal,
    has_exact_plans=True,
    heuristic_weight=HEURISTIC_WEIGHT,
)
