from collections.abc import Sequence

from biqbin._native.edges import EdgeColumns
from biqbin._native.integers import Integers
from biqbin._native.rows import RowColumns
from biqbin._problem.row_table import RowTable

def objective_edges(
    first: Sequence[int],
    second: Sequence[int],
    values: Sequence[int],
    basis: str,
    sign: int,
    size: int,
    shift: int,
) -> tuple[EdgeColumns, int]: ...

class RowWriter:
    def __init__(self, rows: RowColumns, conflicts: Integers) -> None: ...
    def add(
        self,
        first: Sequence[int],
        second: Sequence[int],
        values: Sequence[int],
        basis: str,
        sign: int,
        excess: int,
        equal: bool,
    ) -> None: ...
    def add_plain(self, table: RowTable, basis: str, begin: int, end: int) -> None: ...
