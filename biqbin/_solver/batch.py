"""The files of a batch: where their results go, which are done already, and their table."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from biqbin._errors import InputError, SolverError
from biqbin._formats.graphical.evidence import evidence_beside
from biqbin._records import NamedTuple, replace
from biqbin._settings import Settings
from biqbin._solver.api import read
from biqbin._solver.many import solved_alone, unsolved
from biqbin._solver.result import Result
from biqbin._store.files import replacing
from biqbin._store.results import count_to_json, result_to_json
from biqbin._store.spreadsheets import write_csv

# These settings change what is asked, so a result with others does not answer it.
_QUESTIONS = "solutions", "max_solutions", "count", "levels", "cutoff", "explain"
# A result need not have these settings as they were given.
_MEANS = "threads", "patience", "presolve"
_FINAL = "optimal", "infeasible", "cutoff", "precision_limit"
# A solve that has had less than this share of its time limit was stopped by the end of its job.
_FULL_TIME = 0.6


class Row(NamedTuple):
    file: str
    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float
    optima: int | str | None
    levels: str
    message: str
    was_done: bool = False


def result_paths(files: list[str], folder: str) -> dict[str, str]:
    """A file that is named twice counts once. Files of one name keep the folders that differ."""
    distinct = {os.path.abspath(file): file for file in files}
    is_ambiguous = max(Counter(map(os.path.basename, distinct)).values()) > 1
    root = os.path.commonpath(list(map(os.path.dirname, distinct)))
    names = (os.path.relpath(p, root) if is_ambiguous else os.path.basename(p) for p in distinct)
    paths = (os.path.join(folder, name + ".json") for name in names)
    return dict(zip(distinct.values(), paths, strict=True))


class Batch:
    def __init__(self, reading: dict[str, Any], settings: Settings) -> None:
        self._reading, self._settings = reading, settings

    def row(self, task: tuple[str, str], must_stop: Callable[[], bool]) -> Row:
        """Solve a file and write its result, unless that has been done."""
        file, path = task
        digest = self._digest(file)
        with suppress(InputError):
            if digest and self._is_done(earlier := Result.load(path), digest):
                return row_of(file, earlier)._replace(was_done=True)
        result = solved_alone(lambda: read(file, **self._reading), self._settings, must_stop)
        if result.status == "error" and file not in result.message:
            result = replace(result, message=f"{file}: {result.message}")
        result = replace(result, statistics=result.statistics | {"instance": file, "input": digest})
        try:
            # A result that a power cut damages fails its checksum, and is then made again.
            with replacing(path, durable=False) as out:
                out.write(result_to_json(result._to_dict()).encode())
        except OSError as error:
            result = unsolved("error", f"cannot write {path}: {error.strerror}")
        return row_of(file, result)

    def _digest(self, file: str) -> str | None:
        """A checksum of the file, of its evidence, and of how it is read. A pipe has none."""
        digest = hashlib.sha256(json.dumps(self._reading | {"evidence": None}).encode())
        evidence = self._reading["evidence"] or evidence_beside(file)
        for path in [file] if evidence in (None, "none") else [file, evidence]:
            if not (os.path.isfile(path) and os.access(path, os.R_OK)):
                return None
            with open(path, "rb") as content:
                while part := content.read(1 << 20):
                    digest.update(part)
        return digest.hexdigest()

    def _is_done(self, result: Result, digest: str) -> bool:
        """A result that ended at a limit would only do so again, if nothing has changed."""
        given = vars(self._settings)
        changed = {name for name, value in given.items() if result.settings.get(name) != value}
        if result.statistics.get("input") != digest or changed.intersection(_QUESTIONS):
            return False
        if result.status in _FINAL:
            return True
        is_early = result.seconds < _FULL_TIME * self._settings.time_to_plan_with
        was_stopped = result.status == "interrupted" or (result.status == "time_limit" and is_early)
        return not (result.status == "error" or was_stopped or changed.difference(_MEANS))


def row_of(file: str, result: Result) -> Row:
    count = None if result.count is None else count_to_json(result.count)
    levels = str([level["objective"] for level in result.levels]) if result.levels else ""
    figures = result.objective, result.bound, result.nodes, round(result.seconds, 6)
    return Row(file, result.status, *figures, count, levels, result.message)


def write_table(rows: list[Row], path: str) -> None:
    text = io.StringIO()
    titles = [name.replace("optima", "count") for name in Row._fields]
    write_csv(text, (row[:-1] for row in (titles, *rows)))
    try:
        with replacing(path, shared=True) as file:
            file.write(text.getvalue().encode(errors="backslashreplace"))
    except OSError as error:
        raise SolverError(f"cannot write {path}: {error.strerror}") from None
