"""Penalties become constraints again, if it can be shown that no optimum pays any.

A point that pays one is worth at most a bound on the rest of the objective, less the least penalty.
So it takes one solution that pays none and is worth that much.
"""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.proof.evidence import naturals
from biqbin._engines.proof.recorder import Recorder, in_parts, squares
from biqbin._engines.protocol import Context
from biqbin._heuristics.first import polish
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.normal_form import Rewritten
from biqbin._presolve.penalty_rows import unfolded
from biqbin._presolve.roof import Network
from biqbin._problem.form import Edges, Form
from biqbin._records import NamedTuple
from biqbin._search.lemmas import lemma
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
    for rewritten, penalty, paid in filter(None, (unfolded(form, anchor, t) for t in thresholds)):
        instance = Instance(rewritten.form)
        incumbent = Incumbent(instance)
        _find_solution(Context(instance, incumbent, settings, interrupt))
        if incumbent.x is None or incumbent.value is None:
            continue
        for bound, parts in _bounds(instance, interrupt, bool(settings.proof)):
            if bound - penalty <= incumbent.value:
                if settings.proof:
                    lemmas = [
                        (own.vertices, lemma(own.instance, own.steps, own.bound)) for own in parts
                    ]
                    arrays = naturals([anchor]) + squares(paid) + in_parts(lemmas, 2)
                    rewritten = rewritten._replace(claims={"penalties": arrays.hex()})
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


class _Part(NamedTuple):
    """Some edges with twice their weights, which keeps every cut even, and a bound on those."""

    vertices: list[int]
    instance: Instance
    steps: list[bytes]
    bound: int


def _bounds(
    instance: Instance, interrupt: Interrupt, is_proven: bool
) -> Iterator[tuple[int, list[_Part]]]:
    """Ever better and dearer bounds on the objective, which ignore the constraints. Each comes with
    the parts that a proof needs for it."""
    edges = instance.form.edges
    if is_proven:
        yield sum(weight for weight in edges.weight if weight > 0), []
    else:
        yield instance.highest, []
        yield Network(instance, interrupt).bound, []
    heads, tails, _ = instance.form.rows.chains()
    numbers = cluster_numbers(instance, heads, tails, False)
    parts = [_part(edges.at(own)) for own in edges_by_cluster(edges, numbers, max(numbers) + 1)]
    for k, (_, own, steps, bound) in enumerate(parts[:-1]):
        if own.n <= LARGEST_BOUNDED and not interrupt():
            recorder = Recorder(own.n, 0, steps.append) if is_proven else None
            parts[k] = parts[k]._replace(
                bound=min(bound, root_bound(own.form, interrupt, recorder))
            )
            yield sum(part.bound for part in parts) // 2, parts


def _part(edges: Edges) -> _Part:
    places = {v: k for k, v in enumerate(sorted({0, *edges.head, *edges.tail}))}
    head, tail = ([places[v] for v in ends] for ends in edges[:2])
    own = Instance(Form(len(places), Edges(head, tail, [2 * weight for weight in edges.weight])))
    return _Part(list(places), own, [], own.highest)
