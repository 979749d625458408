"""Heuristics on a large polynomial itself, where making its helpers would use up the time limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from biqbin._heuristics.table_runs import annealing_runs
from biqbin._heuristics.tables import TableAnnealer
from biqbin._native.runtime import Interrupt
from biqbin._problem.higher.derivatives import Polynomial
from biqbin._problem.higher.reduction import cost_of
from biqbin._problem.numbers import plain
from biqbin._problem.problem import Problem
from biqbin._settings import Settings
from biqbin._solver.conclusion import Conclusion
from biqbin._solver.reporting import Reporter
from biqbin._stopping import polled, watching

# Making a helper with its rows, lowering and presolving it takes this many seconds.
HELPER_SECONDS = 4e-4
# That may take this share of the time limit,
HELPERS_SHARE = 0.5
# and always this many seconds.
QUICK_SECONDS = 0.25
# A term becomes a table, so it may have this many factors.
LONGEST_TERM = 12

MESSAGE = "the polynomial is too large to bound in the time, so it got only heuristics"


def is_too_large(problem: Problem, settings: Settings) -> bool:
    """Only a run that stores nothing and has no constraints can do without the helpers."""
    products = problem._products
    if products is None or not settings.heuristics or problem._objective.basis != products.basis:
        return False
    has_rows = problem._constraints or problem._soft or problem._conditionals or problem._conflicts
    needs_form = settings.proof or settings.checkpoint or settings.resume or settings.solutions
    if has_rows or needs_form or max(map(len, products.variables)) > LONGEST_TERM:
        return False
    seconds = HELPER_SECONDS * sum(len(literals) - 2 for literals in products.variables)
    return seconds > max(HELPERS_SHARE * settings.time_to_plan_with, QUICK_SECONDS)


class _Annealing:
    """The best solution so far. The bound gives each term its best value."""

    def __init__(self, problem: Problem, cost: Polynomial) -> None:
        self._problem, self.sign = problem, 1 if problem.sense == "max" else -1
        is_spin = problem._basis == "spin"
        terms = (v if v < 0 or not own else -v * is_spin for own, v in polled(cost.items(), 5000))
        self.exact_bound = Fraction(-self.sign * sum(terms))
        self._value: Fraction | None
        self.take([0] * problem._size)

    def take(self, x: list[int]) -> None:
        self.x, self._value = x, None

    @property
    def value(self) -> Fraction:
        """An exact value is slow, so it is worked out only when it is asked for."""
        if self._value is None:
            self._value = self._problem._value(self.x)
        return self._value

    def objective(self) -> float:
        return plain(self.value)

    exact_objective = objective

    def bound(self) -> float:
        return plain(self.exact_bound, self.sign * math.inf)

    def gap_and_size(self) -> tuple[Fraction, Fraction]:
        return abs(self.exact_bound - self.value), abs(self.value)


def anneal(problem: Problem, settings: Settings, reporter: Reporter) -> Conclusion:
    assert problem._products is not None
    cost, limits = cost_of(problem, problem._products), reporter.limits
    tables = _tables(cost, problem._basis == "spin")
    annealer = TableAnnealer([2] * problem._size, tables, settings.seed % 2**64)
    best = _Annealing(problem, cost)
    with watching(None):  # There is an answer from here on, which no late poll may lose.
        reporter.begin(best, settings)
        for _, values in annealing_runs(annealer, Interrupt(lambda: bool(limits.reason()))):
            if values:
                best.take(values)
                reporter.test_goals()
            is_shown = reporter.is_due()
            if reporter.poll() or (is_shown and best.value == best.exact_bound):
                break
        is_optimal = best.value == best.exact_bound
    status = "optimal" if is_optimal else limits.reason() or ""
    solution = {"objective": best.objective(), "x": best.x}
    return Conclusion(status, best.bound(), best.bound(), [solution], is_optimal)


def _tables(cost: Polynomial, is_spin: bool) -> list[tuple[Sequence[int], float, Sequence[float]]]:
    @cache
    def entries(negated: tuple[int, ...]) -> tuple[float, ...]:
        values = [1.0]
        for is_negated in negated:
            factors = (-1, 1) if is_spin else (1, 0) if is_negated else (0, 1)
            values = [value * factor for value in values for factor in factors]
        return tuple(values)

    return [
        ([p >> 1 for p in literals], float(value), entries(tuple(p & 1 for p in literals)))
        for literals, value in polled(cost.items(), 2000)
    ]
