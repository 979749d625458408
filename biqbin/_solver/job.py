"""What a caller asks for, and the settings and the form that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from biqbin._engines.protocol import Hooks
from biqbin._errors import InputError
from biqbin._native.runtime import Interrupt, instruction_sets
from biqbin._problem.lowering import Lowered, lower
from biqbin._problem.numbers import exact
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Statement
from biqbin._records import NamedTuple, replace
from biqbin._search.root import exact_penalty
from biqbin._settings import Settings
from biqbin._solver.limits import Limits
from biqbin._solver.result import Progress
from biqbin._stopping import Stopped


class Job(NamedTuple):
    pose: Callable[[], Problem]  # reads or builds the problem, which counts toward the time limit
    settings: Settings
    start: Any = None
    callback: Callable[[Progress], object] | None = None
    on_solution: Callable[[float, list[int]], object] | None = None


class UserRules(NamedTuple):
    heuristic: Callable[[list[float]], Iterable[int] | None] | None = None
    fixing: Callable[[dict[int, int]], Mapping[int, int] | None] | None = None

    def for_file(self, problem: Problem | None) -> UserRules:
        """The user's rules speak of all variables of a file, and the search only of those kept."""
        if not (isinstance(problem, Problem) and problem._original):
            return self
        if problem._original.auxiliaries or not problem._is_plain:
            return self  # `checked_settings` refuses any rules for such a problem.
        original, (own_heuristic, own_fixing) = problem._original, self
        columns, size = original.columns, problem.size
        place = {i: k for k, i in enumerate(columns)}

        def heuristic(relaxed: list[float]) -> Iterable[int] | None:
            assert own_heuristic is not None
            x = own_heuristic(list(map(float, original.restore(map(Fraction, relaxed)))))
            values = None if x is None else list(x)
            return [values[i] for i in columns] if values and len(values) == size else values

        def fixing(fixed: dict[int, int]) -> Mapping[int, int] | None:
            assert own_fixing is not None
            wanted = own_fixing({columns[k]: side for k, side in fixed.items()})
            if not isinstance(wanted, Mapping) or not all(i in range(size) for i in wanted):
                return wanted
            return {place[i]: side for i, side in wanted.items() if i in place}

        return UserRules(own_heuristic and heuristic, own_fixing and fixing)

    def hooks(self) -> Hooks:
        """Variable i is vertex i + 1."""

        def heuristic(relaxed: list[float]) -> bytes | None:
            x = self.heuristic(relaxed[1:]) if self.heuristic else None
            if x is None:
                return None
            bits = list(x)
            if len(bits) != len(relaxed) - 1 or not set(bits) <= {0, 1}:
                raise InputError(
                    f"the heuristic must return None or {len(relaxed) - 1} zeros and ones"
                )
            return bytes([0, *map(int, bits)])

        def fixing(fixed: dict[int, int]) -> dict[int, int]:
            wanted = (
                self.fixing({v - 1: side for v, side in fixed.items()}) if self.fixing else None
            )
            with suppress(TypeError, AttributeError):
                if all(i >= 0 and side in (0, 1) for i, side in (wanted or {}).items()):
                    return {int(i) + 1: int(side) for i, side in (wanted or {}).items()}
            raise InputError("the fixing rule must return None or a dict from indices to 0 or 1")

        return Hooks(heuristic if self.heuristic else None, fixing if self.fixing else None)


def checked_settings(problem: Problem, settings: Settings, rules: UserRules) -> Settings:
    if settings.instruction_set not in ("auto", *instruction_sets()):
        raise InputError(f"this processor cannot run the {settings.instruction_set} kernels")
    if any(rules) and (settings.constraints == "penalty" or (rules.fixing and settings.proof)):
        raise InputError(
            "user rules go neither with the exact penalty nor, if fixing, with a proof"
        )
    if any(rules) and problem._is_cut and settings.proof:
        raise InputError("a user's heuristic for Max-Cut does not go with a proof")
    if any(rules) and settings.explain:
        raise InputError("user rules do not go with explain, which solves other problems")
    if any(rules) and (settings.count or settings.levels):
        raise InputError("user rules go neither with count nor with levels")
    if any(rules) and (
        not problem._is_plain or (problem._original and problem._original.auxiliaries)
    ):
        raise InputError("user rules are for binary variables and hard constraints")
    if settings.proof and settings.constraints == "penalty" and not problem._is_cut:
        # A proof can hold the steps of multipliers, but not the penalty.
        settings = replace(settings, constraints="multipliers")
    if settings.solutions and (settings.proof or settings.constraints == "penalty"):
        raise InputError("--solutions goes neither with a proof nor with the exact penalty")
    whole = any(rules) or settings.solutions
    return replace(settings, presolve=False) if whole else settings


def lowered_form(
    problem: Statement, settings: Settings, rules: UserRules, limits: Limits
) -> Lowered:
    as_in_1_0 = False
    if settings.resume:
        from biqbin._store.checkpoints import is_from_1_0

        as_in_1_0 = is_from_1_0(settings.resume)
    lowered = lower(problem, not settings.proof, any(rules), as_in_1_0)
    if settings.constraints == "penalty" and lowered.form.constrained:
        # A checkpoint fits only if the penalty comes out the same. If the bounds that it rests on
        # are cut short, it is still exact, but the search can then neither be saved nor resumed.
        must_repeat = bool(settings.checkpoint or settings.resume)
        interrupt = Interrupt(limits.is_overdue if must_repeat else lambda: bool(limits.reason()))
        lowered = exact_penalty(lowered, interrupt)
        if must_repeat and interrupt.stopped:
            raise Stopped
    if settings.cutoff is not None:
        # Whatever may be better than the cutoff, for all the error of scaling, is searched.
        value = (exact(settings.cutoff) - lowered.offset) / lowered.unit
        least = math.floor(value - lowered.error / abs(lowered.unit)) + 1
        lowered = lowered._replace(
            least=least if lowered.least is None else max(least, lowered.least)
        )
    return lowered
