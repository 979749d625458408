"""Checkpoints. The file is built in memory, so HDF5 never locks or half-writes anything.

It holds the cores and the way back themselves, so it outlives changes to presolve.
"""

from __future__ import annotations

import hashlib
import io
import json
import re
from typing import Any

import h5py
import numpy as np

from biqbin._engines.protocol import Node
from biqbin._errors import InputError
from biqbin._presolve.reduction import Reduction
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import Lowered
from biqbin._search.state import CoreState, SearchState
from biqbin._store.files import check_version, read_bytes, replacing
from biqbin._version import VERSION

FORMAT_VERSION = 1
# HDF5 leaves a file's first bytes to its user. Ours hold a checksum of the rest, which is tested
# before the library sees a file: it can crash on a damaged one.
_USER_BLOCK = 512
_HEADER = re.compile(rb"biqbin checkpoint, format (\d+), sha256 (\w{64})\n")
_OPEN_NODE = np.dtype(
    [
        ("core", "<i4"),
        ("depth", "<i4"),
        ("joins", "<i4"),
        ("guess", "<f8"),
        ("bound_high", "<i8"),
        ("bound_low", "<u8"),
    ]
)


def fingerprint(lowered: Lowered) -> str:
    """Of the form, whatever the order of its edges."""
    form = lowered.form
    content = form._replace(edges=form.edges.merged()).encode() + str(lowered.unit).encode()
    return hashlib.sha256(content).hexdigest()


def save_checkpoint(
    path: str, problem: str, reduction: SearchState, nodes: int, journal: str
) -> None:
    """`problem` is the fingerprint, and `journal` the identity of the proof's journal."""
    frontier = [(k, node) for k, core in enumerate(reduction.cores) for node in core.frontier or ()]
    rows = [(k, n.depth, len(n.path) // 8, n.guess, *divmod(n.bound, 2**64)) for k, n in frontier]
    joins = b"".join(node.path for _, node in frontier)
    cores = json.dumps([_core_to_dict(core) for core in reduction.cores], default=list)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK) as file:
        file.attrs.update(format="biqbin-checkpoint", format_version=FORMAT_VERSION)
        file.attrs.update(version=VERSION, fingerprint=problem, journal=journal, nodes=nodes)
        file.attrs.update(vertices=reduction.n, offset=str(reduction.offset))
        file["steps"] = np.frombuffer(reduction.steps, np.int32).reshape(-1, 5)
        file["cores"] = np.frombuffer(cores.encode(), np.uint8)
        file["open"] = np.array(rows, _OPEN_NODE)
        file["joins"] = np.frombuffer(joins, np.int32).reshape(-1, 2)
    body = buffer.getbuffer()[_USER_BLOCK:]
    digest = hashlib.sha256(body).hexdigest()
    with replacing(path) as out:
        header = f"biqbin checkpoint, format {FORMAT_VERSION}, sha256 {digest}\n"
        out.write(header.encode().ljust(_USER_BLOCK, b"\0"))
        out.write(body)


def load_checkpoint(path: str, problem: str) -> tuple[SearchState, int, str]:
    content = read_bytes(path)
    header = _HEADER.match(content)
    if header is None:
        raise InputError(f"{path}: this is not a biqbin checkpoint, or its start is damaged")
    check_version(path, "checkpoint", int(header[1]), FORMAT_VERSION)
    if hashlib.sha256(memoryview(content)[_USER_BLOCK:]).hexdigest() != header[2].decode():
        raise InputError(
            f"{path}: the checkpoint is damaged, cut short or edited: its checksum does not match "
            f"the content of format version {int(header[1])}"
        )
    with h5py.File(io.BytesIO(content), "r") as file:
        about = file.attrs
        if about["fingerprint"] != problem:
            raise InputError(f"{path}: this checkpoint is for another problem")
        cores = [_core_from_dict(core) for core in json.loads(file["cores"][()].tobytes())]
        joins, at = file["joins"][()].astype(np.int32).tobytes(), 0
        for k, depth, length, guess, high, low in file["open"][()].tolist():
            frontier = cores[k].frontier
            assert frontier is not None
            frontier.append(Node(joins[at : at + 8 * length], high * 2**64 + low, guess, depth))
            at += 8 * length
        steps = file["steps"][()].astype(np.int32).tobytes()
        reduction = Reduction(int(about["vertices"]), int(about["offset"]), steps, cores, {})
        return reduction, int(about["nodes"]), about["journal"]


def _core_to_dict(core: CoreState) -> dict[str, Any]:
    form = Form(core.form.n, Edges()) if core.finished else core.form
    return {**vars(core), "form": form, "frontier": None if core.frontier is None else []}


def _core_from_dict(data: dict[str, Any]) -> CoreState:
    x = None if data["x"] is None else bytes(data["x"])
    return CoreState(**{**data, "form": Form.from_lists(data["form"]), "x": x})
