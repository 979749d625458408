"""Independent tasks on the cores of one process's share of a machine.

Small solves spend most of their time in Python, where threads would only take turns. So each core
gets a forked process, whose death also spoils no task but its own.
"""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from biqbin._log import WARNING, log
from biqbin._records import NamedTuple

# It is given a task, and a function that says whether to stop.
Work = Callable[[Any, Callable[[], bool]], Any]

# A worker that is told to stop gets this many seconds before it is killed.
LAST_SECONDS = 5


class Died(NamedTuple):
    """This stands in for the answer of a worker that has died."""

    cause: str


class Pool:
    def __init__(self, work: Work, size: int, may_fork: bool) -> None:
        """Workers are started as they are needed. If they may not be forked, they are threads."""
        self._work, self._size, self._may_fork = work, size, may_fork
        self._workers: dict[Connection, Any] = {}
        self._busy: dict[Connection, int] = {}

    @property
    def idle(self) -> int:
        return self._size - len(self._busy)

    @property
    def is_busy(self) -> bool:
        return bool(self._busy)

    def give(self, number: int, task: Any) -> None:
        line = next((own for own in self._workers if own not in self._busy), None) or self._start()
        self._busy[line] = number
        with suppress(OSError):  # A worker that has died shows when its answer is due.
            line.send([task])

    def answers(self, seconds: float) -> list[tuple[int, Any]]:
        """Each comes after its task's number. This waits for the first for up to so long."""
        found = []
        for line in wait(list(self._busy), seconds):
            assert isinstance(line, Connection)
            try:
                answer = line.recv()
            except (EOFError, OSError):
                answer = self._bury(line)
            found.append((self._busy.pop(line), answer))
        return found

    def interrupt(self) -> None:
        """The busy workers answer as soon as they can. No more tasks may be given."""
        for line in self._busy:
            with suppress(OSError):
                line.send(None)

    def close(self) -> None:
        for line in self._workers:
            line.close()
        for worker in self._workers.values():
            worker.join(LAST_SECONDS)
            if self._may_fork:
                worker.kill()

    def _start(self) -> Connection:
        line, far_end = multiprocessing.Pipe()
        if self._may_fork:
            kind = multiprocessing.get_context("fork").Process
            worker: Any = kind(target=self._serve_forked, args=(far_end, line), daemon=True)
            worker.start()
            far_end.close()
        else:
            worker = threading.Thread(target=self._serve, args=(far_end,), daemon=True)
            worker.start()
        self._workers[line] = worker
        return line

    def _serve_forked(self, line: Connection, near_end: Connection) -> None:
        """The parent alone heeds signals. If it is killed, the end of the line stops this."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, signal.SIG_IGN)
        for other in (*self._workers, near_end):
            other.close()
        log.least = max(log.least, WARNING)
        self._serve(line)

    def _serve(self, line: Connection) -> None:
        with line, suppress(EOFError, OSError):
            while message := line.recv():
                line.send(self._work(message[0], line.poll))

    def _bury(self, line: Connection) -> Died:
        worker = self._workers.pop(line)
        line.close()
        worker.join()
        if getattr(worker, "exitcode", 0) == -signal.SIGKILL:
            return Died("its process was killed, perhaps for want of memory")
        return Died("its process has crashed; please report this")
