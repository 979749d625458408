"""A program that reads an upload and says what it is. Only it dies of a harmful file."""

from __future__ import annotations

from typing import Any

from biqbin._errors import InputError
from biqbin._problem.labels import lookalikes
from biqbin._solver.api import read
from biqbin._web.children import answer_parent


def describe(
    path: str, format: str | None, problem: str | None, k: int | None, index: int | None
) -> dict[str, Any]:
    try:
        found = read(path, format, problem=problem, k=k, index=index)
    except InputError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": f"{path}: reading it takes more memory than this site allows"}
    kind = problem or "model"
    is_free = not (found._constraints or found._conflicts or found._original)
    if not problem and found._is_plain and is_free:
        kind = {"cut": "maxcut", "spin": "ising", "binary": "qubo"}[found._objective.basis]
    notes = filter(
        None, [*found._reading.notes, lookalikes(found.names) if kind != "model" else ""]
    )
    return {"kind": kind, "variables": found.size, "reading": "\n".join(notes)}


if __name__ == "__main__":
    answer_parent(describe)
