"""All that the search knows of an engine.

An engine is a way to bound the nodes of a branch-and-bound tree. Its folder has a `PLUGIN`, which
tells the scheduler what the engine accepts and what it will cost, and which makes the engine.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from biqbin._engines.proof.recorder import Recorder
from biqbin._heuristics.incumbent import Incumbent, Window
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._records import NamedTuple, dataclass, field
from biqbin._settings import Settings

# A branch of the tree gives up on symmetry after this many nodes in a row that had no use for it.
SYMMETRY_TRIES = 4
# The Python objects of a queued node take about this many bytes.
_OVERHEAD = 340
# About this share of a root's work stays with one thread, even if the others help.
_SERIAL_SHARE = 0.125


@dataclass(slots=True)
class Node:
    """A part of the search tree that is still open."""

    # These are the joins that lead here from the root, each as `join` writes it.
    path: bytes
    # This bound is proven.
    bound: int
    # This estimate of the node's true bound orders nodes whose proven bounds are equal.
    guess: float
    depth: int = 0
    # The engine's warm start. The search may drop it at any time to save memory.
    warm: bytes = b""
    # The name of the engine that has this subtree. If it is empty, the scheduler has yet to choose.
    engine: str = ""
    # That engine works on the smaller graph that the first `base` bytes of the path leave.
    base: int = 0
    # The node may have symmetry while this is positive. It counts the tries that may still fail.
    symmetry_tries: int = 0

    @property
    def size(self) -> int:
        """The node's bytes in memory, as if it did not share its warm start with its sibling."""
        return _OVERHEAD + len(self.path) + len(self.warm)


def join(a: int, b: int, opposite: int) -> bytes:
    """The piece of a path that puts two vertices on the same side, or on opposite sides."""
    return struct.pack("ii", a, 2 * b + opposite)


def fixed_sides(path: bytes) -> dict[int, int]:
    """The sides that a path's joins with vertex 0 give. Leaving its other joins out relaxes it."""
    joins = struct.iter_unpack("ii", path)
    return {a + (b >> 1): b & 1 for a, b in joins if (a == 0) != (b >> 1 == 0)}


class Hooks(NamedTuple):
    """A user's own heuristic and fixing rule, translated to the instance's vertices."""

    heuristic: Callable[[list[float]], bytes | None] | None = None
    fixing: Callable[[dict[int, int]], dict[int, int]] | None = None


class Subsearch(Protocol):
    """The search of a smaller problem, for an engine that needs the others on its parts."""

    # This is the name of the engine that was chosen last.
    engine: str
    # If this is not set, no engine takes the problem, and the search never ends.
    is_possible: bool

    @property
    def is_finished(self) -> bool: ...

    @property
    def bound(self) -> int:
        """No solution is worth more than this and than the incumbent's cutoff."""

    def run(self, seconds: float) -> float:
        """Work for about so many seconds, on any thread. Returns how many it took."""

    def lemma(self, bound: int) -> bytes:
        """The proof that only the incumbent's solutions are worth more, if the context that started
        the search has a recorder. The bound must be at least the search's own."""


@dataclass
class Context:
    """What an engine is made from. A bound at or below the incumbent's cutoff prunes a node."""

    instance: Instance
    incumbent: Incumbent
    settings: Settings
    interrupt: Interrupt
    seed: int = 0
    workers: int = 1
    hooks: Hooks = Hooks()
    # Engines keep here what they have learnt at the root. It is shipped with nodes, and all copies
    # of this context share it.
    learnt: dict[str, float] = field(default_factory=dict)
    # If this is set, a large root gets no more rounds than a small one.
    short_root: bool = False
    # If this is set, the search may drop a subtree that is not finished within so many seconds.
    trial_seconds: float = 0
    # Engines add an estimate of their work here. It is counted from sizes and never read from a
    # clock, so that a serial run with one seed always gives one tree.
    seconds: float = 0
    # In the scheduler's context, `seconds` is weighted for the heuristics, and this is not.
    work: float = 0
    # With a recorder, an engine takes only steps that a proof can hold.
    recorder: Recorder | None = None
    # This starts the search of another instance, by an engine's name or by "auto".
    subsearch: Callable[[Instance, Incumbent, Context, str], Subsearch] | None = None
    # This starts one on the worker that is so many places after this one, unless that is in this
    # process. Its `run` never waits, and returns the seconds of an answer that has come in.
    errand: Callable[[Instance, Window, str, int], Subsearch | None] | None = None

    @property
    def threads(self) -> int:
        """This many of the workers share this process, and can help inside a node."""
        return self.interrupt.seat.crew.threads if self.interrupt.seat else 1

    @property
    def root_speed_up(self) -> float:
        """How much sooner a root ends if those threads share its kernels, by Amdahl's law."""
        return 1 / (_SERIAL_SHARE + (1 - _SERIAL_SHARE) / self.threads)


class Bound(NamedTuple):
    """It is proven that no solution of the node is worth more than both this and the cutoff."""

    value: int
    # This writes the bound's step into a proof. It is valid until the engine is resumed.
    record: Callable[[Recorder], None] | None = None


class Split(NamedTuple):
    """The two children put vertices a and b on the same side and on opposite sides."""

    # This is the node's path, followed by any joins that the engine has derived.
    path: bytes
    a: int
    b: int
    # This is 1 if the relaxation leans to opposite sides.
    likelier: int
    guess: float
    warm: bytes


class Subtree(NamedTuple):
    """The engine has searched below the node by itself, and hands back what it has left open.

    Every solution of the node that beats the cutoff lies in one of the open nodes, and the last of
    them is the one to go on with. If there is a proof, the engine has recorded its own steps.
    """

    # Each open node is given by its whole path and its proven bound.
    open_nodes: list[tuple[bytes, int]]
    # The engine has evaluated this many nodes besides the one that it was given.
    searched: int
    # An engine that has warm starts gives each open node's guess and warm start here.
    starts: Sequence[tuple[float, bytes]] = ()

    @property
    def paths(self) -> list[bytes]:
        return [path for path, _ in self.open_nodes]


class Engine(Protocol):
    # An engine that can tell better than its gap how long its whole tree will still take says so.
    planned_seconds: float | None = None
    # An engine whose next round is long says so beforehand, and the scheduler may put it off.
    next_round_seconds: float = 0
    # If the engine fixes many vertices at its nodes, the scheduler chooses anew for what is left.
    shrinks_nodes: bool = False
    # An engine may pass over solutions of its own nodes for others that are as good, by dominance
    # or by an order of twins. The search then leaves symmetry to it.
    looks_beyond_nodes: bool = False

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        """Work on a node, and offer the solutions that turn up to the incumbent.

        Yield after each round, with a bound if one was proven. The caller lowers the node's bound,
        and stops asking once that meets the cutoff. Return when branching would do better.
        """

    def split(self, node: Node) -> Split | Subtree:
        """Say how to go on below the node whose bounds have just run out."""


class Quote(NamedTuple):
    """What an engine expects of an instance before it has done any work on it."""

    # The seconds until its first bound, with the libraries that it must load.
    first_bound_seconds: float
    # The seconds until it has finished the root.
    root_seconds: float
    # From 0 to 1, this is how often the engine turns out to be the best on such instances.
    promise: float
    # If this is set, idle threads help with the root, which is then so much shorter.
    is_shared: bool = False


class Plugin(NamedTuple):
    """An engine's entry for the scheduler. Importing it must cost next to nothing."""

    # The log calls the engine by these words.
    title: str
    make: Callable[[Context], Engine]
    # This returns None for an instance on which the engine is not worth a trial.
    quote: Callable[[Instance], Quote | None]
    takes_constraints: bool = False
    takes_tables: bool = False
    # This gives the most vertices that the engine takes, which may be fewer for a proof.
    most_vertices: Callable[[Settings], float] = lambda _: math.inf
    # This names what the engine cannot take of a job, or returns nothing.
    refusal: Callable[[Instance, Settings], str] = lambda *_: ""
    # Its steps hold for the smaller graph that a node leaves. Otherwise a proof needs a whole core.
    proves_contractions: bool = False
    # If its `planned_seconds` are exact, it gets no work at all while they rule it out.
    has_exact_plans: bool = False
    # The heuristics take their share of the time from this share of the engine's work.
    heuristic_weight: float = 1
    # This is a heuristic for the engine's structure, which takes turns with the general ones. It
    # yields the seconds of each piece of its work, and ends at once if it has nothing to offer.
    heuristic: Callable[[Context], Iterator[float]] | None = None


def refuses_proven_lists(_: Instance, settings: Settings) -> str:
    """Only the search of a block lists solutions under a proof."""
    return "a proof of a list" if settings.proof and settings.solutions else ""
