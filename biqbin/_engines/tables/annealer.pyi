from collections.abc import Iterator

from biqbin._engines.tables.network import Network
from biqbin._native.runtime import Interrupt

class Annealer:
    work: int
    def __init__(self, network: Network, seed: int) -> None: ...
    def stages(self, vertices: int, moves: int, interrupt: Interrupt) -> Iterator[bytes | None]: ...
