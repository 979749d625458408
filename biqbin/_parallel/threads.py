"""Several ranks as threads of one process, alone or in each process of an MPI job.

Thread t of process p is rank p * threads + t. Only a process's first thread calls MPI, so it also
carries the messages of the others to and from the other processes.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable

from biqbin._errors import RankLost, describe
from biqbin._native.crew import Crew, Seat
from biqbin._parallel.messages import Carried, Message, Role, Transport
from biqbin._parallel.pacing import COORDINATOR_PAUSE, Pause


class Team:
    """The threads of one process. `outer` reaches the other processes, if there are any."""

    def __init__(self, outer: Transport, count: int) -> None:
        self.outer, self.count, self.crew = outer, count, Crew(count)
        self._transports = [ThreadTransport(self, number) for number in range(count)]
        self.outbox: deque[tuple[int, Role, bytes]] = deque()
        self.threads: list[threading.Thread] = []
        # Once this is set, every thread raises it at its next look for messages.
        self.failure = ""

    def start(self, serve: Callable[[Transport], object]) -> Transport:
        """Run `serve` on all threads but this one, and return this one's transport."""

        def guarded(number: int) -> None:
            try:
                serve(self._transports[number])
            except BaseException as error:
                self.failure = self.failure or f"thread {number}: {describe(error)}"

        for number in range(1, self.count):
            thread = threading.Thread(target=guarded, args=(number,), daemon=True)
            thread.start()
            self.threads.append(thread)
        return self._transports[0]

    def abandon(self) -> None:
        """End the threads, even if they have not been dismissed."""
        self.failure = self.failure or "the solve has ended"
        for thread in self.threads:
            thread.join()

    def carry(self) -> None:
        """On the first thread: pass messages on between the processes."""
        while self.outbox:
            rank, role, data = self.outbox.popleft()
            process, thread = divmod(rank, self.count)
            self.outer.send(process, Role.CARRIER, Carried(thread, role), data)
        while self.outer.size > 1 and (message := self.outer.receive(Role.CARRIER)):
            assert isinstance(message.body, Carried)
            self.deliver(message.body.thread, Role(message.body.role), message.payload)

    def deliver(self, thread: int, role: Role, data: bytes) -> None:
        self._transports[thread].inbox.append((role, data))
        self._transports[thread].on_arrival()


class ThreadTransport(Transport):
    def __init__(self, team: Team, number: int) -> None:
        super().__init__()
        self._team, self._number, self.seat = team, number, Seat(team.crew, number)
        self.rank, self.size = team.outer.rank * team.count + number, team.outer.size * team.count
        self.inbox: deque[tuple[Role, bytes]] = deque()

    @property
    def in_transit(self) -> bool:
        return self._number == 0 and (bool(self._team.outbox) or self._team.outer.in_transit)

    def close(self) -> None:
        """The first thread stays until the others have had their last messages."""
        team, pause = self._team, Pause(COORDINATOR_PAUSE)
        if self._number == 0:
            while any(thread.is_alive() for thread in team.threads):
                team.carry()
                pause.sleep()
            team.carry()
            team.outer.close()

    def _transmit(self, rank: int, role: Role, message: Message) -> None:
        team = self._team
        if rank // team.count == team.outer.rank:
            team.deliver(rank % team.count, role, message.encode())
        else:
            team.outbox.append((rank, role, message.encode()))
        if self._number == 0:
            team.carry()

    def _collect(self) -> None:
        team, inbox = self._team, self.inbox
        if team.failure:
            raise RankLost(team.failure)
        if self._number == 0:
            team.carry()
        while inbox:
            role, data = inbox.popleft()
            self._boxes[role].append(Message.decode(data))
