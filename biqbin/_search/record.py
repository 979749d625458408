"""What the evaluation of one node adds to a proof."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_HEADER = struct.Struct("<16siiii")
_EVIDENCE = struct.Struct("<ddii")
ENUMERATED, UNSPLIT = -1, -2


class Evidence(NamedTuple):
    """A certificate, as Certificate.evidence gives it."""

    cuts: bytes
    gamma: bytes  # float32, in units of `scale`
    scale: float
    y: bytes
    exclusion: float
    sides: bytes

    def encode(self) -> bytes:
        header = _EVIDENCE.pack(self.scale, self.exclusion, len(self.gamma) // 4, len(self.y) // 8)
        return b"".join((header, self.cuts, self.gamma, self.y, self.sides))

    @staticmethod
    def decode(data: bytes) -> Evidence:
        scale, exclusion, count, n = _EVIDENCE.unpack_from(data)
        cuts = _EVIDENCE.size
        gamma, y, sides = cuts + 16 * count, cuts + 20 * count, cuts + 20 * count + 8 * n
        parts = data[cuts:gamma], data[gamma:y], scale, data[y:sides], exclusion, data[sides:]
        return Evidence(*parts)


class Record(NamedTuple):
    path: bytes
    bound: int
    a: int  # the node was split on vertices a and b, unless a is ENUMERATED or UNSPLIT
    b: int
    evidence: bytes  # the certificate of `bound`, or empty


def encode_records(records: Iterable[Record]) -> bytes:
    return b"".join(
        _HEADER.pack(bound.to_bytes(16, "little", signed=True), a, b, len(path), len(evidence))
        + path
        + evidence
        for path, bound, a, b, evidence in records
    )


def decode_records(data: bytes) -> Iterator[Record]:
    at = 0
    while at < len(data):
        bound, a, b, path_size, evidence_size = _HEADER.unpack_from(data, at)
        begin = at + _HEADER.size
        at = begin + path_size + evidence_size
        path, evidence = data[begin : begin + path_size], data[begin + path_size : at]
        yield Record(path, int.from_bytes(bound, "little", signed=True), a, b, evidence)
