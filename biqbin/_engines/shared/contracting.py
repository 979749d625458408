"""An engine that contracts and presolves its node again whenever it has proven joins."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

from biqbin._engines.protocol import Bound, Context, Engine, Node
from biqbin._engines.shared.leaves import LIST_UP_TO, TRIAL_STEPS
from biqbin._engines.shared.rounding import Rounder
from biqbin._presolve.contraction import LOCAL_RULES, Contraction, contract


class ContractingEngine(Engine, ABC):
    # A contraction takes this many seconds for each edge of the core.
    edge_seconds = 0.0

    def __init__(self, context: Context) -> None:
        self._context, self._rounder = context, Rounder(context)
        # A node without a warm start gets the latest one, since any node's cuts hold in any other.
        self._last_warm = b""
        # This is the current node, with all the joins that have been proven for it so far.
        self.contraction: Contraction

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context, path, start = self._context, node.path, node.warm or self._last_warm
        rules = LOCAL_RULES if context.settings.presolve and not context.recorder else ()
        while True:
            context.seconds += self.edge_seconds * context.instance.edge_count
            contraction = contract(context.instance, path, rules)
            if contraction is None or contraction.instance.edge_count == 0:
                yield self._rounder.settle(contraction)
                return
            if context.incumbent.lists and contraction.instance.n <= LIST_UP_TO:
                yield self._rounder.listed(contraction, TRIAL_STEPS)
            self.contraction = contraction
            self._load(start)
            fixed = yield from self._rounds(node, cold=not start)
            if not fixed:
                return
            path, start = contraction.path + self.contraction.lifted(fixed), self._save()

    def _wanted(self) -> int:
        """The least value of the contracted instance that would beat the cutoff."""
        step = self.contraction.instance.step
        return ((self._context.incumbent.cutoff - self.contraction.offset) // step + 1) * step

    @abstractmethod
    def _load(self, start: bytes) -> None:
        """Set the relaxation up for the contraction, from a warm start if there is one.

        This may renumber the contraction.
        """

    @abstractmethod
    def _save(self) -> bytes:
        """The relaxation as a warm start."""

    @abstractmethod
    def _rounds(self, node: Node, cold: bool) -> Generator[Bound | None, None, bytes]:
        """Returns the joins that are proven, or nothing when it is time to branch."""
