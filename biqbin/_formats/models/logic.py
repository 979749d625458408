"""Logical constraints as linear rows and indicator constraints.

Each auxiliary bit says exactly whether some linear function is positive. So a solution has one
encoding, and a list has it once. That fails only for a function of a continuous helper.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from biqbin._formats.models.definitions import ONE, Definitions, Linear, combined, row_of
from biqbin._formats.text.source import Source, shown
from biqbin._problem.numbers import Number, common_denominator, common_step, exact, is_finite
from biqbin._problem.original import Auxiliary, Original, Relation, Row, Variable
from biqbin._stopping import polled


class Logic:
    """It adds to the variables and the rows that it is given."""

    def __init__(
        self,
        original: Original,
        variables: list[Variable],
        objective: Row,
        rows: list[Row],
        where: Source,
    ) -> None:
        """Products get their bits at once, and a semi-continuous variable's range gets its 0."""
        self._original, self._variables, self._rows, self._where = original, variables, rows, where
        self._relations = list(original.model.relations)
        self._products: dict[tuple[int, ...], int] = {}
        self._definitions: Definitions
        self._about = Relation("", "", 1, None, [])  # This is the one that is being written.
        for i, v in enumerate(polled(variables, 5000)):
            if v.semi:
                self._relations.append(Relation("semi", v.name, v.line, None, [i], (v.low, v.high)))
                v.low, v.high = min(v.low, 0), max(v.high, 0)
        for row in polled([objective, *rows], 1000):
            if row.monomials:
                bits = ((self._product(own), value) for own, value in polled(row.monomials))
                row.terms, row.monomials = [*row.terms, *((k, k, v) for k, v in bits)], ()

    def write_rows(self, definitions: Definitions) -> None:
        """A relation waits for its operands, which the result of another may define."""
        self._definitions, waiting, count = definitions, self._relations, math.inf
        while len(waiting) < count:
            count, later = len(waiting), []
            for relation in polled(waiting, 20):
                if all(map(definitions.is_known, relation.operands)):
                    self._write(relation)
                else:
                    later.append(relation)
            waiting = later[::-1]
        for relation in polled(waiting, 20):
            self._write(relation)

    def _write(self, relation: Relation) -> None:
        self._about, kind = relation, relation.kind
        operands = list(map(self._definitions.of, relation.operands))
        if kind == "semi":
            self._semi(operands[0], *relation.constants)
        elif relation.result is None:
            flags = [flag for operand in polled(operands, 20) for flag in self._nonzero(operand)]
            self._require(combined(*((1, flag) for flag in flags)), high=1)
        elif kind in ("and", "or"):
            self._and_or({relation.result: Fraction(1)}, operands, kind)
        else:
            operands += ({ONE: exact(constant)} for constant in relation.constants)
            result, sign = self._result(relation.result, operands), -1 if kind == "min" else 1
            if kind == "abs":
                self._absolute(result, operands[0])
            else:
                self._maximum(combined((sign, result)), [combined((sign, g)) for g in operands])

    def _require(
        self,
        linear: Linear,
        low: Number = -math.inf,
        high: Number = math.inf,
        when: tuple[int, int] | None = None,
    ) -> None:
        self._rows.append(row := row_of(linear, self._about.name, low, high))
        row.condition = when and (*when, self._about.line)

    def _new_variable(self, name: str, linear: Linear, is_flag: bool) -> int:
        low, high = (0, 1) if is_flag else (-math.inf, math.inf)
        self._variables.append(Variable(name, self._about.line, True, is_flag, low, high))
        self._original.auxiliaries.append(Auxiliary(row_of(linear), is_flag))
        return len(self._variables) - 1

    def _product(self, factors: tuple[int, ...]) -> int:
        if factors not in self._products and not all(map(self._is_binary, factors)):
            self._products[factors] = self._integer_product(factors)
        if factors not in self._products:
            name = "*".join(self._variables[i].name for i in factors)
            self._about = Relation("and", name, self._variables[factors[0]].line, None, [])
            operands = [{i: Fraction(1)} for i in sorted(set(factors))]
            excess = combined(*((1, g) for g in operands), (1 - len(operands), {ONE: Fraction(1)}))
            bit = self._new_variable(f"product.{len(self._original.auxiliaries) + 1}", excess, True)
            self._products[factors] = bit
            self._and_or({bit: Fraction(1)}, operands, "and")
        return self._products[factors]

    def _is_binary(self, i: int) -> bool:
        v = self._variables[i]
        return v.binary or (v.integer and v.low > -1 and v.high < 2)

    def _integer_product(self, factors: tuple[int, ...]) -> int:
        """A new integer, which a quadratic row ties to a shorter product and the last factor."""
        for v in (self._variables[i] for i in factors):
            if not (v.binary or (v.integer and is_finite(v.low) and is_finite(v.high))):
                cause = (
                    "is in a product of three or more variables, so it must be a bounded integer"
                )
                raise self._where.error(v.line, f"{shown(v.name)} {cause}")
        a, b = self._product(factors[:-1]) if len(factors) > 2 else factors[0], factors[-1]
        ends = ([int(self._extreme({i: Fraction(1)}, sign)) for sign in (-1, 1)] for i in (a, b))
        values = [p * q for p, q in product(*ends)]
        name, k = f"product.{len(self._original.auxiliaries) + 1}", len(self._variables)
        line, term = self._variables[b].line, (a, ~a if a == b else b, 1)
        self._variables.append(Variable(name, line, True, False, min(values), max(values)))
        self._original.auxiliaries.append(Auxiliary(Row(terms=[term]), False))
        self._rows.append(Row(name, [term, (k, k, -1)], low=0, high=0))
        return k

    def _and_or(self, result: Linear, operands: list[Linear], kind: str) -> None:
        sign = 1 if kind == "and" else -1
        for operand in polled(operands):
            self._require(combined((sign, result), (-sign, operand)), high=0)
        excess = combined((-sign, result), *((sign, operand) for operand in operands))
        self._require(excess, high=len(operands) - 1 if kind == "and" else 0)

    def _is_on_grid(self, linear: Linear) -> bool:
        return all(i == ONE or self._variables[i].integer for i in linear)

    def _is_positive(self, g: Linear) -> int:
        """A new bit that says whether g > 0. For a helper's function it may also be 1 at 0."""
        bit = self._new_variable(f"flag.{len(self._original.auxiliaries) + 1}", g, True)
        self._require(g, high=0, when=(bit, 0))
        if self._is_on_grid(g):
            least = Fraction(1, common_denominator(g.values()))
            self._require(g, low=least, when=(bit, 1))
        else:
            self._original.ambiguous = self._about.name
        return bit

    def _extreme(self, g: Linear, sign: int) -> Any:
        """The largest value of g within the stated bounds, or for the sign -1 the least."""
        total: Any = g.get(ONE, 0)
        for v, a in ((self._variables[i], a) for i, a in g.items() if i != ONE):
            low, high = (max(v.low, 0), min(v.high, 1)) if v.binary else (v.low, v.high)
            end = high if sign * a > 0 else low
            if not is_finite(end):
                return sign * math.inf
            total += a * exact(end)
        return total

    def _nonzero(self, g: Linear) -> list[Linear]:
        """Bits of which one is 1 if g is not 0."""
        is_whole = self._is_on_grid(g) and all(value.denominator == 1 for value in g.values())
        if is_whole and self._extreme(g, -1) >= 0 and self._extreme(g, 1) <= 1:
            return [g]
        signs = [sign for sign in (1, -1) if sign * self._extreme(g, sign) > 0]
        return [{self._is_positive(combined((sign, g))): Fraction(1)} for sign in signs]

    def _semi(self, g: Linear, low: Number, high: Number) -> None:
        if low > 0:
            self._require(g, low=low, when=(self._is_positive(g), 1))
        if high < 0:
            self._require(g, high=high, when=(self._is_positive(combined((-1, g))), 1))

    def _result(self, i: int, operands: Sequence[Linear]) -> Linear:
        """A continuous result equals an operand, so it is a whole number of their common steps."""
        if self._definitions.is_known(i) or not all(map(self._is_on_grid, operands)):
            return self._definitions.of(i)
        variable = self._variables[i]
        step = common_step([value for g in operands for value in g.values()])
        linear = {self._new_variable(variable.name, {i: 1 / step}, False): step}
        self._definitions.define(i, linear)
        self._require(linear, variable.low, variable.high)
        return linear

    def _absolute(self, result: Linear, g: Linear) -> None:
        bit = self._is_positive(g)
        for value, sign in ((1, -1), (0, 1)):
            difference = combined((1, result), (sign, g))
            self._require(difference, low=0)
            self._require(difference, high=0, when=(bit, value))

    def _maximum(self, result: Linear, operands: list[Linear]) -> None:
        """The result is below none of the operands, and is not above all of them."""
        flags = {}
        for operand in polled(operands, 20):
            self._require(excess := combined((1, result), (-1, operand)), low=0)
            flags[self._is_positive(excess)] = Fraction(1)
        self._require(flags, high=len(flags) - 1)
        # One of these rows gives the result a range, where its operands have or get one.
        lows = [self._extreme(operand, -1) for operand in polled(operands)]
        if (highest := max(self._extreme(g, 1) for g in polled(operands))) < math.inf:
            self._require(result, high=highest)
        elif min(lows) > -math.inf:
            excess = combined((1, result), *((-1, operand) for operand in operands))
            self._require(excess, high=max(lows) - sum(lows))
