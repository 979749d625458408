"""Waiting without spinning."""

from __future__ import annotations

import time

from biqbin._native.crew import Seat

# The first pause of a waiting rank takes this many seconds.
_SHORTEST = 50e-6
# Each pause is this many times the last, so a message waits for about 15 % of the time that its
# receiver has been waiting.
GROWTH = 1.15
# A worker pauses for at most this many seconds.
WORKER_PAUSE = 0.02
# The coordinator pauses for at most this many, since every idle worker waits for it.
COORDINATOR_PAUSE = 0.001


class Pause:
    def __init__(self, longest: float = WORKER_PAUSE, seat: Seat | None = None) -> None:
        """A thread with a seat spends its pauses on the work that other threads share."""
        self._longest, self._seat = longest, seat
        self._next = _SHORTEST

    def sleep(self) -> None:
        (self._seat.help if self._seat else time.sleep)(self._next)
        self._next = min(self._next * GROWTH + _SHORTEST, self._longest)

    def reset(self) -> None:
        self._next = _SHORTEST
