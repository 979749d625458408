"""The values and bounds of the cores, put together and translated into the user's units."""

from __future__ import annotations

import math
from fractions import Fraction

from biqbin._problem.lowering import Lowered
from biqbin._problem.numbers import exact, plain
from biqbin._problem.statement import Encoding, Statement
from biqbin._search.state import SearchState


class Standing:
    """A running search in the user's units. `problem` is the binary problem that was lowered."""

    def __init__(
        self, users: Statement, encoding: Encoding, lowered: Lowered, state: SearchState
    ) -> None:
        self._users, self._encoding = users, encoding
        self.problem, self.lowered, self.state = encoding.problem, lowered, state
        self.sign = 1 if users.sense == "max" else -1

    @property
    def value(self) -> int | None:
        """The whole form's value at the best solution, if a feasible one is known."""
        cores, least = self.state.cores, self.lowered.least
        if any(core.x is None for core in cores):
            return None
        value = self.state.offset + sum(core.value or 0 for core in cores)
        return value if least is None or value >= least else None

    def solution(self) -> list[int]:
        """The problem's variables at the solution that has `value`."""
        return self.lowered.decode(self.state.lift([core.x or b"" for core in self.state.cores]))

    def users_solution(self) -> tuple[float, list[int]]:
        """The same solution as a result would have it, after its objective."""
        point = self._encoding.decode(self.solution())
        return plain(self._users._value(point)), self._users._shown(point)

    def objective(self) -> float | None:
        value = self.value
        if value is not None and self.lowered.change == "compressed":
            return self.exact_objective()
        return None if value is None else plain(self.lowered.to_user(value))

    def exact_objective(self) -> float:
        """There must be a solution. This is slower, but has none of the error of scaling."""
        return plain(self.problem._value(self.solution()))

    def bound(self) -> float:
        return self.shown_bound(self.state.bound)

    def gap_and_size(self) -> tuple[Fraction, Fraction]:
        """The most that the gap can be, and the least that the objective's magnitude can be."""
        lowered, value = self.lowered, self.value or 0
        gap = abs(lowered.unit) * (self.state.bound - value) + 2 * lowered.error
        objective = lowered.to_user(value)
        if objective * lowered.to_user(self.state.bound) < 0:
            return gap, Fraction(0)  # A better solution may yet arrive, and be worth 0.
        return gap, abs(objective) - lowered.error

    def exact_bound(self, bound: int) -> Fraction:
        """A bound on the form as one on the problem, widened by all that scaling has changed."""
        return self.lowered.to_user(bound) + self.sign * self.lowered.error

    def shown_bound(self, bound: int) -> float:
        """The same, rounded outward to a float."""
        return plain(self.exact_bound(bound), self.sign * math.inf)


def gap_of(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return plain(abs(exact(bound) - exact(objective)), math.inf)
