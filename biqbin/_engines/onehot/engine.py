"""A node by message passing over the groups, and then by a search below it for a while."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.onehot.search import Search
from biqbin._engines.onehot.side_rows import SideRows
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._engines.tables import ENTRY_SECONDS, SETUP_PASSES
from biqbin._engines.tables.network import Network
from biqbin._structure.groups import grouping_of

# A round of the root makes this many passes.
ROOT_PASSES = 10
# The root gets at most this many rounds.
ROOT_ROUNDS = 50
# It ends sooner when a round closes less than this share of the gap.
ROOT_PROGRESS = 0.02
# A node from the queue starts from the root's messages, and makes this many passes.
NODE_PASSES = 4
# The root's subtree gets the work of this many passes for each group, so that it reaches a leaf.
DIVE_PASSES = 4
# A dive cannot pause, so it waits while it may take more than this many times the work so far.
DIVE_FACTOR = 30


class OneHotEngine(SubtreeEngine):
    _tree: Search

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        grouping = grouping_of(context.instance)
        assert grouping is not None
        self._grouping, self.looks_beyond_nodes = grouping, grouping.by_penalties
        self._network = Network(context.instance, grouping)
        rows = SideRows(self._network, grouping.side_rows)
        rows.forbid_pairs()
        self._tree = Search(self._network, rows, context.instance.n)
        self._tree.work_seconds = ENTRY_SECONDS
        context.seconds += SETUP_PASSES * ENTRY_SECONDS * self._network.entries
        self._has_root_messages, self._path = False, b""

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        search, self._path = self._tree, node.path
        if not self._has_root_messages:  # Every rank does this once. Its bounds hold for any node.
            self._has_root_messages = True
            yield from self._root_rounds()
        if self._is_estimate_due and self._can_dive:
            self._estimate()
        if self._grouping.by_penalties and (node.engine, node.base) != ("onehot", 0):
            # Clearing a variable of a solution must not lead out of another engine's node.
            self._path = search.without_choices(node.path)
        yield self._tightened(NODE_PASSES) if search.load(self._path) else self._pruned()

    def split(self, node: Node) -> Split | Subtree:
        dive = self._dive_seconds if self._can_dive and not node.depth else 0
        searched = self._search(max(self._slice_seconds(), dive))
        left = self._tree.open_nodes()
        return Subtree([(self._path + joins, self._whole(b)) for joins, b in left], searched)

    @property
    def _dive_seconds(self) -> float:
        return DIVE_PASSES * ENTRY_SECONDS * self._network.entries * self._network.variables

    @property
    def _can_dive(self) -> bool:
        return self._dive_seconds < DIVE_FACTOR * self._context.seconds

    def _root_rounds(self) -> Iterator[Bound]:
        before = None
        for _ in range(ROOT_ROUNDS if self._tree.load(b"") else 0):
            bound = self._tightened(ROOT_PASSES)
            self._tree.remember_messages()
            yield bound
            gap = bound.value - self._context.incumbent.cutoff
            if gap <= 0 or (before is not None and before - bound.value < ROOT_PROGRESS * gap):
                return
            before = bound.value

    def _tightened(self, passes: int) -> Bound:
        self._aim()
        bound = self._tree.tighten(passes)
        self._count()
        if bound is None:
            return self._pruned()
        if self._context.settings.heuristics:
            self._context.incumbent.offer(self._tree.rounded())
        return Bound(max(self._whole(bound), self._context.incumbent.cutoff))

    def _pruned(self) -> Bound:
        return Bound(self._context.incumbent.cutoff)

    def _aim(self) -> None:
        context = self._context
        self._tree.set_wanted(self._whole(context.incumbent.cutoff) + context.instance.step)

    def _solution(self) -> bytes:
        return self._tree.solution()
