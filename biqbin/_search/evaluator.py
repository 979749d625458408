"""The life of a node: bound and round, then prune or branch."""

from __future__ import annotations

from biqbin._engines.choice import make_engine
from biqbin._engines.protocol import Bound, Context, Node, join
from biqbin._heuristics.explorer import Explorer


class Evaluator:
    def __init__(self, context: Context, explorer: Explorer | None = None) -> None:
        self._context, self._incumbent, self._explorer = context, context.incumbent, explorer
        self._engine = make_engine(context)

    def evaluate(self, node: Node) -> list[Node] | None:
        """The node's children, the likelier last. None if an interrupt cut it short.

        The node's own bound is lowered as proofs come in.
        """
        for bound in self._engine.bounds(node):
            if bound is not None:
                self._accept(node, bound)
            if self._explorer:
                self._explorer.keep_up(self._context.seconds, node.bound, node.depth == 0)
            if node.bound <= self._incumbent.cutoff:
                return []
            if self._context.interrupt():
                return None
        return None if self._context.interrupt() else self._branch(node)

    def _accept(self, node: Node, bound: Bound) -> None:
        if bound.value < node.bound:
            node.bound = bound.value
            if bound.record and self._context.recorder:
                bound.record(self._context.recorder)

    def _branch(self, node: Node) -> list[Node]:
        path, a, b, likelier, guess, warm = self._engine.split(node)
        if self._context.recorder:
            self._context.recorder.split(path, a, b)
        return [
            Node(path + join(a, b, side), node.bound, min(guess, node.bound), node.depth + 1, warm)
            for side in (1 - likelier, likelier)
        ]
