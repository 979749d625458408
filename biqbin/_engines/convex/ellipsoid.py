"""A node by its continuous relaxation, and then by enumerating its integers for a while."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from operator import mul

from biqbin._engines.convex import PAIR_SECONDS, WORK_SECONDS
from biqbin._engines.convex.boxes import Range, paths_over, range_of, write_value
from biqbin._engines.convex.enumeration import Enumeration
from biqbin._engines.convex.proving import BoxRecorder, Lagrangian
from biqbin._engines.convex.relaxation import Relaxation
from biqbin._engines.proof.evidence import naturals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import Bound, Context, Node, Subtree, fixed_sides, join
from biqbin._engines.subtree.engine import ESTIMATE_GROWTH, SubtreeEngine
from biqbin._structure.integers import Inequality, IntegerModel

# The root first enumerates for this many seconds, to find a solution.
FIRST_SEARCH = 0.001
# The root shrinks its box again while that leaves less than this share of the longest range.
SHRINKING = 0.25
# Dives are far cheaper than setting the root up, so the tree is estimated from at least this many.
DIVES = 200


class EllipsoidEngine(SubtreeEngine):
    _tree: Enumeration

    def __init__(self, context: Context, model: IntegerModel, shifts: list[float]) -> None:
        super().__init__(context)
        self._model, self._shifts = model, shifts
        # This box holds all solutions that beat the cutoff.
        self._root_box = [(0, top) for top in self._model.tops]
        self._root_due = 0.0
        # These belong to the current node. Its integers count from the low corner of its box.
        self._sides: dict[int, int] = {}
        self._box: list[Range] = []
        self._free: list[int] = []
        self._corner_value = 0
        self._has_tree = False
        # A proof needs the multipliers of the current node, and those of the root.
        self._lagrangian: Lagrangian | None = None
        self._root_lagrangian: Lagrangian | None = None
        self._proving: BoxRecorder | None = None

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        if self._context.seconds >= self._root_due:
            yield from self._work_on_root()
        self._sides = fixed_sides(node.path)
        ranges = [range_of(digits, self._sides) for digits in self._model.digits]
        pairs = zip(ranges, self._root_box, strict=True)
        value, _ = self._load([(max(a, c), min(b, d)) for (a, b), (c, d) in pairs])
        # The node's own multipliers may rest on the root's smaller box, which a proof lacks.
        is_outside = self._box != ranges and value <= self._context.incumbent.cutoff
        if (
            is_outside
            or len(self._free) < sum(low < high for low, high in ranges)
            or not self._has_tree
        ):
            is_whole = [
                span == (0, top) for span, top in zip(ranges, self._model.tops, strict=True)
            ]
            self._lagrangian = self._root_lagrangian and self._root_lagrangian.fixing_first(
                is_whole
            )
        yield self._bound_of(node, value)

    def split(self, node: Node) -> Subtree:
        if not self._has_tree:
            return self._handed_back(node, [(path, node.bound) for path in self._halves()], 0)
        searched = self._search(nodes=max(self._most_nodes, 1))
        open_nodes = [
            (path, self._value_at_most(cost))
            for ranges, cost in self._tree.open_nodes()
            for path in self._paths({self._free[k]: span for k, span in ranges.items()})
        ]
        self._context.seconds += PAIR_SECONDS * len(open_nodes) * len(self._box) * 10
        return self._handed_back(node, open_nodes, searched)

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        self._proving = self._proving or BoxRecorder(recorder, self._model)
        evidence = self._lagrangian.encoded(self._shifts) if self._lagrangian else naturals(()) * 2
        self._proving.record(Step.ELLIPSOID, node.path, value, left.paths, evidence)

    def _work_on_root(self) -> Iterator[Bound]:
        """Shrink the box to the ellipsoid of the incumbent, and estimate the tree.

        The rounding margin grows with the square of the ranges, so a small box has a better bound.
        """
        context, longest = self._context, math.inf
        while (size := max(high - low for low, high in self._root_box)) < SHRINKING * longest:
            (value, relaxation), longest = self._load(self._root_box), size
            if not relaxation:
                break
            self._root_lagrangian = self._lagrangian
            if not self._root_due and context.settings.heuristics:
                self._search(FIRST_SEARCH, 2**62)
            self._estimate(DIVES)
            self._root_box = list(self._root_box)
            for g, (low, high) in zip(
                self._free, relaxation.extents(self._most_cost()), strict=True
            ):
                first, last = self._box[g]
                if math.isfinite(high - low):
                    self._root_box[g] = (
                        first + max(math.ceil(low), 0),
                        min(first + math.floor(high), last),
                    )
            yield self._bound_of(Node(b"", value, value), value)
        self._root_due = ESTIMATE_GROWTH * context.seconds + 1e-9

    def _load(self, box: list[Range]) -> tuple[int, Relaxation | None]:
        """Returns the box's bound. The cost is moved to the box's low corner in exact numbers,
        and only then made floats."""
        context, model = self._context, self._model
        self._box, self._has_tree = box, False
        self._free = free = [g for g, (low, high) in enumerate(box) if low < high]
        context.seconds += PAIR_SECONDS * len(box) * (len(box) + len(model.rows) + 30)
        if any(low > high for low, high in box):
            return context.incumbent.cutoff, None
        if not free:
            context.incumbent.offer(self._sides_after({}))
            return context.incumbent.cutoff, None
        corner, tops = [low for low, _ in box], [box[g][1] - box[g][0] for g in free]
        cost, slopes = model.at_corner(corner)
        self._corner_value, linear = model.offset - cost, [float(slopes[g]) for g in free]
        rows = [
            Inequality([weights[g] for g in free], limit - sum(map(mul, weights, corner)), equal)
            for weights, limit, equal in model.rows
        ]
        relaxation = Relaxation(
            model.floats(free), linear, tops, rows, [self._shifts[g] for g in free]
        )
        with suppress(FloatingPointError):
            if relaxation.solve():
                self._tree, self._has_tree = Enumeration(relaxation), True
        context.seconds += WORK_SECONDS * relaxation.work
        if not self._has_tree:
            return context.instance.highest, None
        self._tree.work_seconds = WORK_SECONDS
        self._count()
        if context.recorder:
            centre, steepness, prices = relaxation.lagrangian
            centres = {free[k]: (box[free[k]], centre[k]) for k in self._tree.order}
            self._lagrangian = Lagrangian(centres, steepness, prices)
        return self._value_at_most(relaxation.bound), relaxation

    def _aim(self) -> None:
        self._tree.most = self._most_cost()

    def _most_cost(self) -> float:
        wanted = self._context.incumbent.cutoff + self._context.instance.step
        return math.nextafter(self._corner_value - wanted, math.inf)

    def _value_at_most(self, cost: float) -> int:
        return max(
            self._whole(self._corner_value - math.ceil(cost)), self._context.incumbent.cutoff
        )

    def _solution(self) -> bytes:
        return self._sides_after({self._free[k]: v for k, v in self._tree.solution().items()})

    def _sides_after(self, moves: dict[int, int]) -> bytes:
        """These integers move by so much from the low corner of the box."""
        sides = bytearray(self._context.instance.n)
        for g, digits in enumerate(self._model.digits):
            write_value(digits, self._box[g][0] + moves.get(g, 0), sides)
        return bytes(sides)

    def _halves(self) -> list[bytes]:
        """Without a relaxation, the longest range is simply cut in two."""
        g = max(self._free, key=lambda g: self._box[g][1] - self._box[g][0])
        top = self._box[g][1] - self._box[g][0]
        return [*self._paths({g: (0, top // 2)}), *self._paths({g: (top // 2 + 1, top)})]

    def _paths(self, ranges: dict[int, Range]) -> Iterator[bytes]:
        """The node's own joins stay, except on the integers that get new ranges."""
        digits, box = self._model.digits, self._box
        renewed = {digit.vertex for g in ranges for digit in digits[g]}
        kept = b"".join(join(0, v, side) for v, side in self._sides.items() if v not in renewed)
        covers = (
            paths_over(digits[g], box[g][0] + a, box[g][0] + b) for g, (a, b) in ranges.items()
        )
        return (kept + b"".join(parts) for parts in product(*covers))
