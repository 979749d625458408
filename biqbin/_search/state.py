"""How far each core is solved. A checkpoint holds this."""

from __future__ import annotations

from dataclasses import dataclass, field

from biqbin._engines.protocol import Node
from biqbin._presolve.reduction import Core, Reduction


@dataclass
class CoreState(Core):
    root_bound: int | None = None
    x: bytes | None = None
    value: int | None = None
    floor: int | None = None  # the search has pruned at this value, with or without a solution
    frontier: list[Node] | None = None  # the open nodes; None before the search
    pool: list[bytes] = field(default_factory=list)  # the best first, if several are wanted

    def solutions(self) -> list[bytes]:
        return self.pool or ([self.x] if self.x else [])

    @property
    def finished(self) -> bool:
        return self.frontier == []


SearchState = Reduction[CoreState]


def unsearched(reduction: Reduction[Core]) -> SearchState:
    cores = [CoreState(core.form, core.vertices, core.bound) for core in reduction.cores]
    for state, core in zip(cores, reduction.cores, strict=True):
        state.instance = core.instance
    return Reduction(
        reduction.n, reduction.offset, reduction.steps, cores, reduction.removed, reduction.reasons
    )
