"""Progress on standard error: one live line on a terminal, fixed-width lines in a batch log."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from biqbin._log import log
from biqbin._solver.result import Progress, Result

if TYPE_CHECKING:
    from rich.live import Live


_WIDTHS = {"time": 9, "nodes": 10, "open": 9, "incumbent": 14, "bound": 14, "gap": 9, "busy": 5}
_WIDTHS |= {"est. nodes": 10, "est. left": 10}
_HEADER = " ".join(title.rjust(width) for title, width in _WIDTHS.items())
# The live display starts after this many seconds. A quicker solve is over before rich has loaded.
_LIVE_AFTER = 0.5
# In a log file, lines of progress are at most this many seconds apart.
_LONGEST_SILENCE = 60


@contextmanager
def printed_log() -> Iterator[None]:
    """The log goes to standard output, which a notebook shows as plain text."""
    import logging

    logger, handler = logging.getLogger("biqbin"), logging.StreamHandler(sys.stdout)
    level, propagates = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates


class Display:
    def __init__(self, quiet: bool) -> None:
        self._on_terminal = not quiet and sys.stderr.isatty()
        self._live: Live | None = None
        self._next_line = 1.0
        self._open = 0
        self._has_header = False

    def __enter__(self) -> Display:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_live()

    def update(self, progress: Progress) -> None:
        self._open = progress.open
        if self._on_terminal and progress.seconds >= _LIVE_AFTER:
            self._show_live(_line(progress))
        elif progress.seconds >= self._next_line:
            self._next_line = progress.seconds + min(max(1, progress.seconds / 5), _LONGEST_SILENCE)
            self._log(progress)

    def finish(self, result: Result) -> None:
        self._stop_live()
        left = 0 if result.status in ("optimal", "infeasible") else self._open
        self._log(
            Progress(
                result.seconds, result.nodes, left, result.objective, result.bound, result.gap, 0
            )
        )

    def _log(self, progress: Progress) -> None:
        if not self._has_header:
            log.info("%s", _HEADER)
            self._has_header = True
        log.info("%s", _line(progress))

    def _show_live(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Text.assemble((_HEADER, "bold"), "\n", line, no_wrap=True), refresh=True)

    def _stop_live(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


def _line(progress: Progress) -> str:
    objective, bound, gap = progress.objective, progress.bound, "-"
    if objective is not None and bound is not None and progress.gap is not None:
        gap = f"{progress.gap / (max(abs(objective), abs(bound)) or 1):.3%}"
    values = _number(objective, None), _number(bound, objective)
    cells: tuple[object, ...] = (
        f"{progress.seconds:.1f}s",
        progress.nodes,
        progress.open,
        *values,
        gap,
        progress.busy,
    )
    total = progress.estimated_nodes
    cells += "-" if total is None else f"~{total:.1e}", rough_time(progress.estimated_seconds)
    return " ".join(str(cell).rjust(w) for cell, w in zip(cells, _WIDTHS.values(), strict=True))


def rough_time(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    for name, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"~{seconds / size:.0f} {name}" if seconds < 1000 * size else "~ages"
    return f"~{seconds:.0f} s"


def _number(value: float | None, away_from: float | None) -> str:
    """In 14 characters. A bound is rounded away from the incumbent, so that it stays true."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

    if value is None or len(str(value)) <= _WIDTHS["bound"]:
        return "-" if value is None else str(value)
    rounding = ROUND_HALF_EVEN
    if away_from is not None and away_from != value:
        rounding = ROUND_CEILING if value > away_from else ROUND_FLOOR
    return f"{Context(prec=7, rounding=rounding).create_decimal(str(value)):g}"
