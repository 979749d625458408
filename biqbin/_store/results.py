"""Results as JSON and as HDF5."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from biqbin._errors import DamagedFile, InputError, printable
from biqbin._store.files import check_version, read_bytes, replacing

FORMAT_VERSION = 5
# Python's own JSON reader refuses a number of over 4,300 digits, so a count of more bits is text.
_MOST_COUNT_BITS = 13_000
_ARRAYS = {"x": "i8", "rank_nodes": "i8", "rank_busy": "f8"}
_REAL, _MAYBE = (int, float), (int, float, type(None))
# What each key holds: a type, or a list of what its items hold.
_REQUIRED: dict[str, Any] = {
    **dict.fromkeys(("status", "sense"), str),
    **dict.fromkeys(("objective", "bound", "root_bound", "gap"), _MAYBE),
    **dict.fromkeys(("nodes", "ranks", "seed"), int),
    "seconds": _REAL,
    "x": (list, type(None)),
}
_OPTIONAL: dict[str, Any] = {"search_seconds": _REAL, "rank_busy": [_REAL], "history": [[_MAYBE]]}


def count_to_json(count: int) -> int | str:
    return count if count.bit_length() <= _MOST_COUNT_BITS else str(Decimal(count))


def count_from_json(count: int | str) -> int:
    return int(Decimal(count))


def with_counts(data: dict[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """The same result, with its count and those of its levels changed."""
    changed = data | ({} if data.get("count") is None else {"count": change(data["count"])})
    if data.get("levels"):
        changed["levels"] = [with_counts(level, change) for level in data["levels"]]
    return changed


def _marked(data: dict[str, Any]) -> dict[str, Any]:
    marked = {**data, "format": "biqbin-result", "format_version": FORMAT_VERSION}
    return marked | {"sha256": _digest(marked)}


def _digest(data: dict[str, Any]) -> str:
    """A checksum of the values, so that a tool may lay the JSON out anew, and write 2.0 as 2."""
    import hashlib

    def number(text: str) -> float:
        return int(float(text)) if float(text).is_integer() else float(text)

    content = json.dumps({key: value for key, value in data.items() if key != "sha256"})
    canonical = json.dumps(json.loads(content, parse_float=number), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _fits(value: Any, kind: Any) -> bool:
    if isinstance(kind, list):
        return isinstance(value, list) and all(_fits(item, kind[0]) for item in value)
    return isinstance(value, kind)


def result_to_json(data: dict[str, Any]) -> str:
    items = _marked(data).items()
    return "{\n" + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in items) + "\n}\n"


def save_result(data: dict[str, Any], path: str, as_json: bool) -> None:
    content = result_to_json(data).encode() if as_json else _to_hdf5(_marked(data))
    with replacing(path) as file:
        file.write(content)


def save_progress(data: dict[str, Any], path: str) -> None:
    """The file is only for watching, so a failure to write it must not end the solve."""
    with suppress(OSError), replacing(path, durable=False) as file:
        file.write(
            json.dumps({**data, "format": "biqbin-progress", "format_version": 1}).encode() + b"\n"
        )


def load_result(path: str) -> dict[str, Any]:
    content = read_bytes(path)
    try:
        data = _from_hdf5(path, content) if b"\x89HDF" in content[:520] else json.loads(content)
        version = data.get("format_version") if data.get("format") == "biqbin-result" else None
        check_version(path, "result", version, FORMAT_VERSION)
        if (version != 1 or "sha256" in data) and data.get("sha256") != _digest(data):
            raise DamagedFile(
                f"{path}: the result is damaged or edited: its checksum does not match"
            )
        kinds = _REQUIRED | {key: kind for key, kind in _OPTIONAL.items() if key in data}
        if all(_fits(data[key], kind) for key, kind in kinds.items()) and data["ranks"] > 0:
            return _migrated(data) | data
    except InputError:
        raise
    except (ValueError, OSError, KeyError, TypeError, AttributeError, RuntimeError, OverflowError):
        pass
    raise DamagedFile(f"{path}: this is not a biqbin result, or it is damaged")


def _migrated(data: dict[str, Any]) -> dict[str, Any]:
    """The keys that earlier format versions lack."""
    solutions = [] if data["x"] is None else [{"objective": data["objective"], "x": data["x"]}]
    complete = data["status"] in ("optimal", "infeasible")
    return {"solutions": solutions, "solutions_complete": complete, "conflict": None}


def _to_hdf5(data: dict[str, Any]) -> bytes:
    """Scalars are attributes. `exact` repeats them as JSON, which keeps nulls and big integers."""
    import numpy as np

    from biqbin._store import sealed

    buffer = io.BytesIO()
    with sealed.writing("result", FORMAT_VERSION, buffer) as file:
        listed = np.array([solution["x"] for solution in data["solutions"]])
        file["solutions"] = listed.astype(_narrowest_type(listed))
        data["solutions"] = [solution["objective"] for solution in data["solutions"]]
        file["objectives"] = np.array(data["solutions"], float)
        for key, kind in (_ARRAYS | {"x": _narrowest_type(np.array(data["x"] or ()), 2)}).items():
            if data[key] is not None:
                file[key] = np.array(data.pop(key), dtype=kind)
        file["history"] = np.array(data["history"], dtype=float).reshape(-1, 3)
        for key, value in data.items():
            if key in ("objective", "bound", "root_bound", "gap"):
                file.attrs[key] = math.nan if value is None else float(value)
            elif isinstance(value, dict):
                file.create_group(key).attrs.update(
                    {k: printable(str(v)) for k, v in value.items()}
                )
            elif key == "count" and value is not None:
                file.attrs[key] = value if isinstance(value, int) and value < 2**63 else str(value)
            elif isinstance(value, str | int | float):
                file.attrs[key] = printable(value) if isinstance(value, str) else value
        file["exact"] = json.dumps(data)
    return buffer.getvalue()


def _narrowest_type(values: Any, bytes_below: int = 256) -> str:
    """Only a continuous helper has a value that is not whole."""
    if (values % 1).any():
        return "f8"
    return "u1" if ((values >= 0) & (values < bytes_below)).all() else "i8"


def _from_hdf5(path: str, content: bytes) -> dict[str, Any]:
    from biqbin._store import sealed

    with sealed.reading(path, "result", FORMAT_VERSION, io.BytesIO(content)) as file:
        data: dict[str, Any] = json.loads(file["exact"][()]) if "exact" in file else {}
        data["format_version"] = int(file.attrs["format_version"])
        if "solutions" in file:
            rows = zip(data["solutions"], file["solutions"][()].tolist(), strict=True)
            data["solutions"] = [{"objective": objective, "x": x} for objective, x in rows]
        return data | {key: file[key][()].tolist() for key in _ARRAYS if key in file}
