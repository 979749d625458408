"""Each rank's part in a solve: rank 0 runs it, and the others serve until it ends."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from biqbin._errors import InputError, RankLost, SolverError, describe
from biqbin._parallel.messages import End, Role, Threads, Transport
from biqbin._parallel.pacing import Pause
from biqbin._parallel.processors import thread_count
from biqbin._parallel.ranks import Ranks
from biqbin._solver.job import Job, UserRules
from biqbin._solver.limits import Limits
from biqbin._solver.result import Result
from biqbin._solver.solve import solve

ALL_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


def run_on_ranks(
    make_job: Callable[[], Job],
    comm: Any,
    signals: Iterable[int],
    rules: UserRules | None = None,
    share: bool = True,
) -> Result | None:
    """`make_job` runs on rank 0 alone. An error on any rank is raised on all of them.

    `comm` is an mpi4py communicator, a transport, or None for this process alone. The other ranks
    get the result too if `share` is set.
    """
    limits = Limits(time.monotonic())
    transport = comm if isinstance(comm, Transport) else Transport()
    if comm is not None and comm.size > transport.size:
        from biqbin._parallel.mpi_transport import MpiTransport

        with limits.catching(*signals):
            transport = MpiTransport(comm)
    rules = rules or UserRules()
    if transport.rank:
        with (
            limits.catching(*signals),
            _ranks(transport, _told_count(transport), rules, limits) as ranks,
        ):
            return _follow(ranks)
    limits.started = time.monotonic()
    try:
        job = make_job()
    except BaseException as error:
        with _ranks(transport, 1, rules, limits) as ranks:
            ranks.dismiss(End(None, describe(error), isinstance(error, InputError)))
        raise
    with _ranks(transport, thread_count(job.settings.threads), rules, limits) as ranks:
        try:
            with limits.catching(*signals):
                result = solve(job, rules, ranks, limits)
        except RankLost:
            raise
        except BaseException as error:
            ranks.dismiss(End(None, describe(error), isinstance(error, InputError)))
            raise
        ranks.dismiss(End(result._to_dict() if share and transport.size > 1 else None))
    return result


def _told_count(transport: Transport) -> int:
    """Only rank 0's settings count, so the others wait to hear how many threads they have."""
    pause = Pause()
    while (message := transport.receive(Role.TEAM)) is None:
        pause.sleep()
    assert isinstance(message.body, Threads)
    return message.body.number


@contextmanager
def _ranks(transport: Transport, threads: int, rules: UserRules, limits: Limits) -> Iterator[Ranks]:
    """The ranks as this thread sees them. Any further threads follow until the block ends."""

    def ranks_on(own: Transport, interrupted: Callable[[], bool]) -> Ranks:
        ranks = Ranks(own, interrupted)
        ranks.hooks = rules.hooks()
        return ranks

    for process in range(1, transport.size if transport.rank == 0 else 0):
        transport.send(process, Role.TEAM, Threads(threads))
    if threads == 1:
        yield ranks_on(transport, lambda: limits.interrupted)
        return
    from biqbin._parallel.threads import Team

    team = Team(transport, threads)
    try:
        transport = team.start(lambda own: ranks_on(own, lambda: False).follow())
        yield ranks_on(transport, lambda: limits.interrupted)
    finally:
        team.abandon()


def _follow(ranks: Ranks) -> Result | None:
    try:
        outcome = ranks.follow()
    except Exception as error:
        raise RankLost(f"rank {ranks.transport.rank}: {describe(error)}") from error
    if outcome.error is not None:
        kind = InputError if outcome.is_bad_input else SolverError
        raise kind(outcome.error) from ranks.failure
    return Result._from_dict(outcome.result) if outcome.result else None
