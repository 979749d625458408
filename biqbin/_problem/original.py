"""A model as an LP or MPS file states it, and the way between its variables and a problem's.

A problem has only integers. Reading takes out the variables that are fixed or that a row defines,
and adds auxiliary ones for logical constraints. An `Original` remembers both, so that results and
the checker speak of the file's own variables.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from biqbin._problem.expression import Term, Terms
from biqbin._problem.numbers import Number, exact, is_finite, number
from biqbin._problem.row_table import RELATIONS, RowTable
from biqbin._records import NamedTuple, dataclass, field

Value = int | Fraction
_NO_ROOM = (Fraction(0), Fraction(0))
# A user's float counts as an exact value if it is within this share of it.
_FLOAT_ERROR = 1e-9


@dataclass
class Variable:
    name: str
    line: int
    integer: bool = False
    binary: bool = False
    low: Number = 0
    high: Number = math.inf
    # A semi-continuous or semi-integer variable may also be 0, outside its bounds.
    semi: bool = False


@dataclass(eq=False)
class Row:
    """low <= the terms and the constant <= high. The objective is one too.

    A term (i, i, value) is linear, and (i, ~i, value) is a square.
    """

    name: str = ""
    terms: Terms | list[Term] = field(default_factory=list)
    constant: Number = 0
    low: Number = -math.inf
    high: Number = math.inf
    # An indicator constraint holds only while this variable has this value. The third is its line.
    condition: tuple[int, int, int] | None = None
    # These are further terms, each a product of three or more integers with its value.
    monomials: Sequence[tuple[tuple[int, ...], Number]] = ()
    # The row holds if it misses its lower side, or its upper, by no more than this.
    room: tuple[Fraction, Fraction] = _NO_ROOM

    def at(self, values: Sequence[Value]) -> Fraction:
        total = exact(self.constant)
        for i, j, value in self.terms:
            if factor := values[i] * (1 if i == j else values[max(j, ~j)]):
                total += exact(value) * factor
        return total + sum(
            exact(v) * math.prod(values[i] for i in own) for own, v in self.monomials
        )


class Relation(NamedTuple):
    """The result is the "and", "or", "min", "max" or "abs" of the operands and the constants.

    In an "sos1", which has no result, at most one of the operands is not 0.
    """

    kind: str
    name: str
    line: int
    result: int | None
    operands: list[int]
    constants: Sequence[Number] = ()


@dataclass
class Model:
    variables: list[Variable] = field(default_factory=list)
    objective: Row = field(default_factory=Row)
    # The table has a place for each row. The rows at the `places` are those of `rows`. All others
    # have plain numbers, and only variables that stay as they are.
    table: RowTable = field(default_factory=RowTable)
    rows: list[Row] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    sense: str = "min"

    def row_in_table(self, place: int) -> Row:
        table = self.table
        relation, side = RELATIONS[table.relations[place]], table.sides[place]
        low, high = -math.inf if relation == "<=" else side, math.inf if relation == ">=" else side
        return Row(table.names[place], table.terms_of(place), table.constants[place], low, high)

    def all_rows(self) -> Iterator[Row]:
        yield from self.rows
        yield from map(self.row_in_table, set(range(len(self.table))).difference(self.places))


class Slack(NamedTuple):
    """A continuous variable that one row alone has, and that row's sides when it was taken out."""

    variable: int
    coefficient: Fraction
    low: Number
    high: Number
    has_cost: bool


class Auxiliary(NamedTuple):
    """A variable that the file lacks. It is the row's value, or a flag says if that is positive."""

    row: Row
    is_flag: bool


@dataclass
class Original:
    """Variables are numbered as in the model, and the auxiliary ones follow them."""

    model: Model
    names: list[Hashable]
    # This is the number of each variable of the problem.
    columns: list[int] = field(default_factory=list)
    auxiliaries: list[Auxiliary] = field(default_factory=list)
    # A variable that is fixed, or that an equality defines, equals a row in the problem's ones.
    definitions: dict[int, Row] = field(default_factory=dict)
    # These rows had slacks, which were taken out in the order of each list.
    slack_rows: list[tuple[Row, list[Slack]]] = field(default_factory=list)
    # This is set if a variable was pushed against its row, which the other sense would not do.
    needs_sense: bool = False
    # If a solution can have more than one encoding, this names the constraint that causes it.
    ambiguous: str = ""
    # This is set if long decimals were taken for the numbers that they round.
    is_rounded: bool = False
    # This gives the problem with its rows' numbers taken literally, for stored searches.
    literal: Callable[[], Any] | None = None

    def restore(self, own: Iterable[Value]) -> list[Value]:
        """The file's variables, from the true values of the problem's."""
        values: list[Value] = [0] * (len(self.names) + len(self.auxiliaries))
        for i, value in zip(self.columns, own, strict=True):
            values[i] = value
        for i, definition in self.definitions.items():
            values[i] = definition.at(values)
        for row, slacks in self.slack_rows:
            rest = row.at(values)
            for slack in reversed(slacks):
                values[slack.variable] = value = self._least_slack(slack, rest)
                rest += slack.coefficient * value
        return values[: len(self.names)]

    def _least_slack(self, slack: Slack, rest: Fraction) -> Value:
        """The value nearest to 0. A slack with a cost is exactly what its row leaves."""
        variable, a = self.model.variables[slack.variable], slack.coefficient
        value = clipped(0, variable.low, variable.high)
        value = (clipped(rest + a * value, slack.low, slack.high) - rest) / a if a else value
        return value if slack.has_cost else clipped(value, variable.low, variable.high)

    def project(self, given: Sequence[Any], steps: Mapping[int, Fraction]) -> list[Any]:
        """The problem's variables, from the file's. `steps` are the grids of its helpers."""
        values = [exact(number(value, "a solution")) for value in given] if self.auxiliaries else []
        for k, step in steps.items() if values else ():
            values[self.columns[k]] = round(values[self.columns[k]] / step) * step
        for row, is_flag in self.auxiliaries:
            values.append(Fraction(row.at(values) > 0 if is_flag else round(row.at(values))))
        return [given[i] if i < len(given) else int(values[i]) for i in self.columns]

    def deviation(self, given: Sequence[Any], restored: list[Value]) -> tuple[bool, Fraction]:
        """A user may give other values than ours to the variables that were taken out. Returns
        whether those are feasible too, and what they add to the objective."""
        values, moved = list(restored), set()
        for i, value in enumerate(exact(number(value, "a solution")) for value in given):
            if not math.isclose(value, restored[i], rel_tol=_FLOAT_ERROR):
                values[i] = value
                moved.add(i)
        if not moved:
            return True, Fraction(0)
        model, defined = self.model, moved & self.definitions.keys()
        # A definition that no row holds is that of a variable in no term.
        is_feasible = not any(self.definitions[i].terms for i in defined)
        for variable, given_value in ((model.variables[i], values[i]) for i in moved):
            is_whole = not variable.integer or given_value.denominator == 1
            is_feasible &= is_whole and _is_within(given_value, variable.low, variable.high)
        for row in (row for row in model.rows if any(term[0] in moved for term in row.terms)):
            is_feasible &= _is_within(row.at(values), row.low, row.high)
        return is_feasible, model.objective.at(values) - model.objective.at(restored)


def clipped(value: Value, low: Number, high: Number) -> Value:
    if is_finite(low):
        value = max(value, exact(low))
    return min(value, exact(high)) if is_finite(high) else value


def _is_within(value: Value, low: Number, high: Number) -> bool:
    nearest = clipped(value, low, high)
    return math.isclose(value, nearest, rel_tol=_FLOAT_ERROR, abs_tol=_FLOAT_ERROR)
