"""biqbin plot RESULT..."""

from __future__ import annotations

import math
import os
from argparse import Namespace
from statistics import geometric_mean
from typing import Any

from biqbin._cli.options import refuse_overwriting
from biqbin._errors import InputError, printable
from biqbin._solver.result import Result
from biqbin._store.files import check_writable

_MOST_CURVES = 6


def run(options: Namespace) -> int:
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError('plots need matplotlib: pip install ".[plot]"') from None
    if os.path.splitext(options.output)[1].lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{options.output}: a plot's name must end in .png, .pdf or .svg")
    refuse_overwriting(options.results, [options.output])
    check_writable(options.output)
    results = {path: Result.load(path) for path in options.results}
    by_ranks: dict[int, list[str]] = {}
    for path in sorted(results, key=lambda path: results[path].ranks):
        by_ranks.setdefault(results[path].ranks, []).append(path)
    scaling = len(by_ranks) > 1
    if scaling:
        _require_one_problem(results)
    shown = [paths[0] for paths in by_ranks.values()] if scaling else list(results)
    # File names are text, not formulas.
    with rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figure = Figure(figsize=(4.6 * (2 + scaling), 3.8), layout="constrained")
        panels = figure.subplots(1, 2 + scaling)
        _draw_bounds(panels[0], {path: results[path] for path in shown[-_MOST_CURVES:]})
        _draw_ranks(panels[1], results[shown[-1]])
        if scaling:
            seconds = {n: [results[p].seconds for p in paths] for n, paths in by_ranks.items()}
            _draw_speed_up(panels[2], seconds)
        figure.savefig(options.output, dpi=120)
    print(printable(options.output))
    return 0


def _require_one_problem(results: dict[str, Result]) -> None:
    """Results of earlier releases have no fingerprint, but they have a size and an optimum."""
    seen: dict[str, tuple[str, object]] = {}
    for path, result in results.items():
        marks: dict[str, object] = {
            "fingerprint": result.statistics.get("fingerprint"),
            "size": result.x and len(result.x),
            "optimum": f"{result.objective:.9g}" if result.status == "optimal" else None,
        }
        for name, mark in marks.items():
            if mark is not None and seen.setdefault(name, (path, mark))[1] != mark:
                pair = f"{seen[name][0]} and {path} are results of different problems"
                raise InputError(f"{pair}, so there is no speed-up to draw; plot each on its own")


def _draw_bounds(axes: Any, results: dict[str, Result]) -> None:
    lines, late = [], []
    for result in results.values():
        rows = [[math.nan if v is None else float(v) for v in row] for row in result.history]
        times, values, bounds = ([row[k] for row in rows] for k in range(3))
        lines += axes.step(times, bounds, where="post")
        axes.step(times, values, "--", where="post", color=lines[-1].get_color())
        # The first bound is a trivial one, and would flatten the rest.
        late += [v for row in rows[len(rows) > 2 :] for v in row[1:] if math.isfinite(v)]
    if late and max(late) > min(late):
        room = (max(late) - min(late)) / 10
        axes.set_ylim(min(late) - room, max(late) + room)
    axes.legend(
        lines, [" " + printable(os.path.basename(path)) for path in results], fontsize="small"
    )
    axes.set(title="Proven bound, and incumbent (dashed)", xlabel="seconds", ylabel="objective")


def _draw_ranks(axes: Any, result: Result) -> None:
    ranks, busy = range(len(result.rank_busy)), result.rank_busy
    idle = [max(result.search_seconds - seconds, 0) for seconds in busy]
    width = 0.8 if len(busy) <= 64 else 1
    axes.bar(ranks, busy, width, label="busy")
    axes.bar(ranks, idle, width, bottom=busy, label="idle", color="lightgrey")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(loc="lower right")
    axes.set(title=f"Search time on {result.ranks} rank(s)", xlabel="rank", ylabel="seconds")


def _draw_speed_up(axes: Any, seconds: dict[int, list[float]]) -> None:
    counts = list(seconds)
    base = geometric_mean(seconds[counts[0]])
    ideal = [n / counts[0] for n in counts]
    axes.loglog(counts, ideal, ":", color="grey", label="ideal")
    axes.loglog(counts, [base / geometric_mean(seconds[n]) for n in counts], "o-", label="mean")
    for n in counts:
        axes.loglog([n] * len(seconds[n]), [base / t for t in seconds[n]], "k.", markersize=3)
    axes.minorticks_off()
    axes.set_xticks(counts, map(str, counts))
    axes.set_yticks(ideal, [f"{value:g}" for value in ideal])
    axes.legend()
    axes.set(title=f"Speed-up over {counts[0]} rank(s)", xlabel="ranks", ylabel="speed-up")
