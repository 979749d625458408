"""Integer variables and soft constraints, written in binary variables and hard constraints."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial

from biqbin._problem.bounds import Bounds
from biqbin._problem.columns.coefficients import coefficients_of
from biqbin._problem.columns.polynomial import ONE, LinearForms, Polynomial
from biqbin._problem.expression import Constraint, Expression, Soft
from biqbin._problem.implied.helpers import pressed_helpers
from biqbin._problem.implied.ranges import finite_bounds, planned_bounds
from biqbin._problem.numbers import common_denominator, exact, exact_sum
from biqbin._problem.plan import Plan, chosen
from biqbin._problem.products import Ties
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import poll, polled

Linear = dict[int, Fraction]  # a coefficient for each bit, and under the key ONE the constant
Digits = dict[int, int]  # the same for an integer variable
_Switched = tuple[Constraint, Digits | None]  # a row, and a function that is 0 while it must hold
UNIT: Digits = {ONE: 1}
_ZERO = Fraction(0)
# A violation is written as a number of up to so many bits. A finer one gets an indicator.
MOST_DIGITS = 16


def encoded(
    problem: Statement, listed: int = 0, ties: Ties = "quadratic", plan: Plan | None = None
) -> Encoding:
    """To list so many of the best solutions, each must have one encoding. That takes more rows.

    With a plan, the encoding takes only steps that are plain, or that a proof's checker can check.
    """
    if problem._is_plain:
        limit = problem._objective_limit
        is_row = limit and limit.sense != problem.sense
        return Encoding(limit_as_row(problem) if is_row else problem, plan=plan)
    if problem._labelling:
        outer = problem._labelling.encoded(problem.sense, listed, plan)
    elif problem._products:
        from biqbin._problem.higher.reduction import quadratic_encoding

        outer = quadratic_encoding(problem, listed > 0 or ties == "linear" or bool(plan), ties)
    else:
        outer = _in_digits(problem, listed, plan)
    return _completed(outer, listed, ties, plan)


def other_encoding(
    problem: Statement, listed: int = 0, plan: Plan | None = None
) -> Encoding | None:
    """The second way to pose a problem, if it has one: with tables for its terms of higher degree,
    or without its slack variables. A proof has only the first of these."""
    if problem._products or problem._labelling:
        from biqbin._problem.higher.tabling import with_tables

        if not (tabled := with_tables(problem)):
            return None
        chosen(plan, "tables", lambda: True)
        own = encoded(tabled, listed, plan=plan)
        return own._replace(trusted=own.trusted or ("a table for each term",))
    if problem._basis == "integer" and not plan:
        from biqbin._problem.slacks import without_slacks

        return _completed(outer, listed) if (outer := without_slacks(problem)) else None
    return None


def _completed(
    outer: Encoding, listed: int, ties: Ties = "quadratic", plan: Plan | None = None
) -> Encoding:
    """One transformation, followed by those that its problem still needs."""
    inner = encoded(outer.problem, listed, ties, plan)
    if inner.problem is outer.problem:
        return outer._replace(plan=plan)
    # Only a polynomial has decided bits. It has no integers, so each bit keeps its place.
    return Encoding(
        inner.problem,
        lambda x: inner.encode(outer.encode(x)),
        lambda bits: outer.decode(inner.decode(bits)),
        outer.trusted + inner.trusted,
        {**outer.decided, **inner.decided},
        plan,
    )


def limit_as_row(problem: Statement) -> Statement:
    """The same binary problem, with a row in integers for the limit on its objective."""
    limit, objective, result = (
        problem._objective_limit,
        problem._objective,
        Statement._like(problem),
    )
    assert limit is not None
    common = coefficients_of(objective.values).denominator
    sign = 1 if limit.sense == "min" else -1
    values = [int(sign * exact(value) * common) for value in polled(objective.values, 1000)]
    most = math.ceil(sign * (limit.value - exact(objective.constant)) * common) - 1
    row = Constraint(objective._replace(values=values, constant=0).packed(), "<=", most, "total")
    result._constraints, result._objective_limit = Constraints([*problem._constraints, row]), None
    return result


def _in_digits(problem: Statement, listed: int, plan: Plan | None) -> Encoding:
    bounds = planned_bounds(problem, plan) if plan else finite_bounds(problem, listed)
    encoder = _Encoder(problem, bounds, distinct=listed > 0)
    implied = sum(bounds[i] != own for i, own in problem._bounds.items() if i not in problem._steps)
    counts = {
        "the implied ranges of {} integer(s)": implied * (not plan),
        "the grids and the ranges of {} continuous helper(s)": len(problem._steps) * (not plan),
        "the rows for {} indicator constraint(s)": len(problem._conditionals),
        "the rows and the penalties for {} soft constraint(s)": len(problem._soft),
        "the binary digits of {} integer(s)": len(problem._bounds),
    }
    trusted = tuple(step.format(count) for step, count in counts.items() if count)
    return Encoding(encoder.plain_problem(), encoder.encode, encoder.decode, trusted)


def _expression(total: Polynomial) -> Expression:
    """It has no floats, which would give a row a tolerance."""
    return Expression(*total.terms())


class _Encoder:
    def __init__(self, problem: Statement, bounds: Bounds, distinct: bool) -> None:
        self._problem, self._rows = problem, list[Constraint]()
        self._names: list[str] = []
        self._distinct, self._bounds = distinct, bounds
        self._derived: list[Callable[[list[int]], bool]] = []  # each later bit from earlier ones
        self._products: dict[tuple[int, int], int] = {}
        self._variables = [
            self._digits(str(name), *bounds.get(i, (0, 1)))
            for i, name in enumerate(polled(problem._labels(), 200))
        ]

    def plain_problem(self) -> Statement:
        problem = self._problem
        objective = self._expanded(problem._objective)
        rows: list[_Switched] = [(row, None) for row in problem._all_constraints(products=False)]
        rows += ((c.constraint, self._unless(*c[1:])) for c in polled(problem._conditionals))
        for row, unless in polled(rows, 20):
            self._add_hard(row, unless)
        if self._distinct and (signs := pressed_helpers(problem)):
            self._press_helpers(signs, rows)
        for soft in polled(problem._soft, 10):
            self._add_soft(soft, objective)
        names = self._names if len(set(self._names)) == len(self._names) else None
        plain = Statement._of(
            len(self._names), _expression(objective), problem.sense, self._rows, names
        )
        columns = [problem._objective.values, [soft.weight for soft in problem._soft]]
        columns += (soft.constraint.numbers for soft in problem._soft)
        scales = (scale for column in columns for scale in coefficients_of(column).scales)
        plain._from_floats = problem._from_floats or any(scale.kind is float for scale in scales)
        plain._objective_limit = problem._objective_limit
        return plain

    def encode(self, x: Sequence[int]) -> list[int]:
        bits = [0] * (len(self._names) - len(self._derived))
        for value, variable in zip(x, self._variables, strict=True):
            left = value - variable[ONE]
            for i, size in sorted(variable.items(), key=lambda digit: -digit[1]):
                if i != ONE and size <= left:
                    bits[i], left = 1, left - size
        for derive in self._derived:
            bits.append(int(derive(bits)))
        return bits

    def decode(self, bits: Sequence[int]) -> list[int]:
        return [
            sum(size for i, size in variable.items() if i == ONE or bits[i])
            for variable in self._variables
        ]

    def _digits(self, name: str, low: int, high: int) -> Digits:
        """Powers of two. The last is cut down to fit the range, or else a row limits their sum."""
        variable, span = {ONE: low}, high - low
        for k in range(span.bit_length()):
            size = 1 << k if self._distinct else min(1 << k, span - (1 << k) + 1)
            variable[len(self._names)] = size
            self._names.append(name if (low, high) == (0, 1) else f"{name}.{k}")
        if sum(variable.values()) > high:
            self._require(Polynomial().add_product(variable, UNIT), "<=", high)
        return variable

    def _new_bit(self, derive: Callable[[list[int]], bool]) -> int:
        self._derived.append(derive)
        self._names.append(f"aux.{len(self._derived)}")
        return len(self._names) - 1

    def _both(self, i: int, j: int) -> int:
        """A bit that is the product of two."""
        if i != ONE and (i, j) not in self._products:
            k = self._products[i, j] = self._new_bit(lambda bits: bool(bits[i] and bits[j]))
            for terms, most in (({k: 1, i: -1}, 0), ({k: 1, j: -1}, 0), ({i: 1, j: 1, k: -1}, 1)):
                left = Expression.of((v, v, a) for v, a in terms.items())
                self._add_row(Constraint(left, "<=", most, ""))
        return j if i == ONE else self._products[i, j]

    def _require(
        self, left: Polynomial, relation: str, rhs: Fraction | int, name: str = ""
    ) -> None:
        self._add_row(Constraint(_expression(left), relation, rhs, name))

    def _add_row(self, row: Constraint) -> None:
        self._rows.append(row)
        if len(self._rows) % 100 == 0:
            poll()

    @cached_property
    def _forms(self) -> LinearForms:
        return LinearForms([*self._variables, UNIT])

    @cached_property
    def _spins(self) -> LinearForms:
        return LinearForms([*({ONE: -1, i: 2} for i in range(self._problem.size)), UNIT])

    def _expanded(self, expression: Expression) -> Polynomial:
        """The expression in the bits of its variables."""
        total = Polynomial().add_product(UNIT, UNIT, exact(expression.constant))
        forms = self._spins if expression.basis == "spin" else self._forms
        total.add_terms(*expression[:3], forms, expression.basis == "cut")
        return total

    def _unless(self, variable: int, value: int) -> Digits:
        """This is 0 if the binary variable has the value, and else 1."""
        digits = self._variables[variable]
        return {i: (i == ONE) - size for i, size in digits.items()} if value else digits

    def _add_hard(self, row: Constraint, unless: Digits | None = None) -> None:
        """Where `unless` is 1, the row gets just as much room as it can ever need."""
        left, rhs, room = self._expanded(row.expression), exact(row.rhs), row.tolerance
        sides = [("=", rhs)] if row.relation == "=" else []
        if room or not sides or unless:
            sides = [(">=", rhs - room), ("<=", rhs + room)]
        for relation, side in sides:
            if row.relation in ("=", relation) and not unless:
                self._require(left, relation, side, row.name)
            elif row.relation in ("=", relation) and unless:
                extreme = _extreme(left.items(), 1 if relation == "<=" else -1)
                if extreme > side if relation == "<=" else extreme < side:
                    eased = self._expanded(row.expression).add_product(unless, UNIT, side - extreme)
                    self._require(eased, relation, side, row.name)

    def _press_helpers(self, signs: dict[int, int], rows: list[_Switched]) -> None:
        """A list has each solution once, with each helper as far as it can go in its direction.

        So a bound or a row must stop its next step. Each gets a bit that says whether it does.
        """
        rows_of: defaultdict[int, list[_Switched]] = defaultdict(list)
        for switched in polled(rows):
            for helper in signs.keys() & set(switched[0].expression.first):
                rows_of[helper].append(switched)
        for helper, sign in polled(signs.items(), 10):
            stops = [self._stop_by_bound(helper, sign)]
            for row, unless in rows_of[helper]:
                step = sign * exact_sum(v for i, _, v in row.expression.terms() if i == helper)
                if step and row.relation in ("=", "<=" if step > 0 else ">="):
                    stops.append(self._stop_by_row(row, step, unless))
            self._require(Polynomial().add_product(dict.fromkeys(stops, 1), UNIT), ">=", 1)

    def _stop_by_bound(self, helper: int, sign: int) -> int:
        """The helper is at its end if 1 less its distance from there is positive."""
        end = self._bounds[helper][sign > 0]
        closeness = {i: Fraction(sign * size) for i, size in self._variables[helper].items()}
        closeness[ONE] += 1 - sign * end
        return self._is_positive(closeness)

    def _stop_by_row(self, row: Constraint, step: Fraction, unless: Digits | None) -> int:
        """`step` is what the helper's next step adds to the row's value."""
        excess = self._excess(row._replace(relation="<=" if step > 0 else ">="))
        excess[ONE] += max(step, -step) - row.tolerance
        # While the row is switched off, its largest excess is taken away, so it stops nothing.
        largest = max(_extreme((((i, i), v) for i, v in excess.items()), 1), _ZERO)
        for i, size in (unless or {}).items():
            excess[i] = excess.get(i, _ZERO) - largest * size
        return self._is_positive(excess)

    def _is_positive(self, g: Linear) -> int:
        """A bit that says whether g > 0."""
        z = self._new_bit(lambda bits: _value(g, bits) > 0)
        step = Fraction(1, common_denominator(g.values()))
        least, most = (_extreme((((i, i), v) for i, v in g.items()), sign) for sign in (-1, 1))
        self._require(
            Polynomial().add_product(g, UNIT).add_product({z: -max(most, step)}, UNIT), "<=", 0
        )
        self._require(
            Polynomial().add_product(g, UNIT).add_product({z: min(least, _ZERO) - step}, UNIT),
            ">=",
            min(least, _ZERO),
        )
        return z

    def _excess(self, row: Constraint) -> Linear:
        """What the row is broken by where that is positive, with a bit for each product."""
        expression = row.expression
        if expression.basis != "integer":  # this order numbers the new bits, as checkpoints have it
            entries, constant = expression.in_binary()
            expression = Expression.of(((*pair, v) for pair, v in entries.items()), constant)
        left = self._expanded(expression).add_product(UNIT, UNIT, -exact(row.rhs))
        turn = -1 if row.relation == ">=" else 1
        return {
            self._both(*pair): turn * v
            for pair, v in polled(left.items(), 500)
            if v or pair == (ONE, ONE)
        }

    def _add_soft(self, soft: Soft, objective: Polynomial) -> None:
        g, weight = self._excess(soft.constraint), soft.signed_weight(self._problem.sense)
        if soft.penalty == "fixed":
            misses = [g, {i: -v for i, v in g.items()}] if soft.constraint.relation == "=" else [g]
            objective.add_product({self._is_positive(miss): 1 for miss in misses}, UNIT, weight)
            return
        least = sum(value for i, value in g.items() if i == ONE or value < 0)
        most = sum(value for i, value in g.items() if i == ONE or value > 0)
        equal, squared = soft.constraint.relation == "=", soft.penalty == "quadratic"
        if most <= 0 and not equal:
            return
        if (equal and squared) or least >= 0 or most <= 0:  # the excess's sign makes no trouble
            objective.add_product(
                g, g if squared else UNIT, weight if squared or most > 0 else -weight
            )
            return
        step = Fraction(1, common_denominator(g.values()))
        largest = max(most, -least * equal) // step
        if largest.bit_length() <= MOST_DIGITS and not self._distinct:
            t = self._violation(g, equal, step, largest.bit_length())
            objective.add_product(t, t if squared else UNIT, weight)
        else:
            self._add_indicated(g, equal, squared, step, weight, objective)

    def _violation(self, g: Linear, equal: bool, step: Fraction, digits: int) -> Linear:
        """A number that is at least the violation, and that the penalty presses down to it."""

        def digit(k: int, bits: list[int]) -> bool:
            return bool(max(value := _value(g, bits), -value * equal) // step >> k & 1)

        t = {self._new_bit(partial(digit, k)): step * 2**k for k in range(digits)}
        for sign in (-1, 1) if equal else (-1,):
            self._require(Polynomial().add_product(t, UNIT).add_product(g, UNIT, sign), ">=", 0)
        return t

    def _add_indicated(
        self,
        g: Linear,
        equal: bool,
        squared: bool,
        step: Fraction,
        weight: Fraction,
        objective: Polynomial,
    ) -> None:
        """With z the bit that says g > 0, the violation is z g, or for an equality (2z - 1) g."""
        z = self._new_bit(lambda bits: _value(g, bits) > 0)
        # A square needs z g as a linear form. Otherwise it stays the product of g and z.
        zg = {self._both(i, z): value for i, value in g.items()} if squared else g
        factor = UNIT if squared else {z: 1}
        for lesser in ({z: step}, g):
            self._require(
                Polynomial().add_product(zg, factor).add_product(lesser, UNIT, -1), ">=", 0
            )
        objective.add_product(zg, zg if squared else factor, weight * (1 + equal))
        objective.add_product(g, UNIT, -weight * equal)


def _extreme(terms: Iterable[tuple[tuple[int, int], Fraction]], sign: int) -> Fraction:
    """No value of a polynomial in bits is above this, or for the sign -1 below it."""
    return sum(
        (v for pair, v in polled(terms, 500) if pair == (ONE, ONE) or sign * v > 0), Fraction(0)
    )


def _value(linear: Linear, bits: Sequence[int]) -> Fraction:
    return sum((value for i, value in linear.items() if i == ONE or bits[i]), Fraction(0))
