"""The model that the readers of LP and MPS files fill in, and the problem in integers that it is.

Writers of those formats bring in continuous variables for a constant, for the range of a row and
for the objective's value. Those are taken out again, exactly. Any other must be a helper.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from operator import not_

from biqbin._errors import InputError
from biqbin._formats.models.removal import Removal, is_binary, stays
from biqbin._formats.text.source import Source, shown
from biqbin._native.integers import Integers
from biqbin._problem.bounds import whole_range
from biqbin._problem.expression import Basis, Constraint, Expression, Term, Terms
from biqbin._problem.implied.helpers import NotAHelper, take_helpers
from biqbin._problem.implied.ranges import KNOWN_READING, require_ranges
from biqbin._problem.numbers import Number, exact, is_finite, significant_digits
from biqbin._problem.original import Model, Original, Relation, Row, Variable
from biqbin._problem.problem import Problem
from biqbin._problem.rounded_rows import ROUNDED_FROM, as_meant, meant_number
from biqbin._problem.statement import Reading
from biqbin._records import replace
from biqbin._stopping import polled

# As the side of a row, this number and any larger one stand for infinity.
INFINITE_SIDE = 1e30
# CPLEX, Gurobi, HiGHS and SCIP all take a variable's bound for infinite from this number on.
INFINITE_BOUND = 1e20
RELATIONS = ("and", "or", "min", "max", "abs")


def bound(value: Number, infinity: float = INFINITE_BOUND) -> Number:
    return math.copysign(math.inf, value) if not -infinity < value < infinity else value


class FileModel(Model):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.index: dict[str, int] = {}
        self.own_rows: dict[int, Row] = {}  # These go by their places in the table.

    def add_row(self, row: Row) -> None:
        self.own_rows[len(self.table)] = row
        self.table.end_row(row.name)

    def variable(self, name: str, line: int) -> int:
        """Its index. A new name is a new variable."""
        if name not in self.index:
            self.index[name] = len(self.variables)
            self.variables.append(Variable(name, line))
        return self.index[name]

    def add_relation(self, relation: Relation) -> None:
        """As in Gurobi, the variables of an "and" or an "or" become binary."""
        kind, _, line, result, operands, constants = relation
        count = len(operands) + len(constants)
        is_odd = (constants and kind not in ("min", "max")) or (kind == "abs" and count != 1)
        if kind != "sos1" and (is_odd or result is None or not count):
            wanted = "one variable" if kind == "abs" else "a list of variables"
            raise self.source.error(line, f"{kind.upper()} needs a result and {wanted}")
        for i in (result, *operands) if result is not None and kind in ("and", "or") else ():
            self.variables[i].binary = self.variables[i].integer = True
        self.relations.append(relation)

    def refusal(self, line: int, feature: str) -> InputError:
        return self.source.error(line, f"{feature} cannot be solved")

    def problem(self, sense: str | None) -> Problem:
        """A variable without a range is a fault of the file, so that shows here."""
        for v in polled(self.variables, 1000):
            if v.high < 0 == v.low and is_binary(v) and not v.semi:
                self.source.warn(v.line, f"{shown(v.name)} is at least 0, and at most {v.high}")
        name, own = self.source.name, self.own_rows
        places = sorted(own.keys() | self._rows_that_may_change())
        rows = [own.get(place) or self.row_in_table(place) for place in polled(places)]
        model = Model(
            self.variables,
            self.objective,
            self.table,
            rows,
            places,
            self.relations,
            sense or self.sense,
        )
        try:
            require_ranges(problem := _problem_of(model, name, bool(KNOWN_READING.get())))
        except NotAHelper:
            # Putting each definition in its variable's place can fill the rows, so it comes second.
            require_ranges(problem := _problem_of(model, name, substitutes=True))
            problem._reading = problem._reading._replace(substitutes=True)
        self.source.notes += problem._reading.notes
        return problem

    def _rows_that_may_change(self) -> set[int]:
        """They have a rounded number, or a variable that may be taken out, as one of no use may."""
        table, terms, digits = self.table, self.table.terms, self.table.terms.values.digits
        may_go = [not stays(variable) for variable in polled(self.variables, 1000)]
        flags = [bytes(map(not_, digits))] if digits.count_nonzero() < len(digits) else []
        if any(may_go):  # The square ~i is looked up at n + ~i, and the variable i at n + i.
            lookup, n = Integers([*reversed(may_go), *may_go]), len(may_go)
            flags += (
                lookup.take(ends.affine(1, n)).to_bytes() for ends in (terms.first, terms.second)
            )
        return table.odd_rows().union(*(polled(table.rows_with(own), 1000) for own in flags))


def _problem_of(
    model: Model, file: str, substitutes: bool = False, is_literal: bool = False
) -> Problem:
    """With `is_literal`, variables are taken out of the rows as those are written."""
    where = Source(file, b"")
    for indicator, _, line in filter(None, (row.condition for row in model.rows)):
        if not is_binary(model.variables[indicator]):
            name = shown(model.variables[indicator].name)
            raise where.error(line, f"the indicator {name} is not a binary variable")
    removal = Removal(Original(model, [variable.name for variable in model.variables]), where)
    if removal.has_work:
        if not is_literal:
            literal = partial(_problem_of, model, file, substitutes, is_literal=True)
            meant = _as_meant(model)
            original = replace(removal.original, model=meant, literal=literal)
            original.is_rounded = meant is not model
            removal = Removal(original, where)
        removal.run(substitutes)
    return _Posing(removal, where, is_exact=removal.has_work and not is_literal).problem()


def _as_meant(model: Model) -> Model:
    """Rounded numbers are settled before variables are taken out, so that bounds have no say."""
    rows = list(map(_row_as_meant, polled(model.rows)))
    variables = list(map(_variable_as_meant, polled(model.variables, 1000)))
    is_same = all(new is old for new, old in zip(rows, model.rows, strict=True))
    if is_same and all(new is old for new, old in zip(variables, model.variables, strict=True)):
        return model
    return replace(model, variables=variables, rows=rows)


def _is_long(value: Number) -> bool:
    return type(value) is float and is_finite(value) and significant_digits(value) >= ROUNDED_FROM


def _variable_as_meant(variable: Variable) -> Variable:
    if variable.integer or not (_is_long(variable.low) or _is_long(variable.high)):
        return variable
    low, high = (meant_number(s) if is_finite(s) else s for s in (variable.low, variable.high))
    return replace(variable, low=low, high=high)


def _row_as_meant(row: Row) -> Row:
    values = [*(value for _, _, value in row.terms), *(value for _, value in row.monomials)]
    if not any(map(_is_long, polled((*values, row.constant, row.low, row.high), 5000))):
        return row
    left = Expression(values=values, constant=row.constant).packed()
    meant, sides, room = left, [row.low, row.high], list(row.room)
    for k in (k for k in (0, 1) if is_finite(sides[k])):
        side = as_meant(Constraint(left, "=", sides[k], ""))
        meant, room[k] = side.expression, side.tolerance
        sides[k] = exact(side.rhs) - exact(meant.constant)
    numbers = map(exact, meant.values)
    terms: list[Term] = [(i, j, next(numbers)) for i, j, _ in polled(row.terms, 5000)]
    monomials = [(factors, next(numbers)) for factors, _ in row.monomials]
    return Row(row.name, terms, 0, sides[0], sides[1], row.condition, monomials, (room[0], room[1]))


class _Posing:
    """Turns what is left of a model into a problem."""

    def __init__(self, removal: Removal, where: Source, is_exact: bool) -> None:
        self._removal, self._where, self._is_exact = removal, where, is_exact
        self._variables = removal.variables
        self._kept = [i for i in range(len(self._variables)) if i not in removal.removed]
        self._place = {i: k for k, i in enumerate(self._kept)}
        others = [i for i in polled(self._kept, 5000) if not is_binary(self._variables[i])]
        self._helpers = {i for i in others if not self._variables[i].integer}
        self._ranges = {self._place[i]: self._range(i) for i in polled(others, 1000)}

    def problem(self) -> Problem:
        removal, variables = self._removal, [self._variables[i] for i in self._kept]
        original, names = removal.original, [variable.name for variable in variables]
        objective = self._expression(removal.objective)
        problem = Problem._of(len(names), objective, original.model.sense, (), names, self._ranges)
        self._add_stated_rows(problem)
        stated = len(problem._constraints)
        self._add_rows(problem, self._binary_bounds())
        problem._reading = Reading(bound_rows=range(stated, len(problem._constraints)))
        if self._ranges:
            places = [f"{self._where.name}, line {v.line}" for v in variables]
            problem._reading = problem._reading._replace(places=places)
        if removal.removed:
            count = len(removal.removed)
            problem._reading = problem._reading.with_note(
                f"took out {count} variable(s) that are fixed, or that a row defines"
            )
        if self._helpers:
            own = {self._place[i]: self._variables[i] for i in self._helpers}
            take_helpers(
                problem, {k: (v.low, v.high) for k, v in own.items()}, self._tied_to_fixed()
            )
            problem._reading = problem._reading.with_note(
                f"put {len(own)} continuous variable(s) on a grid that holds an optimum"
            )
        if removal.has_work:
            original.columns, problem._original = self._kept, original
        return problem

    def _tied_to_fixed(self) -> set[int]:
        fixed = {i for i in self._removal.removed if self._variables[i].integer}
        tied: set[int] = set()
        for row in polled(self._removal.original.model.rows if fixed else ()):
            own = {k for i, j, _ in polled(row.terms, 5000) for k in (i, j)}
            if not fixed.isdisjoint(own):
                tied.update(self._place[i] for i in own & self._helpers)
        return tied

    def _range(self, i: int) -> tuple[Number, Number]:
        variable = self._variables[i]
        if not variable.integer:
            return -math.inf, math.inf
        try:
            return whole_range(variable.name, variable.low, variable.high)
        except InputError as error:
            raise self._where.error(variable.line, str(error)) from None

    def _binary_bounds(self) -> Iterator[Row]:
        for i in (i for i in polled(self._kept, 1000) if self._place[i] not in self._ranges):
            variable = self._variables[i]
            if variable.low > 0:
                yield Row(variable.name, [(i, i, 1)], low=min(variable.low, 2))
            if variable.high < 1:
                yield Row(variable.name, [(i, i, 1)], high=max(variable.high, -1))

    @property
    def _basis(self) -> Basis:
        return "integer" if self._ranges else "binary"

    @cached_property
    def _new_numbers(self) -> Integers:
        """At n + i is the problem's number of variable i, and at n + ~i that of its square."""
        n = len(self._variables)
        numbers = [self._place.get(i, n) for i in polled(range(n), 1000)]
        return Integers(
            [*(~k if self._ranges else k for k in polled(reversed(numbers), 1000)), *numbers]
        )

    def _renumbered(self, terms: Terms) -> Terms:
        if not self._removal.removed and (self._ranges or terms.second.extremes()[0] >= 0):
            return terms
        ends = (own.affine(1, len(self._variables)) for own in (terms.first, terms.second))
        first, second = map(self._new_numbers.take, ends)
        return Terms(first, second, terms.values)

    def _expression(self, row: Row) -> Expression:
        terms, computed = row.terms, [row.constant]
        if isinstance(terms, list):
            computed += (value for _, _, value in terms)
        if not all(map(is_finite, polled(computed, 5000))):
            raise self._where.error(1, f"a coefficient of {shown(row.name)} is too large")
        own = self._renumbered(Terms.packed(terms))
        return Expression(own.first, own.second, own.values, row.constant, self._basis)

    def _add_stated_rows(self, problem: Problem) -> None:
        """In the file's order. The rows for logical constraints come last."""
        model, rows, done = self._removal.original.model, self._removal.rows, 0
        table = replace(model.table, terms=self._renumbered(model.table.terms))
        for place, row in zip(polled(model.places), rows, strict=False):
            problem._constraints.extend_plain(table, done, place, self._basis)
            self._add_rows(problem, [row])
            done = place + 1
        problem._constraints.extend_plain(table, done, len(table), self._basis)
        self._add_rows(problem, rows[len(model.places) :])

    def _add_rows(self, problem: Problem, rows: Iterable[Row]) -> None:
        for row in polled(rows):
            sides = [(">=", row.low, row.room[0]), ("<=", row.high, row.room[1])]
            if row.low == row.high:
                sides = [("=", row.low, min(row.room))]
            for relation, rhs, room in sides:
                if is_finite(rhs):
                    constraint = self._constraint(row, relation, rhs, room)
                    if row.condition:
                        indicator, value, _ = row.condition
                        problem._add_conditional(constraint, self._place[indicator], value)
                    else:
                        problem._add(constraint)
                elif relation != ("<=" if rhs > 0 else ">="):
                    raise self._where.error(1, f"row {shown(row.name)} has an infinite side")

    def _constraint(self, row: Row, relation: str, rhs: Number, room: Fraction) -> Constraint:
        """A row that has been settled keeps no long float, which would be taken for rounded again.
        One with a helper has no tolerance, which would only shift that helper's value."""
        left = self._expression(row)
        if not self._is_exact:
            return Constraint(left, relation, rhs, row.name)
        *values, constant, rhs = (
            exact(v) if _is_long(v) else v for v in polled((*left.values, left.constant, rhs), 5000)
        )
        has_helper = room and any(i in self._helpers for i, _, _ in row.terms)
        left = left._replace(values=values, constant=constant)
        return Constraint(left, relation, rhs, row.name, Fraction(0) if has_helper else room)
