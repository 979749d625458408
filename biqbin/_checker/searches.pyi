from collections.abc import Callable, Sequence
from typing import Any

_Found = Callable[[Sequence[int]], None]

class SetSearch:
    def __init__(self, apart: Any, profit: Any) -> None: ...
    def run(self, held: Any, free: Any, wanted: int, found: _Found) -> None: ...

class TableSearch:
    def __init__(
        self, sizes: list[int], buckets: list[Any], messages: list[Any], least: int, infinity: int
    ) -> None: ...
    def run(self, allowed: Any, most: int, found: _Found) -> None: ...

class EllipsoidSearch:
    def __init__(
        self, factor: Any, centre: Any, slopes: Any, ends: Any, rows: Any, limits: Any
    ) -> None: ...
    def run(self, low: Any, high: Any, room: float, found: _Found) -> None: ...
