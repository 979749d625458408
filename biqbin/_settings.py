"""Every setting, once: this feeds the command line, parameter files and docs/settings.md."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Callable, Mapping
from typing import Any

from biqbin._errors import InputError
from biqbin._log import log
from biqbin._records import dataclass, field, fields

_Parser = Callable[[Any], Any]
MOST_SOLUTIONS = 10**7
MOST_LEVELS = 10**5
MOST_THREADS = 1024
# Each is a folder of biqbin/_engines. Naming it here is all that registers an engine.
ENGINES = (
    "dense",
    "sparse",
    "cycles",
    "elimination",
    "linear",
    "clique",
    "onehot",
    "convex",
    "subsets",
    "buckets",
    "blocks",
)


def duration(value: Any) -> float:
    """Seconds, from a number or from SLURM's M:S, H:M:S, D-H, D-H:M or D-H:M:S."""
    try:
        seconds = float(value)
    except ValueError:
        days, dash, clock = value.strip().rpartition("-")
        parts = clock.split(":")
        numbers = [days, *parts] if dash else parts
        if len(parts) > 3 or not all(part.replace(".", "", 1).isdigit() for part in numbers):
            raise ValueError("expected seconds, M:S, H:M:S or D-H:M:S") from None
        units = (86400, 3600, 60, 1) if dash else (3600, 60, 1)[-len(parts) :]
        seconds = sum(float(part) * unit for part, unit in zip(numbers, units, strict=False))
    if not seconds >= 0:
        raise ValueError("expected a time that is not negative")
    return seconds


def flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("0", "1", "false", "true"):
        raise ValueError("expected true or false")
    return word in ("1", "true")


def _whole(least: int, most: int = 2**63 - 1) -> _Parser:
    def parse(value: Any) -> int:
        span = f"from {least}" + (f" to {most}" if most < 2**63 - 1 else " up")
        try:
            number = int(value) if isinstance(value, str) else operator.index(value)
        except (TypeError, ValueError):
            number = least - 1
        if not least <= number <= most:
            raise ValueError(f"expected a whole number {span}")
        return number

    return parse


def _real(value: Any) -> float:
    try:
        return int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        if not math.isfinite(float(value)):
            raise ValueError("expected a finite number") from None
        return float(value)


def _positive(value: Any) -> float:
    if not _real(value) > 0:
        raise ValueError("expected a positive number")
    return _real(value)


def _not_negative(value: Any) -> float:
    if not _real(value) >= 0:
        raise ValueError("expected a number that is not negative")
    return _real(value)


def _share(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    return _not_negative(f"{value.strip()[:-1].strip()}e-2" if percent else value)


def _solutions(value: Any) -> int | str:
    try:
        return "optimal" if value == "optimal" else int(_whole(1, MOST_SOLUTIONS)(value))
    except ValueError as error:
        raise ValueError(f"{error}, or optimal") from None


def _threads(value: Any) -> int | str:
    try:
        return "all" if value == "all" else int(_whole(1, MOST_THREADS)(value))
    except ValueError as error:
        raise ValueError(f"{error}, or all") from None


def _setting(group: str, default: Any, parse: _Parser, shown: str, about: str) -> Any:
    metadata = {"group": group, "parse": parse, "shown": shown, "about": about}
    return field(default=default, metadata=metadata)


def _choice(group: str, options: str, about: str) -> Any:
    """The first option is the default."""

    def parse(value: Any) -> str:
        if value not in options.split("|"):
            raise ValueError("expected one of " + options.replace("|", ", "))
        return str(value)

    return _setting(group, options.split("|")[0], parse, options, about)


def _switch(group: str, default: bool, about: str) -> Any:
    return _setting(group, default, flag, "", about)


def _published(default: int, least: int, about: str) -> Any:
    return _setting(PUBLISHED, default, _whole(least, 10**7), "N", about)


LIMITS, FILES, SEARCH, BOUND, PUBLISHED = "limits", "files", "search", "bound", "--bound ipm"


@dataclass(frozen=True)
class Settings:
    """All that a user can choose about a solve."""

    time_limit: float | None = _setting(
        LIMITS, None, duration, "T", "stop after so many seconds, or M:S, H:M:S, D-H:M:S"
    )
    node_limit: int | None = _setting(LIMITS, None, _whole(1), "N", "stop after so many nodes")
    gap: float | None = _setting(
        LIMITS, None, _share, "G", "stop at this gap relative to the objective, as 0.01 or 1%"
    )
    absolute_gap: float | None = _setting(LIMITS, None, _not_negative, "G", "stop at this gap")
    target: float | None = _setting(
        LIMITS, None, _real, "V", "stop at a solution that is at least this good"
    )
    cutoff: float | None = _setting(
        LIMITS, None, _real, "V", "look only for solutions that are strictly better than this"
    )
    root: bool = _switch(LIMITS, False, "bound the root and stop")
    heuristic_only: bool = _switch(
        LIMITS,
        False,
        "presolve and heuristics only, on all ranks, until the time limit if there is one",
    )
    threads: int | str | None = _setting(
        LIMITS,
        None,
        _threads,
        "N|all",
        "cores for each process; by default SLURM_CPUS_PER_TASK where that is set, and else 1",
    )
    memory: float = _setting(
        LIMITS,
        256,
        _positive,
        "MB",
        "each rank's budget for open nodes; elimination may take 4 times that",
    )
    patience: float = _setting(
        LIMITS, 300, duration, "T", "end the job when a rank has been silent for so long"
    )

    checkpoint: str | None = _setting(
        FILES, None, os.fspath, "F.h5", "save the search at intervals and when it stops"
    )
    checkpoint_every: float = _setting(FILES, 60, duration, "T", "the time between checkpoints")
    resume: str | None = _setting(FILES, None, os.fspath, "F.h5", "continue from a checkpoint")
    proof: str | None = _setting(FILES, None, os.fspath, "F.h5", "write a proof of optimality")
    progress: str | None = _setting(
        FILES, None, os.fspath, "F", "keep the latest progress in this file, as JSON"
    )

    solutions: int | str | None = _setting(
        SEARCH, None, _solutions, "K|optimal", "list the K best solutions, or all optimal ones"
    )
    max_solutions: int = _setting(
        SEARCH, 100_000, _whole(1, MOST_SOLUTIONS), "N", "list so many optimal solutions at most"
    )
    count: bool = _switch(SEARCH, False, "count the optimal solutions, without listing them")
    levels: int | None = _setting(
        SEARCH, None, _whole(1, MOST_LEVELS), "K", "find the K best values, each with a solution"
    )
    explain: bool = _switch(
        SEARCH, False, "if there is no solution, name rows that cannot hold together"
    )
    seed: int = _setting(
        SEARCH, 0, _whole(0), "N", "a serial run with the same seed gives the same tree"
    )
    known_value: float | None = _setting(
        SEARCH, None, _real, "V", "a value that some solution reaches; a wrong one only costs time"
    )
    presolve: bool = _switch(SEARCH, True, "reduce and split the problem first")
    symmetry: bool = _switch(SEARCH, True, "join twins, and branch on the orbits of symmetries")
    heuristics: bool = _switch(SEARCH, True, "rounding, annealing and local search")
    branching: str = _choice(
        SEARCH,
        "auto|pair|vertex|most-fractional|least-fractional",
        "the branching rule; auto is pair, or vertex under constraints",
    )
    diff: str = _choice(
        SEARCH,
        "auto|always|never",
        "branch at once if the basic bound is hopeless; auto does so until all ranks have work, "
        "or always with --bound ipm",
    )
    enumeration: int = _setting(
        SEARCH, 22, _whole(0, 26), "N", "enumerate nodes of at most so many vertices"
    )
    constraints: str = _choice(
        SEARCH, "multipliers|penalty", "keep constraints in the bound, or use the exact penalty"
    )

    engine: str = _choice(
        BOUND,
        "|".join(("auto", *ENGINES)),
        "how nodes are bounded; auto lets the engines compete, by their measured progress",
    )
    bound: str = _choice(BOUND, "lowrank|ipm", "the bundle method's model")
    pentagonal: bool = _switch(BOUND, True, "separate pentagonal inequalities")
    heptagonal: bool = _switch(BOUND, True, "separate heptagonal inequalities")
    warm_start: bool = _switch(BOUND, True, "start a child from its parent's cuts and multipliers")
    instruction_set: str = _choice(BOUND, "auto|avx512|avx2|baseline", "the kernels to run")

    init_bundle_iter: int = _published(3, 1, "bundle iterations in the first round")
    max_bundle_iter: int = _published(15, 1, "bundle iterations in a round, at most")
    triag_iter: int = _published(5, 0, "rounds with triangles before a node may be given up")
    pent_iter: int = _published(5, 0, "further rounds for pentagonal cuts")
    hept_iter: int = _published(5, 0, "further rounds for heptagonal cuts")
    max_outer_iter: int = _published(20, 1, "rounds in which a node should be pruned")
    extra_iter: int = _published(10, 0, "rounds beyond those for a node that is nearly pruned")
    violated_ineq: float = _setting(
        PUBLISHED, 0.05, _positive, "V", "the least violation of a new cut"
    )
    tri_ineq: int = _published(5000, 0, "new triangles in a round")
    adjust_tri_ineq: bool = _switch(PUBLISHED, True, "add 10 n triangles a round instead")
    pent_ineq: int = _published(5000, 0, "new pentagonal cuts in a round, at most")
    hepta_ineq: int = _published(5000, 0, "new heptagonal cuts in a round, at most")
    pent_trials: int = _published(60, 0, "searches for each of the 3 pentagonal sign patterns")
    hepta_trials: int = _published(50, 0, "searches for each of the 4 heptagonal sign patterns")

    @property
    def time_to_plan_with(self) -> float:
        """No step is begun that is expected to take more seconds than this.

        It is the limit and not the time that is left, so that a seed always gives the same plan.
        """
        return math.inf if self.time_limit is None else max(self.time_limit, 0.01)


FIELDS = {entry.name: entry for entry in fields(Settings)}


def parse_setting(name: str, value: Any) -> Any:
    if name not in FIELDS:
        from difflib import get_close_matches

        hints = get_close_matches(name, FIELDS, 1)
        raise InputError(f"unknown setting {name!r}" + "".join(f"; try {h!r}" for h in hints))
    if value is None:
        return FIELDS[name].default
    try:
        return FIELDS[name].metadata["parse"](value)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} cannot be {value!r}: {error}") from None


def make_settings(values: Mapping[str, Any]) -> Settings:
    return Settings(**{name: parse_setting(name, value) for name, value in values.items()})


def needs_ipm(name: str) -> bool:
    return name in FIELDS and FIELDS[name].metadata["group"] == PUBLISHED


def warn_of_idle_settings(given: Mapping[str, Any], settings: Settings) -> None:
    idle = [name for name, value in given.items() if needs_ipm(name) and value is not None]
    if idle and settings.bound != "ipm":
        log.warning("no effect without --bound ipm: %s", ", ".join(idle))
