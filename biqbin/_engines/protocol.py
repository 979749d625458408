"""All that the search knows of an engine."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from biqbin._engines.recorder import Recorder
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

_OVERHEAD = 320  # bytes of Python objects for a queued node


@dataclass(slots=True)
class Node:
    path: bytes  # the joins from the root, each as `join` writes it
    bound: int  # proven
    guess: float  # orders nodes of equal bound
    depth: int = 0
    warm: bytes = b""  # the engine's own; it may be dropped at any time

    @property
    def size(self) -> int:
        """Bytes in memory, though siblings share a warm start."""
        return _OVERHEAD + len(self.path) + len(self.warm)


def join(a: int, b: int, opposite: int) -> bytes:
    """The piece of a path that puts two vertices on the same side, or on opposite sides."""
    return struct.pack("ii", a, 2 * b + opposite)


class Hooks(NamedTuple):
    """A user's own rules, in the instance's vertices."""

    heuristic: Callable[[list[float]], bytes | None] | None = None
    fixing: Callable[[dict[int, int]], dict[int, int]] | None = None


@dataclass
class Context:
    """What an engine is made from. A node's target is the incumbent's cutoff."""

    instance: Instance
    incumbent: Incumbent
    settings: Settings
    interrupt: Interrupt
    seed: int = 0
    workers: int = 1
    hooks: Hooks = Hooks()  # noqa: RUF009
    diff: float | None = None  # what cuts gained at the root; it travels with shipped nodes
    patient: bool = True  # a large root goes on while its bound moves
    seconds: float = 0  # engines add an estimate of their work, made without the clock
    recorder: Recorder | None = None  # with one, an engine takes only steps that a proof can hold


class Bound(NamedTuple):
    """Proven: no solution of the node is worth more than this and than the target."""

    value: int
    record: Callable[[Recorder], None] | None = None  # its step in a proof, until the next yield


class Split(NamedTuple):
    """The children join vertices a and b, on the same side and on opposite sides."""

    path: bytes  # the node's, and any joins that the engine has derived
    a: int
    b: int
    likelier: int  # 1 if the relaxation leans to opposite sides
    guess: float
    warm: bytes


class Engine(Protocol):
    def bounds(self, node: Node) -> Iterator[Bound | None]:
        """Work on a node, and offer the solutions that turn up to the incumbent.

        Yield after each round, with a bound if one was proven. The caller lowers the node's bound,
        and stops asking once that meets the target. Return when branching would do better.
        """

    def split(self, node: Node) -> Split:
        """How to branch on the node whose bounds have just run out."""
