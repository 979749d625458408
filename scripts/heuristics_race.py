"""Race the heuristics against dwave-samplers' annealing and MQLib, one run at a time.

    python scripts/heuristics_race.py graphs/* --mqlib path/to/MQLib --plot heuristics.png

Each solver's clock starts when it has the graph. Ours includes presolve. dwave-samplers reports
at its end only, so it is run with more and more sweeps, and each run is timed by itself.
"""

from __future__ import annotations

import argparse
import json
import logging
import math
import re
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from generate import edge_list

import biqbin
from biqbin._problem.form import Form
from biqbin._problem.lowering import lower

Trace = list[tuple[float, float]]  # seconds and the cut's value
Runs = dict[str, list[Trace]]  # by solver, then by seed


def ours(form: Form, path: Path, seconds: float, seed: int) -> Trace:
    """Progress is taken more often than a user sees it."""
    from biqbin._solver import reporting

    reporting._SHOW_EVERY = 0.002
    result = biqbin.solve(biqbin.read(path), heuristic_only=True, time_limit=seconds, seed=seed)
    return [(row[0] or 0, row[1]) for row in result.history if row[1] is not None]


def dwave(form: Form, path: Path, seconds: float, seed: int) -> Trace:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    couplings = {(a, b): float(weight) for a, b, weight in zip(*form.edges, strict=True)}
    model, sweeps = dimod.BinaryQuadraticModel({}, couplings, 0, "SPIN"), 100.0
    trace: Trace = []
    for share in (0, 0.01, 0.03, 0.09, 0.3, 0.9):
        if trace:
            sweeps *= share * seconds / trace[-1][0]
        began = time.perf_counter()
        found = SimulatedAnnealingSampler().sample(model, num_sweeps=int(sweeps) + 1, seed=seed)
        value = round((sum(couplings.values()) - found.first.energy) / 2)
        trace.append((time.perf_counter() - began, float(value)))
    return trace


def mqlib(program: Path, how: str, form: Form, path: Path, seconds: float, seed: int) -> Trace:
    words = [str(program), "-fM", str(path), *how.split(), "-r", str(seconds), "-s", str(seed)]
    text = subprocess.run(
        words,
        capture_output=True,
        text=True,
        check=True,
        cwd=program.parents[1],
        timeout=30 * seconds,
    ).stdout
    history = re.findall(r"([-+.\de]+):([-+.\de]+)", text[text.rindex("[") :])
    return [(float(when), float(value)) for value, when in history]


def value_at(traces: list[Trace], seconds: float) -> float:
    """The median over the seeds."""
    return median(max((v for t, v in trace if t <= seconds), default=-math.inf) for trace in traces)


def time_to(traces: list[Trace], value: float) -> float:
    return median(min((t for t, v in trace if v >= value), default=math.inf) for trace in traces)


def report(name: str, runs: Runs, seconds: float) -> float:
    """Prints a row, and returns our time to the best peer's last value."""
    peers = [solver for solver in runs if solver != "biqbin"]
    cells = [name]
    for when in (seconds / 10, seconds):
        best = max(peers, key=lambda solver: value_at(runs[solver], when))
        theirs = value_at(runs[best], when)
        cells.append(f"{value_at(runs['biqbin'], when) - theirs:+.0f} on {theirs:.0f} ({best})")
    needed = time_to(runs["biqbin"], theirs)
    cells.append(f"{needed:.3f} s, against {time_to(runs[best], theirs):.3f}")
    print(f"| {' | '.join(cells)} |", flush=True)
    return needed


def draw(table: dict[str, Runs], seconds: float, path: str) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams["text.parse_math"] = False
    rows = math.ceil(len(table) / 4)
    figure = Figure(figsize=(10, 0.6 + 2.1 * rows), layout="constrained")
    times = [seconds * 10 ** (k / 20) for k in range(-60, 1)]
    for k, (name, runs) in enumerate(table.items()):
        axes = figure.add_subplot(rows, 4, k + 1)
        best = max(v for traces in runs.values() for trace in traces for _, v in trace)
        for solver, traces in runs.items():
            short = [100 * (1 - value_at(traces, t) / best) for t in times]
            axes.step(times, short, where="post", label=solver * (k == 0))
        axes.set(title=name, xscale="log", xlim=(times[0], seconds))
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        axes.set_ylim(-0.002, 5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.supxlabel("seconds")
    figure.supylabel("% short of the best cut of any run")
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="+", type=Path)
    parser.add_argument("--mqlib", type=Path, help="its program, in bin/ of its checkout")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--json", type=Path, help="keep the runs here, and reuse the peers' runs")
    parser.add_argument("--plot")
    options = parser.parse_args()
    logging.getLogger("biqbin").setLevel(logging.ERROR)
    solvers = {"biqbin": ours, "dwave-samplers": dwave}
    for name, how in {"BURER2002": "-h BURER2002", "MQLib HH": "-hh"}.items():
        if options.mqlib:
            solvers[name] = partial(mqlib, options.mqlib.resolve(), how)
    kept = options.json and options.json.exists()
    table: dict[str, Runs] = json.loads(options.json.read_text())["runs"] if kept else {}
    needed = []
    print("| graph | our lead at a tenth of the time | at its end | time to the best peer's cut |")
    print("|---|---|---|---|")
    for instance in options.instances:
        form = lower(biqbin.read(instance)).form
        form = form._replace(edges=form.edges.merged())
        divisor = math.gcd(*form.edges.weight)
        weights = [weight // divisor for weight in form.edges.weight]
        form = form._replace(edges=form.edges._replace(weight=weights))
        runs = table.setdefault(instance.name.split(".")[0], {})
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "graph.txt")
            path.write_text(edge_list(form.n, list(zip(*form.edges, strict=True))))
            for name, run in solvers.items():
                if name == "biqbin" or name not in runs:
                    runs[name] = [run(form, path, options.seconds, s) for s in range(options.seeds)]
        needed.append(report(instance.name.split(".")[0], runs, options.seconds))
        if options.json:
            options.json.write_text(json.dumps({"format_version": 1, "runs": table}))
    print(f"| mean | | | {geometric_mean(needed):.3f} s |")
    if options.plot:
        draw(table, options.seconds, options.plot)


if __name__ == "__main__":
    main()
