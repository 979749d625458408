"""From a Problem to the form that the search solves, and the way back."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from biqbin._errors import InputError
from biqbin._garbage import without_garbage_collection
from biqbin._native.integers import integers_of
from biqbin._problem.columns.arithmetic import summaries
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.columns.cut_functions import RowWriter, objective_edges
from biqbin._problem.expression import Constraint, Term
from biqbin._problem.form import Edges, Form, Rows
from biqbin._problem.numbers import Number, exact
from biqbin._problem.rounded_rows import ROUNDED_FROM, rounding_of
from biqbin._problem.scaling import Change, Scaled, integers, simplified
from biqbin._problem.statement import Statement
from biqbin._problem.tables import Tables
from biqbin._records import NamedTuple
from biqbin._stopping import polled

_TURN = bytes.maketrans(b"\0\1", b"\1\0")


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
    # After a penalty or a limit on the objective, the solutions below this value are infeasible.
    least: int | None = None

    def require_same_values(self, purpose: str) -> None:
        if self.change in ("compressed", "rounded"):
            raise InputError(f"{purpose} needs coefficients that span at most 33 digits")

    def to_user(self, value: int) -> Fraction:
        return self.offset + self.unit * value

    def decode(self, x: bytes) -> list[int]:
        return list(x[self.shift : self.shift + self.size])

    def encode(self, x: Sequence[int]) -> bytes:
        sides = (bytes(self.shift) + bytes(x)).ljust(self.form.n, b"\0")
        return sides.translate(_TURN) if sides[:1] == b"\1" else sides


@without_garbage_collection()
def lower(
    problem: Statement, denoise: bool = True, anchored: bool = False, as_in_1_0: bool = False
) -> Lowered:
    """The problem must be binary, with hard constraints only. `encoding.py` makes it so.

    With `anchored`, even Max-Cut gets a vertex 0 that stands for no variable. `as_in_1_0` gives the
    form that a checkpoint of that release has, in which rows had no tolerance.
    """
    shift = int(anchored or not problem._is_cut or problem._size == 0)
    sign = 1 if problem.sense == "max" else -1
    first, second, values, given_constant, basis = problem._objective
    if stated := problem._tables:
        values = Coefficients(values)
        values.extend(stated.values)
    scaled = integers(values, denoise, as_in_1_0)
    if scaled.change == "rounded" and not as_in_1_0:
        _refuse_lost_digits(values, scaled, problem._from_floats)
    weights, tables, lacking = scaled.integers, Tables(), 0
    if stated:
        weights, entries = weights[: len(first)], weights[len(first) :]
        tables, lacking = stated.lowered(entries, sign)
    edges, constant = objective_edges(first, second, weights, basis, sign, problem._size, shift)
    rows, conflicts = Rows(), integers_of(problem._conflicts).affine(1, 2)
    writer, given, done = RowWriter(rows, conflicts), problem._constraints, 0
    for number, constraint in polled(given.own.items()):
        if done < number:
            writer.add_plain(given.table, given.basis, done, number)
        done = number + 1
        _write_row(writer, constraint, constraint.name or str(done), as_in_1_0)
    writer.add_plain(given.table, given.basis, done, len(given))
    unit = sign * scaled.unit / 2
    offset = exact(given_constant) + unit * (constant + lacking)
    form = Form(problem._size + shift, Edges(*edges), rows, conflicts, tables)
    lowered = Lowered(
        form, problem._size, shift, unit, offset, scaled.error, scaled.change, as_in_1_0
    )
    if problem._objective_limit is None:
        return lowered
    assert problem._objective_limit.sense == problem.sense, "the encoding makes any other a row"
    least = (problem._objective_limit.value - offset) // unit + 1
    if least <= -sum(map(abs, form.edges.weight)) - tables.layout.reach_and_step(tables.costs)[0]:
        return lowered
    lowered.require_same_values("a limit on the total")
    return lowered._replace(least=least)


def _refuse_lost_digits(values: Sequence[Number], scaled: Scaled, from_floats: bool) -> None:
    """The last digits of floats may go, at the price of the status. Exact numbers may not."""
    column = coefficients_of(values)
    groups = [pair for pair in zip(column.scales, summaries(column), strict=True) if pair[1].size]
    has_tails = any(scale.kind is float and scale.denominator > 1 for scale, _ in groups)
    if scaled.error >= 1 or not (from_floats or has_tails):
        largest = max(Fraction(g.largest * s.numerator, s.denominator) for s, g in groups)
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


def _write_row(writer: RowWriter, constraint: Constraint, name: str, as_in_1_0: bool) -> None:
    """Rows in integers that hold at exactly the points at which the constraint holds."""
    numbers = constraint.numbers
    tolerance = 0 if as_in_1_0 else constraint.tolerance
    precision = rounding_of(numbers)[0] if tolerance else 0
    scaled = simplified(numbers, float(precision), ROUNDED_FROM) if precision else None
    # Simple fractions say the same if they are within the tolerance, and their steps are beyond.
    if scaled and scaled.error <= tolerance < scaled.unit / 2:
        room = 0
    else:
        scaled = integers(numbers, as_in_1_0, as_in_1_0)
        room = tolerance // scaled.unit if tolerance else 0
    if scaled.change in ("compressed", "rounded"):
        raise InputError(f"the coefficients of constraint {name} span more than 33 digits")
    first, second, _, _, basis = constraint.expression
    values, excess = scaled.integers[:-2], scaled.integers[-2] - scaled.integers[-1]
    equal = constraint.relation == "=" and not room
    for sign in {"<=": [-1], ">=": [1], "=": [1] if equal else [1, -1]}[constraint.relation]:
        writer.add(first, second, values, basis, sign, sign * excess + room, equal)
