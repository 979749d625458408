"""BiqBin's exact penalty: linear constraints folded into the objective."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from biqbin._errors import InputError
from biqbin._native.integers import Integers, integers_of
from biqbin._problem.columns.arithmetic import summaries
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.columns.cut_functions import objective_edges
from biqbin._problem.columns.polynomial import ONE, Polynomial
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._problem.lowering import Lowered
from biqbin._problem.scaling import CAPACITY, integers
from biqbin._stopping import polled


def penalise(lowered: Lowered, bound: Callable[[Form], int], feasible: int | None) -> Lowered:
    """Subtract sigma |Ax - b|^2, with binary slacks for inequalities.

    `bound` proves an upper bound on an unconstrained form. With `upper` above every value and
    `least` at or below the optimum, sigma > upper - least puts all infeasible points below
    `least`. A feasible point's value serves as `least`; else it is the lowest of all values.
    """
    form = lowered.form
    if form.rows.quadratic:
        raise InputError("the exact penalty is for linear constraints, and one here is quadratic")
    negated = form.edges._replace(weight=integers_of(form.edges.weight).affine(-1))
    least = -bound(Form(form.n, negated)) if feasible is None else feasible
    # This is half of the weight sigma.
    half = (bound(Form(form.n, form.edges)) - least) // 2 + 1
    squares, n = _squared_violations(form, lowered.as_in_1_0)
    first, second, values, constant = squares.terms()
    scaled = integers(values)
    mass = half * _mass(scaled.integers) + _mass(form.edges.weight)
    if scaled.change or scaled.unit != 1 or 3 * mass > 16 * CAPACITY:
        raise InputError("the exact penalty would need coefficients of more than 33 digits")
    weights = scaled.integers.affine(half) if values else ()
    penalty, _ = objective_edges(first, second, weights, "binary", -1, n - 1, 1)
    edges = Edges(*map(Integers, form.edges))
    for column, more in zip(edges, penalty, strict=True):
        integers_of(column).extend(more)
    gain = -2 * half * int(constant)
    least = least if lowered.least is None else max(least, lowered.least)
    return lowered._replace(form=Form(n, edges), offset=lowered.to_user(gain), least=least - gain)


def _squared_violations(form: Form, as_in_1_0: bool) -> tuple[Polynomial, int]:
    """Their sum, in which vertex v is bit v - 1, and the number of vertices with the slacks."""
    squares, n = Polynomial(), form.n
    for row, width in polled([(r, None) for r in form.rows] if as_in_1_0 else _ranges(form.rows)):
        terms, offset = _as_equality(row, width, n)
        n += len(terms) - len(row.edges.tail)
        left = {v - 1: a for v, a in terms} | {ONE: offset}
        squares.add_product(left, left)
    for pair in polled(zip(form.conflicts[0::2], form.conflicts[1::2], strict=True)):
        p, q = ({ONE: literal & 1, literal // 2 - 1: 1 - 2 * (literal & 1)} for literal in pair)
        squares.add_product(p, q)
    return squares, n


def _mass(weights: Sequence[int]) -> int:
    return sum(group.mass for group in summaries(Coefficients(integers_of(weights))))


def _ranges(rows: Rows) -> list[tuple[Row, int | None]]:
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
