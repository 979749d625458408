from collections.abc import Callable, Sequence
from typing import Any

_Uncovered = Callable[[Sequence[int], Sequence[int]], None]

class Trace: ...

class TangentTrace(Trace):
    def __init__(
        self,
        tops: Any,
        partners: Any,
        rows: Any,
        limits: Any,
        hessian: Any,
        linear: Any,
        constant: float,
        shift: Any,
        scale: Any,
        mass: float,
    ) -> None: ...
    def follow_from(
        self,
        low: list[int],
        high: list[int],
        operations: Any,
        numbers: Any,
        most: float,
        uncovered: _Uncovered,
    ) -> None: ...

class FloatRow:
    def __init__(
        self, columns: list[int], weights: list[int], constant: int, is_equal: bool
    ) -> None: ...

class LinearTrace(Trace):
    def __init__(self, objective: Any, factors: Any, rows: list[Any]) -> None: ...
    def follow_from(
        self,
        low: list[int],
        high: list[int],
        row_at: Callable[[int], FloatRow],
        operations: Any,
        numbers: Any,
        goal: float,
        uncovered: _Uncovered,
    ) -> None: ...
