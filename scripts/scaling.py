"""Solve problems on several rank counts and seeds, and print time, speed-up and efficiency.

    python scripts/scaling.py graph.txt --ranks 1 2 4 8 --seeds 3 --out sweep
    biqbin plot sweep/*.json

With several problems, each gets a folder of its own within the sweep's. Options that this script
does not know go to biqbin, and must come after the files.
"""

from __future__ import annotations

import argparse
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, mean

from biqbin import Result

Sweep = dict[int, list[Result]]  # These are the runs on each number of ranks.


def mean_seconds(runs: list[Result]) -> float:
    return geometric_mean(result.seconds for result in runs)


def root_seconds(runs: list[Result]) -> float:
    return float(mean(result.statistics["root_seconds"] for result in runs))


def print_table(sweep: Sweep) -> None:
    """Times are geometric means over the seeds, and speed-up is against the fewest ranks."""
    fewest = min(sweep)
    base = mean_seconds(sweep[fewest])
    print("ranks    seconds     search      nodes  speed-up  efficiency   busy  solved       root")
    for ranks, runs in sorted(sweep.items()):
        seconds, search = mean_seconds(runs), mean(r.search_seconds for r in runs)
        busy = mean(sum(r.rank_busy) for r in runs) / (ranks * search or 1)
        solved = sum(r.status in ("optimal", "infeasible") for r in runs)
        print(
            f"{ranks:5} {seconds:10.2f} {search:10.2f} {mean(r.nodes for r in runs):10.0f} "
            f"{base / seconds:9.2f} {base / seconds * fewest / ranks:11.0%} {busy:6.0%} "
            f"{solved:5}/{len(runs)} {root_seconds(runs):10.2f}"
        )


def print_summary(sweeps: dict[str, Sweep]) -> None:
    """The table of the BiqBin paper: a row for each problem, and a column for each rank count."""
    counts, width = sorted(next(iter(sweeps.values()))), max(map(len, ["instance", *sweeps]))
    print(f"{'instance':{width}}      nodes       root", *(f"{n:4} rank(s)" for n in counts))
    for name, sweep in sweeps.items():
        first = sweep[counts[0]]
        times = (f"{mean_seconds(sweep[n]):12.2f}" for n in counts)
        nodes = mean(result.nodes for result in first)
        print(f"{name:{width}} {nodes:10.0f} {root_seconds(first):10.2f}", *times)
    totals = [sum(mean_seconds(sweep[n]) for sweep in sweeps.values()) for n in counts]
    print(f"{'speed-up':{width + 22}}", *(f"{totals[0] / total:12.2f}" for total in totals))


def run_sweep(file: str, folder: Path, options: argparse.Namespace, extra: list[str]) -> Sweep:
    folder.mkdir(parents=True, exist_ok=True)
    sweep: Sweep = {}
    for seed in range(options.seeds):
        for ranks in dict.fromkeys(options.ranks):
            path = folder / f"ranks{ranks}-seed{seed}.json"
            command = shlex.split(options.launcher.replace("{}", str(ranks)))
            command += [sys.executable, "-m", "biqbin", file, "--quiet", *extra]
            command += ["--seed", str(seed), "--json", str(path)]
            try:
                subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            except (OSError, subprocess.CalledProcessError):
                sys.exit(f"this failed: {shlex.join(command)}")
            sweep.setdefault(ranks, []).append(Result.load(path))
    return sweep


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="+")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seeds", type=int, default=3, help="runs for each rank count")
    parser.add_argument("--launcher", default="mpirun -n {}", help="{} is the rank count")
    parser.add_argument("--out", type=Path, default=Path("sweep"), help="a folder for the results")
    options, extra = parser.parse_known_args()
    if min(options.seeds, *options.ranks) < 1:
        parser.error("ranks and seeds must be at least 1")
    if earlier := next(options.out.rglob("ranks*-seed*.json"), None):
        parser.error(f"{options.out} already holds a sweep, such as {earlier}; give another --out")
    files = {Path(file).name: file for file in options.files}
    if len(files) < len(options.files):
        parser.error("two of the files have the same name")
    sweeps = {}
    for name, file in files.items():
        folder = options.out / name if len(files) > 1 else options.out
        sweep = sweeps[name] = run_sweep(file, folder, options, extra)
        if len(files) > 1:
            print(f"\n{name}")
        print_table(sweep)
        optima = {r.objective for runs in sweep.values() for r in runs if r.status == "optimal"}
        if len(optima) > 1:
            sys.exit(f"the runs of {name} disagree on the optimum: {optima}")
    if len(files) > 1:
        print()
        print_summary(sweeps)


if __name__ == "__main__":
    main()
