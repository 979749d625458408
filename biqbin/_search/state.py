"""How far each core is solved. A checkpoint holds this."""

from __future__ import annotations

from collections.abc import Sequence

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent, make_incumbent
from biqbin._native.instance import Instance
from biqbin._presolve.reduction import Core, Reduction
from biqbin._records import dataclass
from biqbin._settings import Settings


@dataclass
class CoreState(Core):
    """A core, with how far its search has come."""

    # This is the only record of the core's solutions. While a search runs, it is the very object
    # that the coordinator updates, so the best solution and the list cannot drift apart.
    incumbent: Incumbent
    root_bound: int | None = None
    # The search has pruned at this value, whether or not a solution has it.
    floor: int | None = None
    # These are the open nodes. It is None before the search, and empty after it.
    frontier: list[Node] | None = None

    @staticmethod
    def of(core: Core, settings: Settings, solutions: Sequence[bytes] = ()) -> CoreState:
        instance: Instance = core.instance
        incumbent = make_incumbent(instance, solutions, settings)
        state = CoreState(core.form, core.vertices, core.bound, incumbent=incumbent)
        state.instance = instance
        return state

    @property
    def x(self) -> bytes | None:
        return self.incumbent.x

    @property
    def value(self) -> int | None:
        return self.incumbent.value

    @property
    def finished(self) -> bool:
        return self.frontier == []


SearchState = Reduction[CoreState]


def unsearched(reduction: Reduction[Core], settings: Settings) -> SearchState:
    cores = [CoreState.of(core, settings) for core in reduction.cores]
    parts = reduction.removed, reduction.reasons, reduction.rewritings
    return Reduction(reduction.n, reduction.offset, reduction.steps, cores, *parts)
