"""The best solution known."""

from __future__ import annotations

from biqbin._native.instance import Instance


class Incumbent:
    """Nodes are pruned at `cutoff`: the solution's value, or a floor that it has yet to pass."""

    def __init__(self, instance: Instance, x: bytes | None = None, floor: int | None = None):
        self._instance = instance
        self.x: bytes | None = None
        self.value: int | None = None
        self.cutoff = instance.lowest - instance.step if floor is None else floor
        self.offer(x)

    def offer(self, x: bytes | None) -> bool:
        """Check a solution exactly, and keep it if it is better."""
        value = None if x is None else self._instance.value(x)
        if value is None or (self.value is not None and value <= self.value):
            return False
        self.x, self.value, self.cutoff = x, value, max(self.cutoff, value)
        return True
