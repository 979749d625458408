"""Open nodes as bytes, so that they can be shipped to another rank."""

from __future__ import annotations

import struct
from collections.abc import Iterable

from biqbin._engines.protocol import Node
from biqbin._settings import ENGINES

# These are the bound, guess, depth, engine, base and tries for symmetry, and the sizes of the
# path and the warm start.
_HEADER = struct.Struct("<16sdiiiiii")
_ENGINES = ("", *ENGINES)


def encode_nodes(nodes: Iterable[Node], warm: bool = True) -> bytes:
    parts: list[bytes] = []
    for node in nodes:
        start = node.warm if warm else b""
        bound, engine = node.bound.to_bytes(16, "little", signed=True), _ENGINES.index(node.engine)
        numbers = node.depth, engine, node.base, node.symmetry_tries, len(node.path), len(start)
        parts.append(_HEADER.pack(bound, node.guess, *numbers))
        parts += node.path, start
    return b"".join(parts)


def decode_nodes(data: bytes) -> list[Node]:
    nodes, at = [], 0
    while at < len(data):
        bound, guess, depth, engine, base, tries, path_size, warm_size = _HEADER.unpack_from(
            data, at
        )
        begin = at + _HEADER.size
        at = begin + path_size + warm_size
        path, warm = data[begin : begin + path_size], data[begin + path_size : at]
        bound = int.from_bytes(bound, "little", signed=True)
        nodes.append(Node(path, bound, guess, depth, warm, _ENGINES[engine], base, tries))
    return nodes
