"""Steps as they are stored, and the choice of those that cover all solutions of each core."""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from biqbin._checker.functions import step_of, stored_edges

HEADER = struct.Struct("<iB16s16s16s16sI")
_ARRAY = struct.Struct("<IBI")
_REAL = 255
_POWERS = 1 << np.arange(62)
_OUT_OF_RANGE = "a number is out of range"
EMPTY = bytes(16)  # the key of a node without solutions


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
    children: tuple[bytes, bytes]
    part: int
    at: int
    size: int


def headers(part: memoryview, number: int) -> Iterator[Header]:
    """A last step that is cut short, as by a kill, is left out."""
    at = HEADER.size
    while at <= len(part):
        core, kind, bound, node, first, second, size = HEADER.unpack_from(part, at - HEADER.size)
        if at + size <= len(part):
            value = int.from_bytes(bound, "little", signed=True)
            yield Header(core, kind, value, node, (first, second), number, at, size)
        at += size + HEADER.size


def key_of(labels: Any) -> bytes:
    if labels is None:
        return EMPTY
    return blake2b(np.asarray(labels, "<i4").tobytes(), digest_size=16).digest()


def claimed(claims: dict[str, Any], core: int) -> int:
    """An infeasible core has no solution above a value under all its cuts. ~k has no edges."""
    if "infeasible" not in claims:
        return int(claims["bounds"][core])
    edges = stored_edges(claims["cores"][core]["edges"]) if core >= 0 else {}
    return int(sum(min(w, 0) for w in edges.values())) - 1


def needed(found: Iterable[Header], claims: dict[str, Any]) -> list[Header]:
    """Steps that lead from each core's root to nodes without solutions, and never in a circle."""
    by_core: defaultdict[int, list[Header]] = defaultdict(list)
    for step in found:
        by_core[step.core].append(step)
    cores, steps = claims["cores"], []
    numbers = [claims["infeasible"]] if "infeasible" in claims else range(len(cores))
    for k in numbers:
        root = key_of(2 * np.arange(len(cores[k]["vertices"])))
        cover = _cover(by_core[k], claimed(claims, k), root)
        if cover is None and "infeasible" in claims:
            cover = _cover(by_core[~k], -1, root)
        require(
            cover or _is_trivial(cores[k]["edges"], claimed(claims, k)),
            "a leaf is missing: the steps do not cover all solutions",
        )
        steps += cover or []
    return steps


def _is_trivial(columns: Any, bound: int) -> bool:
    edges = stored_edges(columns)
    step = step_of(edges) or 1
    return bool(sum(max(w, 0) for w in edges.values()) // step * step <= bound)


def _cover(steps: list[Header], bound: int, root: bytes) -> list[Header] | None:
    """From the leaves up, and then down again along what reached the root."""
    usable = [step for step in steps if step.bound <= bound]
    waiting: defaultdict[bytes, list[Header]] = defaultdict(list)
    for step in usable:
        for child in set(step.children):
            waiting[child].append(step)
    proven: dict[bytes, Header | None] = {EMPTY: None}
    for key in (queue := [EMPTY]):
        for step in waiting[key]:
            if step.node not in proven and all(child in proven for child in step.children):
                proven[step.node] = step
                queue.append(step.node)
    if root not in proven:
        return None
    cover, keys = [], [root]
    while keys:
        if chosen := proven.pop(keys.pop(), None):
            cover.append(chosen)
            keys += chosen.children
    return cover


class Body:
    """A step's arrays, in turn."""

    def __init__(self, data: memoryview) -> None:
        self._data = np.frombuffer(data, np.uint8)

    def _take(self, size: int) -> Any:
        require(size <= len(self._data), "a step is cut short")
        taken, self._data = self._data[:size], self._data[size:]
        return taken

    def reals(self) -> Any:
        count, kind, _ = _ARRAY.unpack(self._take(_ARRAY.size))
        values = self._take(8 * count).view("<f8")
        require(kind == _REAL and np.isfinite(values).all(), "a number is NaN or infinite")
        return values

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
