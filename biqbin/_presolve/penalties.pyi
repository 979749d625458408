from biqbin._native.instance import Instance
from biqbin._native.integers import Integers

def as_penalties(instance: Instance) -> tuple[int, bytes, list[int], Integers] | None: ...
