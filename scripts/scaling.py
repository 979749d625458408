"""Solve one problem on several rank counts and seeds, and print time, speed-up and efficiency.

    python scripts/scaling.py graph.txt --ranks 1 2 4 8 --seeds 3 --out sweep
    biqbin plot sweep/*.json

Options that this script does not know go to biqbin.
"""

from __future__ import annotations

import argparse
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, mean

from biqbin import Result


def print_table(results: dict[int, list[Result]]) -> None:
    """Times are geometric means over the seeds, and speed-up is against the fewest ranks."""
    fewest = min(results)
    base = geometric_mean(result.seconds for result in results[fewest])
    print("ranks    seconds     search      nodes  speed-up  efficiency   busy  solved")
    for ranks, runs in sorted(results.items()):
        seconds, search = (
            geometric_mean(r.seconds for r in runs),
            mean(r.search_seconds for r in runs),
        )
        busy = mean(sum(r.rank_busy) for r in runs) / (ranks * search or 1)
        solved = sum(r.status in ("optimal", "infeasible") for r in runs)
        print(
            f"{ranks:5} {seconds:10.2f} {search:10.2f} {mean(r.nodes for r in runs):10.0f} "
            f"{base / seconds:9.2f} {base / seconds * fewest / ranks:11.0%} {busy:6.0%} "
            f"{solved:4}/{len(runs)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seeds", type=int, default=3, help="runs for each rank count")
    parser.add_argument("--launcher", default="mpirun -n {}", help="{} is the rank count")
    parser.add_argument("--out", type=Path, default=Path("sweep"), help="a folder for the results")
    options, extra = parser.parse_known_args()
    if min(options.seeds, *options.ranks) < 1:
        parser.error("ranks and seeds must be at least 1")
    options.out.mkdir(parents=True, exist_ok=True)
    results: dict[int, list[Result]] = {}
    for seed in range(options.seeds):
        for ranks in options.ranks:
            path = options.out / f"ranks{ranks}-seed{seed}.json"
            command = shlex.split(options.launcher.replace("{}", str(ranks)))
            command += [sys.executable, "-m", "biqbin", options.file, "--quiet", *extra]
            command += ["--seed", str(seed), "--json", str(path)]
            try:
                subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            except (OSError, subprocess.CalledProcessError):
                sys.exit(f"this failed: {shlex.join(command)}")
            results.setdefault(ranks, []).append(Result.load(path))
    print_table(results)
    optima = {r.objective for runs in results.values() for r in runs if r.status == "optimal"}
    if len(optima) > 1:
        sys.exit(f"the runs disagree on the optimum: {optima}")


if __name__ == "__main__":
    main()
