"""One node from start to end: the scheduler's rounds, with heuristics and polls between them."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from biqbin._engines.protocol import Context, Node
from biqbin._heuristics.primal import PrimalHeuristic
from biqbin._search.scheduler.scheduler import Scheduler, Tally
from biqbin._search.subsearch import Subsearch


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

    def evaluate(self, node: Node) -> list[Node] | None:
        """The node's children, with the likelier last, or None if the node was cut short.

        The node's own bound is lowered as proofs come in.
        """
        context, rounds = self._context, self._scheduler.evaluate(node)
        while True:
            try:
                next(rounds)
            except StopIteration as end:
                children: list[Node] = end.value
                return children
            if self._primal:
                self._primal.keep_up(context.seconds, node.bound, node.depth == 0)
            if self._tally.takeover is not None:
                return None
            if node.bound <= context.incumbent.cutoff:
                return []
            if context.interrupt():
                return None
