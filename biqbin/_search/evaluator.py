"""One node from start to end: the scheduler's rounds, with heuristics and polls between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from biqbin._engines.protocol import Context, Node
from biqbin._heuristics.primal import PrimalHeuristic
from biqbin._search.scheduler.scheduler import Scheduler
from biqbin._search.scheduler.station import may_use_symmetry
from biqbin._search.subsearch import Subsearch
from biqbin._search.tally import Tally

# Symmetry is looked for after this many seconds, so that a quick solve pays nothing for it.
SYMMETRY_AFTER = 0.2
# It also waits for this many times the work of the root, which has to be done again.
ROOTS_BEFORE_SYMMETRY = 3


class Evaluator:
    def __init__(
        self,
        context: Context,
        primal: PrimalHeuristic | None = None,
        tally: Tally | None = None,
        open_nodes: Callable[[], Iterable[Node]] = tuple,
    ) -> None:
        """A caller that goes on below the root gives its open nodes, and heeds the tally."""
        self._context, self._primal, self._tally = context, primal, tally or Tally()
        context.subsearch = Subsearch
        self._scheduler = Scheduler(context, self._tally, open_nodes)
        self._restart_due, self._root_bound = math.inf, context.instance.highest

    def evaluate(self, node: Node) -> list[Node] | None:
        """The node's children, with the likelier last, or None if the node was cut short.

        The node's own bound is lowered as proofs come in.
        """
        context, rounds = self._context, self._scheduler.evaluate(node)
        if context.work >= self._restart_due and self._restart_with_symmetry():
            return None
        while True:
            try:
                next(rounds)
            except StopIteration as end:
                children: list[Node] = end.value
                if children and not (
                    node.depth or node.symmetry_tries or context.settings.node_limit
                ):
                    self._restart_due = max(SYMMETRY_AFTER, ROOTS_BEFORE_SYMMETRY * context.work)
                    self._root_bound = node.bound
                return children
            if self._primal:
                self._primal.keep_up(context.seconds, node.bound, node.depth == 0)
            if self._tally.takeover is not None:
                return None
            if node.bound <= context.incumbent.cutoff:
                return []
            if context.interrupt():
                return None

    def _restart_with_symmetry(self) -> bool:
        """The rank that had the root does this once."""
        self._restart_due = math.inf
        if self._scheduler.leaves_symmetry and may_use_symmetry(self._context):
            from biqbin._search.symmetric_root import symmetric_root

            if root := symmetric_root(self._context, self._root_bound):
                self._tally.takeover = [root]
        return self._tally.takeover is not None
