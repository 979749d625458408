"""What presolve leaves: the cores, how far each is solved, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from biqbin._form import Form
from biqbin._presolve.graph import undo_steps
from biqbin._search.node import Node


@dataclass
class Core:
    form: Form
    vertices: Sequence[int]  # in the whole form
    bound: int  # proven
    root_bound: int | None = None
    x: bytes | None = None
    value: int | None = None
    floor: int | None = None  # the search has pruned at this value, with or without a solution
    frontier: list[Node] | None = None  # the open nodes; None before the search

    @property
    def finished(self) -> bool:
        return self.frontier == []

    def restrict(self, x: bytes) -> bytes:
        return bytes(x[v] ^ x[self.vertices[0]] for v in self.vertices)


@dataclass
class Reduction:
    """The whole form's optimum is the offset plus the cores' optima."""

    n: int
    offset: int
    steps: bytes  # int32, five for each: see graph.pyx
    cores: list[Core]
    removed: dict[str, int]  # vertices, by rule

    @property
    def bound(self) -> int:
        return self.offset + sum(core.bound for core in self.cores)

    def lift(self, solutions: Sequence[bytes]) -> bytes:
        """The whole form's solution, from one for each core."""
        x = bytearray(self.n)
        for core, sides in zip(self.cores, solutions, strict=True):
            turn = x[core.vertices[0]]
            for v, side in zip(core.vertices, sides, strict=True):
                x[v] = side ^ turn
        undo_steps(self.steps, x)
        return bytes(x)
