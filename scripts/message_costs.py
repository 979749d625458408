"""Measure what simulate.py charges for messages: mpirun -n 2 python scripts/message_costs.py"""

from __future__ import annotations

import time
from statistics import median

from mpi4py import MPI

from biqbin._engines.protocol import Node
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.messages import Role, Shipment
from biqbin._parallel.mpi_transport import MpiTransport
from biqbin._parallel.worker import Worker
from biqbin._problem.form import Edges, Form
from biqbin._search.node import encode_nodes

TURNS = 2000
WARM = 200_000  # bytes, as for a dense graph of 180 vertices


def measure(transport: MpiTransport, warm: int) -> tuple[float, float]:
    """Rank 0 ships a node, and rank 1 drops it and reports. Returns the seconds of such a turn,
    and those that the coordinator took for the report."""
    incumbent = Incumbent(Instance(Form(1, Edges())))
    node, turns, handling = Node(bytes(160), incumbent.cutoff, 0, 20, bytes(warm)), [0.0], [0.0]
    if transport.rank:
        worker = Worker(transport, incumbent, 1e9, None, lambda: 0)
        while worker.received < TURNS:
            worker.poll()
            worker.next()
        return 0, 0
    coordinator = Coordinator(transport, [0, 1], incumbent, [node])  # rank 0 stays busy
    for _ in range(TURNS):
        began = polled = time.perf_counter()
        transport.send(1, Role.WORKER, Shipment(), encode_nodes([node]))
        while not coordinator.poll():
            polled = time.perf_counter()
        turns.append(time.perf_counter() - began)
        handling.append(time.perf_counter() - polled)
    return median(turns), median(handling)


def main() -> None:
    transport = MpiTransport(MPI.COMM_WORLD)
    turn, handling = measure(transport, 0)
    MPI.COMM_WORLD.Barrier()
    heavy, _ = measure(transport, WARM)
    transport.close()
    if transport.rank == 0:
        print(f"receiving a report {handling * 1e6:.0f} us; a node there and a report back")
        print(f"{turn * 1e6:.0f} us, and {heavy * 1e6:.0f} us with a warm start of {WARM} bytes")


if __name__ == "__main__":
    main()
