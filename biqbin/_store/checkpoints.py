"""Checkpoints. The file is built in memory, so HDF5 never locks or half-writes anything.

It holds the cores and the way back themselves, so it outlives changes to presolve.
"""

from __future__ import annotations

import hashlib
import io
import json
import struct
from typing import Any

import numpy as np

from biqbin._engines.protocol import Node
from biqbin._errors import AnotherProblem, InputError
from biqbin._presolve.reduction import Core, Reduction
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import Lowered
from biqbin._problem.tables import Tables
from biqbin._search.state import CoreState, SearchState
from biqbin._settings import ENGINES, Settings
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
_ENGINE = np.dtype([("engine", "S16"), ("base", "<i4")])


def fingerprint(lowered: Lowered) -> str:
    """A checksum of the form, which does not depend on the order of its edges."""
    form = lowered.form
    content = form._replace(edges=form.edges.merged()).to_json() + str(lowered.unit).encode()
    return hashlib.sha256(content).hexdigest()


def save_checkpoint(
    path: str,
    lowered: Lowered,
    reduction: SearchState,
    nodes: int,
    journal: str,
    settings: Settings,
) -> None:
    """`journal` is the identity of the proof's journal, or empty if no proof is written."""
    listed = [x for c in reduction.cores if c.incumbent.lists for x in c.incumbent.solutions()]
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
        file.attrs["wanted"] = _list_options(settings)
        file["pool"] = np.frombuffer(b"".join(listed), np.uint8)
        file["steps"] = np.frombuffer(reduction.steps, np.int32).reshape(-1, 5)
        file["cores"] = np.frombuffer(cores.encode(), np.uint8)
        file["open"] = np.array(rows, _OPEN_NODE)
        file["engines"] = np.array([(n.engine, n.base // 8) for _, n in frontier], _ENGINE)
        file["joins"] = np.frombuffer(joins, np.int32).reshape(-1, 2)
    with replacing(path) as out:
        out.write(buffer.getbuffer())


def _list_options(settings: Settings) -> str:
    """The options that ask for a list of solutions, which a resumed run must repeat."""
    if settings.solutions == "optimal":
        return f"--solutions optimal --max-solutions {settings.max_solutions}"
    return f"--solutions {settings.solutions}" if settings.solutions else ""


def is_from_1_0(path: str) -> bool:
    return sealed.stated_version(read_bytes(path, 512)) == 1


def load_checkpoint(
    path: str, lowered: Lowered, settings: Settings | None
) -> tuple[SearchState, int, str]:
    """The search, its nodes so far, and the identity of its proof's journal.

    Without settings, the caller wants only the best solution, whatever the search was for.
    """
    with sealed.reading(path, "checkpoint", FORMAT_VERSION, io.BytesIO(read_bytes(path))) as file:
        about = file.attrs
        earlier = about.get("wanted", "")
        if settings is not None and earlier != _list_options(settings):
            raise InputError(
                f"{path}: that search ran with {earlier or 'no --solutions'}; so must this one"
            )
        if about["fingerprint"] != fingerprint(lowered):
            raise AnotherProblem(f"{path}: this checkpoint is for another problem")
        stored = json.loads(file["cores"][()].tobytes())
        tables = lowered.form.tables.split([core["vertices"] for core in stored])
        cores = [
            _core_from_dict(*own, settings or Settings())
            for own in zip(stored, tables, strict=True)
        ]
        if "pool" in file and file["pool"].size:  # a search for a list has one core
            cores[0].incumbent.offer_all(file["pool"][()].tobytes())
        joins, at = file["joins"][()].astype(np.int32).tobytes(), 0
        engines = file["engines"][()].tolist() if "engines" in file else None
        for row, (k, depth, length, guess, high, low) in enumerate(file["open"][()].tolist()):
            frontier = cores[k].frontier
            assert frontier is not None
            node = Node(joins[at : at + 8 * length], high * 2**64 + low, guess, depth)
            node.symmetry_tries = 1  # The file does not say whether the node has any.
            if engines is None:
                _read_engine_marks(node, cores[k].form.constrained)
            elif (name := engines[row][0].decode()) in ENGINES:
                node.engine, node.base = name, 8 * min(max(engines[row][1], 0), length)
            frontier.append(node)
            at += 8 * length
        steps = file["steps"][()].astype(np.int32).tobytes()
        reduction = Reduction(int(about["vertices"]), int(about["offset"]), steps, cores, {})
        return reduction, int(about["nodes"]), about["journal"]


def _read_engine_marks(node: Node, constrained: bool) -> None:
    """A file without the dataset `engines` marks an engine by a join of a vertex with itself."""
    names = {1: "linear"} if constrained else {1: "elimination", 2: "sparse", 3: "dense"}
    node.engine = "dense" if constrained and node.depth else ""
    joins: list[bytes] = []
    for a, b in struct.iter_unpack("ii", node.path):
        if b == 2 * a:
            node.engine, node.base = names.get(a, ""), 8 * len(joins)
        else:
            joins.append(struct.pack("ii", a, b))
    node.path = b"".join(joins)


def _core_to_dict(core: CoreState) -> dict[str, Any]:
    """The form of a solved core is left out, unless a list of solutions needs their values.
    Tables are never stored, since presolve leaves them as the problem has them."""
    # Without the cutoff under which it has ended, such a core would be searched again.
    is_cut_off = core.floor is not None and core.value != core.bound
    is_solved = core.finished and not (core.incumbent.lists or is_cut_off)
    return {
        "form": (Form(core.form.n, Edges()) if is_solved else core.form)[:4],
        "vertices": core.vertices,
        "bound": core.bound,
        "root_bound": core.root_bound,
        "x": core.x,
        "value": core.value,
        "floor": core.floor,
        "frontier": None if core.frontier is None else [],
    }


def _core_from_dict(data: dict[str, Any], tables: Tables, settings: Settings) -> CoreState:
    form = Form.from_lists(data["form"])._replace(tables=tables)
    core = Core(form, data["vertices"], data["bound"])
    state = CoreState.of(core, settings, [] if data["x"] is None else [bytes(data["x"])])
    if not state.incumbent.lists:  # the form of a solved core is gone, and cannot give the value
        state.incumbent.value = data["value"]
    state.root_bound, state.floor, state.frontier = (
        data[key] for key in ("root_bound", "floor", "frontier")
    )
    return state
