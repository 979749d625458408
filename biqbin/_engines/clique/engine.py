"""A node by the clique search: colour it, and then search below it for a while."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from biqbin._engines.clique.search import Search
from biqbin._engines.proof.evidence import naturals
from biqbin._engines.proof.recorder import NO_PREMISE, Recorder, Step, digest
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._structure.packing import packing_of

# An operation on a set takes this many seconds.
SET_SECONDS = 6e-9
# It takes this many seconds more for each 64 vertices.
WORD_SECONDS = 1e-9
# After this many seconds, a long search tries another order of the vertices.
REORDER_AFTER = 0.2
# The two orders are compared by this many dives, since the sizes of subtrees vary widely.
COMPARING_DIVES = 1000
# The other order must promise to be this many times as quick, or the difference may be noise.
REORDER_GAIN = 2


class CliqueEngine(SubtreeEngine):
    _tree: Search

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        packing = packing_of(context.instance)
        assert packing is not None
        self._packing, self._may_reorder = packing, True
        self.looks_beyond_nodes = packing.by_penalties
        self._tree = self._new_tree(by_classes=False)
        # For each order that a proof has used, these are its definition and its premise.
        self._definitions: dict[Search, tuple[bytes, bytes]] = {}
        # These belong to the current node.
        self._path, self._vertex = b"", 0

    def _new_tree(self, by_classes: bool) -> Search:
        tree = Search(self._packing, by_classes)
        tree.work_seconds = SET_SECONDS + WORD_SECONDS * self._context.instance.n / 64
        return tree

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context = self._context
        if self._is_estimate_due:
            tree_seconds = self._estimate()
            if self._may_reorder and REORDER_AFTER < context.seconds < tree_seconds / REORDER_GAIN:
                self._try_order_by_classes()
        search, incumbent = self._tree, context.incumbent
        self._path = node.path
        if self._packing.by_penalties and (node.engine, node.base) != ("clique", 0):
            # Dropping a vertex from a solution must not lead out of another engine's node.
            self._path = search.without_takings(node.path)
        if not search.load(self._path):
            yield self._bound_of(node, incumbent.cutoff)
            return
        incumbent.offer(search.solution())
        vertex = search.branching_vertex(incumbent.cutoff)
        value = incumbent.cutoff if vertex is None else search.bound()
        self._vertex = vertex or 0
        self._count()
        yield self._bound_of(node, value)

    def split(self, node: Node) -> Split | Subtree:
        whole = self._tree
        if not self._most_nodes:
            base, anchor = self._packing.base, self._packing.anchor
            taking = 1 ^ base[anchor] ^ base[self._vertex]
            return Split(self._path, anchor, self._vertex, taking, whole.bound(), b"")
        self._tree = narrow = whole.narrowed()
        try:
            searched = self._search()
        finally:
            self._tree = whole
        left = [(self._path + joins, bound) for joins, bound in narrow.open_nodes()]
        return self._handed_back(node, left, searched)

    def _aim(self) -> None:
        self._tree.set_cutoff(self._context.incumbent.cutoff)

    def _solution(self) -> bytes:
        return self._tree.solution()

    def _try_order_by_classes(self) -> None:
        """Nodes are joins, which mean the same in any order, so the order can change midway."""
        usual, usual_seconds = self._tree, self._estimate(COMPARING_DIVES)
        self._tree, self._may_reorder = self._new_tree(by_classes=True), False
        if REORDER_GAIN * self._estimate(COMPARING_DIVES) > usual_seconds:
            self._tree, self._tree_seconds = usual, usual_seconds

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        if self._tree not in self._definitions:
            anchor, base = self._packing.anchor, self._packing.base
            named = array("i", [anchor, *(side ^ base[anchor] for side in base)])
            arrays = naturals([anchor]) + naturals(named[1:]) + naturals(self._tree.order)
            premise = digest(b"base", named.tobytes()) if self._packing.by_penalties else NO_PREMISE
            self._definitions[self._tree] = recorder.define(arrays), premise
        key, premise = self._definitions[self._tree]
        recorder.subtree(Step.SETS, key, node.path, value, left.paths, premise=premise)
