"""A node by the clique search: colour it, and then search below it for a while."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.clique.search import Search
from biqbin._engines.proof.evidence import naturals, reals
from biqbin._engines.proof.recorder import Origin, Recorder, Step
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._structure.packing import packing_of

# An operation on a set takes this many seconds.
SET_SECONDS = 6e-9
# It takes this many seconds more for each 64 vertices.
WORD_SECONDS = 1e-9
# Writing a node into a proof takes this many seconds for each vertex.
RECORD_SECONDS = 1e-6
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
        packing = packing_of(context.instance, bool(context.recorder))
        assert packing is not None
        self._packing, self._may_reorder = packing, True
        self.looks_beyond_nodes = packing.by_penalties
        self._tree = self._new_tree(by_classes=False)
        # These belong to the current node.
        self._path, self._vertex = b"", 0

    def _new_tree(self, by_classes: bool) -> Search:
        tree = Search(self._packing, not self._context.recorder, by_classes)
        tree.work_seconds = SET_SECONDS + WORD_SECONDS * self._context.instance.n / 64
        return tree

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context = self._context
        if context.recorder:
            context.seconds += RECORD_SECONDS * context.instance.n
        elif self._is_estimate_due:
            tree_seconds = self._estimate()
            if self._may_reorder and REORDER_AFTER < context.seconds < tree_seconds / REORDER_GAIN:
                self._try_order_by_classes()
        search, incumbent = self._tree, context.incumbent
        self._path = node.path
        if self._packing.by_penalties and (node.engine, node.base) != ("clique", 0):
            # Dropping a vertex from a solution must not lead out of another engine's node.
            self._path = search.without_takings(node.path)
        if not search.load(self._path):
            yield Bound(incumbent.cutoff, self._record_contradiction)
            return
        incumbent.offer(search.solution())
        vertex = search.branching_vertex(incumbent.cutoff)
        value = incumbent.cutoff if vertex is None else search.bound()
        self._vertex = vertex or 0
        self._count()
        # A proof needs the bound of the root and of the leaves, and the others would only fill it.
        if vertex is None or not node.depth or not self._context.recorder:
            yield Bound(value, lambda recorder: self._record_cover(recorder, value))

    def split(self, node: Node) -> Split | Subtree:
        whole = self._tree
        if self._context.recorder or not self._most_nodes:
            base, anchor = self._packing.base, self._packing.anchor
            taking = 1 ^ base[anchor] ^ base[self._vertex]
            return Split(self._path, anchor, self._vertex, taking, whole.bound(), b"")
        self._tree = narrow = whole.narrowed()
        try:
            searched = self._search()
        finally:
            self._tree = whole
        return Subtree([(self._path + joins, b) for joins, b in narrow.open_nodes()], searched)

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

    def _record_cover(self, recorder: Recorder, value: int) -> None:
        self._record(recorder, value, self._tree.cover(), with_objective=True)

    def _record_contradiction(self, recorder: Recorder) -> None:
        """If the path both takes a vertex and leaves it out, a proof needs no step."""
        if pair := self._tree.contradiction:
            cutoff = self._context.incumbent.cutoff
            self._record(recorder, cutoff, [(list(pair), 1)], with_objective=False)

    def _record(
        self,
        recorder: Recorder,
        value: int,
        sets: list[tuple[list[int], int]],
        with_objective: bool,
    ) -> None:
        """Each set is a clique of conflicts, and its weight is its multiplier in a linear step."""
        base = self._packing.base
        origins = [[Origin.CLIQUE, *(2 * v + base[v] for v in members)] for members, _ in sets]
        sizes = naturals([with_objective, *map(len, origins)])
        items = naturals([item for origin in origins for item in origin])
        multipliers = reals([weight for _, weight in sets])
        recorder.bound(Step.LINEAR, self._path, value, (), sizes + items + multipliers)
