"""What a solve returns, and what it shows on the way."""

from __future__ import annotations

import os
from typing import Any

from biqbin._records import dataclass, field, fields
from biqbin._store.results import (
    count_from_json,
    count_to_json,
    load_result,
    save_result,
    with_counts,
)
from biqbin._version import VERSION


@dataclass(frozen=True)
class Progress:
    """The state of a running solve. `bound` is proven."""

    seconds: float
    nodes: int
    open: int
    objective: float | None
    bound: float | None
    gap: float | None
    # This many ranks have a node to work on.
    busy: int
    # This is an estimate of the nodes in the whole tree.
    estimated_nodes: int | None = None
    # This is an estimate of the seconds that are left.
    estimated_seconds: float | None = None


@dataclass(frozen=True)
class Result:
    """The answer, in the user's variables, sense and units. docs/results.md has the details."""

    status: str
    sense: str
    objective: float | None
    bound: float | None
    root_bound: float | None
    gap: float | None
    x: list[int] | None = field(repr=False)
    nodes: int
    seconds: float
    ranks: int
    seed: int
    version: str = VERSION
    message: str = ""
    names: list[Any] | None = field(default=None, repr=False)
    search_seconds: float = field(default=0, repr=False)
    rank_nodes: list[int] = field(default_factory=list, repr=False)
    rank_busy: list[float] = field(default_factory=list, repr=False)
    history: list[list[float | None]] = field(default_factory=list, repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    environment: dict[str, str] = field(default_factory=dict, repr=False)
    solutions: list[dict[str, Any]] = field(default_factory=list, repr=False)
    solutions_complete: bool = field(default=False, repr=False)
    conflict: list[str] | None = field(default=None, repr=False)
    count: int | None = field(default=None, repr=False)
    levels: list[dict[str, Any]] | None = field(default=None, repr=False)
    spins: bool | list[int] = field(default=False, repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def values(self) -> dict[Any, Any] | None:
        """Each variable's value by its name, or by its index from 0. A spin is -1 or +1."""
        if self.x is None:
            return None
        values = list(self.x)
        for i in self.spins if isinstance(self.spins, list) else range(len(values) * self.spins):
            values[i] = 2 * values[i] - 1
        return dict(zip(self.names or range(len(values)), values, strict=True))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As HDF5 if the name ends in .h5 or .hdf5, and else as JSON."""
        name = os.fspath(path)
        save_result(self._to_dict(), name, as_json=not name.lower().endswith((".h5", ".hdf5")))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        return Result._from_dict(load_result(os.fspath(path)))

    def _to_dict(self) -> dict[str, Any]:
        data = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        if self.names is not None:
            data["names"] = [n if type(n) in (int, str) else str(n) for n in self.names]
        return with_counts(data, count_to_json)

    @staticmethod
    def _from_dict(data: dict[str, Any]) -> Result:
        data = with_counts(data, count_from_json)
        return Result(**{f.name: data[f.name] for f in fields(Result) if f.name in data})
