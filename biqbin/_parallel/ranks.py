"""The ranks of one solve. Rank 0 leads them through one search after another."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING

from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._engines.registry import special_heuristics
from biqbin._errors import RankLost, describe
from biqbin._heuristics.incumbent import Incumbent, Margin, make_incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.layout import Layout
from biqbin._parallel.messages import End, Role, Search, Transport
from biqbin._parallel.pacing import COORDINATOR_PAUSE, WORKER_PAUSE, Pause
from biqbin._parallel.worker import Worker
from biqbin._problem.form import Form
from biqbin._records import asdict
from biqbin._search.parts import Part
from biqbin._search.state import CoreState
from biqbin._settings import Settings
from biqbin._stopping import Stopped, watching

if TYPE_CHECKING:
    from biqbin._heuristics.primal import PrimalHeuristic
    from biqbin._parallel.errands import Errands

# A busy rank polls after this many seconds if it is the one that listens to other processes.
MPI_POLL = 0.001
# Any other is woken by its messages, and polls only for the clock and for signals. A poll holds the
# GIL, so the pause between two grows slowly to this many seconds.
LONGEST_LOCAL_POLL = 0.08
# Rank 0 solves a core of up to this many vertices before the others would have heard of it.
ALONE_UP_TO = 32
# A rank without a node runs heuristics for this many seconds times the cube of the vertices. That
# is a few milliseconds at 100 vertices, and as good as for ever at 3,000.
IDLE_HEURISTIC_SECONDS = 3e-9


class Ranks:
    def __init__(self, transport: Transport, interrupted: Callable[[], bool]) -> None:
        self.transport, self._interrupted = transport, interrupted
        self.hooks = Hooks()
        # This is the first error that has happened on this rank.
        self.failure: Exception | None = None
        # This is the part of the proof that this rank writes.
        self.part: Part | None = None
        # These are this rank's heuristics in the current search.
        self.primal: PrimalHeuristic | None = None

    def search(
        self,
        core: CoreState,
        frontier: list[Node],
        settings: Settings,
        node_limit: int | None,
        margin: Margin | None,
        supervise: Callable[[Coordinator], None],
        number: int,
    ) -> Coordinator:
        """On rank 0: search a core's frontier until it is empty or `supervise` stops it.

        `number` is the core's in the proof.
        """
        size = 1 if core.form.n <= ALONE_UP_TO else self.transport.size
        layout = Layout(size)
        workers = layout.workers
        instance, self.primal = core.instance, None
        known = core.incumbent.solutions()
        incumbent = core.incumbent = make_incumbent(instance, known, settings, core.floor, margin)
        fractions, x = list(map(str, margin)) if margin else None, core.x or b""
        run, options = self.part.run if self.part else None, asdict(settings) if size > 1 else {}
        job = Search(len(x), options, number, size, node_limit, incumbent.cutoff, fractions, run)
        if size > 1:
            self._order(job, x + core.form.encode())
        coordinator = layout.coordinator(self.transport, incumbent, frontier)
        roll_call = _RollCall([rank for rank in workers if rank], settings.patience)

        def lead() -> bool:
            active = coordinator.poll()
            supervise(coordinator)
            roll_call.check(coordinator.heard)
            return active

        try:
            if 0 in workers:
                self._work(instance, core.x, settings, job, lead)
            _lead_until_done(coordinator, lead)
        except Exception as error:
            if size > 1:
                raise RankLost(describe(error)) from error
            raise
        return coordinator

    def dismiss(self, outcome: End) -> None:
        """On rank 0: end the solve, and tell the others how it went."""
        self._order(outcome, b"")
        self.transport.close()

    def follow(self) -> End:
        """On any other rank: take part in searches until dismissed."""
        pause = Pause()
        while True:
            order = self.transport.receive(Role.FOLLOWER)
            if order is None:
                pause.sleep()
                continue
            _, job, payload = order
            assert isinstance(job, Search | End)
            self._order(job, payload)
            if isinstance(job, End):
                if self.part:
                    self.part.close()
                self.transport.close()
                return job
            x, form = payload[: job.solution_bytes], Form.decode(payload[job.solution_bytes :])
            self._serve(Instance(form), x or None, Settings(**job.settings), job)
            pause.reset()

    def _serve(self, instance: Instance, x: bytes | None, settings: Settings, job: Search) -> None:
        """One search, as a worker and perhaps as the deputy of a group."""
        if job.part and self.part is None:
            self.part = Part(job.part[0], job.part[1], self.transport.rank)
        group = Layout(job.size).led_by(self.transport.rank)
        if not group:
            self._work(instance, x, settings, job, lambda: False)
            return
        from biqbin._parallel.deputy import Deputy

        incumbent, limited = _incumbent(instance, x, settings, job), job.node_limit is not None
        deputy = Deputy(self.transport, group, incumbent, limited, time.monotonic)
        self._work(instance, x, settings, job, deputy.poll)
        _lead_until_done(deputy, deputy.poll)

    def _order(self, order: Search | End, payload: bytes) -> None:
        """Orders go down a tree in which each rank has four children."""
        first = 4 * self.transport.rank + 1
        for rank in range(first, min(first + 4, self.transport.size)):
            self.transport.send(rank, Role.FOLLOWER, order, payload)

    def _work(
        self,
        instance: Instance,
        x: bytes | None,
        settings: Settings,
        job: Search,
        lead: Callable[[], bool],
    ) -> None:
        """Be a worker until the search ends. `lead` does this rank's part as a coordinator."""
        from biqbin._heuristics.primal import PrimalHeuristic
        from biqbin._search.aiming import aim_at_bound
        from biqbin._search.evaluator import Evaluator

        transport, rank, layout = self.transport, self.transport.rank, Layout(job.size)
        workers, leader = len(layout.workers), layout.leader_of(rank)
        incumbent, budget = _incumbent(instance, x, settings, job), settings.memory * 1e6
        secure = partial(self.part.secure, bool(settings.checkpoint)) if self.part else str
        worker = Worker(
            transport, incumbent, budget, job.node_limit, time.monotonic, leader, secure
        )

        def poll() -> bool:
            if rank and self._interrupted():
                worker.halt(None)
            lead()
            return worker.poll()

        interrupt = self._interrupt(poll, job.size, workers)
        seed = (settings.seed * 1_000_003 + rank) % 2**64
        context = Context(
            instance, incumbent, settings, interrupt, seed, workers, self.hooks, worker.learnt
        )
        errands = self._errands(layout, context)
        if self.part and job.part:
            context.recorder = Recorder(instance.n, job.core, self.part.write)
        place, specials = (rank % workers, workers), special_heuristics(context)
        specials += [aim_at_bound(context)] if rank == layout.workers[0] else []
        primal = self.primal = PrimalHeuristic(
            instance, incumbent, settings.instruction_set, interrupt, seed, place, specials
        )
        worker.heuristic_seconds = lambda: primal.clock_seconds
        heuristics = primal if settings.heuristics else None
        # A rank that never gets a node never asks the engines about the instance.
        evaluator = cache(lambda: Evaluator(context, heuristics, worker.tally, worker.open_nodes))
        pause = Pause(COORDINATOR_PAUSE if rank == leader else WORKER_PAUSE, interrupt.seat)
        node: Node | None = None
        while True:
            # A busy worker polls only when that is due, and an idle one always.
            is_busy = node is not None and not interrupt()
            if not is_busy and poll() and worker.done:
                break
            if errands and errands.is_asked():
                with self._guarded(worker, interrupt):
                    errands.serve()
                pause.reset()
            elif node := worker.next():
                children = None
                with self._guarded(worker, interrupt):
                    children = evaluator().evaluate(node)
                if errands:
                    errands.wait_for_answers(poll)
                worker.finish(children)
                pause.reset()
            elif not (worker.stopped or (errands and errands.are_expected)) and _explores(
                context, primal, job
            ):
                with self._guarded(worker, interrupt):
                    primal.step()
            elif workers > 1:
                if transport.in_transit:
                    pause.reset()
                pause.sleep()
        transport.on_arrival = lambda: None  # Else it would keep the open nodes in memory.

    def _errands(self, layout: Layout, context: Context) -> Errands | None:
        """None if all workers are in this process."""
        if len(layout.workers) <= context.threads:
            return None
        from biqbin._parallel.errands import Errands

        errands = Errands(self.transport, layout.workers, context)
        context.errand = errands.start
        return errands

    def _interrupt(self, poll: Callable[[], bool], ranks: int, workers: int) -> Interrupt:
        """Only the first thread of a process listens to other processes."""
        seat = self.transport.seat if workers > 1 else None
        threads = seat.crew.threads if seat else 1
        listens = ranks > threads and self.transport.rank % threads == 0
        interrupt = Interrupt(poll, MPI_POLL, seat, MPI_POLL if listens else LONGEST_LOCAL_POLL)
        self.transport.on_arrival = interrupt.wake
        return interrupt

    @contextmanager
    def _guarded(self, worker: Worker, interrupt: Interrupt) -> Iterator[None]:
        """A stop ends the block early, and an error halts the search on all ranks."""
        try:
            with suppress(Stopped), watching(interrupt):
                yield
            interrupt()  # This raises any error that came up while a kernel was polling.
        except RankLost:
            raise
        except Exception as error:
            self.failure = self.failure or error
            worker.halt(f"rank {self.transport.rank}: {describe(error)}")


def _incumbent(instance: Instance, x: bytes | None, settings: Settings, job: Search) -> Incumbent:
    margin = Margin(*map(Fraction, job.margin)) if job.margin else None
    incumbent = make_incumbent(instance, [x] if x else [], settings, None, margin)
    incumbent.raise_cutoff(job.cutoff)
    return incumbent


def _lead_until_done(coordinator: Coordinator, lead: Callable[[], bool]) -> None:
    pause = Pause(COORDINATOR_PAUSE)
    while not coordinator.done:
        if lead():
            pause.reset()
        else:
            pause.sleep()


def _explores(context: Context, primal: PrimalHeuristic, job: Search) -> bool:
    """Whether a rank without a node runs heuristics now, rather than help others or sleep."""
    if job.node_limit == 0:
        return True
    if not context.settings.heuristics or context.workers == 1:
        return False
    if context.interrupt.seat and context.interrupt.seat.is_wanted():
        return False
    return primal.seconds < IDLE_HEURISTIC_SECONDS * context.instance.n**3


class _RollCall:
    """Finds a rank that has died without the launcher ending the job."""

    def __init__(self, ranks: Sequence[int], patience: float) -> None:
        self._ranks, self._patience = ranks, patience
        self._waited, self._last = 0.0, time.monotonic()

    def check(self, heard: set[int]) -> None:
        now = time.monotonic()
        # A long gap means that this rank, or the whole job, was suspended.
        self._waited += min(now - self._last, 1)
        self._last = now
        if self._ranks and self._waited > max(self._patience, 3):
            for rank in self._ranks:
                if rank not in heard:
                    raise RankLost(f"rank {rank} has been silent for {self._waited:.0f} s")
            heard.clear()
            self._waited = 0
