"""The kinds of certificate that a proof can hold, as bytes."""

from __future__ import annotations

import struct
from typing import NamedTuple

_HEADER = struct.Struct("<ddii")


class Semidefinite(NamedTuple):
    """Multipliers that make Diag(y) - M positive semidefinite; see docs/proofs.md."""

    cuts: bytes
    gamma: bytes  # float32, in units of `scale`
    scale: float
    y: bytes
    exclusion: float
    sides: bytes

    def encode(self) -> bytes:
        header = _HEADER.pack(self.scale, self.exclusion, len(self.gamma) // 4, len(self.y) // 8)
        return b"".join((header, self.cuts, self.gamma, self.y, self.sides))

    @staticmethod
    def decode(data: bytes) -> Semidefinite:
        scale, exclusion, count, n = _HEADER.unpack_from(data)
        cuts = _HEADER.size
        gamma, y, sides = cuts + 16 * count, cuts + 20 * count, cuts + 20 * count + 8 * n
        parts = data[cuts:gamma], data[gamma:y], scale, data[y:sides], exclusion, data[sides:]
        return Semidefinite(*parts)
