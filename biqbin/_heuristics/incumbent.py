"""The best solution known, or the best few, and the value at which nodes are pruned."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from biqbin._native.instance import Instance
from biqbin._records import NamedTuple
from biqbin._settings import Settings

_TURN = bytes.maketrans(b"\0\1", b"\1\0")


class Margin(NamedTuple):
    """How much better a solution may be that is not looked for, in the instance's units."""

    absolute: Fraction
    # This share, which is at most 1, applies to the distance of a value from `zero`.
    relative: Fraction
    # At this value of the instance, the user's objective is 0.
    zero: Fraction

    def at(self, value: int) -> int:
        return math.floor(max(self.absolute, self.relative * abs(value - self.zero)))


class Incumbent:
    """Nodes are pruned at `cutoff`: the solution's value, or a floor that it has yet to pass."""

    # This says whether every solution above the cutoff is wanted, and not just the best.
    lists = False
    # This says whether a list still lacks solutions, so that its cutoff means nothing yet.
    is_short = False

    def __init__(
        self,
        instance: Instance,
        x: bytes | None = None,
        floor: int | None = None,
        margin: Margin | None = None,
    ) -> None:
        self._instance, self._margin = instance, margin
        self.x: bytes | None = None
        self.value: int | None = None
        self.cutoff = instance.lowest - instance.step if floor is None else floor
        self._news: list[bytes] = []
        self.offer_all(x or b"")

    def offer(self, x: bytes | None) -> bool:
        """Check a solution exactly, and keep it if it is better."""
        value = None if x is None else self._instance.value(x)
        if x is None or value is None or (self.value is not None and value <= self.value):
            return False
        step = self._instance.step
        margin = self._margin.at(value) // step * step if self._margin else 0
        self.x, self.value, self.cutoff = x, value, max(self.cutoff, value + margin)
        self._news = [x]
        return True

    def offer_all(self, solutions: bytes) -> None:
        """Offer solutions that lie end to end. Others know them already, so they are no news."""
        n, news = self._instance.n, self._news
        self._news = []
        for begin in range(0, len(solutions), n):
            self.offer(solutions[begin : begin + n])
        self._news = news

    def raise_cutoff(self, cutoff: int) -> None:
        """Take over the cutoff of another rank's incumbent for the same search."""
        if cutoff > self.cutoff:
            self.cutoff, self.is_short = cutoff, False

    def take_news(self) -> bytes:
        """The solutions that were kept since the last call, end to end."""
        news, self._news = self._news, []
        return b"".join(news)

    def solutions(self) -> list[bytes]:
        """The best comes first."""
        return [x for _, x in self.valued_solutions()]

    def valued_solutions(self) -> list[tuple[int, bytes]]:
        """Each solution after its value, the best first."""
        return [] if self.x is None or self.value is None else [(self.value, self.x)]


class Pool(Incumbent):
    """The best so many solutions, or so many of those that have the best value."""

    lists = True

    def __init__(self, instance: Instance, solutions: Iterable[bytes], size: int, optimal: bool):
        self._size, self._optimal = size, optimal
        self._heap: list[tuple[int, bytes]] = []
        self._known: set[bytes] = set()
        super().__init__(instance, b"".join(solutions))
        self.is_short = not optimal and len(self._heap) < size

    def offer(self, x: bytes | None) -> bool:
        value = None if x is None else self._instance.value(x)
        if x is None or value is None or value <= self.cutoff:
            return False
        if (x := x.translate(_TURN) if x[0] else x) in self._known:
            return False
        if self.value is None or value > self.value:
            self.x, self.value = x, value
            if self._optimal:
                self._heap, self._known, self.cutoff = [], set(), value - self._instance.step
        heapq.heappush(self._heap, (value, x))
        self._known.add(x)
        self._news.append(x)
        if len(self._heap) > self._size:
            self._known.remove(heapq.heappop(self._heap)[1])
        if len(self._heap) == self._size:
            self.cutoff, self.is_short = max(self.cutoff, self._heap[0][0]), False
        return True

    def valued_solutions(self) -> list[tuple[int, bytes]]:
        return sorted(self._heap, key=lambda entry: (-entry[0], entry[1]))


class Levels(Incumbent):
    """All solutions that have one of the best so many values above a floor."""

    lists = True

    def __init__(self, instance: Instance, most: int, floor: int | None) -> None:
        self._most, self.size = most, 0
        self._levels: dict[int, set[bytes]] = {}
        super().__init__(instance, None, floor)
        self.is_short = floor is None

    def offer(self, x: bytes | None) -> bool:
        value = None if x is None else self._instance.value(x)
        if x is None or value is None or value <= self.cutoff:
            return False
        is_new_level, level = value not in self._levels, self._levels.setdefault(value, set())
        if (x := x.translate(_TURN) if x[0] else x) in level:
            return False
        level.add(x)
        self.size += 1
        self._news.append(x)
        if self.value is None or value > self.value:
            self.x, self.value = x, value
        if len(self._levels) > self._most:
            self.size -= len(self._levels.pop(min(self._levels)))
        if is_new_level and len(self._levels) == self._most:
            self.raise_cutoff(min(self._levels) - self._instance.step)
        return True

    def by_value(self) -> list[tuple[int, list[bytes]]]:
        return [(value, sorted(own)) for value, own in sorted(self._levels.items(), reverse=True)]

    def valued_solutions(self) -> list[tuple[int, bytes]]:
        return [(value, x) for value, own in self.by_value() for x in own]


class Window(Incumbent):
    """The best so many solutions that are within a width of the best one. With a negative width it
    is no list, and only wants those that are better by so much."""

    def __init__(self, instance: Instance, width: int, size: int) -> None:
        self.lists, self.width, self.size = width >= 0, width, size
        self._heap: list[tuple[int, bytes]] = []
        self._known: set[bytes] = set()
        super().__init__(instance)

    def offer(self, x: bytes | None) -> bool:
        value = None if x is None else self._instance.value(x)
        if x is None or value is None or (x := x.translate(_TURN) if x[0] else x) in self._known:
            return False
        if self.value is None or value > self.value:
            self.x, self.value, step = x, value, self._instance.step
            self.cutoff = max(self.cutoff, (value - self.width - 1) // step * step)
        elif value <= self.cutoff:
            return False
        self._known.add(x)
        heapq.heappush(self._heap, (value, x))
        if len(self._heap) > self.size:
            self.cutoff = max(self.cutoff, heapq.heappop(self._heap)[0])
        return True

    def valued_solutions(self) -> list[tuple[int, bytes]]:
        return sorted(self._heap, reverse=True)


def make_incumbent(
    instance: Instance,
    solutions: Sequence[bytes],
    settings: Settings,
    floor: int | None = None,
    margin: Margin | None = None,
) -> Incumbent:
    if settings.solutions is None:
        return Incumbent(instance, b"".join(solutions), floor, margin)
    if settings.levels:
        levels = Levels(instance, settings.levels, floor)
        levels.offer_all(b"".join(solutions))
        return levels
    if isinstance(settings.solutions, int):
        return Pool(instance, solutions, settings.solutions, optimal=False)
    # One more than are shown, which tells whether those are all.
    return Pool(instance, solutions, settings.max_solutions + 1, optimal=True)
