"""Steps as they are stored, and the choice of those that cover all solutions of each core."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from hashlib import blake2b
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from biqbin._checker.functions import Edges, step_of, stored_edges

HEADER = struct.Struct("<iB16s16s16s16sI")
# From this kind on, a body begins with the step's premise and with the keys of all its children.
LINKED_FROM = 9
LINKS = struct.Struct("<16sI")
_ARRAY = struct.Struct("<IBI")
_RAW, _TEXT, _REAL = 253, 254, 255
_POWERS = 1 << np.arange(62)
_OUT_OF_RANGE = "a number is out of range"
EMPTY = bytes(16)  # the key of a node without solutions

# Some steps pass over solutions for the sake of others that are as good. Two such arguments could
# each rest on the solutions that the other passes over. So a step names its argument as its
# premise, and all steps for a core must have the same premise, or none.
NO_PREMISE = bytes(16)
# The step maps solutions of its node to equally good ones of its children.
MAPPING = b"mapping".ljust(16)
# The step is only about solutions that keep `Core.avoided_pairs`.
AVOIDING = b"avoiding".ljust(16)
_MESSAGES = 8


class Rejected(Exception):
    """The proof does not show what it claims."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def number(text: str) -> Fraction:
    require(re.fullmatch(r"-?[\d./]{1,2000}(e[-+]?\d{1,3})?", text), "a claim is no number")
    return Fraction(text)


class Header(NamedTuple):
    """What a step says: the node has no solution above the bound, if its children have none."""

    core: int
    kind: int
    bound: int
    node: bytes
    children: tuple[bytes, ...]
    part: int
    at: int
    size: int
    premise: bytes


def headers(part: memoryview, number: int) -> Iterator[Header]:
    """A last step that is cut short, as by a kill, is left out."""
    at = HEADER.size
    while at <= len(part):
        core, kind, bound, node, first, second, size = HEADER.unpack_from(part, at - HEADER.size)
        if at + size <= len(part):
            value = int.from_bytes(bound, "little", signed=True)
            premise, children = AVOIDING if kind == _MESSAGES else NO_PREMISE, [first, second]
            if kind >= LINKED_FROM:
                premise, count = LINKS.unpack_from(part, at)
                keys = bytes(part[at + LINKS.size : at + size][: 16 * count])
                children += (keys[k : k + 16] for k in range(0, len(keys), 16))
            yield Header(core, kind, value, node, tuple(children), number, at, size, premise)
        at += size + HEADER.size


def key_of(labels: Any) -> bytes:
    if labels is None:
        return EMPTY
    return blake2b(np.asarray(labels, "<i4").tobytes(), digest_size=16).digest()


def digest(purpose: bytes, data: bytes | memoryview) -> bytes:
    """The key of anything but a node. The purpose keeps each sort of key apart from all others."""
    return blake2b(data, digest_size=16, person=purpose).digest()


def claimed(claims: dict[str, Any], core: int) -> int:
    """An infeasible core has no solution above a value under all its cuts. ~k has no edges."""
    if "infeasible" not in claims:
        return int(claims["bounds"][core])
    edges = stored_edges(claims["cores"][core]["edges"]) if core >= 0 else {}
    return int(sum(min(w, 0) for w in edges.values())) - 1 - int(claims.get("dearest", 0))


def needed(found: Iterable[Header], claims: dict[str, Any]) -> list[Header]:
    """Steps that lead from each core's root to nodes without solutions, and never in a circle."""
    by_core: defaultdict[int, list[Header]] = defaultdict(list)
    for step in found:
        by_core[step.core].append(step)
    cores, steps = claims["cores"], []
    numbers = [claims["infeasible"]] if "infeasible" in claims else range(len(cores))
    for k in numbers:
        stored, bound = cores[k], claimed(claims, k)
        n, conflicts = len(stored["vertices"]), stored["conflicts"]
        own = cover(by_core[k], bound, n, bool(conflicts or stored["rows"]))
        if not own and "infeasible" in claims:
            own = cover(by_core[~k], claimed(claims, ~k), n, bool(conflicts or stored["bare_rows"]))
        if not own:
            require_trivial(stored_edges(stored["edges"]), bound)
        steps += own
    return steps


def require_trivial(edges: Edges, bound: int) -> None:
    """A core needs no step if its positive weights do not reach the next value above the bound."""
    step = step_of(edges) or 1
    is_trivial = sum(max(w, 0) for w in edges.values()) // step * step <= bound
    require(is_trivial, "a leaf is missing: the steps do not cover all solutions")


def cover(steps: list[Header], bound: int, n: int, is_constrained: bool) -> list[Header]:
    """Steps with one premise at most that cover a core of n vertices, or none if there are none.

    Under constraints, the avoided pairs are just the conflicts, so they are no premise.
    """
    usable = [step for step in steps if step.bound <= bound]
    free = {NO_PREMISE, AVOIDING} if is_constrained else {NO_PREMISE}
    for premise in sorted({step.premise for step in usable} - free) or [NO_PREMISE]:
        alike = [step for step in usable if step.premise == premise or step.premise in free]
        if found := _cover(alike, key_of(2 * np.arange(n))):
            return found
    return []


def _cover(steps: list[Header], root: bytes) -> list[Header]:
    """From the leaves up, and then down again along what reached the root."""
    waiting: defaultdict[bytes, list[int]] = defaultdict(list)
    missing = []
    for k, step in enumerate(steps):
        missing.append(len(children := dict.fromkeys(step.children)))
        for child in children:
            waiting[child].append(k)
    proven: dict[bytes, Header | None] = {EMPTY: None}
    for key in (queue := [EMPTY]):
        for k in waiting[key]:
            missing[k] -= 1
            if not missing[k] and steps[k].node not in proven:
                proven[steps[k].node] = steps[k]
                queue.append(steps[k].node)
    found, keys = [], [root]
    while keys:
        if chosen := proven.pop(keys.pop(), None):
            found.append(chosen)
            keys += chosen.children
    return found


class Body:
    """A step's arrays, in turn."""

    def __init__(self, data: memoryview) -> None:
        self._data = np.frombuffer(data, np.uint8)

    def unread(self) -> memoryview:
        return self._data.data

    def _take(self, size: int) -> Any:
        require(size <= len(self._data), "a step is cut short")
        taken, self._data = self._data[:size], self._data[size:]
        return taken

    def reals(self) -> Any:
        count, kind, _ = _ARRAY.unpack(self._take(_ARRAY.size))
        values = self._take(8 * count).view("<f8")
        require(kind == _REAL and np.isfinite(values).all(), "a number is NaN or infinite")
        return values

    def raw(self) -> memoryview:
        _, kind, size = _ARRAY.unpack(self._take(_ARRAY.size))
        require(kind == _RAW, "an array is damaged")
        return memoryview(self._take(size))

    def integers(self) -> list[int]:
        """Numbers of any size and sign, as decimal text."""
        _, kind, size = _ARRAY.unpack(self._take(_ARRAY.size))
        require(kind == _TEXT, "an array is damaged")
        return list(map(int, self._take(size).tobytes().split()))

    def lists(self, below: int = 2**62) -> list[list[int]]:
        """Lists of naturals, as their sizes and then all their items."""
        sizes, items = self.naturals().tolist(), self.naturals(below).tolist()
        require(sum(sizes) == len(items), "a list is cut short")
        return [items[end - size : end] for end, size in zip(accumulate(sizes), sizes, strict=True)]

    def joins(self, n: int) -> Any:
        """Pairs (a, 2b + 1 if opposite, else 2b) of vertices below n, end to end."""
        pairs = self.naturals(2 * n)
        require(len(pairs) % 2 == 0 and pairs[0::2].max(initial=0) < n, "a join names no vertex")
        return pairs

    def naturals(self, below: int = 2**62) -> Any:
        """Numbers from 0 up to but not including `below`.

        They are in Rice's code: the low bits of all numbers, and then the rest of each in unary.
        """
        count, bits, size = _ARRAY.unpack(self._take(_ARRAY.size))
        if count == bits == size == 0:
            return np.zeros(0, np.int64)
        low_size = (count * bits + 7) // 8
        stream = np.unpackbits(self._take(low_size + size), bitorder="little")
        (ones,) = stream[8 * low_size :].view(bool).nonzero()
        require(len(ones) == count and bits <= 62, "an array is damaged")
        values = ones.copy()
        values[1:] -= ones[:-1] + 1
        cannot_overflow = 8 * size << bits < 2**63
        require(cannot_overflow or int(values.max(initial=0)) << bits < below, _OUT_OF_RANGE)
        if bits:
            values <<= bits
            values += stream[: count * bits].reshape(count, bits).dot(_POWERS[:bits])
        require(not count or values.max() < below, _OUT_OF_RANGE)
        return values
