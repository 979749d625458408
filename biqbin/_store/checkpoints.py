"""Checkpoints. The file is built in memory, so HDF5 never locks or half-writes anything.

It holds the cores and the way back themselves, so it outlives changes to presolve.
"""

from __future__ import annotations

import hashlib
import io
import json
from dataclasses import fields
from typing import Any

import numpy as np

from biqbin._engines.protocol import Node
from biqbin._errors import InputError
from biqbin._presolve.reduction import Reduction
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import Lowered
from biqbin._search.state import CoreState, SearchState
from biqbin._store import sealed
from biqbin._store.files import read_bytes, replacing
from biqbin._version import VERSION

FORMAT_VERSION = 3  # 2 had no pool, and in 1 constraints had no tolerance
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
    path: str, lowered: Lowered, reduction: SearchState, nodes: int, journal: str, wanted: str
) -> None:
    """`journal` is the identity of the proof's journal, and `wanted` the options for a list."""
    frontier = [(k, node) for k, core in enumerate(reduction.cores) for node in core.frontier or ()]
    rows = [(k, n.depth, len(n.path) // 8, n.guess, *divmod(n.bound, 2**64)) for k, n in frontier]
    joins = b"".join(node.path for _, node in frontier)
    cores = json.dumps([_core_to_dict(core) for core in reduction.cores], default=list)
    buffer = io.BytesIO()
    version, problem = 1 if lowered.as_in_1_0 else FORMAT_VERSION, fingerprint(lowered)
    with sealed.writing("checkpoint", version, buffer) as file:
        file.attrs.update(format="biqbin-checkpoint", format_version=version)
        file.attrs.update(version=VERSION, fingerprint=problem, journal=journal, nodes=nodes)
        file.attrs.update(vertices=reduction.n, offset=str(reduction.offset))
        file.attrs["wanted"] = wanted
        file["pool"] = np.frombuffer(b"".join(x for c in reduction.cores for x in c.pool), np.uint8)
        file["steps"] = np.frombuffer(reduction.steps, np.int32).reshape(-1, 5)
        file["cores"] = np.frombuffer(cores.encode(), np.uint8)
        file["open"] = np.array(rows, _OPEN_NODE)
        file["joins"] = np.frombuffer(joins, np.int32).reshape(-1, 2)
    with replacing(path) as out:
        out.write(buffer.getbuffer())


def is_from_1_0(path: str) -> bool:
    return sealed.stated_version(read_bytes(path, 512)) == 1


def load_checkpoint(
    path: str, lowered: Lowered, wanted: str | None
) -> tuple[SearchState, int, str]:
    with sealed.reading(path, "checkpoint", FORMAT_VERSION, io.BytesIO(read_bytes(path))) as file:
        about = file.attrs
        if wanted not in (None, earlier := about.get("wanted", "")):
            raise InputError(
                f"{path}: that search ran with {earlier or 'no --solutions'}; so must this one"
            )
        if about["fingerprint"] != fingerprint(lowered):
            raise InputError(f"{path}: this checkpoint is for another problem")
        cores = [_core_from_dict(core) for core in json.loads(file["cores"][()].tobytes())]
        if pool := file["pool"][()].tobytes() if "pool" in file else b"":
            n = cores[0].form.n
            cores[0].pool = [pool[begin : begin + n] for begin in range(0, len(pool), n)]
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
    form = Form(core.form.n, Edges()) if core.finished and not core.pool else core.form
    stored = {f.name: getattr(core, f.name) for f in fields(core) if f.name != "pool"}
    return {**stored, "form": form, "frontier": None if core.frontier is None else []}


def _core_from_dict(data: dict[str, Any]) -> CoreState:
    x = None if data["x"] is None else bytes(data["x"])
    return CoreState(**{**data, "form": Form.from_lists(data["form"]), "x": x})
