"""Takes out the variables of a model that are fixed, that a row defines, or that are its slacks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import compress

from biqbin._formats.models.definitions import Definitions
from biqbin._formats.models.logic import Logic
from biqbin._formats.text.source import Source, shown
from biqbin._problem.expression import Term
from biqbin._problem.numbers import Number, exact, is_finite, significant_digits, tidy
from biqbin._problem.original import Original, Row, Slack, Variable, clipped
from biqbin._problem.rounded_rows import ROUNDED_FROM
from biqbin._records import replace
from biqbin._stopping import polled


def is_binary(variable: Variable) -> bool:
    return variable.binary or (variable.integer and variable.low > -1 and variable.high < 2)


def stays(variable: Variable) -> bool:
    """Whether it is sure to be a variable of the problem, as long as some term has it."""
    return not variable.semi and (
        is_binary(variable) or (variable.integer and not _is_fixed(variable))
    )


def _is_fixed(variable: Variable) -> bool:
    low = variable.low
    return low == variable.high and is_finite(low) and not (variable.integer and low % 1)


def shifted(side: Number, factor: Number, value: Number, is_exact: bool = False) -> Number:
    """side + factor * value. Unless it must be exact, it is a float if it comes from long ones."""
    if not is_finite(side):
        return side
    if not is_finite(value):
        return math.inf if (factor > 0) == (value > 0) else -math.inf
    total = exact(side) + exact(factor) * exact(value)
    is_long = any(significant_digits(part) >= ROUNDED_FROM for part in (side, value))
    return float(total) if is_long and is_finite(total) and not is_exact else tidy(total)


class Removal:
    """It works on copies of the variables and the rows, and notes the way back in `original`."""

    def __init__(self, original: Original, where: Source) -> None:
        model = original.model
        self.original, self._where = original, where
        self.variables, self.objective, self.rows = model.variables, model.objective, model.rows
        self.removed: set[int] = set()
        self._is_exact = original.literal is not None  # The literal reading rounds as it goes.
        self._unused = self._unused_integers()
        self._has_logic = bool(model.relations) or any(v.semi for v in self.variables)
        self._has_logic |= any(row.monomials for row in self._all_rows())
        all_stay = all(map(stays, polled(self.variables, 5000)))
        self.has_work = self._has_logic or bool(self._unused) or not all_stay

    def run(self, substitutes: bool) -> None:
        """With `substitutes`, each variable that an equality defines goes, whatever rows it is in.
        Otherwise that is done only if products or logical constraints need it."""
        self.variables = [replace(v) if v.semi else v for v in polled(self.variables, 5000)]
        copies = (replace(row, terms=list(row.terms)) for row in polled(self._all_rows()))
        self.objective, *self.rows = copies
        logic = Logic(self.original, self.variables, self.objective, self.rows, self._where)
        self._take_fixed()
        continuous = {i for i, v in enumerate(self.variables) if not v.integer} - self.removed
        self._check_bounds(continuous)
        if substitutes or self._has_logic or not continuous.isdisjoint(self._in_products()):
            definitions = Definitions(self.variables, self.rows, self.original.definitions)
            logic.write_rows(definitions)
            definitions.substitute_in(self._all_rows())
            self.removed.update(self.original.definitions)
        self._take_unused()
        self._take_slacks(continuous - self.removed)

    def _all_rows(self) -> list[Row]:
        return [self.objective, *self.rows]

    def _terms(self) -> Iterator[Term]:
        return polled((term for row in self._all_rows() for term in row.terms), 5000)

    def _in_products(self) -> set[int]:
        return {k for i, j, _ in self._terms() if i != j for k in (i, max(j, ~j))}

    def _unused_integers(self) -> list[int]:
        """Those that are not binary, but are in no term and allow 0 or 1."""
        unused = {
            i
            for i, v in enumerate(polled(self.variables, 5000))
            if v.integer and not (is_binary(v) or _is_fixed(v) or v.semi)
            if v.low <= 0 <= v.high or v.low <= 1 <= v.high
        }
        if unused:
            plain = self.original.model.table.terms
            unused -= {*compress(plain.first, plain.values.digits)}
            unused -= {*compress(plain.second, plain.values.digits)}
            unused -= {k for i, j, value in self._terms() if value for k in (i, j)}
            unused -= {i for row in self._all_rows() for own, _ in row.monomials for i in own}
            unused -= {i for r in self.original.model.relations for i in (r.result, *r.operands)}
        return sorted(unused)

    def _check_bounds(self, continuous: Iterable[int]) -> None:
        for variable in (self.variables[i] for i in polled(sorted(continuous), 5000)):
            if not variable.low <= variable.high or math.inf in (variable.low, -variable.high):
                cause = f"no value fits the bounds of {shown(variable.name)}"
                raise self._where.error(variable.line, cause)

    def _take_fixed(self) -> None:
        variables = enumerate(polled(self.variables, 5000))
        fixed = {i: v.low for i, v in variables if _is_fixed(v) and not is_binary(v)}
        for row in polled(self._all_rows() if fixed else ()):
            _substitute(row, fixed, self._is_exact)
        self.original.definitions |= {i: Row(constant=v) for i, v in polled(fixed.items(), 1000)}
        self.removed.update(fixed)

    def _take_unused(self) -> None:
        for i in polled(self._unused, 1000):
            value = math.ceil(clipped(0, self.variables[i].low, self.variables[i].high))
            self.original.definitions[i] = Row(constant=value)
        self.removed.update(self._unused)
        self._drop_terms(set(self._unused), self._all_rows())

    @staticmethod
    def _drop_terms(gone: set[int], rows: Iterable[Row]) -> None:
        for row in polled(rows if gone else ()):
            row.terms = [t for t in polled(row.terms, 5000) if not (t[0] in gone or t[1] in gone)]

    def _take_slacks(self, continuous: set[int]) -> None:
        """A continuous variable that is in one row alone widens that row by its own range. If it
        has a cost, the row must say what it is."""
        if not continuous:
            return
        entries: defaultdict[int, defaultdict[Row, Fraction]] = defaultdict(_sums)
        for row in polled(self._all_rows()):
            for i, _, value in (t for t in polled(row.terms, 5000) if t[0] in continuous):
                entries[i][row] += exact(value)
        costs: defaultdict[int, Fraction] = defaultdict(Fraction)
        for i, own in polled(entries.items(), 1000):
            costs[i] = own.pop(self.objective, costs[i])
        charged = {i for i, _, value in polled(self.objective.terms, 5000) if value}
        self.objective.terms = objective_terms = list(self.objective.terms)
        slacks: defaultdict[Row, list[Slack]] = defaultdict(list)
        for i in polled(sorted(continuous - self._in_products())):
            row, a = next(iter(entries[i].items()), (Row(), Fraction(0)))
            cost = costs[i]
            if len(entries[i]) > 1 or row.condition:
                continue
            if i in charged and not (a and self._is_defined(i, row, a * cost)):
                continue
            self.removed.add(i)
            slacks[row].append(Slack(i, a, row.low, row.high, bool(cost)))
            if i in charged:
                rest = [term for term in row.terms if term[0] not in self.removed]
                charged.update(term[0] for term in rest)
                for p, q, value in polled(rest if cost else ()):
                    objective_terms.append((p, q, tidy(-cost / a * exact(value))))
                    costs[p] -= cost / a * exact(value) * (p == q)
                gained = cost / a * (exact(row.low) - exact(row.constant))
                self.objective.constant = tidy(exact(self.objective.constant) + gained)
            if a:
                ends = self.variables[i].low, self.variables[i].high
                least, most = ends if a > 0 else ends[::-1]
                row.low = shifted(row.low, -a, most, self._is_exact)
                row.high = shifted(row.high, -a, least, self._is_exact)
        self._drop_terms(continuous & self.removed, [self.objective, *slacks])
        self.original.slack_rows = list(slacks.items())

    def _is_defined(self, i: int, row: Row, pull: Fraction) -> bool:
        """The objective pushes a free variable against one side of its only row. `pull` has the
        sign of the objective's change when the row's value grows."""
        side = row.high if (pull > 0) == (self.original.model.sense == "max") else row.low
        is_free = (self.variables[i].low, self.variables[i].high) == (-math.inf, math.inf)
        if is_free and pull and is_finite(side) and row.low != row.high:
            row.low = row.high = side
            self.original.needs_sense = True
        return row.low == row.high and is_finite(row.low)


def _sums() -> defaultdict[Row, Fraction]:
    return defaultdict(Fraction)


def _substitute(row: Row, fixed: dict[int, Number], is_exact: bool) -> None:
    kept: list[Term] = []
    for i, j, value in polled(row.terms, 1000):
        ends = (i,) if i == j else (i, max(j, ~j))
        free = [k for k in ends if k not in fixed]
        if len(free) == len(ends):
            kept.append((i, j, value))
            continue
        factor = math.prod(exact(fixed[k]) for k in ends if k in fixed)
        if free:
            kept.append((free[0], free[0], shifted(0, factor, value, is_exact)))
        else:
            row.constant = shifted(row.constant, factor, value, is_exact)
    row.terms = kept
