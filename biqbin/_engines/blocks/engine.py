"""A node by decomposition: price the couplings, solve the blocks, and combine their points.

At any prices, the blocks' optima sum to a bound. A solution that beats the cutoff can fall short of
each block's optimum by no more than the gap. So once the prices are good, each block lists its
points within the gap, and the best choice among those solves the node. If the lists grow too long,
the node branches instead.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator
from functools import partial
from struct import iter_unpack

import numpy as np

from biqbin._engines.blocks import EDGE_SECONDS, IMPORT_SECONDS
from biqbin._engines.blocks.combination import Combination
from biqbin._engines.blocks.couplings import couplings_of, ordered_twins
from biqbin._engines.blocks.master import Floats, Master
from biqbin._engines.blocks.pricing import Block, Pricing
from biqbin._engines.protocol import Bound, Context, Engine, Node, Subtree, join
from biqbin._structure.blocks import blocks_of

log = logging.getLogger("biqbin")

# Prices are whole multiples of two in weights that are scaled by this, and by the largest load.
SCALE = 256
# A block is solved to this share of a step, divided by the number of blocks.
TOLERANCE = 0.1
# While the prices still move, a block gets this many seconds. It is then solved only roughly.
ROUGH_SECONDS = 0.05
# The searches run in slices of this many seconds.
SLICE_SECONDS = 0.02
# A block keeps this many points of each search.
KEPT_POINTS = 4
# The search for a good combination takes this many points of each block, and this many seconds.
COMBINED_POINTS, COMBINING_SECONDS = 30, 0.02
# The prices are good once better ones could close no more than this share of the gap.
SETTLED = 0.3
# A node gets at most this many rounds.
MOST_ROUNDS = 60
# The exact choice among the listed points may take this many times the node's work so far.
CHOOSING_FACTOR = 10
# Its tables may have this many entries.
MOST_ENTRIES = 4_000_000
# The master problem takes this many seconds for each entry.
MASTER_SECONDS = 4e-6
# The price of a row may move by this share of a typical field at first, and by more if it must.
FIRST_REACH = 0.3

_Rounds = Generator[Bound | None, None, bool]


class BlockEngine(Engine):
    def __init__(self, context: Context) -> None:
        whole = blocks_of(context.instance)
        assert whole is not None
        self._context, self._whole = context, whole
        self._twins = ordered_twins(whole, not context.incumbent.lists)
        self._couplings, self._offset = couplings_of(whole, self._twins)
        parts = zip(whole.vertices, whole.forms, strict=True)
        self._blocks = [Block(*part, self._twins, self._couplings) for part in parts]
        loads = np.array(
            [max(map(abs, c.terms.values()), default=1) for c in self._couplings], float
        )
        self._scale = SCALE << int(loads.max(initial=1)).bit_length()
        self._lowest = np.array([float(c.lowest_price) for c in self._couplings])
        self._highest = np.array([float(c.highest_price) for c in self._couplings])
        field = context.instance.typical_field or 1
        self._first_reach = np.where(np.isinf(self._highest), FIRST_REACH * field / loads, np.inf)
        sizes = np.minimum(self._first_reach, self._highest)
        self._master = Master(self._blocks, self._couplings, sizes.mean() if len(sizes) else 1)
        context.seconds += IMPORT_SECONDS
        # These belong to the current node.
        self._fixed: dict[int, int] = {}
        self._mean_sides: dict[int, float] = {}
        self._prices: Floats = np.zeros(len(loads))  # These have given the least estimate.
        self._estimate = math.inf
        self._began = 0.0

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        context = self._context
        self._load(node)
        prices, reach = self._prices, self._first_reach
        for _ in range(MOST_ROUNDS):
            self.planned_seconds = None if node.depth else context.seconds
            pricings = self._pricings(prices, None)
            if not (yield from self._solve(pricings, prices, ROUGH_SECONDS)):
                return
            yield from self._combine(
                [b.points_in_node()[-COMBINED_POINTS:] for b in self._blocks], COMBINING_SECONDS
            )
            limits = np.clip(
                (self._prices - reach, self._prices + reach), self._lowest, self._highest
            )
            if not (found := self._master.solve(*limits)):
                break
            context.seconds += MASTER_SECONDS * found.entries
            prices, self._mean_sides = found.prices, found.sides
            reach = np.where(abs(prices - self._prices) > 0.99 * reach, 1.5 * reach, reach)
            gain = self._estimate - (self._offset + found.value)
            gap = self._estimate - context.incumbent.cutoff
            log.debug("decomposition: the gap is %.3g, of which prices may close %.3g", gap, gain)
            if gain <= SETTLED * gap or gap < context.instance.step:
                estimate = self._estimate
                yield from self._list_and_choose()
                if self._estimate <= estimate + SETTLED * gap:
                    break
                # The blocks had better points than the rough searches found, so the prices go on.
        self.planned_seconds = None

    def split(self, node: Node) -> Subtree:
        """The vertex that is least decided in the master's mixture is fixed, with its twins."""
        coupled = {v for coupling in self._couplings for v in coupling.terms}
        free = [
            (own, k) for own in self._twins for k, p in enumerate(own) if p >> 1 not in self._fixed
        ]

        def doubt(place: tuple[list[int], int]) -> tuple[bool, float]:
            v = place[0][place[1]] >> 1
            return v in coupled, -abs(self._mean_sides.get(v, 0) - 0.5)

        if not free:
            return Subtree([], 0)
        own, k = max(free, key=doubt)
        children = [{p >> 1: p & 1 for p in own[k:]}, {p >> 1: 1 - p % 2 for p in own[: k + 1]}]
        paths = (
            b"".join(join(0, *pair) for pair in (self._fixed | new).items()) for new in children
        )
        start = self._estimate, self._prices.tobytes()
        return Subtree([(path, node.bound) for path in paths], 0, [start, start])

    def _load(self, node: Node) -> None:
        """Joins that miss vertex 0 are left out, and fixed twins move to the ends of their order."""
        joins = iter_unpack("ii", node.path)
        sides = {a + (b >> 1): b & 1 for a, b in joins if (a == 0) != (b >> 1 == 0)}
        self._fixed, self._estimate, self._began = {}, math.inf, self._context.seconds
        for own in self._twins if sides else ():
            truths = [sides[p >> 1] != p & 1 for p in own if p >> 1 in sides]
            self._fixed.update((p >> 1, 1 - p % 2) for p in own[: sum(truths)])
            self._fixed.update((p >> 1, p & 1) for p in own[len(own) - truths.count(False) :])
        for block in self._blocks:
            block.fix(self._fixed)
        if node.engine == "blocks" and node.warm:
            self._prices = np.frombuffer(node.warm)

    def _whole_prices(self, prices: Floats) -> list[int]:
        """They are even, and exactly within their limits."""
        whole = (
            2 * round(price * self._scale / 2) for price in np.clip(prices, -(2.0**70), 2.0**70)
        )
        pairs = zip(whole, self._couplings, strict=True)
        return [
            max(self._scale * c.lowest_price, min(p, self._scale * c.highest_price))
            for p, c in pairs
        ]  # type: ignore[misc]

    def _pricings(self, prices: Floats, widths: list[int] | None) -> list[Pricing]:
        context, whole = self._context, self._whole_prices(prices)
        tolerance = TOLERANCE * self._scale * context.instance.step / len(self._blocks)
        context.seconds += EDGE_SECONDS * context.instance.edge_count
        pairs = zip(self._blocks, widths or [-1 - int(tolerance)] * len(self._blocks), strict=True)
        return [Pricing(block, self._scale, whole, width, context) for block, width in pairs]

    def _constant(self, prices: Floats) -> int:
        pairs = zip(self._whole_prices(prices), self._couplings, strict=True)
        return self._scale * self._offset + sum(price * c.constant for price, c in pairs)

    def _solve(self, pricings: list[Pricing], prices: Floats, seconds: float) -> _Rounds:
        """Search each block for so long, or until it has a point. Returns whether all have one."""
        context, seat, step = (
            self._context,
            self._context.interrupt.seat,
            self._context.instance.step,
        )
        while waiting := [
            p for p in pricings if not p.is_finished and (p.seconds < seconds or p.value is None)
        ]:
            if seat and context.threads > 1:
                slices = [partial(p.run, SLICE_SECONDS) for p in waiting[: 4 * context.threads]]
                context.seconds += sum(seat.share(slices))
            else:
                context.seconds += waiting[0].run(SLICE_SECONDS)
            yield None
        values = [p.value for p in pricings if p.value is not None]
        if len(values) < len(pricings):
            yield Bound(context.incumbent.cutoff)
            return False
        for pricing in pricings:
            pricing.teach_block(KEPT_POINTS)
        constant = self._constant(prices)
        estimate = (constant + sum(values)) / self._scale
        if estimate < self._estimate or prices is self._prices:
            self._prices, self._estimate = prices, estimate
        yield Bound((constant + sum(p.bound for p in pricings)) // (self._scale * step) * step)
        return True

    def _list_and_choose(self) -> Iterator[Bound | None]:
        """This prunes the node, unless the lists turn out too long or too narrow."""
        context, scale, prices = self._context, self._scale, self._prices
        wanted = context.incumbent.cutoff + context.instance.step
        gap = max(
            math.ceil(scale * (self._estimate - wanted + context.instance.step * TOLERANCE)), 0
        )
        reaches = [self._reach_of_links(block) for block in self._blocks]
        pricings = self._pricings(prices, [int(min(gap, reach)) for reach in reaches])
        if not (yield from self._solve(pricings, prices, math.inf)):
            return
        for is_exact in False, True:
            wanted = scale * (context.incumbent.cutoff + context.instance.step)
            gap = self._constant(prices) + sum(p.bound for p in pricings) - wanted
            floors = [
                p.bound - int(min(gap, reach)) for p, reach in zip(pricings, reaches, strict=True)
            ]
            lists = [p.points_from(floor) for p, floor in zip(pricings, floors, strict=True)]
            log.debug("decomposition: the blocks list %s points", list(map(len, lists)))
            if not is_exact:
                yield from self._combine(
                    [own[-COMBINED_POINTS:] for own in lists], COMBINING_SECONDS
                )
            elif (
                all(map(Pricing.has_all_from, pricings, floors))
                and sum(len(own) ** 2 for own in lists) < MOST_ENTRIES
            ):
                if (
                    yield from self._combine(
                        lists, CHOOSING_FACTOR * (context.seconds - self._began)
                    )
                ):
                    yield Bound(context.incumbent.cutoff)

    def _reach_of_links(self, block: Block) -> float:
        """A point that is further than this behind the block's best is in no optimum, since taking
        the best in its place would gain more than the links can lose. If the block can be turned
        over, one of the best point's two sides loses at most half."""
        prices = self._whole_prices(self._prices)
        own = [(self._couplings[k], prices[k]) for k in block.terms]
        if self._context.incumbent.lists or not all(coupling.links for coupling, _ in own):
            return math.inf
        reach = sum(c.links * (self._scale * int(c.highest_price) + abs(price)) for c, price in own)
        return reach // 2 if block.can_turn and not any(price for _, price in own) else reach

    def _combine(self, lists: list[list[bytes]], seconds: float) -> _Rounds:
        """Returns whether the search has ended within the seconds."""
        context = self._context
        if not all(lists):
            return True
        choice = Combination(self._whole, self._blocks, lists, context.incumbent)
        context.seconds += EDGE_SECONDS * (choice.instance.edge_count + choice.instance.term_count)
        assert context.subsearch is not None
        engine = "auto" if self._whole.linking_rows else "onehot"
        search, end = (
            context.subsearch(choice.instance, choice, context, engine),
            context.seconds + seconds,
        )
        while search.is_possible and not search.is_finished and context.seconds < end:
            context.seconds += search.run(SLICE_SECONDS)
            yield None
            choice.follow_cutoff()
        return search.is_finished
