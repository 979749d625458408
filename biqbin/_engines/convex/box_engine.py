"""A node by a quadratic program on its box, and then by a search below it for a while."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from itertools import chain

from biqbin._engines.convex import PAIR_SECONDS, WORK_SECONDS
from biqbin._engines.convex.box_search import BoxSearch
from biqbin._engines.convex.boxes import Range, path_around, range_of, write_value
from biqbin._engines.convex.coordinates import Coordinates, pairs_of
from biqbin._engines.convex.proving import BoxRecorder
from biqbin._engines.convex.quadratic_program import QuadraticProgram
from biqbin._engines.proof.evidence import raw, reals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.proof.trace import Trace
from biqbin._engines.protocol import Bound, Context, Node, Subtree, fixed_sides
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._structure.integers import IntegerModel

# A program is solved to this share of the objective's step.
PRECISION = 0.01
# Going between a box and its node takes this many seconds for each integer.
INTEGER_SECONDS = 1e-6
# A subtree leaves dozens of nodes open, which are dear in Python. So it may take this many seconds.
LONGEST_SUBTREE = 0.2
# The first subtree takes as long as this many boxes take to go through Python.
FIRST_BOXES = 200
# The sizes of these trees vary widely from dive to dive, so an estimate takes at least this many.
DIVES = 10
# Before each estimate, the search for solutions gets this share of the work so far.
SOLUTION_SHARE = 0.3


class BoxEngine(SubtreeEngine):
    """A path can only fix digits, so it may cover more than its box. The box itself is the node's
    warm start. If that is dropped, some boxes are merely searched twice."""

    _tree: BoxSearch

    def __init__(self, context: Context, model: IntegerModel) -> None:
        super().__init__(context)
        self._model, tops = model, model.tops
        self._space = Coordinates(model, [], ())
        self._program = self._new_program()
        if pairs := pairs_of(model):
            self._program.load(self._space.box_for([(0, top) for top in tops]), math.inf)
            self._space = Coordinates(model, pairs, self._program.slopes)
            self._program = self._new_program()
        self._root_box = [(0, top) for top in self._space.tops]
        self._trace = Trace()
        # Once a proof needs them, these are its recorder of boxes and the key of the multipliers.
        self._proving: tuple[BoxRecorder, bytes] | None = None
        self._tree = BoxSearch(self._program, self._root_box, self._space.partners, self._trace)
        self._tree.work_seconds = WORK_SECONDS
        self._discrepancies = 1
        self._paths: list[dict[Range, bytes]] = [{} for _ in tops]

    def _new_program(self) -> QuadraticProgram:
        space, precision = self._space, PRECISION * self._context.instance.step
        program = QuadraticProgram(space.matrix, space.linear, space.tops, space.rows, precision)
        assert program.is_convex, "the largest shift outweighs any cost"
        self._context.seconds += PAIR_SECONDS * len(self._model.digits) ** 2
        return program

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        self._aim()
        self._program.load(self._box_of(node), self._tree.most)
        self._context.seconds += INTEGER_SECONDS * len(self._paths)
        self._count()
        yield self._bound_of(node, self._value_at_most(self._program.bound))

    def split(self, node: Node) -> Subtree:
        each = INTEGER_SECONDS * len(self._paths)
        seconds = self._slice_seconds(LONGEST_SUBTREE, FIRST_BOXES * each)
        self._trace.is_on = bool(self._context.recorder)
        searched, left = self._search(seconds, max(self._most_nodes, 1)), self._tree.open_nodes()
        self._context.seconds += each * len(left)
        open_nodes = [(self._path_around(box), self._value_at_most(cost)) for box, cost in left]
        offset = self._space.offset
        starts = [(offset - cost, array("q", chain(*box)).tobytes()) for box, cost in left]
        subtree = self._handed_back(node, open_nodes, searched, starts)
        if left and self._is_estimate_due and self._most_nodes:
            self._find_solutions()
            self._estimate(DIVES)
        return subtree

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        """Unless a search has just left its trace, the step is for the node's own program."""
        if not self._trace.is_on:
            self._trace.is_on = True
            self._tree.begin_trace()
        self._trace.is_on = False
        if self._proving is None:
            own = BoxRecorder(recorder, self._model, self._space.pairs, self._space.signs)
            self._proving = own, recorder.define(b"".join(map(reals, self._program.multipliers)))
        (own, factors), boxes = self._proving, [_unpacked(warm) for _, warm in left.starts]
        region = self._box_of(node) if self._has_box(node) else node.path
        evidence = self._trace.encoded() + raw(factors)
        own.record(Step.TANGENTS, region, value, boxes, evidence, [factors])
        for box, path in zip(boxes, left.paths, strict=True):
            own.widen(box, path)

    def _find_solutions(self) -> None:
        """Depth first, a poor early choice is undone very late. So the whole box is also searched
        along the paths that seldom leave the likelier child (Harvey and Ginsberg, 1995)."""
        context, tree = self._context, self._tree
        least = FIRST_BOXES * INTEGER_SECONDS * len(self._paths)
        end = context.seconds + max(SOLUTION_SHARE * context.seconds, least)
        while context.settings.heuristics and context.seconds < end and not context.interrupt():
            began, tree.most_discrepancies = context.seconds, self._discrepancies
            self._aim()
            self._program.load(self._root_box, tree.most)
            is_over = tree.run(self._offer, end - began, 2**62, context.interrupt)
            self._count()
            self._discrepancies += is_over
            context.seconds += INTEGER_SECONDS * len(self._paths)
            if not is_over or self._discrepancies > len(self._paths):
                break
        tree.most_discrepancies = math.inf

    @staticmethod
    def _has_box(node: Node) -> bool:
        return node.engine == "convex" and bool(node.warm)

    def _box_of(self, node: Node) -> list[Range]:
        if self._has_box(node):
            return _unpacked(node.warm)
        sides = fixed_sides(node.path)
        return self._space.box_for([range_of(digits, sides) for digits in self._model.digits])

    def _path_around(self, box: list[Range]) -> bytes:
        ranges = self._space.ranges_around(box)
        for known, digits, span in zip(self._paths, self._model.digits, ranges, strict=True):
            if span not in known:
                known[span] = path_around(digits, *span)
        return b"".join(map(dict.__getitem__, self._paths, ranges))

    def _aim(self) -> None:
        wanted = self._context.incumbent.cutoff + self._context.instance.step
        self._tree.most = math.nextafter(self._space.offset - wanted, math.inf)

    def _value_at_most(self, cost: float) -> int:
        cutoff = self._context.incumbent.cutoff
        if math.isinf(cost):
            return cutoff if cost > 0 else self._context.instance.highest
        return max(self._whole(self._space.offset - math.ceil(cost)), cutoff)

    def _solution(self) -> bytes:
        sides = bytearray(self._context.instance.n)
        ranges = self._space.ranges_around([(value, value) for value in self._tree.solution()])
        for digits, (value, _) in zip(self._model.digits, ranges, strict=True):
            write_value(digits, value, sides)
        return bytes(sides)


def _unpacked(warm: bytes) -> list[Range]:
    ends = array("q", warm)
    return list(zip(ends[0::2], ends[1::2], strict=True))
