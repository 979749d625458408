"""What the evaluation of one node adds to a proof."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_HEADER = struct.Struct("<16siiii")
ENUMERATED, UNSPLIT = -1, -2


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
