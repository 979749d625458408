"""Tasks as JSON and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any

from biqbin._web.models import Task

BENCHMARK_KEYS = """id name instance problem k variables user solver cluster cores status objective
    bound nodes seconds verified ended""".split()  # noqa: SIM905


def benchmark(task: Task) -> dict[str, Any]:
    known = (task.progress or {}) | {
        "id": task.pk,
        "name": task.name,
        "instance": task.instance.name,
        "problem": task.kind,
        "k": task.k,
        "variables": task.instance.variables,
        "user": task.owner.username,
        "solver": task.solver.name if task.solver else "biqbin",
        "cluster": task.cluster.name,
        "cores": task.cores,
        "status": task.status,
        "verified": task.verified,
        "ended": task.ended.isoformat(timespec="seconds"),
    }
    return {key: known.get(key) for key in BENCHMARK_KEYS}


def details(task: Task) -> dict[str, Any]:
    """The result is that of the last run that has ended."""
    names = "name state k public time_limit cores progress error verified verdict".split()  # noqa: SIM905
    given = {"id": task.pk, "instance": task.instance_id, "problem": task.kind}
    result = None if task.active else task.result
    return given | {name: getattr(task, name) for name in names} | {"result": result}


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in rows)
    return text.getvalue()
