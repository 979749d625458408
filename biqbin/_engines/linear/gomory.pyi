from biqbin._engines.linear.program import Program
from biqbin._engines.linear.relaxation import Relaxation

class Gomory:
    def __init__(self, program: Program, relaxation: Relaxation, box: bytes) -> None: ...
    def cuts(
        self, most: int
    ) -> list[tuple[dict[int, int], int, list[int], list[int], int, list[int]]]: ...
