"""Reasons to stop early: a goal, the clock, signals, and the end of a SLURM job."""

from __future__ import annotations

import math
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from biqbin._log import log
from biqbin._settings import duration

# This share of the time that a SLURM job has left is kept for saving the search.
_SHARE_OF_JOB = 0.05
# That reserve is at least this many seconds.
_LEAST_RESERVE = 10
# It is at most this many seconds.
_MOST_RESERVE = 120
# Nothing can be answered before the problem is read and lowered, so those passes get so many
# seconds beyond the deadline or the signal. An answer that is a little late beats none.
_GRACE = 1.0


class Limits:
    """The one deadline of a solve. A signal or a callback moves it to the present."""

    def __init__(self, started: float) -> None:
        self.started = started
        self._end = math.inf
        self.reserve = 0.0  # So many seconds before the end are kept for checking the answer.
        self.interrupted = False
        self._stopping_since = math.inf
        self.reached: str | None = None  # the status for a gap or a target that is met

    @property
    def deadline(self) -> float:
        return self._end - self.reserve

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def reason(self) -> str | None:
        """The status to stop with, if it is time."""
        if self.interrupted:
            return "interrupted"
        return self.reached or ("time_limit" if time.monotonic() >= self.deadline else None)

    def has_signal(self) -> bool:
        return self.interrupted

    def is_overdue(self) -> bool:
        """Whether even the passes that any answer needs must be given up."""
        now = time.monotonic()
        if self.interrupted:
            self._stopping_since = min(self._stopping_since, now)
        return now > min(self._end, self._stopping_since) + _GRACE

    def set_deadline(self, time_limit: float | None) -> None:
        """Also stop before SLURM ends the job, as launchers often pass no signal on."""
        if time_limit is not None:
            self._end = self.started + time_limit
        if (left := _seconds_left_in_job()) is not None:
            left -= min(max(_LEAST_RESERVE, _SHARE_OF_JOB * left), _MOST_RESERVE, left / 2)
            self._end = min(self._end, time.monotonic() + left)
            log.info("stopping within %.0f s, before SLURM ends the job", left)

    @contextmanager
    def catching(self, *numbers: int) -> Iterator[None]:
        """These signals set `interrupted`, for a while."""

        def handler(*_: object) -> None:
            self.interrupted = True

        try:
            before = {number: signal.signal(number, handler) for number in numbers}
        except ValueError:  # Only the main thread may catch signals.
            before = {}
        try:
            yield
        finally:
            for number, old in before.items():
                signal.signal(number, signal.SIG_DFL if old is None else old)


def _seconds_left_in_job() -> float | None:
    end, job = os.environ.get("SLURM_JOB_END_TIME", ""), os.environ.get("SLURM_JOB_ID", "")
    if end.isdigit():  # SLURM 23.02 and later; it goes stale if the job is given more time
        return int(end) - time.time() if int(end) > time.time() else None
    if job.isdigit():
        import subprocess

        with suppress(OSError, ValueError, subprocess.SubprocessError):
            command = ["squeue", "--noheader", f"--jobs={job}", "--format=%A %L"]
            lines = subprocess.run(command, capture_output=True, text=True, timeout=5).stdout
            # An array's first job id lists its other tasks too.
            return duration(dict(map(str.split, lines.splitlines())).get(job, ""))
    return None
