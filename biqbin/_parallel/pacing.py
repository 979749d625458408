"""Waiting without spinning."""

from __future__ import annotations

import time

_SHORTEST = 50e-6
GROWTH = 1.15  # so a message waits for about 15 % of the time that its receiver has waited
WORKER_PAUSE = 0.02  # seconds at most
COORDINATOR_PAUSE = 0.001  # since every idle worker waits for it


class Pause:
    def __init__(self, longest: float = WORKER_PAUSE) -> None:
        self._longest = longest
        self._next = _SHORTEST

    def sleep(self) -> None:
        time.sleep(self._next)
        self._next = min(self._next * GROWTH + _SHORTEST, self._longest)

    def reset(self) -> None:
        self._next = _SHORTEST
