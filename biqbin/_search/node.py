"""Open nodes as bytes, to be shipped."""

from __future__ import annotations

import struct
from collections.abc import Iterable

from biqbin._engines.protocol import Node

_HEADER = struct.Struct("<16sdiii")


def encode_nodes(nodes: Iterable[Node], warm: bool = True) -> bytes:
    parts: list[bytes] = []
    for node in nodes:
        start = node.warm if warm else b""
        bound = node.bound.to_bytes(16, "little", signed=True)
        header = _HEADER.pack(bound, node.guess, node.depth, len(node.path), len(start))
        parts += header, node.path, start
    return b"".join(parts)


def decode_nodes(data: bytes) -> list[Node]:
    nodes, at = [], 0
    while at < len(data):
        bound, guess, depth, path_size, warm_size = _HEADER.unpack_from(data, at)
        begin = at + _HEADER.size
        at = begin + path_size + warm_size
        path, warm = data[begin : begin + path_size], data[begin + path_size : at]
        nodes.append(Node(path, int.from_bytes(bound, "little", signed=True), guess, depth, warm))
    return nodes
