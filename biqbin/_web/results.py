"""Fetches what a job has left, and keeps it if it is better than what the task had."""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings

from biqbin._errors import printable
from biqbin._store.files import replacing
from biqbin._web import quotas
from biqbin._web.children import ask_child
from biqbin._web.jobs import Job
from biqbin._web.models import SOLVED, Task

RESULT_BYTES = 200_000_000
LOG_BYTES = 500_000
# A proof is kept if it takes at most this share of the room that its owner has left.
PROOF_SHARE = 0.25
# The largest result needs about this much memory, and a small part of this time.
DIGEST_MB, DIGEST_SECONDS = 4000, 600
# A solution is drawn only if its problem is this small, since the file has to be read again.
DRAWN_VARIABLES, DRAWN_BYTES = 10_000, 1_000_000
_NOT_DRAWN = ("model", "qap", "hubo", "hising")


class Collected(NamedTuple):
    """`fields` are those of the task that change. There are none if its earlier result stays."""

    status: str
    figures: dict[str, Any]
    history: list[list[Any]]
    fields: dict[str, Any]


def keep_log(task: Task, text: str) -> int:
    content = "".join(printable(line.expandtabs()) + "\n" for line in text.splitlines()).encode()
    if content:
        with replacing(str(task.log_path), durable=False) as file:
            file.write(content)
    return len(content) or int(task.log_size)


def collect(task: Task, job: Job) -> Collected | None:
    """None if the job has left no result. A repeat after a kill has the same outcome."""
    with tempfile.TemporaryDirectory(dir=settings.DATA / "scratch") as name:
        folder = Path(name)
        with open(folder / "result.json", "wb") as file:
            job.fetch("result.json", RESULT_BYTES, file)
        found = ask_child("digest", folder, DIGEST_MB, DIGEST_SECONDS, task.kind, _reading(task))
        if not found:
            return None
        figures = found["figures"]
        figures["seconds"] = task.earlier_seconds + (figures["seconds"] or 0)
        lines = job.text("verdict", 2000).splitlines() if task.wants_proof else []
        verdict = printable(" ".join(lines).strip())
        fields = {}
        if _is_better(task, found, _is_verified(verdict)):
            fields = _keep(task, job, folder, found, verdict)
        return Collected(found["status"], figures, [] if task.solver else found["history"], fields)


def _is_verified(verdict: str) -> bool:
    return verdict.startswith("Verified")


def _reading(task: Task) -> list[Any] | None:
    instance = task.instance
    is_small = instance.variables <= DRAWN_VARIABLES and instance.size <= DRAWN_BYTES
    if task.solver or task.kind in _NOT_DRAWN or not is_small:
        return None
    return [str(instance.path), instance.format, task.problem, instance.index]


def _is_better(task: Task, found: dict[str, Any], verified: bool) -> bool:
    """Short of the end of the search, a result must be no worse in any way than the one before."""
    if task.figures is None or found["status"] in SOLVED:
        return True
    if task.verified and not verified:
        return False
    upward = 1 if found["sense"] == "max" else -1
    for name, sign in (("objective", upward), ("bound", -upward)):
        old, new = task.figures.get(name), found["figures"][name]
        if old is not None and (new is None or sign * new < sign * old):
            return False
    return True


def _keep(
    task: Task, job: Job, folder: Path, found: dict[str, Any], verdict: str
) -> dict[str, Any]:
    """The task's files change only when all have arrived."""
    size = len(json.dumps(found["preview"])) + sum(f.stat().st_size for f in folder.iterdir())
    fields = {name: found[name] for name in ("status", "figures", "preview")}
    fields |= {"result_size": size, "proof_file": "", "proof_size": 0}
    fields |= {"verdict": verdict, "verified": _is_verified(verdict)}
    if fields["verified"]:
        room = quotas.free_bytes(task.owner) + task.proof_size + task.result_size - size
        most = min(int(PROOF_SHARE * room), settings.SITE.proof_mb * 10**6)
        fields |= _fetch_proof(job, folder / "proof", most)
    places = {"result.json": task.result_path, "solution.csv": task.solution_path}
    for name, place in (places | {"proof": task.proof_path}).items():
        if (folder / name).exists():
            with open(folder / name, "rb") as file:
                os.fsync(file.fileno())
            (folder / name).replace(place)
        else:
            place.unlink(missing_ok=True)
    return fields


def _fetch_proof(job: Job, path: Path, most: int) -> dict[str, Any]:
    from biqbin._store.proofs import opened

    for name in ("proof.h5", "proof.tar"):
        with open(path, "wb") as file:
            job.fetch_proof(file, most, with_parts=name == "proof.tar")
        if name == "proof.tar" or not path.stat().st_size:
            break
        with opened(str(path)) as (_, proof):
            if not json.loads(proof["claims"][()].tobytes())["parts"]:
                break
    size = path.stat().st_size
    return {"proof_file": name if size else "", "proof_size": size}
