"""Penalties become constraints again, if it can be shown that no optimum pays any.

A point that pays one is worth at most a bound on the rest of the objective, less the least penalty.
So it takes one solution that pays none and is worth that much.
"""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.protocol import Context
from biqbin._heuristics.first import polish
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.normal_form import Rewritten
from biqbin._presolve.penalty_rows import unfolded
from biqbin._presolve.roof import Network
from biqbin._problem.form import Edges, Form
from biqbin._search.root import root_bound
from biqbin._search.subsearch import any_solution
from biqbin._settings import Settings
from biqbin._structure.clusters import cluster_numbers, edges_by_cluster

# The engines look for a solution for this many seconds, and for so many more for each edge.
SEARCH_SECONDS = 0.2
SEARCH_SECONDS_AN_EDGE = 3e-6
# Up to this many vertices, a cluster's semidefinite bound takes under a second.
LARGEST_BOUNDED = 400


def with_rows(
    form: Form, anchor: int, thresholds: list[int], settings: Settings, interrupt: Interrupt
) -> tuple[Rewritten, bytes] | None:
    """A form with the same optimum and more constraints, and a solution of it."""
    for rewritten, penalty in filter(None, (unfolded(form, anchor, t) for t in thresholds)):
        instance = Instance(rewritten.form)
        incumbent = Incumbent(instance)
        _find_solution(Context(instance, incumbent, settings, interrupt))
        if incumbent.x is None or incumbent.value is None:
            continue
        if any(bound - penalty <= incumbent.value for bound in _bounds(instance, interrupt)):
            return rewritten, incumbent.x
    return None


def _find_solution(context: Context) -> None:
    instance, incumbent = context.instance, context.incumbent
    polish(instance, incumbent, context.interrupt, 0, 1)
    left = SEARCH_SECONDS + SEARCH_SECONDS_AN_EDGE * (instance.edge_count + instance.term_count)
    search = any_solution(instance.form, context)
    while incumbent.x is None and left > 0 and not context.interrupt():
        try:
            left -= next(search)
        except StopIteration as end:
            if incumbent.offer(end.value):
                polish(instance, incumbent, context.interrupt, 0, 1)
            return


def _bounds(instance: Instance, interrupt: Interrupt) -> Iterator[int]:
    """Ever better and dearer bounds on the objective, which ignore the constraints."""
    yield instance.highest
    yield Network(instance, interrupt).bound
    edges, (heads, tails, _) = instance.form.edges, instance.form.rows.chains()
    numbers = cluster_numbers(instance, heads, tails, False)
    parts = [
        _compact(edges.at(places)) for places in edges_by_cluster(edges, numbers, max(numbers) + 1)
    ]
    bounds = [Instance(part).highest for part in parts]
    for k, part in enumerate(parts[:-1]):
        if part.n <= LARGEST_BOUNDED and not interrupt():
            bounds[k] = min(bounds[k], root_bound(part, interrupt))
            yield sum(bounds) // 2


def _compact(edges: Edges) -> Form:
    """Doubling the weights keeps every cut even, so its bounds are twice those of the edges."""
    places = {v: k for k, v in enumerate(sorted({0, *edges.head, *edges.tail}))}
    head, tail = ([places[v] for v in ends] for ends in edges[:2])
    return Form(len(places), Edges(head, tail, [2 * weight for weight in edges.weight]))
