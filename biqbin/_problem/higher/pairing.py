"""Which pairs of factors get helpers, so that every product has two factors left."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from biqbin._problem.products import Literals
from biqbin._stopping import poll, polled

# A longer product than this has too many pairs to count, and first pairs its neighbours.
LONGEST_COUNTED = 8

Pair = tuple[int, int]


class Pairing:
    """Helper k is variable `first` + k, and is the product of the two literals `gates[k]`."""

    def __init__(self, first: int, products: Iterable[Literals]) -> None:
        self._first, self._helpers = first, dict[Pair, int]()
        self.shortened = {
            given: self._folded(list(given), LONGEST_COUNTED) for given in polled(products)
        }
        self._take_shared_pairs(list(self.shortened.values()))
        for given, factors in polled(self.shortened.items()):
            self.shortened[given] = self._folded(factors, 2)

    @property
    def gates(self) -> list[Pair]:
        return list(self._helpers)

    def _helper(self, pair: Pair) -> int:
        return self._helpers.setdefault(pair, 2 * (self._first + len(self._helpers)))

    def _folded(self, factors: list[int], most: int) -> list[int]:
        while len(factors) > most:
            count = min(len(factors) - most, len(factors) // 2)
            pairs = zip(factors[0 : 2 * count : 2], factors[1 : 2 * count : 2], strict=True)
            factors = factors[2 * count :] + [
                self._helper((min(pair), max(pair))) for pair in polled(pairs, 200)
            ]
        return sorted(factors)

    def _take_shared_pairs(self, products: list[list[int]]) -> None:
        """The pair that most products have goes first. Each product's factors stay sorted."""
        holders: defaultdict[Pair, set[int]] = defaultdict(set)
        for k, factors in enumerate(polled(products)):
            for pair in combinations(factors, 2):
                holders[pair].add(k)
        heap = sorted((-len(own), pair) for pair, own in holders.items() if len(own) > 1)
        while heap:
            count, pair = heapq.heappop(heap)
            if len(own := holders[pair]) != -count:
                if len(own) > 1:
                    heapq.heappush(heap, (-len(own), pair))
                continue
            poll()
            helper, fresh = self._helper(pair), set[Pair]()
            for k in polled(sorted(own)):
                for old in combinations(products[k], 2):
                    holders[old].discard(k)
                products[k][:] = sorted([*(p for p in products[k] if p not in pair), helper])
                for new in combinations(products[k], 2) if len(products[k]) > 2 else ():
                    holders[new].add(k)
                    fresh.update([new] if helper in new else ())
            for new in sorted(fresh):
                if len(holders[new]) > 1:
                    heapq.heappush(heap, (-len(holders[new]), new))
