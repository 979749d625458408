"""A proof's claims against the user's problem, and each of its steps."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from biqbin._checker.checks import check
from biqbin._checker.claims import check_shape
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import (
    Edges,
    Table,
    are_integers,
    cut,
    exact,
    summed,
    tables_of,
    twice,
)
from biqbin._checker.nodes import Core
from biqbin._checker.reasoning import Steps
from biqbin._checker.reductions import AS_SET, presolved
from biqbin._checker.rewritings import Rewritten, substituted, with_rows_for_penalties
from biqbin._checker.solutions import value_of
from biqbin._checker.steps import Header, claimed, number, require


class Proof:
    """`value` and `bound` are proven once all `needed` steps have passed the `checker`.

    The bound is None if the problem is infeasible, and the value is None if no solution is given.
    """

    def __init__(self, problem: Any, claims: dict[str, Any], x: list[int] | None) -> None:
        # Except in Max-Cut, vertex 0 is an anchor, and variable i is vertex i + 1.
        shift = int(not problem._is_cut or problem._size == 0)
        check_shape(claims, problem._size + shift)
        self._claims, constraints = claims, Constraints.of(problem)
        self._claimed = cache(partial(claimed, claims))
        self._cores = dict(enumerate(map(Core, claims["cores"])))
        # The objective is unit * (offset + a cut), so that a larger cut is always better.
        require(number(claims["unit"]) > 0, "the unit is not positive")
        unit = number(claims["unit"]) * (1 if problem.sense == "max" else -1)
        factor = 1 / (2 * unit)
        edges, offset = twice(problem._objective, shift, int(factor) if factor % 1 == 0 else factor)
        tables, best_entries = tables_of(problem._tables, unit) if problem._tables else ([], 0)
        offset += best_entries
        self.value: Fraction | None = None
        self.bound: Fraction | None = None
        if x is not None:
            fits = len(x) == problem._size and set(x) <= {0, 1}
            require(fits, "the solution does not fit this problem")
            sides = np.array([[0, *x]])
            costs = [int(table.at(sides)[0]) for table in tables]
            is_feasible = constraints.hold([0, *x]) and min(costs, default=0) >= 0
            require(is_feasible, "the solution breaks a constraint")
            self.value = value = unit * (offset + cut(edges, [0] * shift + x) - sum(costs))
            is_stated = number(claims["value"]) in (value, exact(float(value)))
            require(is_stated, "the solution does not have the stated value")
        edges = edges if are_integers(edges.values()) else _whole(edges)
        rewritten = self._rewritten(Rewritten(edges, constraints), problem._size + shift, tables)
        self._hand_out(tables)
        if "infeasible" in claims:
            require(x is None, "a problem with a solution is called infeasible")
            self._check_infeasible(claims["infeasible"], rewritten)
        else:
            best = rewritten.offset + self._check_cores(rewritten) + sum(claims["bounds"])
            best = best if rewritten.exception is None else max(best, rewritten.exception)
            self.bound = unit * (offset + best)
            is_within = self.value is None or (self.bound - self.value) / unit >= 0
            require(is_within, "the solution is better than the claimed bound")
        # A bound that no total within the problem's limit can reach leaves no solution.
        if (limit := problem._objective_limit) is not None:
            sign = 1 if problem.sense == "max" else -1
            is_within = self.value is None or sign * (self.value - limit.value) > 0
            require(is_within, "the solution breaks the limit on the total")
            if self.bound is not None and sign * (self.bound - limit.value) <= 0:
                self.bound = None

    def check_solution(self, problem: Any, values: list[Any]) -> None:
        """The same solution in the user's own problem, where the claims speak of an encoding.

        An encoding may overcharge a solution, as for a colour that it leaves unused.
        """
        assert self.value is not None and self.bound is not None
        value, sign = value_of(problem, values), 1 if problem.sense == "max" else -1
        require(sign * (value - self.value) >= 0, "the solution does not have the stated value")
        require(sign * (self.bound - value) >= 0, "the solution is better than the claimed bound")
        self.value = value

    def _rewritten(self, form: Rewritten, n: int, tables: list[Table]) -> Rewritten:
        claims = self._claims
        require(
            not tables or claims.keys().isdisjoint(("penalties", "substitution")),
            "tables are rewritten",
        )
        if "penalties" in claims:
            form = with_rows_for_penalties(
                form, n, claims["penalties"], Steps([], lambda _: memoryview(b""), check)
            )
        return substituted(form, n, claims["substitution"]) if "substitution" in claims else form

    def _hand_out(self, tables: list[Table]) -> None:
        """A table goes to one core that has all its vertices. Leaving it out would only relax."""
        places = {
            k: {v: i for i, v in enumerate(c.vertices)}
            for k, c in self._cores.items()
            if tables and not c.vertices[0]
        }
        homes = {v: k for k, own in places.items() for v in own}
        for variables, costs in tables:
            if (k := homes.get(variables[0][0] >> 1)) is not None and all(
                p >> 1 in places[k] for own in variables for p in own
            ):
                renamed = [[2 * places[k][p >> 1] + p % 2 for p in own] for own in variables]
                self._cores[k].tables.append(Table(renamed, costs))

    def _check_infeasible(self, k: int, form: Rewritten) -> None:
        """The bound that `claimed` asks of the core must be below all its cuts, less any costs."""
        dearest = sum(max(int(table.costs.max()), 0) for table in self._cores[k].tables)
        require(form.exception is None, "a problem with penalties is called infeasible")
        require(
            self._claims.get("dearest", 0) >= dearest, "the tables may cost more than is claimed"
        )
        self._cores[~k] = Core(self._claims["cores"][k], with_objective=False)
        for core in (self._cores[k], self._cores[~k]):
            form.constraints.require_core(core)

    def _check_cores(self, form: Rewritten) -> int:
        """Do presolve again, and return the value that it gains.

        The cores' edges must add up to what is left. Their maxima then add up to at least its
        maximum, however they overlap.
        """
        cores, reasons = self._cores.values(), self._claims["presolve"]
        pinned = {c.vertices[v] for c in cores for v in c.constrained_vertices()}
        offset, left, conflicts = presolved(form.edges, form.constraints.conflicts, pinned, reasons)
        own = ((c.vertices[a], c.vertices[b], w) for c in cores for (a, b), w in c.edges.items())
        require(summed(own) == left, "the cores are not what is left of this problem")
        # The rules for independent sets change what a vertex means, and know only of conflicts.
        is_set = reasons[:1] == [AS_SET]
        constraints = Constraints((), conflicts) if is_set else form.constraints
        for core in cores:
            require(
                not (is_set and (core.stored_rows or core.tables)), "an independent set has rows"
            )
            constraints.require_core(core)
        return offset

    def checker(
        self, needed: list[Header], part: Callable[[int], memoryview]
    ) -> Callable[[Header], None]:
        """A function that checks any one of the needed steps. `part` gives their files."""
        steps = Steps(needed, part, check)
        return lambda step: check(steps, step, self._cores[step.core], self._claimed(step.core))


def _whole(edges: Edges) -> Edges:
    require(all(w % 1 == 0 for w in edges.values()), "the unit does not fit this problem")
    return {pair: int(w) for pair, w in edges.items()}
