from collections.abc import Callable

from biqbin._native.crew import Seat

class Interrupt:
    interval: float
    stopped: bool
    seat: Seat | None
    def __init__(
        self,
        poll: Callable[[], bool] | None = None,
        interval: float = ...,
        seat: Seat | None = None,
    ) -> None: ...
    def wake(self) -> None: ...
    def __call__(self) -> bool: ...

def instruction_sets() -> list[str]: ...
