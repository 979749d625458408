"""The keywords of `solve`, `maxcut` and `qubo`, so that an editor can complete and check them.

docs/settings.md says what each does, and `_settings.py` checks their values.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

from biqbin._solver.result import Progress, Result

Path = str | os.PathLike[str]
Start = Iterable[Any] | Result | Path
Callback = Callable[[Progress], object]
OnSolution = Callable[[float, list[int]], object]
Heuristic = Callable[[list[float]], Iterable[int] | None]
Fixing = Callable[[dict[int, int]], Mapping[int, int] | None]


class SettingKeywords(TypedDict, total=False):
    time_limit: float | str | None
    node_limit: int | None
    gap: float | str | None
    absolute_gap: float | None
    target: float | None
    cutoff: float | None
    known_value: float | None
    root: bool
    heuristic_only: bool
    count: bool
    levels: int | None
    explain: bool
    presolve: bool
    symmetry: bool
    heuristics: bool
    pentagonal: bool
    heptagonal: bool
    warm_start: bool
    threads: int | str | None
    solutions: int | str | None
    memory: float
    patience: float | str
    checkpoint_every: float | str
    checkpoint: Path | None
    resume: Path | None
    proof: Path | None
    progress: Path | None
    evidence: Path | None
    max_solutions: int
    seed: int
    enumeration: int
    branching: str
    diff: str
    constraints: str
    engine: str
    bound: str
    instruction_set: str
    init_bundle_iter: int
    max_bundle_iter: int
    triag_iter: int
    pent_iter: int
    hept_iter: int
    max_outer_iter: int
    extra_iter: int
    violated_ineq: float
    adjust_tri_ineq: bool
    tri_ineq: int
    pent_ineq: int
    hepta_ineq: int
    pent_trials: int
    hepta_trials: int


class SolveKeywords(SettingKeywords, total=False):
    comm: Any
    start: Start | None
    callback: Callback | None
    on_solution: OnSolution | None
    verbose: bool
    heuristic: Heuristic | None
    fixing: Fixing | None
