from biqbin._engines.dense.subproblem import Subproblem
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

class Model:
    rank: int
    rounds: int
    scale: float
    estimate: float
    guess: float
    slack: float
    def __init__(
        self, sub: Subproblem, settings: Settings, interrupt: Interrupt, seed: int
    ) -> None: ...
    @property
    def cuts(self) -> int: ...
    def load(self, warm: bytes, with_cuts: bool = True) -> None: ...
    def save(self) -> bytes: ...
    def relaxed_sides(self) -> list[float]: ...
    def vectors(self) -> bytes: ...
