from biqbin._native.adjacency import Adjacency
from biqbin._native.runtime import Interrupt

class Beam:
    width: int
    def __init__(self, graph: Adjacency, guide: list[int]) -> None: ...
    def search(
        self, size: int, window: int, pull: float, widest: int, interrupt: Interrupt
    ) -> list[int] | None: ...
