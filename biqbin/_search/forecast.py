"""A guess at the rest of the tree, and at its time. Nothing depends on it but what is shown.

A level of the tree lowers a node's guess by a random drop d. If 2 E[exp(-d / h)] = 1, a node that
is g above the goal has about exp(g / h) nodes under it.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

from biqbin._engines.protocol import Node

# This many of the latest drops are kept.
DROPS = 300
# There is no forecast before this many are known.
LEAST_DROPS = 6
# A drop counts only from a node that is this many mean drops above the goal. Nearer to the goal,
# the large drops end in pruning and go unseen.
FAR = 1.2
# A node that is just at the goal has about this many nodes under it.
SIZE = 0.9
# Estimates are capped at exp(200) nodes, which a float can still hold.
LARGEST_EXPONENT = 200
# Nodes per second are measured over this latest share of the time.
PACE_SPAN = 0.5


class Forecast:
    def __init__(self) -> None:
        self._drops: deque[float] = deque(maxlen=DROPS)
        self._mean = 0.0
        # This is h. It is shipped with nodes, so that other workers can forecast at once.
        self.height: float | None = None
        self._unfitted = 0

    def observe(self, parent: Node, child: Node, cutoff: int) -> None:
        drop = parent.guess - child.guess
        if parent.depth > 1 and math.isfinite(drop) and parent.guess - cutoff > FAR * self._mean:
            self._drops.append(drop)
            self._mean += (drop - self._mean) / len(self._drops)
            self._unfitted += 1

    def ahead(self, nodes: Iterable[Node], cutoff: int) -> float | None:
        if len(self._drops) >= LEAST_DROPS and 10 * self._unfitted > len(self._drops):
            self.height, self._unfitted = self._fit(), 0
        if not (height := self.height):
            return None
        gaps = [
            (n.guess if n.guess < n.bound else n.bound) - cutoff for n in nodes if n.bound > cutoff
        ]
        least, most = -height * math.log(SIZE), height * LARGEST_EXPONENT
        sizes = [math.exp((gap if gap < most else most) / height) for gap in gaps if gap > least]
        return SIZE * sum(sizes) + len(gaps) - len(sizes)

    def _fit(self) -> float | None:
        """Solve the equation for h by bisection. A negative drop is noise, and counts as 0."""
        drops = [max(drop, 0) for drop in self._drops]
        high = sum(drops) / len(drops) / math.log(2)
        low = high / 2
        for _ in range(8 if high > 0 else 0):
            middle = (low + high) / 2
            if 2 * sum(math.exp(-drop / middle) for drop in drops) < len(drops):
                low = middle
            else:
                high = middle
        return high or None


class Pace:
    def __init__(self) -> None:
        self._counts: deque[tuple[float, int]] = deque()

    def seconds_for(self, ahead: float | None, now: float, nodes: int) -> float | None:
        counts = self._counts
        if not counts or now > 1.02 * counts[-1][0]:
            counts.append((now, nodes))
        while len(counts) > 1 and counts[1][0] < (1 - PACE_SPAN) * now:
            counts.popleft()
        then, before = counts[0]
        return None if ahead is None or nodes <= before else ahead * (now - then) / (nodes - before)
