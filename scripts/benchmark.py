"""Time whole processes of biqbin and of other solvers, interleaved, and check each optimum.

    python scripts/benchmark.py graphs/* --optima optima.tsv --cpu 1 \\
        --peer 'MADAM=mpirun -n 3 madam {} params' --ours default= --ours 'cold=--no-warm-start'

A peer must print `Maximum value = V` or `Minimum value = V`, and may print `Nodes = N`. It is
given a copy of the file, since some write beside their input. A run that hits the cap counts
with the cap, so a ratio against it is a lower bound.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "OMP", "MKL")}


class Run(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process
    nodes: int
    value: float | None
    bound: float | None
    finished: bool


Table = dict[str, dict[str, Run]]  # by instance, then by solver


def measure(command: str, instance: Path, cap: float) -> Run:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        copy = shutil.copy(instance, scratch)
        words = [word.replace("{}", copy) for word in shlex.split(command)]
        began = time.perf_counter()
        process = subprocess.Popen(
            words, stdout=output, stderr=output, env=os.environ | ONE_THREAD, start_new_session=True
        )
        timer = threading.Timer(cap, os.killpg, (process.pid, signal.SIGTERM))
        timer.start()
        try:
            _, process.returncode, usage = os.wait4(process.pid, 0)
        finally:
            seconds = time.perf_counter() - began
            timer.cancel()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        text = output.read().decode(errors="replace")
    nodes, value, bound = (
        float(found[-1]) if (found := re.findall(rf"{key} *= *([-+]?\d[-+.\de]*)", text)) else None
        for key in ("Nodes", "M(?:ax|in)imum value", "Proven bound")
    )
    if value is None and seconds < cap and not re.search("Status = |Verified: ", text):
        sys.exit(f"no answer from `{shlex.join(words)}`:\n{text[-2000:]}")
    finished = seconds < cap and bound is None
    return Run(min(seconds, cap), usage.ru_maxrss / 1024, int(nodes or 0), value, bound, finished)


def read_optima(path: Path | None) -> dict[Path, float]:
    """Columns `instance`, relative to the file, and `optimum`."""
    if path is None:
        return {}
    with path.open(encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {(path.parent / row["instance"]).resolve(): float(row["optimum"]) for row in rows}


def wrong_answers(runs: dict[str, Run], optimum: float | None) -> list[str]:
    """Without a known optimum, the solvers must agree with the first that finished."""
    if optimum is None:
        optimum = next((run.value for run in runs.values() if run.finished), None)
    wrong = []
    for name, run in runs.items():
        if optimum is None or run.value is None:
            continue
        if run.bound is not None:
            right = min(run.value, run.bound) <= optimum <= max(run.value, run.bound)
        else:
            right = not run.finished or math.isclose(run.value, optimum, rel_tol=1e-9, abs_tol=1e-6)
        if not right:
            wrong.append(
                f"{name} gives {run.value:.12g}, bound {run.bound}, against {optimum:.12g}"
            )
    return wrong


def cell(run: Run) -> str:
    mark = "" if run.finished else ">"
    left = f"{run.nodes} nodes"
    if run.value is not None and run.bound is not None:
        left = f"gap {abs(run.bound - run.value) / (max(abs(run.bound), abs(run.value)) or 1):.2%}"
    return f"{mark}{run.seconds:.2f} s, {left}, {run.megabytes:.0f} MB"


def summarise(table: Table, peers: list[str]) -> None:
    rows = list(table.values())
    first, *_ = names = list(rows[0])
    print(f"\nGeometric means over {len(rows)} instance(s), and time against {first}:")
    for name in [*names, *["the best peer"] * (len(peers) > 1)]:
        among = [name] if name in names else peers
        best = [min((row[n] for n in among), key=lambda run: run.seconds) for row in rows]
        ratios = [run.seconds / row[first].seconds for run, row in zip(best, rows, strict=True)]
        print(
            f"{name:>16}: {geometric_mean(run.seconds for run in best):8.2f} s, "
            f"ratio {geometric_mean(ratios):7.2f} (from {min(ratios):.2f} to {max(ratios):.2f}), "
            f"{sum(run.finished for run in best)} finished"
        )


def draw(table: Table, path: str) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams["text.parse_math"] = False
    figure = Figure(figsize=(7.5, 1.6 + 0.25 * len(table)), layout="constrained")
    axes, rows = figure.subplots(), list(table.values())
    for k, name in enumerate(rows[0]):
        for finished, marker in ((True, "o"), (False, ">")):
            places = [i for i, row in enumerate(rows) if row[name].finished == finished]
            seconds = [rows[i][name].seconds for i in places]
            axes.semilogx(seconds, places, marker, color=f"C{k}", alpha=0.7, label=name * finished)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.set_yticks(range(len(rows)), [Path(name).name for name in table])
    axes.set(xlabel="seconds, whole process (a triangle is a run that hit the cap)")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument(
        "--ours", action="append", metavar="NAME=OPTIONS", help="a way to run biqbin"
    )
    parser.add_argument(
        "--peer", action="append", default=[], metavar="NAME=COMMAND", help="{} is the file"
    )
    parser.add_argument("--optima", type=Path, help="a table with the columns instance and optimum")
    parser.add_argument("--cap", type=float, default=300, help="seconds for one run (default: 300)")
    parser.add_argument("--cpu", type=int, help="keep everything on this core")
    parser.add_argument("--json", help="write all measurements here")
    parser.add_argument("--plot", help="draw the times here")
    options = parser.parse_args()
    if missing := [str(p) for p in [*options.instances, options.optima] if p and not p.is_file()]:
        parser.error(f"no such file: {', '.join(missing)}")
    if options.cpu is not None:
        os.sched_setaffinity(0, {options.cpu})
    ours = dict(entry.partition("=")[::2] for entry in options.ours or ["biqbin="])
    peers = dict(entry.partition("=")[::2] for entry in options.peer)
    for name, command in peers.items():
        if "{}" not in command or not shutil.which(shlex.split(command)[0]):
            parser.error(f"--peer {name} needs a command that exists, with {{}} for the file")
    python = shlex.quote(sys.executable)
    commands = {name: f"{python} -m biqbin {{}} {extra}" for name, extra in ours.items()} | peers
    optima, failed = read_optima(options.optima), False
    table: Table = {}
    print(
        " | ".join([f"{'instance':<24}", f"{'value':>12}", *(f"{name:>31}" for name in commands)])
    )
    for instance in options.instances:
        runs = {name: measure(command, instance, options.cap) for name, command in commands.items()}
        table[str(instance)] = runs
        value = next(iter(runs.values())).value
        shown = f"{'-':>12}" if value is None else f"{value:12.10g}"
        cells = (f"{cell(run):>31}" for run in runs.values())
        print(" | ".join([f"{instance.name:<24}", shown, *cells]), flush=True)
        for complaint in wrong_answers(runs, optima.get(instance.resolve())):
            print(f"WRONG: {complaint}", flush=True)
            failed = True
        if options.json:
            rows = {key: {n: r._asdict() for n, r in row.items()} for key, row in table.items()}
            Path(options.json).write_text(json.dumps({"format_version": 1, "runs": rows}, indent=1))
    summarise(table, list(peers))
    if options.plot:
        draw(table, options.plot)
    sys.exit(failed)


if __name__ == "__main__":
    main()
