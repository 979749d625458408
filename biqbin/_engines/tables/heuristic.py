"""Annealing runs over the values of the groups, each longer than the last."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from biqbin._engines.protocol import Context
from biqbin._engines.tables import ENTRY_SECONDS, SETUP_PASSES
from biqbin._engines.tables.annealer import Annealer
from biqbin._engines.tables.network import Network
from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Form
from biqbin._structure.factors import factor_graph
from biqbin._structure.groups import Grouping, group_of

# The first run tries each value this many times.
FIRST_SWEEPS = 50
# Each later run is this many times as long as the one before.
GROWTH = 1.5
# Checking a solution on a table takes as long as reading this many entries.
CHECKED_TABLE = 40


def annealing_runs(context: Context, grouping: Grouping) -> Iterator[float]:
    return _runs(context, Network(context.instance, grouping), bytes)


def annealing_without_helpers(context: Context) -> Iterator[float]:
    """The moves are on the user's own variables, and the helpers follow."""
    graph = factor_graph(context.instance)
    grouping = Grouping(list(map(group_of, graph.literals)), (), tables=graph.as_tables())
    network = Network(Instance(Form(context.instance.n, Edges())), grouping)
    return _runs(context, network, graph.completed)


def _runs(
    context: Context, network: Network, completed: Callable[[bytes], bytes]
) -> Iterator[float]:
    instance, counted = context.instance, 0
    annealer, moves = Annealer(network, context.seed), float(FIRST_SWEEPS * network.choices)
    checked = instance.edge_count + instance.term_count + CHECKED_TABLE * len(instance.form.tables)
    yield SETUP_PASSES * ENTRY_SECONDS * network.entries
    while True:
        for x in annealer.stages(instance.n, int(moves), context.interrupt):
            context.incumbent.offer(x and completed(x))
            yield ENTRY_SECONDS * (annealer.work - counted + (checked if x else 0))
            counted = annealer.work
        moves *= GROWTH
