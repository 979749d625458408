"""A heuristic that aims at the bound.

A solution that meets a simple bound keeps many more constraints than the problem has: every term
that the bound counts on has its best value. That is often a far easier problem, and the solver's
own presolve and engines take it on. What they find is only offered, so a wrong aim costs only time.
"""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterator

from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._engines.registry import out_of_reach
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._presolve.reduce import reduce
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._search.scheduler.scheduler import Scheduler, Tally
from biqbin._settings import Settings
from biqbin._structure.shape import may_be_squares, product_count

# Making and presolving the tight problem takes this many seconds for each term.
TERM_SECONDS = 2e-6
# Equalities with larger coefficients than this are of no use to meeting in the middle.
LARGEST_COEFFICIENT = 2**56


def aim_at_bound(context: Context) -> Iterator[float]:
    """The seconds of each piece of work. It ends once the tight problem is solved or refuted."""
    instance, form = context.instance, context.instance.form
    if form.rows and form.edges.head and not (product_count(instance) or form.tables):
        yield TERM_SECONDS * (instance.edge_count + instance.term_count)
        tight = _with_best_terms(form)
    elif may_be_squares(instance):
        tight = _with_squares_at_zero(instance)
    else:
        return
    if not tight.rows:
        return
    reduction, solutions = reduce(tight, context.interrupt), []
    for core in reduction.cores:
        if not (x := (yield from _any_solution(core.instance, context))):
            return
        solutions.append(x)
    context.incumbent.offer(reduction.lift(solutions))
    yield 0


def _with_best_terms(form: Form) -> Form:
    """Each variable of the objective has its better value, as slacks do that are all 0."""
    rows = form.rows.renumbered(range(form.n))
    for a, b, weight in zip(*form.edges.merged(), strict=True):
        rows.append(Row(Edges([a], [b], [2]), -2 * (weight > 0), True))
    return form._replace(edges=Edges(), rows=rows)


def _with_squares_at_zero(instance: Instance) -> Form:
    from biqbin._structure.squares import squares_of

    rows = found.equalities if (found := squares_of(instance)) else []
    small = (r for r in rows if max(map(abs, (r.constant, *r.edges.weight))) < LARGEST_COEFFICIENT)
    return Form(instance.n, Edges(), Rows(small))


def _any_solution(instance: Instance, outer: Context) -> Generator[float, None, bytes | None]:
    """A depth-first search of a core without an objective, by whichever engines suit it."""
    settings = Settings(
        memory=outer.settings.memory, instruction_set=outer.settings.instruction_set
    )
    if out_of_reach(instance, settings, Hooks()):
        return None
    incumbent, tally, nodes = Incumbent(instance), Tally(), [Node(b"", 0, 0)]
    context = Context(instance, incumbent, settings, outer.interrupt, outer.seed)
    scheduler, counted = Scheduler(context, tally, lambda: nodes, logging.DEBUG), 0.0
    rounds = scheduler.evaluate(nodes.pop())
    while incumbent.x is None and tally.takeover is None:
        try:
            next(rounds)
        except StopIteration as end:
            nodes += end.value
            if not nodes:
                break
            rounds = scheduler.evaluate(nodes.pop())
        yield context.work - counted
        counted = context.work
    return incumbent.x
