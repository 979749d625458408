"""Results as JSON and as HDF5."""

from __future__ import annotations

import io
import json
import math
from typing import Any

from biqbin._errors import InputError
from biqbin._store.files import check_version, read_bytes, replacing

FORMAT_VERSION = 1
_HDF5_SIGNATURE = b"\x89HDF"
_ARRAYS = {"x": "u1", "rank_nodes": "i8", "rank_busy": "f8"}


def _marked(data: dict[str, Any]) -> dict[str, Any]:
    return {**data, "format": "biqbin-result", "format_version": FORMAT_VERSION}


def result_to_json(data: dict[str, Any]) -> str:
    items = _marked(data).items()
    return "{\n" + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in items) + "\n}\n"


def save_result(data: dict[str, Any], path: str, as_json: bool) -> None:
    content = result_to_json(data).encode() if as_json else _to_hdf5(_marked(data))
    with replacing(path) as file:
        file.write(content)


def load_result(path: str) -> dict[str, Any]:
    content = read_bytes(path)
    try:
        data = _from_hdf5(content) if content.startswith(_HDF5_SIGNATURE) else json.loads(content)
        version = data.get("format_version") if data.get("format") == "biqbin-result" else None
        check_version(path, "result", version, FORMAT_VERSION)
        return data
    except InputError:
        raise
    except (ValueError, OSError, KeyError, TypeError, AttributeError, RuntimeError):
        raise InputError(f"{path}: this is not a biqbin result, or it is damaged") from None


def _to_hdf5(data: dict[str, Any]) -> bytes:
    """Scalars are attributes. `exact` repeats them as JSON, which keeps nulls and big integers."""
    import h5py
    import numpy as np

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for key, kind in _ARRAYS.items():
            if data[key] is not None:
                file[key] = np.array(data.pop(key), dtype=kind)
        file["history"] = np.array(data["history"], dtype=float).reshape(-1, 3)
        for key, value in data.items():
            if key in ("objective", "bound", "root_bound", "gap"):
                file.attrs[key] = math.nan if value is None else float(value)
            elif isinstance(value, dict):
                file.create_group(key).attrs.update({k: str(v) for k, v in value.items()})
            elif isinstance(value, str | int | float):
                file.attrs[key] = value
        file["exact"] = json.dumps(data)
    return buffer.getvalue()


def _from_hdf5(content: bytes) -> dict[str, Any]:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        data: dict[str, Any] = json.loads(file["exact"][()]) if "exact" in file else {}
        data["format_version"] = int(file.attrs["format_version"])
        return data | {key: file[key][()].tolist() for key in _ARRAYS if key in file}
