from collections.abc import Sequence

class QuadraticProgram:
    is_convex: bool
    bound: float
    def __init__(
        self,
        matrix: list[float],
        linear: list[float],
        tops: list[int],
        rows: Sequence[tuple[list[int], int, bool]],
        precision: float,
    ) -> None: ...
    @property
    def slopes(self) -> list[float]: ...
    @property
    def multipliers(self) -> tuple[list[float], list[float], list[float]]: ...
    def load(self, box: Sequence[tuple[int, int]], most: float) -> None: ...
