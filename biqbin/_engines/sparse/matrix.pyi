from collections.abc import Sequence

from biqbin._native.runtime import Interrupt

class Matrix:
    n: int
    count: int
    def __init__(self, n: int, ends: bytes, entries: bytes) -> None: ...
    def shortfall(
        self, y: Sequence[float], shares: Sequence[float], steps: int, interrupt: Interrupt
    ) -> float: ...
