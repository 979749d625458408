"""A node as a signed sum: meet in the middle if it is short, and else join its two largest."""

from __future__ import annotations

import heapq
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator

from biqbin._engines.proof.evidence import integers, labels_after, naturals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree, join
from biqbin._engines.subsets import VERTEX_SECONDS
from biqbin._engines.subsets.meeting import Meeting
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._structure.sums import LARGEST, sum_of

# Meeting in the middle takes this many numbers, whose two lists then have 67 MB.
MOST_NUMBERS = 43
# Before that, a square is tried on so many, which differencing has left.
QUICK_NUMBERS = 26
# Each sum of a list takes this many seconds.
SUM_SECONDS = 3e-8
# Each solution that is offered takes this many seconds for each vertex.
OFFER_SECONDS = 4e-7
# A sum of random numbers comes within 1 of 0 once they have this many more members than bits.
SPARE_BITS = 4


class SubsetEngine(SubtreeEngine):
    _tree: Meeting

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        found = sum_of(context.instance)
        assert found is not None
        self._sum = found
        self._definition = b""  # This is its key, once a proof has it.
        # For each vertex, this has the place of its number in the meeting, and if it is negated.
        self._places: list[tuple[int, int]] = []
        self._open: list[tuple[int, int]] = []  # These are the current node's numbers and vertices.

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context, incumbent = self._context, self._context.incumbent
        context.seconds += VERTEX_SECONDS * context.instance.n
        self._open = numbers = self._numbers_after(node.path)
        nearest = _least_magnitude([number for number, _ in numbers])
        if not numbers or nearest > self._window():
            yield self._bound_of(node, incumbent.cutoff)
            return
        if self._sum.steepness:
            if context.settings.heuristics and len(numbers) > QUICK_NUMBERS:
                self._set_up(node.path + _differencing(numbers, QUICK_NUMBERS))
                self._search(nodes=2**62)
            value = self._sum.peak - self._sum.steepness * nearest**2
            yield self._bound_of(node, self._whole(math.floor(value)))
        if not node.depth:
            self.planned_seconds = self._planned([number for number, _ in numbers])
        if len(numbers) <= MOST_NUMBERS:
            self.next_round_seconds = _meeting_seconds(len(numbers))
            yield None
            self.next_round_seconds = 0
            yield from self._meet(node)

    def split(self, node: Node) -> Split:
        """This is the complete differencing of Korf (1998): the two largest are apart first."""
        (a, u), (b, v) = heapq.nlargest(2, self._open, key=lambda pair: abs(pair[0]))
        # The deepest node goes first, so that the lists are reached at once.
        return Split(node.path, u, v, int(a * b >= 0), node.bound - len(self._open), b"")

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        if not self._definition:
            scales = self._sum.scales
            arrays = naturals(scales) + integers(scales.values() or self._sum.numbers)
            self._definition = recorder.define(arrays)
        recorder.subtree(Step.SUMS, self._definition, node.path, value, None)

    def _numbers_after(self, path: bytes) -> list[tuple[int, int]]:
        """Each group of joined vertices has one number, and is named by its first vertex."""
        totals: defaultdict[int, int] = defaultdict(int)
        labels = array("i", labels_after(self._context.instance.n, path))
        for label, number in zip(labels, self._sum.numbers, strict=False):
            totals[label >> 1] += -number if label & 1 else number
        return [(total, vertex) for vertex, total in totals.items()]

    def _window(self) -> int:
        """No solution whose sum is larger than this in magnitude beats the cutoff."""
        if not self._sum.steepness:
            return 0
        wanted = self._context.incumbent.cutoff + self._context.instance.step
        room = (self._sum.peak - wanted) // self._sum.steepness
        return min(math.isqrt(room), LARGEST) if room >= 0 else -1

    def _set_up(self, path: bytes) -> None:
        context, numbers = self._context, self._numbers_after(path)
        labels = array("i", labels_after(context.instance.n, path))
        place = {vertex: k for k, (_, vertex) in enumerate(numbers)}
        self._places = [(place[label >> 1], label & 1) for label in labels]
        self._tree = Meeting([number for number, _ in numbers])
        self._tree.work_seconds = OFFER_SECONDS * len(labels)
        context.seconds += _meeting_seconds(len(numbers))

    def _meet(self, node: Node) -> Iterator[Bound | None]:
        """There may be far more solutions than was planned, so they are offered in slices."""
        context = self._context
        self._set_up(node.path)
        tree, began = self._tree, context.seconds
        while True:
            self._aim()
            is_over = tree.run(self._offer, self._slice_seconds(), 2**62, context.interrupt, True)
            self._count()
            if is_over:
                yield self._bound_of(node, context.incumbent.cutoff)
                return
            left = (context.seconds - began) * (1 / tree.share_done - 1)
            self.planned_seconds = max(self.planned_seconds or 0, left)
            yield None

    def _aim(self) -> None:
        self._tree.window = self._window()

    def _solution(self) -> bytes:
        signs = 2 * self._tree.solution()
        return bytes((signs >> k ^ turn) & 1 for k, turn in self._places)

    def _planned(self, numbers: list[int]) -> float:
        """A square's search ends early if its numbers are short enough to make a perfect sum."""
        count = len(numbers)
        if self._sum.steepness and not self._context.incumbent.lists:
            bits = (max(map(abs, numbers)) // (math.gcd(*numbers[1:]) or 1)).bit_length()
            count = min(count, max(bits + SPARE_BITS, MOST_NUMBERS))
        lists = math.pow(2, max(min(count - MOST_NUMBERS, 200), 0))
        offers = OFFER_SECONDS * count * math.pow(2, min(count - self._sum.selectivity, 200))
        return (lists * _meeting_seconds(min(count, MOST_NUMBERS)) + offers) / self._context.workers


def _meeting_seconds(count: int) -> float:
    return SUM_SECONDS * math.pow(2, (count + 1) / 2)


def _least_magnitude(numbers: list[int]) -> int:
    """No signed sum is nearer to 0, by the largest number and by the divisor of the others."""
    total = sum(map(abs, numbers))
    modulus = 2 * math.gcd(*numbers[1:])
    by_divisor = min(total % modulus, -total % modulus) if modulus else total
    return max(by_divisor, 2 * max(map(abs, numbers), default=0) - total)


def _differencing(numbers: list[tuple[int, int]], left: int) -> bytes:
    """Set the two largest apart until so many are left, as Karmarkar and Karp (1982) do."""
    heap, joins = sorted((-abs(number), number, vertex) for number, vertex in numbers), []
    while len(heap) > left:
        (_, a, u), (_, b, v) = heapq.heappop(heap), heapq.heappop(heap)
        rest = a - b if a * b >= 0 else a + b
        joins.append(join(u, v, int(a * b >= 0)))
        heapq.heappush(heap, (-abs(rest), rest, u))
    return b"".join(joins)
