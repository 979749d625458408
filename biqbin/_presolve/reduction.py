"""What presolve leaves: the cores, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

from biqbin._native.instance import Instance
from biqbin._native.integers import gather, scatter
from biqbin._presolve.graph import undo_steps
from biqbin._problem.form import Form
from biqbin._records import dataclass, field


@dataclass
class Core:
    """A part of the form that presolve has left, and that is solved on its own."""

    form: Form
    # These are the numbers that the core's vertices have in the whole form.
    vertices: Sequence[int]
    # This bound is proven.
    bound: int

    @cached_property
    def instance(self) -> Instance:
        return Instance(self.form)

    def restrict(self, x: bytes) -> bytes:
        return gather(x, self.vertices)


_Core = TypeVar("_Core", bound=Core)


@dataclass
class Reduction(Generic[_Core]):
    """The whole form's optimum is the offset plus the cores' optima."""

    n: int
    offset: int
    # Each step of the way back is five int32, as graph.pyx explains.
    steps: bytes
    cores: list[_Core]
    # This says how many vertices each rule has removed.
    removed: dict[str, int]
    # If a proof is being written, these are the reasons for the steps.
    reasons: bytes = b""
    # These are the claims of the rewritings that came before them.
    rewritings: dict[str, Any] = field(default_factory=dict)

    @property
    def bound(self) -> int:
        return self.offset + sum(core.bound for core in self.cores)

    def lift(self, solutions: Sequence[bytes]) -> bytes:
        """The whole form's solution, from one for each core."""
        x = bytearray(self.n)
        for core, sides in zip(self.cores, solutions, strict=True):
            scatter(sides, core.vertices, x)
        undo_steps(self.steps, x)
        return bytes(x)
