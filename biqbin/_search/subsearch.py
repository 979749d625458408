"""A search of a small problem within the search of a large one, by the same engines."""

from __future__ import annotations

from _thread import get_ident
from collections.abc import Generator

from biqbin._engines.proof.recorder import Recorder
from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._engines.registry import out_of_reach
from biqbin._heuristics.incumbent import Incumbent
from biqbin._log import DEBUG
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.reduce import reduce
from biqbin._problem.form import Edges, Form
from biqbin._records import replace
from biqbin._search.lemmas import lemma
from biqbin._search.queue import Queue
from biqbin._search.scheduler.scheduler import Scheduler
from biqbin._search.scheduler.station import Rounds
from biqbin._search.tally import Tally
from biqbin._settings import Settings

# Its open nodes may take this share of `--memory`, since many such searches can be under way.
MEMORY_SHARE = 0.05
# A search for any solution is asked for slices of this many seconds.
SLICE_SECONDS = 0.002


class Subsearch:
    """It runs in slices, each of which any thread may run."""

    def __init__(
        self, instance: Instance, incumbent: Incumbent, outer: Context, engine: str
    ) -> None:
        settings = Settings(
            memory=outer.settings.memory,
            instruction_set=outer.settings.instruction_set,
            solutions=1 if incumbent.lists else None,
            presolve=not incumbent.lists,  # Its rules keep only one of the best solutions.
            engine=engine,
            proof=outer.settings.proof if outer.recorder else None,
        )
        owner, interrupt = get_ident(), outer.interrupt
        # Only the thread that owns the outer interrupt may poll it.
        own = Interrupt(lambda: interrupt() if get_ident() == owner else interrupt.stopped)
        self._context = Context(instance, incumbent, settings, own, outer.seed)
        self._context.subsearch = Subsearch
        # If the outer search writes a proof, these are the steps of this one.
        self.steps: list[bytes] = []
        self._context.recorder = outer.recorder and Recorder(instance.n, 0, self.steps.append)
        self._queue = Queue(MEMORY_SHARE * 1e6 * settings.memory)
        self._node: Node | None = None
        self._rounds: Rounds | None = None
        self.engine = engine  # This is the one that was chosen last.
        self.is_possible = not out_of_reach(instance, settings, Hooks())
        self._start([Node(b"", instance.highest, instance.highest)])

    @property
    def is_finished(self) -> bool:
        return self._node is None and not self._queue

    @property
    def bound(self) -> int:
        """No solution is worth more than this and than the incumbent's cutoff."""
        cutoff, ceiling = self._context.incumbent.cutoff, self._tally.ceiling
        bound = max((node.bound for node in self._open_nodes()), default=cutoff)
        return max(cutoff, bound if ceiling is None else min(bound, ceiling))

    def run(self, seconds: float) -> float:
        """Work for at least one round, and for about so many seconds. Returns how many it took."""
        context, began = self._context, self._context.work
        while self.is_possible and not (self.is_finished or context.interrupt()):
            self._advance()
            if context.work - began >= seconds:
                break
        context.interrupt()  # This raises any error that came up while a kernel was polling.
        return context.work - began

    def lemma(self, bound: int) -> bytes:
        return lemma(self._context.instance, self.steps, bound)

    def _start(self, nodes: list[Node]) -> None:
        self._tally, self._node = Tally(), None
        self._scheduler = Scheduler(self._context, self._tally, self._open_nodes, DEBUG)
        while self._queue:
            self._queue.pop()
        self._push(nodes)

    def _push(self, nodes: list[Node]) -> None:
        for node in nodes:
            self._queue.push(node, dive=self._context.incumbent.x is None)

    def _open_nodes(self) -> list[Node]:
        return [*self._queue, self._node] if self._node else list(self._queue)

    def _advance(self) -> None:
        if self._node is None:
            self._node = self._queue.pop()
            self._rounds = self._scheduler.evaluate(self._node)
        assert self._rounds is not None
        try:
            if self._node.bound > self._context.incumbent.cutoff:
                next(self._rounds)
            else:
                self._node = None
        except StopIteration as end:
            self._node = None
            self._push(end.value)
        self.engine = self._tally.engine
        if self._tally.takeover is not None:
            self._start(self._tally.takeover)


def any_solution(form: Form, outer: Context) -> Generator[float, None, bytes | None]:
    """A point that keeps the form's constraints, after the seconds of each piece of the work."""
    reduction, solutions = reduce(form._replace(edges=Edges()), outer.interrupt), []
    for core in reduction.cores:
        incumbent = Incumbent(core.instance)
        search = Subsearch(core.instance, incumbent, replace(outer, recorder=None), "auto")
        while incumbent.x is None:
            if search.is_finished or not search.is_possible or outer.interrupt.stopped:
                return None
            yield search.run(SLICE_SECONDS)
        solutions.append(incumbent.x)
    return reduction.lift(solutions)
