"""Weighted Max-2-SAT."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from functools import partial

from biqbin._errors import InputError
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact_sum
from biqbin._problem.statement import Statement
from biqbin._stopping import poll, polled

Clause = tuple[Number | None, Sequence[int]]


def max2sat(clauses: Sequence[Clause], size: int) -> Statement:
    terms: list[Term] = []
    constants: list[Number] = []
    constraints = []
    for weight, listed in polled(clauses, 500):
        if len(set(listed)) > 2 or not all(isinstance(v, numbers.Integral) and v for v in listed):
            raise InputError(f"a clause is at most two non-zero integers, not {list(listed)}")
        literals = sorted(set(map(int, listed)))
        size = max([size, *map(abs, literals)])
        truth, constant = _truth(literals)
        if weight is None:
            constraints.append(Constraint(Expression.of(truth), ">=", 1 - constant, ""))
        else:
            terms += [(i, j, sign * weight) for i, j, sign in truth]
            constants.append(constant * weight)
    problem = Statement._of(size, Expression.of(terms, exact_sum(constants)), "max", constraints)
    problem._greedy = partial(_by_expectation, size, terms)
    return problem


def _truth(literals: list[int]) -> tuple[list[tuple[int, int, int]], int]:
    """The terms and the constant of the function that is 1 where the clause holds."""
    if not literals:
        return [], 0
    p, q = literals[0], literals[-1]
    i, j = abs(p) - 1, abs(q) - 1
    # 1 less the product of the negations; that of a literal is a + bx.
    (a, b), (c, d) = ((1, -1) if literal > 0 else (0, 1) for literal in (p, q))
    terms = [(i, i, -b * c), (j, j, -a * d), (i, j, -b * d)]
    return [term for term in terms if term[2]], 1 - a * c


def _by_expectation(size: int, terms: list[Term]) -> list[int]:
    """Johnson's rule: set each variable for the most weight expected under coin flips."""
    touching: list[list[tuple[int, Number]]] = [[] for _ in range(size)]
    for i, j, value in terms:
        touching[i].append((j, value))
        if i != j:
            touching[j].append((i, value))
    x = [0.5] * size
    for i in range(size):
        poll()
        x[i] = sum(value * (1 if j == i else x[j]) for j, value in touching[i]) > 0
    return list(map(int, x))
