from collections.abc import Callable

from biqbin._native.runtime import Interrupt

class DepthFirst:
    work_seconds: float
    nodes: int
    def take_seconds(self) -> float: ...
    def run(
        self,
        offer: Callable[[], object],
        seconds: float,
        nodes: int,
        interrupt: Interrupt,
        resumes: bool = False,
    ) -> bool: ...
    def estimated_seconds(
        self, seconds: float, least_dives: int, seed: int, interrupt: Interrupt
    ) -> float: ...
