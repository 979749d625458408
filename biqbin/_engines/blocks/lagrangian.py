"""The Lagrangian at given prices: a constant, plus the optimum of each priced block."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial

from biqbin._engines.blocks import EDGE_SECONDS
from biqbin._engines.blocks.couplings import Coupling
from biqbin._engines.blocks.pricing import Block, Pricing
from biqbin._engines.proof.evidence import integers
from biqbin._engines.protocol import Context

# Weights are scaled by this, and by the largest load of a row, so that prices can be whole.
SCALE = 256
# All blocks together are solved to this share of the objective's step.
TOLERANCE = 0.1
# The searches run in slices of this many seconds.
SLICE_SECONDS = 0.02
# On another rank a slice has this many, which outweighs the wait for its answer.
ERRAND_SECONDS = 0.1
# A rank that has only answers to wait for looks for them after this many seconds.
WAITING_SECONDS = 5e-4
# Threads take their slices from batches of this many for each, so that few wait for the last.
BATCH = 4
# A block keeps this many points of each search.
KEPT_POINTS = 4


class Lagrangian:
    """Its exact values are in scaled units, and those that it shows are in the core's."""

    def __init__(
        self,
        blocks: list[Block],
        couplings: list[Coupling],
        offset: int,
        prices: Sequence[float],
        context: Context,
    ) -> None:
        self._blocks, self._couplings, self._context = blocks, couplings, context
        self._scale = SCALE << max((c.largest_load for c in couplings), default=0).bit_length()
        self._prices = list(map(self._whole_price, prices, couplings))
        constants = (price * c.constant for price, c in zip(self._prices, couplings, strict=True))
        self._constant = self._scale * offset + sum(constants)
        self._tolerance = int(TOLERANCE * self._scale * context.instance.step)
        self._pricings: list[Pricing] = []

    def _whole_price(self, price: float, coupling: Coupling) -> int:
        """It is even, and exactly within its limits."""
        whole = 2 * round(price * self._scale / 2)
        return max(
            self._scale * coupling.lowest_price, min(whole, self._scale * coupling.highest_price)
        )

    def start(self, is_shared: bool, gap: float | None = None) -> None:
        """Begin the blocks' searches, on all ranks or on this one. With a gap, they list the points
        that lie within it."""
        widths = [-1 - self._tolerance // len(self._blocks)] * len(self._blocks)
        if gap is not None:
            widths = self._widths(max(math.ceil(self._scale * gap) + self._tolerance, 0))
        self._context.seconds += EDGE_SECONDS * self._context.instance.edge_count
        self._pricings = [
            Pricing(block, self._scale, self._prices, widths[k], self._context, k * is_shared)
            for k, block in enumerate(self._blocks)
        ]

    def search(self, seconds: float) -> Iterator[None]:
        """Go on until each block has had so many seconds and has a point, or is finished."""
        context, seat = self._context, self._context.interrupt.seat
        while due := [p for p in self._pricings if p.is_due(seconds)]:
            for pricing in (p for p in due if p.is_remote):
                pricing.run(ERRAND_SECONDS)
            own = [partial(p.run, SLICE_SECONDS) for p in due if not p.is_remote]
            if not own:
                time.sleep(WAITING_SECONDS)
                context.seconds += WAITING_SECONDS
            elif seat and context.threads > 1:
                context.seconds += sum(seat.share(own[: BATCH * context.threads]))
            else:
                context.seconds += own[0]()
            yield None
        for pricing in self._pricings:
            pricing.teach_block(KEPT_POINTS)

    @property
    def is_finished(self) -> bool:
        return all(pricing.is_finished for pricing in self._pricings)

    @property
    def estimate(self) -> float:
        """The value by the best points that were found. It is -inf if some block has none."""
        values = (-math.inf if p.value is None else p.value for p in self._pricings)
        return (self._constant + sum(values)) / self._scale

    @property
    def bound(self) -> int:
        step = self._context.instance.step
        if self.estimate == -math.inf:
            return self._context.incumbent.cutoff
        return self._exact_bound // (self._scale * step) * step

    def floors(self) -> list[int]:
        """For each block, the least value of a point that may be in a better solution."""
        wanted = self._context.incumbent.cutoff + self._context.instance.step
        widths = self._widths(max(self._exact_bound - self._scale * wanted, -1))
        return [p.bound - width for p, width in zip(self._pricings, widths, strict=True)]

    def lists(self, floors: list[int]) -> tuple[list[list[bytes]], bool]:
        """Each block's points from its floor on, and whether those are all."""
        is_whole = all(map(Pricing.has_all_from, self._pricings, floors))
        return list(map(Pricing.points_from, self._pricings, floors)), is_whole

    def evidence(self, floors: list[int] | None) -> bytes:
        """The prices and each block's lemma. Without floors, the lemmas list no points."""
        priced = list(zip(self._couplings, self._prices, strict=True))
        links = sorted(
            (min(own), max(own), p * c.terms[min(own)]) for c, p in priced for own in c.links
        )
        prices = [self._scale], (link[2] for link in links), (p for c, p in priced if not c.links)
        floors = floors or [pricing.bound + 1 for pricing in self._pricings]
        return b"".join([*map(integers, prices), *map(Pricing.lemma, self._pricings, floors)])

    @property
    def _exact_bound(self) -> int:
        return self._constant + sum(pricing.bound for pricing in self._pricings)

    def _widths(self, gap: int) -> list[int]:
        """A point can fall short of its block's best by no more than the gap.

        Nor can it by more than the block's links can lose, or else the best point would do better
        in its place. If the block can be turned over, one side of that point loses half at most.
        """
        widths = []
        for block in self._blocks:
            own = [(self._couplings[k], self._prices[k]) for k in block.terms]
            loss = sum(
                len(c.links) * (self._scale * c.highest_price + abs(price)) for c, price in own
            )
            if self._context.incumbent.lists or not all(c.links for c, _ in own):
                loss = gap
            elif block.can_turn and not (self._context.recorder or any(price for _, price in own)):
                loss //= 2
            widths.append(min(gap, loss))
        return widths
