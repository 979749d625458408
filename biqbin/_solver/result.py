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
    """The state of a running solve, which the `callback` of `solve` is given.

    Attributes
    ----------
    seconds : float
        The time since the solve began.
    nodes, open : int
        The nodes that have been evaluated, and those that wait.
    objective, bound, gap : float or None
        The best value so far, a proven bound, and their absolute difference.
    busy : int
        The ranks that have a node to work on.
    estimated_nodes, estimated_seconds : number or None
        Estimates of the nodes in the whole tree, and of the seconds that are left.

    Examples
    --------
    >>> def is_enough(progress):
    ...     return progress.seconds > 60 and progress.objective is not None
    >>> biqbin.qubo([[1, -3], [0, 1]], callback=is_enough).status
    'optimal'
    """

    seconds: float
    nodes: int
    open: int
    objective: float | None
    bound: float | None
    gap: float | None
    busy: int
    estimated_nodes: int | None = None
    estimated_seconds: float | None = None


@dataclass(frozen=True)
class Result:
    """The answer, in the user's variables, sense and units.

    Its attributes are the keys of a result's file, and docs/results.md describes them all.

    Attributes
    ----------
    status : str
        It is "optimal" or "infeasible", or names the limit that ended the solve.
    objective : number or None
        The value of `x`.
    bound : number or None
        It is proven that no solution is better.
    gap : number or None
        The absolute difference of those two.
    x : list or None
        Each variable's value, in the problem's order.
    solutions : list of dict
        The `objective` and the `x` of each listed solution, best first.
    nodes : int
        The size of the tree.
    seconds : float
        The wall time of the solve.

    Examples
    --------
    >>> result = biqbin.qubo({("a", "b"): -3, ("a", "a"): 1})
    >>> result.objective, result.bound, result.values
    (-2, -2, {'a': 1, 'b': 1})
    """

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
        """Write the result to a file.

        Parameters
        ----------
        path : str or path
            The file gets HDF5 if its name ends in .h5 or .hdf5, and else JSON.

        Examples
        --------
        >>> biqbin.qubo([[1, -3], [0, 1]]).save("result.json")
        >>> biqbin.Result.load("result.json").objective
        -1
        """
        name = os.fspath(path)
        save_result(self._to_dict(), name, as_json=not name.lower().endswith((".h5", ".hdf5")))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read a result that this or an earlier release has written.

        Parameters
        ----------
        path : str or path
            A file of JSON or HDF5, from `save`, `--json` or `--output`.

        Examples
        --------
        >>> biqbin.qubo([[1, -3], [0, 1]]).save("result.json")
        >>> biqbin.Result.load("result.json").objective
        -1
        """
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
