"""What can be done for a form without a tree: a first solution, and a bound from its root."""

from __future__ import annotations

from biqbin._form import Edges, Form
from biqbin._native.instance import Instance
from biqbin._native.runtime import Watch
from biqbin._search.evaluator import Evaluator, Hooks
from biqbin._search.incumbent import Incumbent
from biqbin._search.node import Node
from biqbin._search.walker import Walker
from biqbin._settings import Settings

DENSE_LIMIT = 3000  # vertices; there the bound takes about 1 GB, and minutes for one node
SWEEPS = 10  # of annealing, and
MOVES = 10  # of tabu search for each vertex, in a walk of effort 1
MOST_MOVES = 20_000


def walk(instance: Instance, incumbent: Incumbent, watch: Watch, seed: int, effort: int) -> None:
    """Anneal from the incumbent, then polish by tabu search."""
    walker = Walker(instance, watch, seed % 2**64)
    start = incumbent.x or bytes(instance.n)
    annealed = walker.anneal(start, effort * SWEEPS)
    incumbent.offer(annealed)
    moves = effort * min(MOVES * instance.n, MOST_MOVES)
    incumbent.offer(walker.tabu(annealed or start, moves))


def root_bound(form: Form, watch: Watch) -> int:
    instance = Instance(form)
    incumbent = Incumbent(instance)
    root = Node(b"", instance.highest, 0)
    if form.n <= DENSE_LIMIT:
        evaluator = Evaluator(instance, incumbent, Settings(), watch, 0, Hooks())
        if evaluator.evaluate(root) == []:
            return incumbent.cutoff
    return root.bound


def is_refuted(form: Form, watch: Watch) -> bool:
    """Whether the relaxation has no feasible point, which shows soonest without the objective."""
    return root_bound(form._replace(edges=Edges()), watch) < 0
