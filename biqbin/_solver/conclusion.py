"""What a finished search may claim, after an audit against the user's own problem.

The search works on a form that is several translations away from the user's problem. So every
solution is evaluated again here, on that problem and in exact numbers. If anything disagrees with
the search, the solve ends in a SolverError and not in an answer.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from biqbin._errors import SolverError
from biqbin._garbage import without_garbage_collection
from biqbin._problem.numbers import plain
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Encoding
from biqbin._records import NamedTuple
from biqbin._settings import Settings
from biqbin._solver.standing import Standing


class Conclusion(NamedTuple):
    status: str
    bound: float | None
    root_bound: float | None
    solutions: list[dict[str, Any]]  # each has `objective` and `x`, and the best comes first
    solutions_complete: bool
    # A proof holds the best solution in the binary variables of the encoding, with its value there.
    # If the user's variables are others, their exact values follow.
    encoded_best: tuple[list[int], float, list[int | str] | None] | None = None
    optima: int | None = None  # This is their number, under --count.
    levels: list[dict[str, Any]] | None = None
    message: str = ""


class _Claim(NamedTuple):
    """A solution in the binary variables of the encoding, with its objective there."""

    bits: list[int]
    objective: Fraction


class _Claims(NamedTuple):
    """Several, whose objectives are the offset plus the unit times a value."""

    bits: list[list[int]]
    values: list[int]
    offset: Fraction
    unit: Fraction


def conclude(
    problem: Problem,
    encoding: Encoding,
    standing: Standing,
    settings: Settings,
    starts: Sequence[list[int]],
    status: str,
) -> Conclusion:
    """`status` is why the search ended. It stands unless the bound has met the best solution."""
    lowered, state = standing.lowered, standing.state
    best = _best_claim(standing, starts)
    if status == "infeasible":
        _require(best is None, "a feasible solution was ruled out")
        return Conclusion(status, None, None, [], True)
    roots = (core.bound if core.root_bound is None else core.root_bound for core in state.cores)
    root = state.offset + sum(roots)
    bound, root_bound = standing.shown_bound(state.bound), standing.shown_bound(root)
    if best is None:
        return Conclusion(status, bound, root_bound, [], False)

    claims = _Claims([best.bits], [0], best.objective, Fraction(0))
    with without_garbage_collection():
        if settings.solutions and standing.value is not None:
            claims = _listed_claims(standing)
        solutions = _audited(problem, encoding, standing, claims, bool(settings.solutions))
    if _meets_bound(standing, best):
        # A list is complete only when no node is open, even if its first entry is optimal.
        if not settings.solutions or all(core.finished for core in state.cores):
            status = "precision_limit" if lowered.change == "rounded" else "optimal"
        if lowered.change in ("", "compressed"):
            bound = solutions[0]["objective"]
            root_bound = bound if root == state.bound else root_bound
    complete = status == "optimal"
    message = ""
    if settings.solutions == "optimal" and len(solutions) > settings.max_solutions:
        solutions, complete = solutions[:-1], False
        message = f"the list is cut off at --max-solutions {settings.max_solutions}"
        message += "" if settings.count else "; --count would tell how many there are"
    elif settings.solutions and status not in ("optimal", "precision_limit"):
        message = "the list is cut off, since the search has stopped before its end"
    encoded_best = _for_proof(problem, encoding, best) if settings.proof else None
    return Conclusion(status, bound, root_bound, solutions, complete, encoded_best, message=message)


def under_cutoff(conclusion: Conclusion, cutoff: float, sign: int) -> Conclusion:
    """Without all that is not strictly better than the cutoff, by the objective that is shown."""

    def better(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [entry for entry in entries if sign * entry["objective"] > sign * cutoff]

    solutions, levels = (
        better(conclusion.solutions),
        conclusion.levels and better(conclusion.levels),
    )
    if not solutions and conclusion.status in ("optimal", "infeasible"):
        optima = None if conclusion.optima is None else 0
        return Conclusion("cutoff", cutoff, None, [], True, None, optima, levels and [])
    return conclusion._replace(solutions=solutions, levels=levels)


def _for_proof(
    problem: Problem, encoding: Encoding, best: _Claim
) -> tuple[list[int], float, list[int | str] | None]:
    bits = [encoding.decided.get(i, bit) for i, bit in enumerate(best.bits)]
    if encoding.problem is problem and not problem._original:
        return bits, plain(best.objective), None
    values = problem._restored(encoding.decode(bits))
    return bits, plain(best.objective), [int(v) if v % 1 == 0 else str(v) for v in values]


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise SolverError(f"{fault}; please report this")


def _best_claim(standing: Standing, starts: Sequence[list[int]]) -> _Claim | None:
    """A start can beat the search's solution, since presolve may have excluded it."""
    objective, lowered = standing.problem._value, standing.lowered
    claims = [_Claim(bits, objective(bits)) for bits in starts]
    if lowered.least is not None:
        wanted = standing.sign * lowered.to_user(lowered.least) + lowered.error
        claims = [claim for claim in claims if standing.sign * claim.objective >= wanted]
    if (value := standing.value) is not None:
        bits = standing.solution()
        _require(standing.problem._are_feasible([bits]), "the solution found breaks a constraint")
        found = _Claim(bits, objective(bits))
        # Undoing presolve or the exact penalty can improve a solution, but never spoil it.
        shortfall = standing.sign * (lowered.to_user(value) - found.objective)
        _require(shortfall <= lowered.error, "the solution found does not have its value")
        claims.insert(0, found)
    return max(claims, key=lambda claim: standing.sign * claim.objective, default=None)


def _listed_claims(standing: Standing) -> _Claims:
    """A search for a list has one core, since presolve would lose solutions."""
    lowered, (core,) = standing.lowered, standing.state.cores
    found = core.incumbent.valued_solutions()
    feasible = [pair for pair in found if lowered.least is None or pair[0] >= lowered.least]
    values, sides = zip(*feasible, strict=True)
    return _Claims(list(map(lowered.decode, sides)), list(values), lowered.offset, lowered.unit)


def _audited(
    problem: Problem, encoding: Encoding, standing: Standing, claims: _Claims, listing: bool
) -> list[dict[str, Any]]:
    """The solutions in the user's variables, with their true objectives, the best first."""
    sign, is_encoded = standing.sign, encoding.problem is not problem
    points: list[Any] = list(map(encoding.decode, claims.bits)) if is_encoded else claims.bits
    distinct = len(points) == 1 or len(set(map(tuple, points))) == len(points)
    _require(distinct, "a solution is listed twice")
    _require(problem._are_feasible(points), "the solution found breaks a constraint")
    objectives, denominator = problem._values(points)
    # There may be 100,000 of them, so they are compared as integers over one denominator.
    fractions = Fraction(1, denominator), claims.offset, claims.unit, standing.lowered.error
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    scale, offset, unit, error = (int(fraction * common) for fraction in fractions)
    pairs = zip(objectives, claims.values, strict=True)
    gains = {sign * (objective * scale - offset - unit * value) for objective, value in pairs}
    # Outside a list, an encoding may overcharge a solution, as for a colour that it leaves unused.
    has_values = -error <= min(gains) and (max(gains) <= error or (is_encoded and not listing))
    _require(has_values, "a solution does not have the value that the search gave it")
    order = sorted(range(len(points)), key=objectives.__getitem__, reverse=sign > 0)
    beyond = Fraction(objectives[order[0]], denominator) - standing.exact_bound(
        standing.state.bound
    )
    _require(sign * beyond <= 0, "a solution is better than the bound")
    shown = [v / denominator if v % denominator else v // denominator for v in objectives]
    return [{"objective": shown[k], "x": problem._shown(points[k])} for k in order]


def _meets_bound(standing: Standing, best: _Claim) -> bool:
    lowered, bound = standing.lowered, standing.state.bound
    if standing.value == bound:
        return True
    shortfall = standing.sign * (lowered.to_user(bound) - best.objective)
    return shortfall <= lowered.error and lowered.change in ("", "denoised")
