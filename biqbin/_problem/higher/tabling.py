"""Terms of higher degree as tables, which need no auxiliary variables.

Only the onehot and buckets engines take tables. They suit a graphical model best anyway. For a
polynomial the other engines are worth their auxiliary variables, if there is time to make those.
"""

from __future__ import annotations

from functools import cache

from biqbin._problem.expression import Expression
from biqbin._problem.models.discrete import Discrete
from biqbin._problem.products import monomials_of
from biqbin._problem.statement import Statement
from biqbin._problem.tables import StatedTables
from biqbin._stopping import polled

# Making an auxiliary variable with its rows, lowering and presolving it takes this many seconds.
AUXILIARY_SECONDS = 4e-4
# That may take this share of the time limit.
AUXILIARY_SHARE = 0.5
# It may always take this many seconds, however short the limit is.
QUICK_SECONDS = 0.25
# The tables of a polynomial's products may have this many entries.
MOST_ENTRIES = 30_000_000


def prefers_tables(problem: Statement, time_limit: float) -> bool:
    if problem._products is None:
        return True
    count = sum(len(literals) - 2 for literals in problem._products.variables)
    return AUXILIARY_SECONDS * count > max(AUXILIARY_SHARE * time_limit, QUICK_SECONDS)


def with_tables(problem: Statement) -> Statement | None:
    """The same problem in the same variables, or None if it has nothing that tables can hold."""
    tabled, model, products = Statement._like(problem), problem._labelling, problem._products
    if isinstance(model, Discrete):
        tabled._labelling = model.keeping_tables(problem.sense)
        return tabled if tabled._labelling else None
    if products is None or problem._objective.basis != products.basis:
        return None
    has_rows = problem._constraints or problem._soft or problem._conditionals
    entries = sum(2 ** min(len(literals), 64) for literals in polled(products.variables, 5000))
    if has_rows or problem._objective_limit or entries > MOST_ENTRIES:
        return None
    tables = StatedTables()
    for literals, value in polled(monomials_of(problem._objective, products), 500):
        if literals:
            signed = 0, value, -value
            signs = _signs(tuple(p & 1 for p in literals), products.basis == "spin")
            tables.add(([p | 1, p & ~1] for p in literals), [signed[sign] for sign in signs])
    tabled._objective = Expression(constant=problem._objective.constant).packed()
    tabled._products, tabled._tables = None, tables
    return tabled


@cache
def _signs(negated: tuple[int, ...], is_spin: bool) -> list[int]:
    """The table of a product of literals, each of which is negated or not."""
    values = [1]
    for is_negated in negated:
        factors = (-1, 1) if is_spin else (1, 0) if is_negated else (0, 1)
        values = [value * factor for value in values for factor in factors]
    return values
