"""Waiting without spinning."""

from __future__ import annotations

import time

_SHORTEST = 50e-6
_GROWTH = 1.15  # so the delay is about this share of the time waited


class Pause:
    def __init__(self, longest: float = 0.02) -> None:
        self._longest = longest
        self._next = _SHORTEST

    def sleep(self) -> None:
        time.sleep(self._next)
        self._next = min(self._next * _GROWTH + _SHORTEST, self._longest)

    def reset(self) -> None:
        self._next = _SHORTEST
