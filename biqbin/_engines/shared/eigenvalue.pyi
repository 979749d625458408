from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt

def eigenvalue_bound(
    instance: Instance, instruction_set: str, interrupt: Interrupt, excess: float
) -> tuple[float, list[float]] | None: ...
