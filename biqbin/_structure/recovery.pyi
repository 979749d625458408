from biqbin._native.instance import Instance
from biqbin._native.integers import Integers

def recovered_groups(instance: Instance, side: int) -> tuple[list[list[int]], Integers] | None: ...
