"""The steps of a proof, as engines and the search take them. docs/proof_format.md explains each."""

from __future__ import annotations

import struct
from array import array
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum

from biqbin._engines.proof.evidence import gons, integers, labels_after, lists, naturals, raw, reals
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
# Most steps have no premise. Those that map solutions to equally good ones have the second.
NO_PREMISE = bytes(16)
MAPPING = b"mapping".ljust(16)


# A square has a whole number for each of some vertices, and a weight.
Square = tuple[dict[int, int], int]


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
    # The steps from here on are linked: they name a premise, and any number of children.
    DEFINITION = 9
    ORBIT = 10
    SQUARES = 11
    SUMS = 12
    BLOCKS = 13
    SETS = 14
    BUCKETS = 15
    ELLIPSOID = 16
    TANGENTS = 17
    LINEAR_TREE = 18


class Origin(IntEnum):
    """How the checker builds a polynomial of a linear step."""

    ROW = 0
    ROW_TIMES = 1
    LITERALS = 2
    CLIQUE = 3
    # A cut may also rest on an earlier row of its program.
    EARLIER = 4
    EARLIER_TIMES = 5


def digest(purpose: bytes, data: bytes) -> bytes:
    from hashlib import blake2b

    return blake2b(data, digest_size=16, person=purpose).digest()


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

    def define(self, arrays: bytes, earlier: Sequence[bytes] = ()) -> bytes:
        """Store what many steps share, which may rest on earlier definitions. Returns its key."""
        key = digest(b"definition", arrays)
        self.link(Step.DEFINITION, key, ANY_BOUND, earlier, arrays)
        return key

    def link(
        self,
        kind: Step,
        node: bytes,
        value: int,
        children: Sequence[bytes],
        arrays: bytes,
        premise: bytes = NO_PREMISE,
    ) -> None:
        """The node and the children are keys. A step's definitions count among its children."""
        body = b"".join((premise, struct.pack("<I", len(children)), *children, arrays))
        bound = value.to_bytes(16, "little", signed=True)
        self._write(HEADER.pack(self._core, kind, bound, node, EMPTY, EMPTY, len(body)) + body)

    def subtree(
        self,
        kind: Step,
        definition: bytes,
        path: bytes,
        value: int,
        open_paths: Sequence[bytes] | None,
        evidence: bytes = b"",
        premise: bytes = NO_PREMISE,
    ) -> None:
        """No solution of the node is worth more, unless it is in one of the open nodes. Those are
        None for a kind of step that never has any."""
        children = [definition, *map(self.key, open_paths or ())]
        listed = b"" if open_paths is None else paths(open_paths)
        arrays = b"".join((raw(definition), naturals(array("i", path)), listed, evidence))
        self.link(kind, self.key(path), value, children, arrays, premise)

    def squares(self, value: int, scale: int, added: Sequence[Square], parts: bytes) -> None:
        """The scaled core, with these squares added, is so small by the lemmas of its parts."""
        self.link(
            Step.SQUARES, self.key(b""), value, (), integers([scale]) + squares(added) + parts
        )

    def key(self, path: bytes) -> bytes:
        labels = labels_after(self._n, path)
        return digest(b"", labels) if labels else EMPTY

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
        children = [*(self.key(path + branch) for branch in branches), EMPTY, EMPTY][:2]
        bound = value.to_bytes(16, "little", signed=True)
        self._write(
            HEADER.pack(self._core, kind, bound, self.key(path), *children, len(body)) + body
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


def paths(given: Sequence[bytes]) -> bytes:
    """Each path is stored as how much of the one before it begins with, and then its own rest."""
    shared, rests, before = [], [], b""
    for path in given:
        size = min(len(path), len(before))
        difference = int.from_bytes(path[:size]) ^ int.from_bytes(before[:size])
        shared.append(count := (8 * size - difference.bit_length()) // 32)
        rests.append(array("i", (before := path)[4 * count :]))
    return naturals(shared) + lists(rests)


def squares(found: Sequence[Square]) -> bytes:
    numbers = integers(a for terms, _ in found for a in terms.values())
    return lists(terms for terms, _ in found) + numbers + integers(weight for _, weight in found)


def in_parts(parts: Sequence[tuple[Sequence[int], bytes]], factor: int) -> bytes:
    """Each part has its vertices, and a lemma for the factor times the edges among them."""
    vertices = lists(own for own, _ in parts)
    return integers([factor]) + vertices + b"".join(lemma for _, lemma in parts)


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
