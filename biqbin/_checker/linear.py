"""The step for a subtree of linear programs: a trace of branchings, with multipliers at each node.

Each monomial is a column of 0 or 1. The rows are polynomials that are built here from their
origins, or cuts that are derived here. The checker does its own propagation, and fixes columns by
their reduced costs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from biqbin._checker.cuts import ONE, Valid, derived_cut, in_variables, polynomial
from biqbin._checker.nodes import TOO_HIGH, Core
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.regions import in_sides, outside
from biqbin._checker.steps import Body, require
from biqbin._checker.traces import FloatRow, LinearTrace


def linear_tree(step: Step) -> None:
    rows, (box, children) = step.definition(_Rows), in_sides(step)
    operations, numbers = step.body.naturals(), np.array(step.body.reals())

    def require_covered(low: Sequence[int], high: Sequence[int]) -> None:
        for first, last in outside((list(low), list(high)), children):
            require(first == last, TOO_HIGH)
            step.require_unwanted(first)

    goal = math.nextafter(step.target, -math.inf)
    rows.first.trace.follow_from(*box, rows.in_floats, operations, numbers, goal, require_covered)


class _Rows:
    """A definition adds rows to an earlier one. The first has the columns and the rows that are
    propagated. A row is only checked once it is needed."""

    def __init__(self, core: Core, body: Body, steps: Steps) -> None:
        self._core, (is_later,) = core, body.naturals().tolist()
        self._before: _Rows | None = steps.definition(core, body, _Rows) if is_later else None
        self.first: _Rows = self._before.first if self._before else self
        self._begin: int = self._before.count if self._before else 0
        # A row without an origin is a cut, and has a derivation.
        self._origins, self._is_negated = body.lists(), body.naturals(2).tolist()
        self._derivations = [None if origin else body.raw() for origin in self._origins]
        self.count: int = self._begin + len(self._origins)
        self._valid: dict[int, Valid] = {}
        self._floats: dict[int, FloatRow] = {}

    def valid(self, number: int) -> Valid:
        if self._before and number < self._begin:
            return self._before.valid(number)

        def earlier(other: int) -> Valid:
            require(other < number, "a cut rests on a later one")
            return self.valid(other)

        if (k := number - self._begin) not in self._valid:
            if (derivation := self._derivations[k]) is not None:
                terms, is_zero = derived_cut(self._core, Body(derivation), earlier), False
            else:
                terms, is_zero = polynomial(self._core, self._origins[k])
            require(is_zero or not self._is_negated[k], "a multiplier is negative")
            sign = -1 if self._is_negated[k] else 1
            self._valid[k] = {m: sign * w for m, w in terms.items() if w}, is_zero
        return self._valid[k]

    def _in_columns(self, number: int) -> tuple[list[int], list[int], int, bool]:
        (terms, is_zero), columns = self.valid(number), self.first.columns
        monomials = [monomial for monomial in terms if monomial != ONE]
        require(all(map(columns.__contains__, monomials)), "a cut has a product without a column")
        return (
            [columns[m] for m in monomials],
            [terms[m] for m in monomials],
            terms.get(ONE, 0),
            is_zero,
        )

    def in_floats(self, number: int) -> FloatRow:
        if self._before and number < self._begin:
            return self._before.in_floats(number)
        if number not in self._floats:
            self._floats[number] = FloatRow(*self._in_columns(number))
        return self._floats[number]

    @cached_property
    def columns(self) -> dict[tuple[int, int], int]:
        """Column v is the side of vertex v, and the products follow."""
        polynomials = [self._core.edges, *(self.valid(k)[0] for k in range(self.count))]
        products = {monomial for terms in polynomials for monomial in terms if monomial[0]}
        monomials = [*((0, v) for v in range(self._core.n)), *sorted(products)]
        return {monomial: k for k, monomial in enumerate(monomials)}

    @cached_property
    def trace(self) -> LinearTrace:
        objective = np.zeros(len(self.columns))
        for monomial, w in in_variables(self._core.edges).items():
            objective[self.columns[monomial]] = float(w)
        factors = np.array(list(self.columns)[self._core.n :], np.int64).reshape(-1, 2)
        rows = map(self._in_columns, range(self.count))
        return LinearTrace(
            objective, factors, [row for row in rows if sum(map(abs, (*row[1], row[2]))) < 2**124]
        )
