"""The transport over MPI: byte buffers, and no call that blocks, since blocking calls spin."""

from __future__ import annotations

from mpi4py import MPI

from biqbin._parallel.messages import Message, Role, Transport
from biqbin._parallel.pacing import Pause


class MpiTransport(Transport):
    def __init__(self, comm: MPI.Intracomm) -> None:
        super().__init__()
        self._comm, request = comm.Idup()
        pause = Pause()
        while not request.Test():
            pause.sleep()
        self.rank, self.size = comm.rank, comm.size
        self._status = MPI.Status()
        self._sending: list[tuple[MPI.Request, bytes]] = []
        self._arriving: list[tuple[MPI.Request, int, Role, bytearray]] = []

    @property
    def in_transit(self) -> bool:
        self._sending = [entry for entry in self._sending if not entry[0].Test()]
        return bool(self._sending or self._arriving)

    def close(self) -> None:
        pause = Pause()
        while self.in_transit:
            self._collect()
            pause.sleep()
        self._comm.Free()

    def _transmit(self, rank: int, role: Role, message: Message) -> None:
        data = message.encode()
        request = self._comm.Isend(data, rank, role)
        if not request.Test():
            self._sending.append((request, data))

    def _collect(self) -> None:
        status = self._status
        # Some libraries first notice a message in one probe, and show it in the next.
        while found := self._comm.Improbe(status=status) or self._comm.Improbe(status=status):
            data = bytearray(status.Get_count())
            self._arriving.append((found.Irecv(data), status.source, Role(status.tag), data))
        if self.in_transit:
            arriving, self._arriving, slow = self._arriving, [], set()
            for entry in arriving:
                request, source, role, data = entry
                if source not in slow and request.Test():
                    self._boxes[role].append(Message.decode(bytes(data)))
                else:
                    slow.add(source)
                    self._arriving.append(entry)
