"""The steps of a proof, as engines and the search take them. docs/proofs.md explains each."""

from __future__ import annotations

import struct
from array import array
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum

from biqbin._engines.proof.evidence import gons, labels_after, naturals, reals
from biqbin._presolve.contraction import Contraction

# A step begins with its core, kind and bound, the keys of its node and two children, and its size.
HEADER = struct.Struct("<iB16s16s16s16sI")
# This is the key of a node without solutions.
EMPTY = bytes(16)
# The checker takes a matrix of at most this many vertices.
MOST_SPINS = 10_000
# It takes an elimination that is narrower than this.
WIDEST_TABLE = 26
# It enumerates at most this many vertices.
MOST_ENUMERATED = 14
# A step that does not limit the claimed bound states this.
ANY_BOUND = -(2**127)


class Step(IntEnum):
    SPLIT = 0
    IMPLIED = 1
    TRIVIAL = 2
    ENUMERATED = 3
    ELIMINATED = 4
    CYCLES = 5
    LINEAR = 6
    SEMIDEFINITE = 7
    MESSAGES = 8


class Origin(IntEnum):
    """How the checker builds a polynomial of a linear step."""

    ROW = 0
    ROW_TIMES = 1
    LITERALS = 2
    CLIQUE = 3


class Recorder:
    def __init__(self, n: int, core: int, write: Callable[[bytes], None]) -> None:
        self._n, self._core, self._write = n, core, write

    def split(self, path: bytes, a: int, b: int) -> None:
        joins = [array("i", (a, 2 * b + side)).tobytes() for side in (0, 1)]
        self._add(Step.SPLIT, path, ANY_BOUND, (), joins, b"")

    def implied(self, path: bytes, joins: bytes, rows: Iterable[int]) -> None:
        """Each join follows from its row, and from the joins before it."""
        self._add(Step.IMPLIED, path, ANY_BOUND, (), [joins], naturals(rows))

    def bound(
        self,
        kind: Step,
        path: bytes,
        value: int,
        vertices: Sequence[int] = (),
        evidence: bytes = b"",
        fixed: bytes = b"",
    ) -> None:
        """No solution of the node is worth more, unless it keeps all `fixed` joins, if there are
        any. The evidence numbers the node's vertices as `vertices` lists them, ascending."""
        self._add(kind, path, value, vertices, [fixed] if fixed else [], evidence)

    def _key(self, path: bytes) -> bytes:
        from hashlib import blake2b

        labels = labels_after(self._n, path)
        return blake2b(labels, digest_size=16).digest() if labels else EMPTY

    def _add(
        self,
        kind: Step,
        path: bytes,
        value: int,
        vertices: Sequence[int],
        branches: list[bytes],
        evidence: bytes,
    ) -> None:
        gaps = [b - a for a, b in zip([0, *vertices], vertices, strict=False)]
        joins = array("i", branches[0] if branches else b"")
        body = b"".join((naturals(array("i", path)), naturals(gaps), naturals(joins), evidence))
        children = [*(self._key(path + branch) for branch in branches), EMPTY, EMPTY][:2]
        bound = value.to_bytes(16, "little", signed=True)
        self._write(
            HEADER.pack(self._core, kind, bound, self._key(path), *children, len(body)) + body
        )


class InnerRecorder(Recorder):
    """It records the steps of an engine that works on what is left of a core at some node."""

    def __init__(self, outer: Recorder, rest: Contraction) -> None:
        self._outer, self._rest = outer, rest

    def _add(
        self,
        kind: Step,
        path: bytes,
        value: int,
        vertices: Sequence[int],
        branches: list[bytes],
        evidence: bytes,
    ) -> None:
        rest = self._rest
        value = value if value == ANY_BOUND else value + rest.offset
        names, lifted = [rest.originals[v] for v in vertices], list(map(rest.lifted, branches))
        self._outer._add(kind, rest.path + rest.lifted(path), value, names, lifted, evidence)


def semidefinite(
    table: bytes,
    gamma: bytes,
    unit: float,
    y: Sequence[float],
    rows: Sequence[tuple[int, float]] = (),
    exclusion: float = 0,
    sides: bytes = b"",
) -> bytes:
    """`table` and `gamma` are as `gons` takes them. Without a unit, all digits are kept."""
    unit = unit or max(memoryview(gamma).cast("d"), default=0) / 2**52 or 1
    held = naturals([row for row, _ in rows]), reals([multiplier for _, multiplier in rows])
    excluded = reals([exclusion]), naturals(list(sides))
    return b"".join((gons(len(y), table, gamma, unit), reals(y), *held, *excluded))
