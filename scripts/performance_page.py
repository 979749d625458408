"""Measure the tables of docs/performance.md, and write them into that page.

    python scripts/performance_page.py INSTANCES --peer 'MADAM=mpirun -n 3 madam {} params'

INSTANCES is the folder of the public benchmarks. performance_cases.toml lists the tables, and
`--only` picks some of them. A table is left as it is unless all of its peers are given. Nothing
else should run meanwhile; all tables take about an hour.
"""

from __future__ import annotations

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmark import Run, Table, draw, measure, read_optima, wrong_answers

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "performance.md"
# A run of fewer seconds is made three times and the median counts, since noise matters most there.
SHORT_RUN = 0.5
# A solver with a time limit is killed if it has not stopped this many seconds after it.
GRACE = 5


class Bench:
    """Runs commands, which may name {python}, {scripts}, {instances}, {scratch} or a peer."""

    def __init__(self, instances: Path, scratch: Path, peers: dict[str, str]) -> None:
        self._instances, self._scratch, self._peers = instances, scratch, peers
        self._optima = read_optima(next(instances.glob("optima.tsv"), None))

    def table(self, case: dict[str, Any]) -> str:
        if "commands" in case:
            printed = "".join(map(self._output, case["commands"]))
            return printed.strip() if printed.startswith("|") else f"```text\n{printed}```"
        columns = case.get("columns", {"biqbin": ""}) | dict.fromkeys(case.get("peers", ()))
        lines = [
            f"| {case['heading']} | {' | '.join(columns)} |",
            "|---" * (len(columns) + 1) + "|",
        ]
        measured: Table = {}
        for row in case["rows"]:
            results = [self._runs(path, case | row, columns) for path in self._files(row)]
            measured[row["name"].strip("`")] = results[0]
            cells = (
                cell([runs.get(name) for runs in results], "nodes" in case) for name in columns
            )
            lines.append(f"| {row['name']} | {' | '.join(cells)} |")
            print(lines[-1], flush=True)
        if "means" in case:
            times = ([runs[name].seconds for runs in measured.values()] for name in columns)
            lines.append(f"| mean | {' | '.join(shown(geometric_mean(own)) for own in times)} |")
        if "picture" in case:
            draw(measured, str(PAGE.with_name(case["picture"])))
        return "\n".join(lines)

    def _filled(self, command: str) -> str:
        places = {"python": sys.executable, "instances": self._instances, "scratch": self._scratch}
        for name, place in (places | {"scripts": ROOT / "scripts"} | self._peers).items():
            command = command.replace(f"{{{name}}}", shlex.quote(str(place)))
        return command

    def _output(self, command: str) -> str:
        filled = self._filled(command)
        return subprocess.check_output(filled, shell=True, text=True, cwd=ROOT, timeout=3600)

    def _files(self, row: dict[str, Any]) -> list[Path]:
        if "files" in row:
            found = [sorted(self._instances.glob(pattern)) for pattern in row["files"].split()]
            if not all(found):
                sys.exit(f"{self._instances} lacks some of {row['files']}")
            return [path for paths in found for path in paths]
        made = []
        for number, command in enumerate(row["made_by"].split(";")):
            made.append(self._scratch / f"made{number}.{'lp' if '_model' in command else 'txt'}")
            made[-1].write_text(self._output(f"{{python}} {{scripts}}/{command.strip()}"))
        return made

    def _runs(self, path: Path, row: dict[str, Any], columns: dict[str, Any]) -> dict[str, Run]:
        """A column is a peer's name, or has our options or a whole command."""
        runs, limit = {}, row.get("limit", 300)
        for name, own in columns.items():
            if name in row.get("without", ()):
                continue
            if own is None:
                command = self._peers[name].replace("{limit}", str(limit))
            elif "{}" in own:
                command = f"{own} {row.get('options', '')}"
            else:
                command = f"{{python}} -m biqbin {{}} {own} {row.get('options', '')}"
                command += f" --time-limit {limit}" if "limit" in row else ""
            cap = limit + GRACE * (own is not None or "{limit}" in self._peers[name])
            tries = [measure(self._filled(command), path, cap)]
            if tries[0].seconds < SHORT_RUN:
                tries += [measure(self._filled(command), path, cap) for _ in range(2)]
            runs[name] = sorted(tries)[len(tries) // 2]
        optimum = None if "options" in row else self._optima.get(path.resolve())
        if wrong := wrong_answers(runs, optimum):
            sys.exit(f"{path}: {'; '.join(wrong)}")
        return runs


def shown(seconds: float) -> str:
    return f"{seconds:.0f}" if seconds >= 10 else f"{seconds:#.2g}"


def cell(given: list[Run | None], with_nodes: bool) -> str:
    """The seconds of one run, or the mean and the most of several."""
    runs = [run for run in given if run]
    done = [run for run in runs if run.finished]
    if len(runs) == 1 and not done:
        value, bound = runs[0].value, runs[0].bound
        if value is None or bound is None:
            return f"> {runs[0].seconds:.0f}"
        return f"gap {min(100 * abs(bound - value) / max(abs(bound), abs(value)), 100):.3g} %"
    if not done:
        return "none proven" if runs else ""
    text = shown(geometric_mean(run.seconds for run in done))
    if with_nodes:
        return f"{text} ({geometric_mean(max(run.nodes, 1) for run in done):,.0f})"
    if len(done) < len(runs):
        return f"{len(done)} of {len(runs)} proven, in {text}"
    return text + (f", at most {shown(max(done).seconds)}" if len(runs) > 1 else "")


def with_table(page: str, name: str, table: str) -> str:
    """A table stands between the lines <!-- table NAME --> and <!-- end -->."""
    start = f"<!-- table {name} -->"
    place = re.search(f"(?s){start}.*?<!-- end -->", page)
    if not place:
        sys.exit(f"{PAGE} has no line {start}")
    return f"{page[: place.start()]}{start}\n\n{table}\n\n<!-- end -->{page[place.end() :]}"


def main() -> None:
    cases = tomllib.loads(Path(__file__).with_name("performance_cases.toml").read_text())
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", type=Path)
    about = "as for benchmark.py; {limit} stands for the time limit"
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND", help=about)
    parser.add_argument("--only", nargs="+", choices=cases, default=cases, metavar="TABLE")
    options = parser.parse_args()
    peers = {"HiGHS": "{python} {scripts}/mip_peer.py {} {limit}"}
    peers |= dict(entry.partition("=")[::2] for entry in options.peer)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.instances.resolve(), Path(scratch), peers)
        for name in options.only:
            if missing := set(cases[name].get("peers", ())) - peers.keys():
                print(f"{name} is left as it is, for want of {', '.join(sorted(missing))}")
                continue
            table = bench.table(cases[name])
            PAGE.write_text(with_table(PAGE.read_text(), name, table))


if __name__ == "__main__":
    main()
