"""An engine that searches below its nodes in compiled code, and then hands back what is left."""

from __future__ import annotations

from collections.abc import Sequence

from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Bound, Context, Engine, Node, Subtree
from biqbin._engines.subtree.depth_first import DepthFirst

# The first subtree gets this many seconds, which solves most small problems at once.
FIRST_SECONDS = 0.004
# Later subtrees get this share of the work so far, so that idle ranks soon have nodes to take.
SUBTREE_SHARE = 0.2
# No subtree gets more seconds than this, so that neither those ranks nor a rival wait for long.
LONGEST_SUBTREE = 0.03
# Under a limit on nodes, a subtree may take this share of them, and so pass the limit by as much.
NODE_LIMIT_SHARE = 0.01
# The tree is first estimated after this many seconds, since most small problems are solved by then.
FIRST_ESTIMATE = 0.002
# It is estimated again whenever the work so far has grown by this factor.
ESTIMATE_GROWTH = 2
# The dives take this share of the work so far, which keeps all estimates within a tenth of it.
DIVE_SHARE = 0.04
# A single dive mostly misses the large subtrees, so there are at least this many.
LEAST_DIVES = 3


class SubtreeEngine(Engine):
    """A subclass sets `_tree`, and says how to read a solution off it and how to give it a cutoff.

    Where a bound is weak and its nodes are cheap, its gap would mislead the scheduler. So such an
    engine tells it the size of its tree, from random dives.
    """

    _tree: DepthFirst

    def __init__(self, context: Context) -> None:
        self._context = context
        self._estimate_due = FIRST_ESTIMATE
        self._tree_seconds: float | None = None

    def _aim(self) -> None:
        """Tell the tree the incumbent's cutoff."""
        raise NotImplementedError

    def _solution(self) -> bytes:
        """The sides of the solution at which the tree stands."""
        raise NotImplementedError

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        """Write the step which says that only the open nodes have solutions above the value."""
        raise NotImplementedError

    def _bound_of(self, node: Node, value: int) -> Bound:
        """The node's bound, with its step."""
        proven, nothing = max(value, self._context.incumbent.cutoff), Subtree([], 0)
        return Bound(value, lambda recorder: self._record_below(recorder, node, proven, nothing))

    def _handed_back(
        self,
        node: Node,
        open_nodes: list[tuple[bytes, int]],
        searched: int,
        starts: Sequence[tuple[float, bytes]] = (),
    ) -> Subtree:
        """In a proof an open node keeps its parent's bound, until it has a step of its own."""
        left, recorder = Subtree(open_nodes, searched, starts), self._context.recorder
        if not recorder:
            return left
        self._record_below(recorder, node, self._context.incumbent.cutoff, left)
        guesses = starts or [(bound, b"") for _, bound in open_nodes]
        return Subtree([(path, node.bound) for path, _ in open_nodes], searched, guesses)

    def _offer(self) -> None:
        self._context.incumbent.offer(self._solution())
        self._aim()

    @property
    def _most_nodes(self) -> int:
        """It is 0 if a limit leaves no room for a subtree."""
        settings = self._context.settings
        return 0 if settings.root else int(NODE_LIMIT_SHARE * (settings.node_limit or 2**62))

    def _slice_seconds(self, longest: float = 0, least: float = 0) -> float:
        """An engine may have limits of its own."""
        share = self._context.trial_seconds or SUBTREE_SHARE * self._context.seconds
        return min(max(FIRST_SECONDS, least, share), longest or LONGEST_SUBTREE)

    def _search(self, seconds: float | None = None, nodes: int | None = None) -> int:
        """Search below the loaded node, by default for one slice. Returns the number of nodes."""
        tree, before = self._tree, self._tree.nodes
        self._aim()
        nodes = self._most_nodes if nodes is None else nodes
        tree.run(self._offer, seconds or self._slice_seconds(), nodes, self._context.interrupt)
        self._count()
        return tree.nodes - before

    def _count(self) -> None:
        """Add the tree's latest work to the engine's, and bring its plan up to date."""
        context = self._context
        context.seconds += self._tree.take_seconds()
        if self._tree_seconds is not None:
            self.planned_seconds = max(self._tree_seconds - context.seconds, context.seconds / 2)

    @property
    def _is_estimate_due(self) -> bool:
        """Without a solution nothing is pruned, so the size of the tree would say nothing."""
        return self._context.seconds >= self._estimate_due and self._context.incumbent.x is not None

    def _estimate(self, least_dives: int = LEAST_DIVES) -> float:
        """Returns the seconds of the whole tree. The dives unload the current node."""
        context = self._context
        self._aim()
        seed = (context.seed + int(1e9 * context.seconds)) % 2**64
        seconds = DIVE_SHARE * context.seconds
        whole = self._tree.estimated_seconds(seconds, least_dives, seed, context.interrupt)
        self._tree_seconds = whole / context.workers
        self._count()
        self._estimate_due = ESTIMATE_GROWTH * context.seconds
        return self._tree_seconds

    def _whole(self, bound: int) -> int:
        """The largest value up to the bound that a cut can have."""
        step = self._context.instance.step
        return bound // step * step
