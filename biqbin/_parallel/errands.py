"""Searches of small problems that one worker hands to others, such as the blocks of a root.

The coordinator knows nothing of them. It need not, since a worker keeps its node until all of its
errands are answered, and so no search can end while one is under way.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Sequence

from biqbin._engines.protocol import Context
from biqbin._heuristics.incumbent import Window
from biqbin._native.instance import Instance
from biqbin._parallel.messages import Errand, ErrandDone, Message, Role, Transport
from biqbin._parallel.pacing import Pause
from biqbin._problem.form import Form
from biqbin._search.lemmas import lemma
from biqbin._search.subsearch import Subsearch

# A worker expects further errands for this many seconds after the last, and runs no heuristics.
EXPECTING_SECONDS = 3


class Errands:
    def __init__(self, transport: Transport, workers: Sequence[int], context: Context) -> None:
        self._transport, self._workers, self._context = transport, workers, context
        self._awaited: dict[int, _RemoteSearch] = {}
        self._asked: deque[Message] = deque()
        self._searches: dict[tuple[int, int], tuple[Subsearch, Window]] = {}
        self._expected_until = 0.0

    def start(
        self, instance: Instance, window: Window, engine: str, place: int
    ) -> _RemoteSearch | None:
        own, threads = self._transport.rank, self._context.threads
        rank = self._workers[(self._workers.index(own) + place) % len(self._workers)]
        if rank // threads == own // threads:
            return None
        return _RemoteSearch(self, rank, place, instance, window, engine)

    def send(self, search: _RemoteSearch, rank: int, errand: Errand, payload: bytes) -> bool:
        """False if an earlier search in that place has yet to answer."""
        if errand.place in self._awaited:
            return False
        self._transport.send(rank, Role.ERRAND, errand, payload)
        self._awaited[errand.place] = search
        return True

    def collect(self) -> None:
        while message := self._transport.receive(Role.ERRAND):
            if isinstance(message.body, ErrandDone):
                self._awaited.pop(message.body.place).take(message.body, message.payload)
            else:
                self._asked.append(message)

    def wait_for_answers(self, poll: Callable[[], object]) -> None:
        pause = Pause()
        while self._awaited:
            poll()
            self.collect()
            pause.sleep()

    @property
    def are_expected(self) -> bool:
        return time.monotonic() < self._expected_until

    def is_asked(self) -> bool:
        self.collect()
        return bool(self._asked)

    def serve(self) -> None:
        """Run the oldest errand. It is answered whatever happens, if only with no bound."""
        source, errand, payload = self._asked.popleft()
        assert isinstance(errand, Errand)
        answer, found = ErrandDone(errand.place, 0, errand.engine, 2**127, -(2**127), False, 0), b""
        try:
            if self._context.interrupt():
                return
            if payload:
                instance = Instance(Form.decode(payload[errand.solution_bytes :]))
                window = Window(instance, errand.width, errand.size)
                window.offer_all(payload[: errand.solution_bytes])
                search = Subsearch(instance, window, self._context, errand.engine)
                self._searches[source, errand.place] = search, window
            search, window = self._searches[source, errand.place]
            seconds, found = search.run(errand.seconds), b"".join(window.solutions())
            answer = ErrandDone(
                errand.place,
                seconds,
                search.engine,
                search.bound,
                window.cutoff,
                search.is_finished,
                len(found),
            )
            found += b"".join(search.steps)
            search.steps.clear()
        finally:
            self._transport.send(source, Role.ERRAND, answer, found)
            self._expected_until = time.monotonic() + EXPECTING_SECONDS


class _RemoteSearch:
    """It stands in for a `Subsearch` on another rank."""

    is_possible = True

    def __init__(
        self,
        errands: Errands,
        rank: int,
        place: int,
        instance: Instance,
        window: Window,
        engine: str,
    ) -> None:
        self._errands, self._rank, self._place, self._window = errands, rank, place, window
        self.engine, self.bound, self.is_finished = engine, instance.highest, False
        known = b"".join(window.solutions())
        self._payload, self._solution_bytes = known + instance.form.encode(), len(known)
        self._is_asking, self._seconds = False, 0.0
        self._instance, self._steps = instance, list[bytes]()

    def run(self, seconds: float) -> float:
        if not self._is_asking:
            sizes = self._window.width, self._window.size, self._solution_bytes
            errand = Errand(self._place, seconds, self.engine, *sizes)
            if self._errands.send(self, self._rank, errand, self._payload):
                self._payload, self._is_asking = b"", True
        self._errands.collect()
        spent, self._seconds = self._seconds, 0
        return spent

    def lemma(self, bound: int) -> bytes:
        return lemma(self._instance, self._steps, bound)

    def take(self, answer: ErrandDone, payload: bytes) -> None:
        self._window.offer_all(payload[: answer.solution_bytes])
        self._steps.append(payload[answer.solution_bytes :])
        self._window.raise_cutoff(answer.cutoff)
        self.engine, self.is_finished, self._is_asking = answer.engine, answer.is_finished, False
        self.bound, self._seconds = min(self.bound, answer.bound), self._seconds + answer.seconds
