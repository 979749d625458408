"""How much of which local search runs, and when."""

from __future__ import annotations

from functools import cached_property

from biqbin._bound.model import Model
from biqbin._bound.subproblem import Subproblem
from biqbin._native.runtime import Watch
from biqbin._search.incumbent import Incumbent
from biqbin._search.rounding import Rounding
from biqbin._search.walker import Walker
from biqbin._settings import Settings

# Each is a few percent of the node's time. Moves are counted for each vertex.
ROOT_STRETCHES = 8
ROUNDINGS = 6
NODE_MOVES = 4
ROOT_WALK = 50
NODE_WALK = 3


class Heuristics:
    """Works on the subproblem that is loaded, and offers what it finds to the incumbent."""

    def __init__(
        self, sub: Subproblem, incumbent: Incumbent, settings: Settings, watch: Watch, seed: int
    ) -> None:
        self._sub, self._incumbent, self._watch, self._seed = sub, incumbent, watch, seed
        self._rounding = Rounding(sub, settings.instruction_set, watch, seed)

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._sub.instance, self._watch, self._seed)

    def search(self) -> None:
        """Without a relaxation to go by."""
        if self._sub.row_count:
            start = self._incumbent.x or bytes(self._sub.instance.n)
            self._incumbent.offer(self._walker.tabu(start, ROOT_WALK * self._sub.n))
        else:
            self._incumbent.offer(self._rounding.search(ROOT_STRETCHES))

    def round(self, model: Model, effort: int = 1) -> None:
        if self._sub.row_count:
            for _ in range(effort):
                start = self._rounding.hyperplane(model)
                self._incumbent.offer(self._walker.tabu(start, NODE_WALK * self._sub.n))
        else:
            moves = effort * NODE_MOVES * self._sub.n
            self._incumbent.offer(self._rounding.round(model, effort * ROUNDINGS, moves))
