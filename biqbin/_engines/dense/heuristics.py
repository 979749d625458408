"""How much of which local search runs, and when."""

from __future__ import annotations

from functools import cached_property

from biqbin._engines.dense.model import Model
from biqbin._engines.dense.rounding import Rounding
from biqbin._engines.dense.subproblem import Subproblem
from biqbin._engines.protocol import Context
from biqbin._heuristics.local_search import LocalSearch

# Each of these budgets is a few percent of a node's time. Before its first round, the root gets
# this many stretches of tabu search.
ROOT_STRETCHES = 8
# Under constraints, tabu search makes this many moves for each vertex at the root.
ROOT_WALK = 50
# After each rounding it makes this many moves for each vertex.
NODE_WALK = 3


class Heuristics:
    """Works on the subproblem that is loaded, and offers what it finds to the incumbent."""

    def __init__(self, sub: Subproblem, context: Context) -> None:
        self._sub, self._context, self._incumbent = sub, context, context.incumbent
        name = context.settings.instruction_set
        self.rounding = Rounding(sub, name, context.interrupt, context.seed)

    @cached_property
    def _local_search(self) -> LocalSearch:
        return LocalSearch(self._context.instance, self._context.interrupt, self._context.seed)

    def search(self) -> None:
        """Look for a first solution, before there is a relaxation to round."""
        if self._sub.row_count:
            start = self._incumbent.x or bytes(self._sub.instance.n)
            self._incumbent.offer(self._local_search.tabu(start, ROOT_WALK * self._sub.n))
        else:
            # Idle threads are annealing meanwhile.
            stretches = ROOT_STRETCHES if self._context.threads == 1 else 1
            self._incumbent.offer(self.rounding.search(stretches))

    def glance(self, model: Model) -> bytes | None:
        """A quick solution within the subproblem, which may break rows."""
        if self._sub.row_count:
            return self.rounding.hyperplane(model)
        return self.rounding.glance(model)

    def round(self, model: Model, effort: int = 1) -> None:
        if self._sub.row_count:
            for _ in range(effort):
                start = self.rounding.hyperplane(model)
                self._incumbent.offer(self._local_search.tabu(start, NODE_WALK * self._sub.n))
        else:
            self._incumbent.offer(self.rounding.round(model, effort))
