from biqbin._engines.convex.quadratic_program import QuadraticProgram
from biqbin._engines.proof.trace import Trace
from biqbin._engines.subtree.depth_first import DepthFirst

class BoxSearch(DepthFirst):
    most: float
    most_discrepancies: float
    def __init__(
        self,
        program: QuadraticProgram,
        root_box: list[tuple[int, int]],
        partners: list[int],
        trace: Trace,
    ) -> None: ...
    def begin_trace(self) -> None: ...
    def solution(self) -> list[int]: ...
    def open_nodes(self) -> list[tuple[list[tuple[int, int]], float]]: ...
