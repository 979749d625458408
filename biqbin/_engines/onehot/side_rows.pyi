from collections.abc import Sequence

from biqbin._engines.tables.network import Network
from biqbin._structure.groups import Grouping, SideRow

class SideRows:
    count: int
    def __init__(self, network: Network, rows: Sequence[SideRow]) -> None: ...
    def forbid_pairs(self) -> None: ...

def row_entries(grouping: Grouping) -> int: ...
