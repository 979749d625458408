"""A proof's file: the claims, the cores, and the steps or the names of the parts that hold them."""

from __future__ import annotations

import json
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO, Any

import h5py
import numpy as np

from biqbin._checker.steps import HEADER, Header, Rejected, headers, needed, number
from biqbin._errors import InputError, SolverError
from biqbin._problem.lowering import Lowered
from biqbin._search.lemmas import NAMING_DERIVED_ROWS
from biqbin._search.parts import PART_HEADER
from biqbin._search.state import SearchState
from biqbin._store import sealed
from biqbin._store.files import replacing
from biqbin._store.journal import Journal
from biqbin._version import VERSION

# Version 4 added a kind of step. Version 5 added the linked steps, the rewritings, the encoding,
# and the solution in the user's own variables.
FORMAT_VERSION = 5
# Beyond this many bytes, the steps of a parallel run stay in the ranks' parts.
GATHERED_UP_TO = 64e6


def save_proof(
    path: str,
    journal: Journal,
    lowered: Lowered,
    state: SearchState,
    solution: tuple[list[int], float, list[int | str] | None] | None,
    infeasible: bool,
    gather: bool,
) -> bool:
    """Returns whether the proof refers to the journal's parts."""
    names = journal.parts()
    paths = [os.path.join(journal.folder, name) for name in names]
    gather = gather or sum(map(os.path.getsize, paths)) <= GATHERED_UP_TO
    with replacing(path) as out, sealed.writing("proof", FORMAT_VERSION, out) as file:
        file.attrs.update(format="biqbin-proof", format_version=FORMAT_VERSION, version=VERSION)
        about = {k: v for k, v in journal.head.items() if k not in ("format_version", "identity")}
        about |= {"unit": str(abs(lowered.unit)), "parts": [] if gather else names}
        if infeasible:
            refuted = (core.finished and core.x is None for core in state.cores)
            about["infeasible"] = list(refuted).index(True)
            tables = state.cores[about["infeasible"]].form.tables
            about["dearest"] = tables.layout.reach_and_step(tables.costs)[0]
        else:
            about["bounds"] = [core.bound for core in state.cores]
        if solution:
            file["x"], about["value"] = np.array(solution[0], np.uint8), str(solution[1])
            about |= {} if solution[2] is None else {"solution": solution[2]}
        try:
            parts = list(map(mapped_part, paths if gather else []))
            found = [header for k, part in enumerate(parts) for header in headers(part, k)]
            steps = needed(found, about) if gather else []
            about["cores"] = _without_unused_rows(about, state, steps if gather else None)
            _copy_steps(file, parts, steps)
        except (Rejected, LookupError, TypeError, ValueError) as error:
            raise SolverError(f"its journal is damaged: {error}") from None
        if "encoding" in about:
            file["encoding"] = np.frombuffer(json.dumps(about.pop("encoding")).encode(), np.uint8)
        file["claims"] = np.frombuffer(json.dumps(about, default=list).encode(), np.uint8)
    return not gather


def _without_unused_rows(
    about: dict[str, Any], state: SearchState, steps: list[Header] | None
) -> list[dict[str, Any]]:
    """The dense engine's rows include squares, which are large and slow to check. So a core keeps
    them only if a step may name them. Only a claim of infeasibility needs bare rows."""
    named = {max(step.core, ~step.core) for step in steps or () if step.kind in NAMING_DERIVED_ROWS}
    cores = []
    for k, (stored, core) in enumerate(zip(about["cores"], state.cores, strict=True)):
        # A journal of format 2 does not count the given rows. A core that was solved before a
        # resume has lost its form, and then keeps all its rows.
        given = stored.get("given", len(core.form.rows) or len(stored["rows"]))
        count = None if steps is None or k in named else given
        bare_rows = stored["bare_rows"] if about.get("infeasible") == k else []
        rows = {"rows": stored["rows"][:count], "bare_rows": bare_rows[:count], "given": given}
        cores.append(stored | rows)
    return cores


def _copy_steps(file: h5py.File, parts: list[memoryview], steps: list[Header]) -> None:
    steps = sorted(steps, key=lambda step: (step.part, step.at))
    dataset = file.create_dataset("steps", (sum(HEADER.size + s.size for s in steps),), np.uint8)
    buffer, at = bytearray(), 0
    for k, step in enumerate(steps, 1):
        buffer += parts[step.part][step.at - HEADER.size : step.at + step.size]
        if len(buffer) > 1 << 22 or k == len(steps):
            dataset[at : at + len(buffer)] = np.frombuffer(buffer, np.uint8)
            buffer, at = bytearray(), at + len(buffer)


def mapped_part(path: str) -> memoryview:
    """A rank that was killed may have left an empty file."""
    with open(path, "rb") as file:
        if not PART_HEADER.startswith(start := file.read(len(PART_HEADER))):
            raise ValueError(f"{path} is no part of a proof, or is of a newer format")
        return mapped(file, len(start), os.path.getsize(path) - len(start))


def mapped(file: IO[bytes], offset: int, size: int) -> memoryview:
    whole = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if size else b""
    return memoryview(whole)[offset : offset + size]


@contextmanager
def opened(path: str) -> Iterator[tuple[IO[bytes], h5py.File]]:
    try:
        with open(path, "rb") as raw, sealed.reading(path, "proof", FORMAT_VERSION, raw) as file:
            yield raw, file
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None


def stored_choices(path: str) -> dict[str, Any] | None:
    """The choices of the proof's encoding, which are needed before the problem is read."""
    with opened(path) as (_, file):
        return dict(json.loads(file["encoding"][()].tobytes())) if "encoding" in file else None


def stored_solution(path: str) -> tuple[list[int], list[Fraction] | None]:
    """Its bits, and the user's variables if the proof has those too."""
    with opened(path) as (_, file):
        bits = list(file["x"][()].tolist()) if "x" in file else []
        try:
            claims = json.loads(file["claims"][()].tobytes()) if "claims" in file else {}
            values = claims.get("solution")
            return bits, None if values is None else [number(str(value)) for value in values]
        except (Rejected, AttributeError, TypeError, ValueError, ArithmeticError):
            raise InputError(f"{path}: the proof's solution is damaged") from None
