"""A node by decomposition: price the couplings, solve the blocks, and combine their points.

At any prices, the blocks' optima sum to a bound. A solution that beats the cutoff can fall short of
each block's optimum by no more than the gap. So once the prices are good, each block lists its
points within the gap, and the best choice among those solves the node. If the lists grow too long,
the node branches instead.
"""

from __future__ import annotations

import json
import math
from collections.abc import Generator, Iterator

import numpy as np

from biqbin._engines.blocks import EDGE_SECONDS, IMPORT_SECONDS
from biqbin._engines.blocks.combination import Combination
from biqbin._engines.blocks.couplings import Twins, couplings_of, ordered_twins
from biqbin._engines.blocks.lagrangian import SLICE_SECONDS, Lagrangian
from biqbin._engines.blocks.master import Floats, Master
from biqbin._engines.blocks.pricing import Block
from biqbin._engines.proof.evidence import lists, raw
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import (
    Bound,
    Context,
    Engine,
    Node,
    Split,
    Subsearch,
    Subtree,
    fixed_sides,
    join,
)
from biqbin._log import log
from biqbin._records import replace
from biqbin._structure.blocks import blocks_of

# While the prices still move, a block gets this many seconds. It may then be solved only roughly.
ROUGH_SECONDS = 0.1
# The search for a good combination takes this many points of each block.
COMBINED_POINTS = 30
# It gets this many seconds.
COMBINING_SECONDS = 0.02
# The prices are good once better ones could close no more than this share of the gap.
SETTLED = 0.3
# After rough searches the gap is unsure, so the lists are wider by this many typical prices.
SPARE_WIDTH = 3
# The scheduler is never told that a root needs more seconds than this.
LONGEST_PLAN = 2
# A node gets at most this many rounds.
MOST_ROUNDS = 60
# The exact choice among the listed points may take this many times the node's work so far.
CHOOSING_FACTOR = 10
# Its tables may have about this many entries.
MOST_ENTRIES = 4_000_000
# The master problem takes this many seconds for each entry.
MASTER_SECONDS = 4e-6


class BlockEngine(Engine):
    def __init__(self, context: Context) -> None:
        whole = blocks_of(context.instance)
        assert whole is not None
        self._context, self._whole = context, whole
        self._twins = ordered_twins(whole, not context.incumbent.lists)
        self.looks_beyond_nodes = any(len(own) > 1 for own in self._twins)
        self._couplings, self._offset = couplings_of(whole, self._twins)
        parts = zip(whole.vertices, whole.forms, strict=True)
        self._blocks = [Block(*part, self._twins, self._couplings) for part in parts]
        self._master = Master(self._blocks, self._couplings, context.instance.typical_field or 1)
        context.seconds += IMPORT_SECONDS
        self._definition = b""  # This is its key, once a proof has it.
        # These belong to the current node. The prices are those that have given the least estimate.
        self._fixed: dict[int, int] = {}
        self._mean_sides: dict[int, float] = {}
        self._prices: Floats = np.zeros(len(self._couplings))
        self._estimate = math.inf
        self._is_exact = False  # This says whether all searches behind the estimate have ended.
        self._began = 0.0
        self._is_root = True  # At the root the other ranks have no nodes, and can take blocks.

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context = self._context
        self._load(node)
        prices, has_listed = self._prices, False
        for turn in range(MOST_ROUNDS):
            # A root mostly ends the search. If it takes long, the blocks are hard for any engine.
            self.planned_seconds = None if node.depth else min(context.seconds, LONGEST_PLAN)
            lagrangian = self._lagrangian(prices)
            lagrangian.start(self._is_root)
            yield from lagrangian.search(ROUGH_SECONDS)
            if lagrangian.estimate < self._estimate:
                self._prices, self._estimate = prices, lagrangian.estimate
                self._is_exact = lagrangian.is_finished
            # A step holds the searches of all blocks, so a proof has only the bounds that matter.
            is_shown = not (context.recorder and (turn or node.depth))
            is_shown |= lagrangian.bound <= context.incumbent.cutoff
            yield self._bound_by(node, lagrangian, lagrangian.bound) if is_shown else None
            yield from self._combine_latest()
            if not (found := self._master.solve(self._prices)):
                break
            context.seconds += MASTER_SECONDS * found.entries
            prices, self._mean_sides = found.prices, found.sides
            estimate, gain = self._estimate, self._estimate - self._offset - found.value
            gap = estimate - context.incumbent.cutoff
            log.debug("decomposition: the gap is %.3g, of which prices may close %.3g", gap, gain)
            if gain <= SETTLED * gap or gap < context.instance.step:
                # After rough searches the gap is unsure, and narrow lists will first show it.
                width, is_sure = gap - context.instance.step, self._is_exact or has_listed
                width = width * is_sure + SPARE_WIDTH * self._master.unit * (not self._is_exact)
                yield from self._list_and_choose(node, width)
                if is_sure and self._estimate <= estimate:
                    break
                has_listed = True
        self.planned_seconds = None

    def split(self, node: Node) -> Split | Subtree:
        """The least decided vertex in the master's mixture is fixed, with its twins. A proof
        knows of their order only within a step, so there the node fixes just one of them."""
        coupled = {v for coupling in self._couplings for v in coupling.terms}
        places = ((own, k) for own in self._twins for k in range(len(own)))
        free = [(own, k) for own, k in places if own[k] >> 1 not in self._fixed]

        def doubt(place: tuple[Twins, int]) -> tuple[bool, float]:
            v = place[0][place[1]] >> 1
            return v in coupled, -abs(self._mean_sides.get(v, 0) - 0.5)

        if not free:
            self._context.incumbent.offer(
                bytes([0, *map(self._fixed.__getitem__, sorted(self._fixed))])
            )
            if recorder := self._context.recorder:
                recorder.bound(Step.ENUMERATED, node.path, self._context.incumbent.cutoff)
            return Subtree([], 0)
        own, k = max(free, key=doubt)
        if self._context.recorder:
            v = next(p >> 1 for p in own if p >> 1 not in fixed_sides(node.path))
            return Split(node.path, 0, v, 0, self._estimate, self._prices.tobytes())
        children = [self._fixed | _sides(own[k:], False), self._fixed | _sides(own[: k + 1], True)]
        paths = (b"".join(join(0, v, side) for v, side in child.items()) for child in children)
        start = self._estimate, self._prices.tobytes()
        return Subtree([(path, node.bound) for path in paths], 0, [start, start])

    def _load(self, node: Node) -> None:
        """Joins that miss vertex 0 are left out. Fixed twins move to the ends of their order."""
        sides = fixed_sides(node.path)
        self._fixed, self._estimate, self._began = {}, math.inf, self._context.seconds
        self._is_root = not node.depth
        for own in self._twins if sides else ():
            truths = [sides[p >> 1] != p & 1 for p in own if p >> 1 in sides]
            self._fixed |= _sides(own[: truths.count(True)], True)
            self._fixed |= _sides(own[len(own) - truths.count(False) :], False)
        for block in self._blocks:
            block.fix(self._fixed)
        if node.engine == "blocks" and node.warm:
            self._prices = np.frombuffer(node.warm)

    def _lagrangian(self, prices: Floats) -> Lagrangian:
        return Lagrangian(
            self._blocks, self._couplings, self._offset, prices.tolist(), self._context
        )

    def _list_and_choose(self, node: Node, width: float) -> Iterator[Bound | None]:
        """This prunes the node, unless the lists turn out too long or too narrow."""
        context, lagrangian, seconds = self._context, self._lagrangian(self._prices), ROUGH_SECONDS
        lagrangian.start(self._is_root, width)
        while True:
            yield from lagrangian.search(seconds := 2 * seconds)
            self._estimate = lagrangian.estimate
            is_shown = lagrangian.is_finished or not context.recorder
            yield self._bound_by(node, lagrangian, lagrangian.bound) if is_shown else None
            points, _ = lagrangian.lists(lagrangian.floors())
            yield from self._combine([own[-COMBINED_POINTS:] for own in points])
            if lagrangian.is_finished:
                break
            yield from self._combine_latest()
        points, is_whole = lagrangian.lists(floors := lagrangian.floors())
        log.debug("decomposition: the blocks list %s points", list(map(len, points)))
        if not all(points) and is_whole:
            yield self._bound_by(node, lagrangian, context.incumbent.cutoff)
        elif is_whole and sum(len(own) ** 2 for own in points) < MOST_ENTRIES:
            allowed = CHOOSING_FACTOR * (context.seconds - self._began)
            search = yield from self._choose(points, allowed, context)
            if search.is_finished:
                yield self._bound_by(node, lagrangian, context.incumbent.cutoff, floors, search)

    def _bound_by(
        self,
        node: Node,
        lagrangian: Lagrangian,
        value: int,
        floors: list[int] | None = None,
        choice: Subsearch | None = None,
    ) -> Bound:
        """The value follows from the blocks' bounds, or from the choice among their lists."""

        def record(recorder: Recorder) -> None:
            if not self._definition:
                blocks = lists(own[1:] for own in self._whole.vertices)
                twins = lists(own for own in self._twins if len(own) > 1)
                rows = json.dumps(self._whole.linking_rows, default=list).encode()
                self._definition = recorder.define(blocks + twins + raw(rows))
            evidence = lagrangian.evidence(floors) + (choice.lemma(choice.bound) if choice else b"")
            recorder.subtree(Step.BLOCKS, self._definition, node.path, value, None, evidence)

        return Bound(value, record)

    def _combine_latest(self) -> Iterator[None]:
        return self._combine([block.points_in_node()[-COMBINED_POINTS:] for block in self._blocks])

    def _combine(self, points: list[list[bytes]]) -> Iterator[None]:
        """This only looks for solutions, so it is no part of a proof."""
        if all(points):
            yield from self._choose(
                points, COMBINING_SECONDS, replace(self._context, recorder=None)
            )

    def _choose(
        self, points: list[list[bytes]], seconds: float, outer: Context
    ) -> Generator[None, None, Subsearch]:
        """Search for the best choice for so many seconds at most."""
        context = self._context
        choice = Combination(self._whole, self._blocks, points, context.incumbent)
        context.seconds += EDGE_SECONDS * (choice.instance.edge_count + choice.instance.term_count)
        assert context.subsearch is not None
        engine = "auto" if self._whole.linking_rows else "onehot"
        search = context.subsearch(choice.instance, choice, outer, engine)
        end = context.seconds + seconds
        while search.is_possible and not search.is_finished and context.seconds < end:
            context.seconds += search.run(SLICE_SECONDS)
            yield None
            choice.follow_cutoff()
        return search


def _sides(literals: list[int], truth: bool) -> dict[int, int]:
    return {literal >> 1: literal & 1 ^ truth for literal in literals}
