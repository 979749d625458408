from collections.abc import Container, Iterable

from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.graph import Graph

class CutRules(Graph):
    def __init__(
        self, instance: Instance, pinned: Iterable[int], rules: Container[str], interrupt: Interrupt
    ) -> None: ...
    def run(self) -> None: ...
    def join(self, rule: str, a: int, b: int, opposite: int) -> None: ...
