from collections.abc import Sequence

from biqbin._native.runtime import Interrupt

LARGEST_COST: int

class Spectra:
    scope: tuple[int, ...]
    entries: int
    def __init__(self, scope: tuple[int, ...], costs: Sequence[int | None]) -> None: ...
    def combined(
        self,
        other: Spectra,
        sizes: list[int],
        scope: tuple[int, ...],
        variable: int,
        most: int,
        interrupt: Interrupt,
    ) -> Spectra: ...
    def levels(self, sizes: list[int]) -> list[tuple[int, int, list[int] | None]]: ...
