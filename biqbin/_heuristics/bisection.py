"""Multilevel runs on a sparse graph whose vertices are to be split by a fixed count."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance

# Smaller graphs than this are left to local search.
LEAST_VERTICES = 100
# So are graphs with a higher mean degree than this.
MOST_DEGREE = 60
# An edge of a level takes this many seconds each time that it is looked at.
EDGE_SECONDS = 6e-9
# Of this many runs, one starts afresh and the others each refine the result of the one before.
RUNS_A_START = 4


def bisections(instance: Instance, incumbent: Incumbent, seed: int) -> Iterator[float]:
    """The seconds of each run. There are none unless the edges mostly draw their ends together."""
    n, table = instance.n, instance.form.rows
    rows = [k for k, length in enumerate(table.lengths) if length > 1]
    is_sparse = n >= LEAST_VERTICES and 2 * instance.edge_count <= MOST_DEGREE * n
    if (
        not is_sparse
        or len(rows) != 1
        or instance.form.conflicts
        or instance.highest > -instance.lowest
    ):
        return
    edges, constant, equal = table[rows[0]]
    if not equal or edges.products or len(edges.head) != n - 1 or len(set(edges.weight)) != 1:
        return
    from biqbin._heuristics.multilevel import Multilevel

    search, x = Multilevel(instance, -constant // edges.weight[0], seed), None
    for run in count():
        began, x = search.work, search.run(x if run % RUNS_A_START else None)
        incumbent.offer(x)
        incumbent.offer(b"\0" + bytes(1 - side for side in x[1:]))  # A row may fix one vertex.
        yield EDGE_SECONDS * (search.work - began + 20 * n)
