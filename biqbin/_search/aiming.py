"""A heuristic that aims at the bound.

A solution that meets a simple bound keeps many more constraints than the problem has: every term
that the bound counts on has its best value. That is often a far easier problem, and the solver's
own presolve and engines take it on. What they find is only offered, so a wrong aim costs only time.
"""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.protocol import Context
from biqbin._native.instance import Instance
from biqbin._presolve.choices import fixing_row
from biqbin._problem.form import Edges, Form, Rows
from biqbin._search.subsearch import any_solution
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
    if tight.rows:
        context.incumbent.offer((yield from any_solution(tight, context)))
        yield 0


def _with_best_terms(form: Form) -> Form:
    """Each variable of the objective has its better value, as slacks do that are all 0."""
    rows = form.rows.renumbered(range(form.n))
    for _, v, weight in zip(*form.edges.merged(), strict=True):
        rows.append(fixing_row(v, int(weight > 0)))
    return form._replace(edges=Edges(), rows=rows)


def _with_squares_at_zero(instance: Instance) -> Form:
    from biqbin._structure.squares import squares_of

    rows = found.equalities if (found := squares_of(instance)) else []
    small = (r for r in rows if max(map(abs, (r.constant, *r.edges.weight))) < LARGEST_COEFFICIENT)
    return Form(instance.n, Edges(), Rows(small))
