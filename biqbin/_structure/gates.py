"""The vertices that a quadratic equality makes a function of two earlier ones, as helpers are."""

from __future__ import annotations

from biqbin._native.instance import Instance
from biqbin._records import NamedTuple
from biqbin._stopping import polled
from biqbin._structure.memory import kept_with_instance

# A row on three variables has at most this many edges.
_MOST_EDGES = 6


class Gate(NamedTuple):
    first: int
    second: int
    # The vertex is on the side that bit x_first + 2 x_second of this gives.
    table: int
    # This is the number of the row that says so.
    row: int


@kept_with_instance
def gates_of(instance: Instance) -> dict[int, Gate]:
    """By their vertices, in ascending order."""
    gates = {}
    for number, (edges, constant, equal) in polled(instance.form.rows.quadratic.items()):
        if not equal or len(edges.head) > _MOST_EDGES:
            continue
        vertices = sorted({*edges.head, *edges.tail} - {0})
        if len(vertices) != 3 or vertices[2] in gates:
            continue
        bits, values = {0: 0, **dict(zip(vertices, (1, 2, 4), strict=True))}, [constant] * 8
        for a, b, weight in zip(*edges, strict=True):
            for state in range(8):
                values[state] += weight if bool(state & bits[a]) != bool(state & bits[b]) else 0
        if all((values[state] == 0) != (values[state + 4] == 0) for state in range(4)):
            table = sum((values[state + 4] == 0) << state for state in range(4))
            gates[vertices[2]] = Gate(vertices[0], vertices[1], table, number)
    return dict(sorted(gates.items()))
