"""Independent tasks on all ranks. Rank 0 hands them out as they are asked for, and works too."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from biqbin._parallel.pool import Pool, Work

# A rank takes as many tasks at once as it gets through in this many seconds, which is far longer
# than it waits for them.
PORTION_SECONDS = 0.15
# It takes no more than this part of its share of those that are left.
LARGEST_PORTION = 0.25
# A rank that expects a message looks for it after this many seconds.
LISTENING_SECONDS = 0.003
# Any other looks for signals after this many.
WAITING_SECONDS = 0.05


class Farm:
    def __init__(self, work: Work, threads: int, comm: Any, must_stop: Callable[[], bool]) -> None:
        """Some MPI libraries do not survive a fork, so a rank with one core does without."""
        self._comm: Any = comm.Dup() if comm is not None and comm.size > 1 else None
        self._pool = Pool(work, threads, may_fork=threads > 1 or self._comm is None)
        self._must_stop, self._is_stopping = must_stop, False
        self._tasks: deque[tuple[int, Any]] = deque()

    def lead(self, tasks: Sequence[Any], take: Callable[[int, Any], None]) -> bool:
        """On rank 0. `take` gets each task's number and answer. Returns False after a stop."""
        self._tasks.extend(enumerate(tasks))
        comm = self._comm
        others = set(range(1, comm.size)) if comm else set()
        try:
            while self._tasks or self._pool.is_busy or others:
                if self._must_stop() and not self._is_stopping:
                    self._stop(others)
                for answer in self._step(LISTENING_SECONDS if comm else WAITING_SECONDS):
                    take(*answer)
                while comm and (message := comm.improbe()):
                    self._answer(others, take, *message.recv())
        finally:
            self._close()
        return not self._is_stopping

    def follow(self) -> None:
        """On any other rank. Each report gets a portion of tasks, which may be empty."""
        comm, pool, answers = self._comm, self._pool, list[tuple[int, Any]]()
        has_more, is_waiting, done, began = True, False, 0, time.monotonic()
        try:
            while has_more or is_waiting or self._tasks or pool.is_busy:
                if self._must_stop() and not self._is_stopping:
                    self._stop(set())
                if not is_waiting and not self._tasks and (answers or (has_more and pool.idle)):
                    done += len(answers)
                    pace = done / (time.monotonic() - began + 1e-9)
                    wanted = max(pool.idle, int(PORTION_SECONDS * pace)) * has_more
                    comm.send((comm.rank, answers, wanted, self._is_stopping), 0)
                    answers, is_waiting = [], True
                answers += self._step(LISTENING_SECONDS / 3 if is_waiting else WAITING_SECONDS)
                while message := comm.improbe(0):
                    if (portion := message.recv()) is None:
                        self._stop(set())
                    else:
                        has_more, is_waiting = bool(portion), False
                        self._tasks.extend(() if self._is_stopping else portion)
            comm.send((comm.rank, answers, None, self._is_stopping), 0)
            while comm.recv(source=0) is None:
                pass  # An order to stop has crossed the last report.
        finally:
            self._close()

    def _answer(
        self,
        others: set[int],
        take: Callable[[int, Any], None],
        rank: int,
        answers: list[tuple[int, Any]],
        wanted: int | None,
        is_stopping: bool,
    ) -> None:
        """A rank that wants None is leaving."""
        if wanted is None:
            others.remove(rank)
        if is_stopping and not self._is_stopping:
            self._stop(others)
        share = 1 + int(LARGEST_PORTION * len(self._tasks) / self._comm.size)
        count = min(wanted or 0, share, len(self._tasks))
        self._comm.send([self._tasks.popleft() for _ in range(count)], rank)
        for answer in answers:
            take(*answer)

    def _step(self, seconds: float) -> list[tuple[int, Any]]:
        while self._tasks and self._pool.idle:
            self._pool.give(*self._tasks.popleft())
        return self._pool.answers(seconds)

    def _stop(self, others: set[int]) -> None:
        self._is_stopping = True
        self._tasks.clear()
        self._pool.interrupt()
        for rank in others:
            self._comm.send(None, rank)

    def _close(self) -> None:
        self._pool.close()
        if self._comm:
            self._comm.Free()
