from biqbin._engines.buckets.planning import MiniBucket
from biqbin._structure.factors import Scope

class Messages:
    least: int
    work: int
    def __init__(
        self,
        sizes: list[int],
        tables: list[tuple[Scope, list[int]]],
        order: list[int],
        plan: list[list[MiniBucket]],
        infinity: int,
    ) -> None: ...
