"""From a Problem to the form that the search solves, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from biqbin._errors import InputError
from biqbin._problem.columns import affine, joined
from biqbin._problem.expression import ROUNDED_FROM, Constraint, Expression, Term
from biqbin._problem.form import Edges, Form, Row
from biqbin._problem.numbers import Number, exact, magnitude, significant_digits
from biqbin._problem.problem import Problem
from biqbin._problem.scaling import Change, Scaled, integers, simplified


class Lowered(NamedTuple):
    """The user's objective is offset + unit * (the form's value), give or take `error`.

    Variable i is vertex i + shift. Further vertices are slacks.
    """

    form: Form
    size: int
    shift: int
    unit: Fraction  # negative for a minimum
    offset: Fraction
    error: Fraction
    change: Change  # what causes the error
    as_in_1_0: bool
    least: int | None = None  # after a penalty, exactly the solutions below this are infeasible

    def require_same_values(self, purpose: str) -> None:
        if self.change in ("compressed", "rounded"):
            raise InputError(f"{purpose} needs coefficients that span at most 33 digits")

    def to_user(self, value: int) -> Fraction:
        return self.offset + self.unit * value

    def decode(self, x: bytes) -> list[int]:
        return list(x[self.shift : self.shift + self.size])

    def encode(self, x: Sequence[int]) -> bytes:
        sides = [0] * self.shift + list(x) + [0] * (self.form.n - self.shift - self.size)
        return bytes(side ^ sides[0] for side in sides)


def lower(
    problem: Problem, denoise: bool = True, anchored: bool = False, as_in_1_0: bool = False
) -> Lowered:
    """`as_in_1_0` gives the form that a checkpoint of that release has: rows had no tolerance."""
    shift = int(anchored or not problem._is_cut or problem.size == 0)
    sign = 1 if problem.sense == "max" else -1
    objective = problem._objective
    scaled = integers(objective.values, denoise, as_in_1_0)
    if scaled.change == "rounded" and not as_in_1_0:
        _refuse_lost_digits(objective.values, scaled, problem._from_floats)
    edges, constant = _cut_function(objective, scaled.integers, sign, shift)
    rows: list[Row] = []
    conflicts = [literal + 2 for literal in problem._conflicts]
    for number, constraint in enumerate(problem._constraints, 1):
        for row in _rows(constraint, constraint.name or str(number), as_in_1_0):
            pairs = _as_conflicts(row)
            if pairs is None:
                rows.append(row)
            else:
                conflicts += pairs
    unit = sign * scaled.unit / 2
    offset = exact(objective.constant) + unit * constant
    form = Form(problem.size + shift, edges, rows, conflicts)
    return Lowered(form, problem.size, shift, unit, offset, scaled.error, scaled.change, as_in_1_0)


def _refuse_lost_digits(values: Sequence[Number], scaled: Scaled, from_floats: bool) -> None:
    """The tails of floats may go, at the price of the status; exact numbers may not."""
    largest = max(map(magnitude, values))
    if scaled.error >= 1 or not (from_floats or any(map(significant_digits, values))):
        raise InputError(
            f"the objective's coefficients span more than 33 digits, up to {float(largest):.3g}, "
            "and cannot be solved exactly; round them, or make the largest ones smaller"
        )


def raise_edges(edges: Edges, unit: Fraction, first: int = 0) -> list[Term]:
    """A cut function times `unit`, in binary terms. Vertex v > 0 is variable first + v - 1."""
    terms: list[Term] = []
    for a, b, weight in zip(*edges, strict=True):
        value, i, j = weight * unit, first + a - 1, first + b - 1
        terms += [(k, k, value) for k, vertex in ((i, a), (j, b)) if vertex]
        if a and b:
            terms.append((i, j, -2 * value))
    return terms


def _cut_function(
    expression: Expression, values: Sequence[int], sign: int, shift: int
) -> tuple[Edges, int]:
    """Twice the expression with these values times `sign`, as edges and a constant."""
    first, second = expression.first, expression.second
    if shift:
        first, second = affine(first, 1, 1), affine(second, 1, 1)
    if expression.basis == "cut":
        return Edges(affine(first, 1), affine(second, 1), affine(values, 2 * sign)), 0
    if expression.basis == "spin":
        # s_i = 2 [i is cut from 0] - 1, and s_i s_j = 1 - 2 [i is cut from j].
        head = [0 if i == j else i for i, j in zip(first, second, strict=True)]
        weight = [(-4 if i else 4) * sign * v for i, v in zip(head, values, strict=True)]
        return Edges(affine(head, 1), second, affine(weight, 1)), -sum(weight) // 2
    # 2 x_i x_j = x_i + x_j - [i is cut from j], for i = j too, as loops count for nothing.
    linear: dict[int, int] = {}
    for ends in (first, second):
        for i, value in zip(ends, values, strict=True):
            linear[i] = linear.get(i, 0) + value
    weights = joined(affine(list(linear.values()), sign), affine(values, -sign))
    return Edges(joined([0] * len(linear), first), joined(list(linear), second), weights), 0


def _rows(constraint: Constraint, name: str, as_in_1_0: bool) -> list[Row]:
    """Rows in integers that hold at exactly the points at which the constraint holds."""
    numbers, tolerance = constraint.numbers, 0 if as_in_1_0 else constraint.tolerance
    scaled = simplified(numbers, float(constraint.precision), ROUNDED_FROM) if tolerance else None
    # Simple fractions say the same if they are within the tolerance, and their steps are beyond.
    if scaled and scaled.error <= tolerance < scaled.unit / 2:
        room = 0
    else:
        scaled = integers(numbers, as_in_1_0, as_in_1_0)
        room = tolerance // scaled.unit
    if scaled.change in ("compressed", "rounded"):
        raise InputError(f"the coefficients of constraint {name} span more than 33 digits")
    *values, constant, rhs = scaled.integers
    equal = constraint.relation == "=" and not room
    rows = []
    for sign in {"<=": [-1], ">=": [1], "=": [1] if equal else [1, -1]}[constraint.relation]:
        edges, shift = _cut_function(constraint.expression, values, sign, 1)
        rows.append(Row(edges.merged(), shift + 2 * (sign * (constant - rhs) + room), equal))
    return rows


def _as_conflicts(row: Row) -> list[int] | None:
    """A row on two variables, as the pairs of literals that it forbids. That is stronger."""
    vertices = sorted({*row.edges.head, *row.edges.tail} - {0})
    if len(vertices) != 2:
        return None
    conflicts = []
    for s, t in ((0, 0), (0, 1), (1, 0), (1, 1)):
        side = {0: 0, vertices[0]: s, vertices[1]: t}
        value = row.constant + sum(
            w for a, b, w in zip(*row.edges, strict=True) if side[a] ^ side[b]
        )
        if value < 0 or (value > 0 and row.equal):
            conflicts += [2 * vertices[0] + 1 - s, 2 * vertices[1] + 1 - t]
    return conflicts
