from collections.abc import Sequence

_Rows = Sequence[tuple[list[int], int, bool]]

class Relaxation:
    bound: float
    work: float
    def __init__(
        self,
        matrix: list[float],
        linear: list[float],
        tops: list[int],
        rows: _Rows,
        shifts: list[float],
    ) -> None: ...
    def is_convex(self) -> bool: ...
    @property
    def lagrangian(self) -> tuple[list[float], list[float], list[float]]: ...
    def solve(self) -> bool: ...
    def extents(self, most: float) -> list[tuple[float, float]]: ...

def convexifying_shifts(
    matrix: list[float], tops: list[int], rows: _Rows
) -> list[float] | None: ...
