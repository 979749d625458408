from collections.abc import Sequence
from typing import Self

from biqbin._native.edges import EdgeColumns
from biqbin._native.integers import Integers
from biqbin._problem.form import Row

class RowColumns:
    edges: EdgeColumns
    starts: Integers
    constants: Integers
    equal: Integers
    products: Integers
    def __len__(self) -> int: ...
    def append(self, row: Row) -> None: ...
    def renumbered(self, index: Sequence[int], numbers: Sequence[int] | None = None) -> Self: ...
    def chains(self) -> tuple[Integers, Integers, Integers]: ...
    def linear(self) -> list[tuple[int, dict[int, int], int, bool]]: ...
