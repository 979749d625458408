from collections.abc import Callable

from biqbin._native.crew import Seat

class Interrupt:
    stopped: bool
    seat: Seat | None
    def __init__(
        self,
        poll: Callable[[], bool] | None = None,
        interval: float = ...,
        seat: Seat | None = None,
        longest: float = 0,
    ) -> None: ...
    def wake(self) -> None: ...
    def __call__(self) -> bool: ...

LANES: dict[str, int]

def instruction_sets() -> list[str]: ...
