"""biqbin batch FILE... --out DIR"""

from __future__ import annotations

import os
import re
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from biqbin._cli.options import given_settings, reading_options, refuse_overwriting
from biqbin._errors import InputError
from biqbin._formats.text.source import Source
from biqbin._log import WARNING, log
from biqbin._parallel import launcher
from biqbin._parallel.farm import Farm
from biqbin._parallel.pool import Died
from biqbin._parallel.processors import thread_count
from biqbin._solver.batch import Batch, Row, result_paths, row_of, write_table
from biqbin._solver.launch import ALL_SIGNALS
from biqbin._solver.limits import Limits
from biqbin._solver.many import shared_settings, unsolved
from biqbin._store.files import check_writable

# In a log file, the first lines of progress are this many seconds apart, and later ones further.
_LINE_SECONDS = 2


def run(options: Namespace) -> int:
    launch = launcher.detect()
    comm = launcher.world(launch) if launch.size != 1 else None
    values, reading = given_settings(options), reading_options(options)
    if options.params:
        from biqbin._cli.parameters import read_parameters

        values = read_parameters(options.params, values)[0]
        reading["evidence"] = reading["evidence"] or values.get("evidence")
        values.pop("evidence", None)
    settings, tasks = shared_settings(values), _tasks(options)
    limits = Limits(time.monotonic())
    limits.set_deadline(None)  # The end of a SLURM job stops the whole batch.
    log.least = WARNING
    work = Batch(reading, settings).row
    farm = Farm(work, thread_count(settings.threads), comm, lambda: bool(limits.reason()))
    rows = [row_of(file, unsolved("interrupted", "the solve had not begun")) for file, _ in tasks]
    with limits.catching(*ALL_SIGNALS):
        if launch.rank:
            farm.follow()
            return 0
        with _progress(len(tasks), options.quiet) as advance:

            def take(number: int, answer: Row | Died) -> None:
                file = tasks[number][0]
                if isinstance(answer, Died):
                    answer = row_of(file, unsolved("error", f"{file}: {answer.cause}"))
                if answer.status == "error":
                    log.error("%s", answer.message)
                rows[number] = answer
                advance()

            is_whole = farm.lead(tasks, take)
        if options.table:
            write_table(rows, options.table)
    statuses = Counter(row.status for row in rows)
    summary = ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))
    print(f"{len(rows)} file(s): {summary}; {sum(row.was_done for row in rows)} were done before")
    return 2 if statuses["error"] else int(not is_whole)


def _tasks(options: Namespace) -> list[tuple[str, str]]:
    """Each file with the path of its result. All ranks make these checks, and so fail alike."""
    files = list(options.files)
    if options.list:
        lines = map(str.strip, Source.open(options.list).lines)
        files += (line for line in lines if line and not line.startswith("#"))
    if not files or "-" in files:
        raise InputError("a batch needs the names of its files; see `biqbin batch --help`")
    tasks = list(result_paths(files, options.out).items())
    outputs = [options.table, *(path for _, path in tasks)]
    refuse_overwriting([*files, options.list, options.params], outputs)
    if options.part:
        found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", options.part)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise InputError(f"--part must be K/N, with K from 1 to N, and not {options.part!r}")
        tasks = tasks[int(found[1]) - 1 :: int(found[2])]
    try:
        for folder in {options.out, *(os.path.dirname(path) for _, path in tasks)}:
            os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {options.out}: {error.strerror}") from None
    for path in filter(None, [options.table, *(path for _, path in tasks[:1])]):
        check_writable(path)
    return tasks


@contextmanager
def _progress(total: int, quiet: bool) -> Iterator[Callable[[], Any]]:
    """It gives the function that counts one more file."""
    began, done, due = time.monotonic(), 0, 0.0
    is_live = sys.stderr.isatty()

    def advance() -> None:
        nonlocal done, due
        done, seconds = done + 1, time.monotonic() - began
        if not quiet and (seconds >= due or done == total):
            due = seconds + (0.1 if is_live else max(_LINE_SECONDS, seconds / 5))
            bar = ("#" * (30 * done // total)).ljust(30, ".")
            line = f"[{bar}] {done}/{total} files in {seconds:.0f} s"
            print(line, end="\r" if is_live else "\n", file=sys.stderr, flush=True)

    yield advance
    if is_live and not quiet:
        print(file=sys.stderr)
