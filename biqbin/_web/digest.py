"""A program that turns a solver's result into the files and the few figures that the site serves.

A result can have millions of values. With its files made once, a request only has to stream them.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from biqbin._errors import printable
from biqbin._store.spreadsheets import write_csv
from biqbin._web.children import answer_parent

FIGURES = ("seconds", "nodes", "open", "objective", "bound", "gap")
FIGURES_OF_PROGRESS = (*FIGURES, "estimated_nodes", "estimated_seconds")
# A task's page shows this many of the solution's variables.
PREVIEW_ROWS = 200
# It shows this many characters of a name or a value.
PREVIEW_CHARACTERS = 60


def _finite(text: str) -> float | None:
    return number if math.isfinite(number := float(text)) else None


def parsed(text: str) -> dict[str, Any] | None:
    """A JSON object as any database or client takes it, with no infinities."""
    try:
        found = json.loads(text, parse_constant=_finite, parse_float=_finite)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def figures_of(given: dict[str, Any]) -> dict[str, Any]:
    return {
        k: given[k] if type(given.get(k)) in (int, float) else None for k in FIGURES_OF_PROGRESS
    }


def _rows(result: dict[str, Any], kind: str) -> Iterator[tuple[Any, Any]]:
    """Each variable's name and value. A result has a spin as a bit, and a user wants it as ±1."""
    x, names = result["x"], result.get("names")
    values = (value or -1 for value in x) if kind in ("ising", "hising") else x
    return zip(names if isinstance(names, list) else range(1, len(x) + 1), values, strict=False)


def store(result: dict[str, Any], kind: str, as_json: Path, as_csv: Path) -> dict[str, Any] | None:
    """Write the result and its solution, and return the preview. Without a solution it is None."""
    as_json.write_text(json.dumps(result))
    if not isinstance(result.get("x"), list):
        return None
    with as_csv.open("w", encoding="utf-8", errors="replace", newline="") as file:
        write_csv(file, chain([("variable", "value")], _rows(result, kind)))
    first = islice(_rows(result, kind), PREVIEW_ROWS)
    rows = [[printable(str(cell))[:PREVIEW_CHARACTERS] for cell in row] for row in first]
    listed = result.get("solutions")
    count = len(listed) if isinstance(listed, list) else 1
    return {"rows": rows, "more": len(result["x"]) - len(rows), "solutions": count}


def digest(kind: str, reading: list[Any] | None) -> dict[str, Any]:
    """Of result.json in this folder. `reading` has the arguments of a drawing, if one is wanted."""
    result = parsed(Path("result.json").read_text("utf-8", "replace"))
    if not result or not isinstance(result.get("status"), str):
        return {}
    preview = store(result, kind, Path("result.json"), Path("solution.csv"))
    if preview and reading:
        from biqbin._web.drawing import drawing

        preview["drawing"] = drawing(result["x"], result["names"], kind, *reading)
    return {
        "status": printable(result["status"])[:40],
        "sense": "min" if result.get("sense") == "min" else "max",
        "figures": figures_of(result),
        "history": result.get("history"),
        "preview": preview,
    }


if __name__ == "__main__":
    answer_parent(digest)
