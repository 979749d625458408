"""From a journal to a proof: the tree, cut off wherever a certificate shows the final bound."""

from __future__ import annotations

from typing import Any

import h5py
import numpy as np

from biqbin._engines.certificates import Semidefinite
from biqbin._engines.protocol import join
from biqbin._errors import SolverError
from biqbin._native.instance import Instance
from biqbin._problem.lowering import Lowered
from biqbin._search.record import ENUMERATED
from biqbin._store import sealed
from biqbin._store.files import replacing
from biqbin._store.journal import Journal
from biqbin._version import VERSION

FORMAT_VERSION = 2
SPLIT, CERTIFIED, ENUMERATE, TRIVIAL = range(4)
_BUFFERED = 1 << 22  # bytes of a dataset
# A bq_cut is 7 vertices, then minus + 256 * size. This has the coefficients for each such code.
_CODES, _PLACES = np.arange(8 * 256)[:, None], np.arange(8)
_SIGNS = ((1 - 2 * (_CODES >> _PLACES & 1)) * (_CODES // 256 > _PLACES)).astype(np.int16)


class _Column:
    """A dataset that grows at its end."""

    def __init__(self, file: h5py.File, name: str, kind: str, *width: int) -> None:
        self._set = file.create_dataset(
            name, (0, *width), kind, maxshape=(None, *width), chunks=(2048, *width), fletcher32=True
        )
        self._parts: list[Any] = []
        self._size = 0

    def append(self, rows: Any) -> None:
        self._parts.append(np.asarray(rows))
        self._size += self._parts[-1].nbytes + 100
        if self._size > _BUFFERED:
            self.flush()

    def flush(self) -> None:
        if self._parts:
            rows, end = np.concatenate(self._parts), len(self._set)
            self._set.resize(end + len(rows), axis=0)
            self._set[end:] = rows.astype(self._set.dtype, copy=False)
            self._parts, self._size = [], 0


def save_proof(
    path: str, journal: Journal, lowered: Lowered, bound: int, x: list[int], value: float
) -> None:
    with replacing(path) as out, sealed.writing("proof", FORMAT_VERSION, out) as file:
        file.attrs.update(format="biqbin-proof", format_version=FORMAT_VERSION, version=VERSION)
        file.attrs.update(value=str(value), unit=str(abs(lowered.unit)))
        file.attrs["bound"] = str(lowered.to_user(bound))
        file["x"] = np.array(x, np.uint8)
        tree, cuts = _Column(file, "tree", "i4", 3), _Column(file, "cuts", "i2", 7)
        gamma, y, exclusion = (_Column(file, name, "f8") for name in ("gamma", "y", "exclusion"))
        excluded = _Column(file, "excluded", "u1")
        paths = [b""]
        while paths:
            record = journal.find(paths.pop(), bound)
            if record.evidence:
                evidence = Semidefinite.decode(record.evidence)
                weights = np.frombuffer(evidence.gamma, np.float32)
                used = np.frombuffer(evidence.cuts, "<i2").reshape(-1, 8).compress(weights > 0, 0)
                tree.append([(CERTIFIED, len(used), bool(evidence.sides))])
                cuts.append(((used + 1) * _SIGNS.take(used[:, 7], 0))[:, :7])
                gamma.append(weights[weights > 0].astype(float) * evidence.scale)
                y.append(np.frombuffer(evidence.y))
                if evidence.sides:
                    exclusion.append([evidence.exclusion])
                    excluded.append(np.frombuffer(evidence.sides, np.uint8))
            elif record.a == ENUMERATED:
                tree.append([(ENUMERATE, 0, 0)])
            elif not record.path and Instance(lowered.form).highest <= bound:
                tree.append([(TRIVIAL, 0, 0)])
            elif record.a >= 0:
                tree.append([(SPLIT, record.a, record.b)])
                paths += (record.path + join(record.a, record.b, k) for k in (1, 0))
            else:
                raise SolverError("its journal lacks a node")
        for column in (tree, cuts, gamma, y, exclusion, excluded):
            column.flush()


def stored_solution(path: str) -> list[int]:
    with open(path, "rb") as raw, sealed.reading(path, "proof", FORMAT_VERSION, raw) as file:
        return list(file["x"][()].tolist())
