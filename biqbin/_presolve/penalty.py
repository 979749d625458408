"""BiqBin's exact penalty: linear constraints folded into the objective."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from biqbin._errors import InputError
from biqbin._problem.form import Edges, Form, Row
from biqbin._problem.lowering import Lowered
from biqbin._problem.scaling import CAPACITY


def penalise(lowered: Lowered, bound: Callable[[Form], int], feasible: int | None) -> Lowered:
    """Subtract sigma |Ax - b|^2, with binary slacks for inequalities.

    `bound` proves an upper bound on an unconstrained form. With `upper` above every value and
    `least` at or below the optimum, sigma > upper - least puts all infeasible points below
    `least`. A feasible point's value serves as `least`; else it is the lowest of all values.
    """
    form = lowered.form
    if any(head for row in form.rows for head in row.edges.head):
        raise InputError("the exact penalty is for linear constraints, and one here is quadratic")
    negated = form.edges._replace(weight=[-weight for weight in form.edges.weight])
    least = -bound(Form(form.n, negated)) if feasible is None else feasible
    half = (bound(Form(form.n, form.edges)) - least) // 2 + 1  # of sigma
    edges, constant, n = list(zip(*form.edges, strict=True)), 0, form.n

    def subtract_product(a: int, b: int, factor: int) -> None:
        edges.extend(((0, a, -half * factor), (0, b, -half * factor), (a, b, half * factor)))

    for row, width in [(r, None) for r in form.rows] if lowered.as_in_1_0 else _ranges(form.rows):
        terms, offset = _as_equality(row, width, n)
        n += len(terms) - len(row.edges.tail)
        constant -= 2 * half * offset**2
        for k, (a, p) in enumerate(terms):
            subtract_product(a, a, p * p + 2 * p * offset)
            for b, q in terms[:k]:
                subtract_product(a, b, 2 * p * q)
    for p, q in zip(form.conflicts[0::2], form.conflicts[1::2], strict=True):
        # A literal is s + tx, with s = 1 and t = -1 if it is negated.
        (a, s), (b, u) = divmod(p, 2), divmod(q, 2)
        constant -= 2 * half * s * u
        subtract_product(a, a, (1 - 2 * s) * u)
        subtract_product(b, b, (1 - 2 * u) * s)
        subtract_product(a, b, (1 - 2 * s) * (1 - 2 * u))
    if sum(abs(edge[2]) for edge in edges) > 16 * CAPACITY:
        raise InputError("the exact penalty would need coefficients of more than 33 digits")
    penalised = Form(n, Edges(*zip(*edges, strict=True)))
    return lowered._replace(
        form=penalised, offset=lowered.to_user(constant), least=least - constant
    )


def _ranges(rows: Sequence[Row]) -> list[tuple[Row, int | None]]:
    """An equality with a tolerance is two rows in turn, which need only one narrow slack."""
    ranges: list[tuple[Row, int | None]] = []
    for row in rows:
        last, width = ranges[-1] if ranges else (row, 0)
        negated = row.edges._replace(weight=tuple(-weight for weight in row.edges.weight))
        together = width is None and not (row.equal or last.equal) and last.edges == negated
        if together and row.constant + last.constant >= 0 and len(negated.weight) > 0:
            ranges[-1] = last, row.constant + last.constant
        else:
            ranges.append((row, None))
    return ranges


def _as_equality(
    row: Row, width: int | None, first_slack: int
) -> tuple[list[tuple[int, int]], int]:
    """Terms (vertex, coefficient) and a constant that sum to 0 just when the row can hold."""
    divisor = math.gcd(*row.edges.weight, row.constant if row.equal else 0) or 1
    terms = [(v, w // divisor) for v, w in zip(row.edges.tail, row.edges.weight, strict=True)]
    offset = row.constant // divisor
    room = 0 if row.equal else offset + sum(max(weight, 0) for _, weight in terms)
    if width is not None:
        room = min(room, (width - row.constant) // divisor + offset)
        if room < 0:  # no sum fits between the sides
            return [(v, 0) for v, _ in terms], 1
    for bit in range(max(room, 0).bit_length()):
        terms.append((first_slack + bit, -min(1 << bit, room - (1 << bit) + 1)))
    return terms, offset
