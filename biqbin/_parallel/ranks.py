"""The ranks of one solve. Rank 0 leads them through one search after another."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._errors import RankLost, describe
from biqbin._heuristics.explorer import Explorer
from biqbin._heuristics.incumbent import Margin, make_incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.messages import Kind, Message, Role, Transport
from biqbin._parallel.pacing import COORDINATOR_PAUSE, WORKER_PAUSE, Pause
from biqbin._parallel.worker import Worker
from biqbin._problem.form import Form
from biqbin._search.evaluator import Evaluator
from biqbin._search.record import encode_records
from biqbin._search.state import CoreState
from biqbin._settings import Settings

COORDINATOR_WORKS_UP_TO = 16  # ranks; with more, quick answers are worth more than one more worker
LONE_POLL = 0.005  # seconds, when no other rank waits for an answer
ALONE_UP_TO = 32  # vertices; such a core is solved before the others would have heard of it
# A rank without a node runs heuristics, for so many seconds times the cube of the vertices.
# That is a few milliseconds at 100 vertices, and as good as for ever at 3,000.
EXPLORING = 3e-9


def working_ranks(size: int) -> range:
    return range(size > COORDINATOR_WORKS_UP_TO, size)


class Ranks:
    def __init__(self, transport: Transport, interrupted: Callable[[], bool]) -> None:
        self.transport, self._interrupted = transport, interrupted
        self.hooks = Hooks()
        self.failure: Exception | None = None  # on this rank
        self.explorer: Explorer | None = None  # of this rank, in the current search

    def search(
        self,
        core: CoreState,
        frontier: list[Node],
        settings: Settings,
        node_limit: int | None,
        margin: Margin | None,
        supervise: Callable[[Coordinator], None],
        on_records: Callable[[bytes], None] | None,
    ) -> Coordinator:
        """On rank 0: search a core's frontier until it is empty or `supervise` stops it.

        With a limit of no nodes, all ranks run heuristics.
        """
        size = 1 if core.form.n <= ALONE_UP_TO else self.transport.size
        workers = working_ranks(size)
        job: dict[str, Any] = {"node_limit": node_limit, "workers": len(workers)}
        job["margin"] = margin and list(map(str, margin))
        instance, self.explorer = core.instance, None
        incumbent = make_incumbent(instance, core.solutions(), settings, core.floor, margin)
        job["cutoff"] = incumbent.cutoff
        if size > 1:
            x, given = core.x or b"", asdict(settings)
            self._order(Kind.SEARCH, x + core.form.encode(), x=len(x), settings=given, **job)
        coordinator = Coordinator(self.transport, workers, incumbent, frontier, on_records)
        roll_call = _RollCall([rank for rank in workers if rank], settings.patience)

        def lead() -> bool:
            active = coordinator.poll()
            supervise(coordinator)
            roll_call.check(coordinator.heard)
            return active

        try:
            if 0 in workers:
                self._work(instance, core.x, settings, job, lead)
            pause = Pause(COORDINATOR_PAUSE)
            while not coordinator.done:
                if lead():
                    pause.reset()
                else:
                    pause.sleep()
        except Exception as error:
            if size > 1:
                raise RankLost(describe(error)) from error
            raise
        return coordinator

    def dismiss(self, **outcome: Any) -> None:
        """On rank 0: end the solve, and tell the others how it went."""
        self._order(Kind.END, b"", **outcome)
        self.transport.close()

    def follow(self) -> Message:
        """On any other rank: take part in searches until dismissed."""
        pause = Pause()
        while True:
            order = self.transport.receive(Role.FOLLOWER)
            if order is None:
                pause.sleep()
                continue
            job = order.fields
            self._order(order.kind, order.payload, **job)
            if order.kind == Kind.END:
                self.transport.close()
                return order
            instance = Instance(Form.decode(order.payload[job["x"] :]))
            x = order.payload[: job["x"]] or None
            self._work(instance, x, Settings(**job["settings"]), job, lambda: False)
            pause.reset()

    def _order(self, kind: Kind, payload: bytes, **fields: Any) -> None:
        first = 4 * self.transport.rank + 1
        for rank in range(first, min(first + 4, self.transport.size)):
            self.transport.send(rank, Role.FOLLOWER, kind, payload, **fields)

    def _work(
        self,
        instance: Instance,
        x: bytes | None,
        settings: Settings,
        job: Any,
        lead: Callable[[], bool],
    ) -> None:
        rank = self.transport.rank
        margin = job["margin"] and Margin(*map(Fraction, job["margin"]))
        incumbent = make_incumbent(instance, [x] if x else [], settings, None, margin)
        incumbent.raise_cutoff(job["cutoff"])
        budget = settings.memory * 1e6
        worker = Worker(self.transport, incumbent, budget, job["node_limit"], time.monotonic)
        evaluator: Evaluator | None = None

        def pass_records_on() -> None:
            if evaluator and (records := evaluator.take_records()):
                worker.pass_on(encode_records(records))

        def poll() -> bool:
            if rank and self._interrupted():
                worker.halt(None)
            pass_records_on()
            lead()
            return worker.poll()

        interrupt = Interrupt(poll) if job["workers"] > 1 else Interrupt(poll, LONE_POLL)
        seed = (settings.seed * 1_000_003 + rank) % 2**64
        context = Context(
            instance, incumbent, settings, interrupt, seed, job["workers"], self.hooks
        )
        place = rank % job["workers"], job["workers"]
        explorer = self.explorer = Explorer(
            instance, incumbent, settings.instruction_set, interrupt, seed, place
        )
        pause = Pause(COORDINATOR_PAUSE if rank == 0 else WORKER_PAUSE)
        while not (poll() and worker.done):
            node, children = worker.next(), None
            if node is None and (worker.stopped or explorer.seconds >= _exploring(context, job)):
                if self.transport.in_transit:
                    pause.reset()
                if job["workers"] > 1:
                    pause.sleep()
                continue
            try:
                if node is None:
                    explorer.step()
                else:
                    evaluator = evaluator or Evaluator(
                        context, explorer if settings.heuristics else None
                    )
                    context.diff = worker.diff
                    children = evaluator.evaluate(node)
                    worker.diff = context.diff
                interrupt()
            except RankLost:
                raise
            except Exception as error:
                self.failure = self.failure or error
                worker.halt(f"rank {rank}: {describe(error)}")
            if node is not None:
                pass_records_on()
                worker.finish(children)
                pause.reset()


def _exploring(context: Context, job: Any) -> float:
    """The seconds of heuristics after which a rank without a node would rather sleep."""
    if job["node_limit"] == 0:
        return math.inf
    wanted = context.settings.heuristics and context.workers > 1
    return EXPLORING * context.instance.n**3 if wanted else 0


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
