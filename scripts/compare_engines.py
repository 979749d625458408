"""Time the default against the best forced engine, and against another installation of biqbin.

    python scripts/compare_engines.py sample/*/* --cpu 1 --before /path/to/older/python

The name of a file's folder is its family. A forced engine is stopped once it has taken longer than
the best one so far, because only the best one counts. Every run is repeated while it is short, and
the least time is kept. The last lines are a table for docs/performance.md.
"""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmark import Run, measure, wrong_answers

import biqbin
from biqbin._engines.protocol import Hooks
from biqbin._engines.registry import is_able
from biqbin._native.instance import Instance
from biqbin._problem.encoding import encoded
from biqbin._problem.lowering import lower
from biqbin._settings import ENGINES, Settings

# A run is repeated, up to three times, until it has had this many seconds in all.
ENOUGH_SECONDS = 1.0


class Row(NamedTuple):
    default: float
    best: float
    before: float


def fastest(python: str, options: str, instance: Path, cap: float) -> Run:
    command = f"{shlex.quote(python)} -P -m biqbin {{}} {options}"
    runs = [measure(command, instance, cap)]
    while len(runs) < 3 and runs[0].finished and sum(r.seconds for r in runs) < ENOUGH_SECONDS:
        runs.append(measure(command, instance, cap))
    return min(runs, key=lambda run: run.seconds)


def compare(instance: Path, before: str | None, cap: float) -> Row:
    runs = {"default": fastest(sys.executable, "", instance, cap)}
    runs["before"] = fastest(before, "", instance, cap) if before else runs["default"]
    whole = Instance(lower(encoded(biqbin.read(instance), 0).problem).form)
    best, name = min(cap, 1.5 * runs["default"].seconds), "none sooner"
    for engine in (name for name in ENGINES if is_able(name, whole, Settings(), Hooks())):
        if engine == "linear" and not whole.form.constrained:
            continue  # Without constraints, its bound is never better than that of cycles.
        run = runs[engine] = fastest(sys.executable, f"--engine {engine}", instance, best)
        if run.finished and run.seconds < best:
            best, name = run.seconds, engine
    row = Row(runs["default"].seconds, best, runs["before"].seconds)
    print(
        f"{instance.parent.name + '/' + instance.name:<48} default {row.default:6.2f}  "
        f"before {row.before:6.2f}  forced {row.best:6.2f} ({name})",
        *(f"WRONG: {complaint}" for complaint in wrong_answers(runs, None)),
        flush=True,
    )
    return row


def summary(family: str, rows: list[Row]) -> str:
    to_best = [row.default / row.best for row in rows]
    cells = (
        geometric_mean(row.default for row in rows),
        geometric_mean(to_best),
        max(to_best),
        geometric_mean(row.default / row.before for row in rows),
    )
    return f"| {family} | {len(rows)} | " + " | ".join(f"{cell:.2f}" for cell in cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--before", help="the Python of another installation")
    parser.add_argument("--cap", type=float, default=20, help="seconds for one run (default: 20)")
    parser.add_argument("--cpu", type=int, help="keep everything on this core")
    options = parser.parse_args()
    if options.cpu is not None:
        os.sched_setaffinity(0, {options.cpu})
    families: defaultdict[str, list[Row]] = defaultdict(list)
    for instance in options.instances:
        families[instance.parent.name].append(compare(instance, options.before, options.cap))
    print("| family | files | seconds | against the best engine | at worst | against before |")
    print("|---|---|---|---|---|---|")
    for family, rows in families.items():
        print(summary(family, rows))
    print(summary("all", [row for rows in families.values() for row in rows]))


if __name__ == "__main__":
    main()
