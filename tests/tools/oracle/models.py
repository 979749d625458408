"""Models of rows over integers, with continuous variables, indicators and logical constraints."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from oracle.drawn import Values, decimal, is_long, rounded

Sum = dict[tuple[str, ...], Fraction]  # a coefficient for each product of variables
# A point that keeps or misses a row of long decimals by this share of its terms is in doubt.
MARGIN = Fraction(2, 10**11)
FUNCTIONS: dict[str, Callable[[list[Any]], Any]] = {"AND": min, "OR": max, "MIN": min, "MAX": max}
FUNCTIONS["ABS"] = lambda operands: abs(operands[0])


class InDoubt(Exception):
    """Whether a point is feasible hangs on how rounded numbers are taken."""


def total(terms: Sum, x: Values) -> Fraction:
    products = ((a, math.prod(x[name] for name in names)) for names, a in terms.items())
    return sum((a * factor for a, factor in products if factor), Fraction(0))


@dataclass
class Row:
    terms: Sum
    relation: str
    rhs: Fraction
    when: tuple[str, int] | None = None
    cost: int = 0  # A soft row costs this much if it is broken.
    # This is the row in simple fractions, if it is the rounding of one.
    meant: Row | None = None

    def __post_init__(self) -> None:
        self.is_rounded = any(map(is_long, (self.rhs, *self.terms.values())))

    def holds(self, x: Values) -> bool:
        if self.when and x[self.when[0]] != self.when[1]:
            return True
        row = self.meant or self
        excess = total(row.terms, x) - row.rhs
        if excess and self.is_rounded and not self.meant:
            sizes = {name: max(abs(value), 1) for name, value in x.items()}
            mass = total({names: abs(a) for names, a in self.terms.items()}, sizes)
            if abs(excess) <= MARGIN * (mass + abs(self.rhs)):
                raise InDoubt
        return excess == 0 or self.relation == ("<=" if excess < 0 else ">=")


@dataclass
class Variable:
    """A side that is not `active` can be stated as far out as one likes, or be left open."""

    kind: str  # binary, integer, semi or continuous
    low: Any
    high: Any
    active: tuple[bool, bool] = True, True
    # A continuous variable is this function of the others, in any best solution.
    function: Callable[[Values], Fraction] | None = None

    def values(self) -> list[int]:
        return sorted({*range(self.low, self.high + 1), *[0] * (self.kind == "semi")})

    def admits(self, value: Any) -> bool:
        is_outside = (self.active[0] and value < self.low) or (self.active[1] and value > self.high)
        return not is_outside or (self.kind == "semi" and value == 0)


class Logical(NamedTuple):
    function: str  # one of FUNCTIONS, or SOS1
    result: str
    operands: list[str]

    def holds(self, x: Values) -> bool:
        operands = [x[name] for name in self.operands]
        if self.function == "SOS1":
            return sum(map(bool, operands)) <= 1
        return bool(x[self.result] == FUNCTIONS[self.function](operands))


@dataclass
class Model:
    sense: str
    variables: dict[str, Variable] = field(default_factory=dict)
    objective: Sum = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    logic: list[Logical] = field(default_factory=list)
    limit: int | None = None  # The total must be below this.

    def completed(self, x: Values) -> dict[str, Any]:
        """With the exact values of the continuous variables."""
        full = dict(x)
        for name, variable in self.variables.items():
            if variable.function:
                full[name] = variable.function(full)
        return full

    def value(self, x: Values) -> Fraction | None:
        kept = [row.holds(x) for row in self.rows]
        charged = sum(row.cost for row, holds in zip(self.rows, kept, strict=True) if not holds)
        value = total(self.objective, x) + charged
        is_feasible = all(holds or row.cost for row, holds in zip(self.rows, kept, strict=True))
        is_feasible &= all(v.admits(x[name]) for name, v in self.variables.items())
        is_feasible &= all(logical.holds(x) for logical in self.logic)
        return value if is_feasible and (self.limit is None or value < self.limit) else None

    def candidates(self) -> list[dict[str, Any]]:
        free = {name: v.values() for name, v in self.variables.items() if not v.function}
        return [self.completed(dict(zip(free, x, strict=True))) for x in product(*free.values())]


class Drawing:
    """`features` are those that the format can hold. Raises InDoubt for a draw that is no use."""

    def __init__(self, r: random.Random, features: Container[str]) -> None:
        self._r, self._features = r, features
        self._digits = r.choice((1, 2, 3, r.randint(1, 17), r.randint(10, 17)))
        if "halves" in features:  # Half of a longer decimal is not the shortest one of a float.
            self._digits = min(self._digits, 14)
        self.model = model = Model("min" if "minimum" in features else r.choice(("min", "max")))
        self._worse = 1 if model.sense == "min" else -1
        for k in range(r.randint(1, 3) if "integers" in features else r.randint(2, 6)):
            model.variables[f"x{k + 1}"] = Variable("binary", 0, 1)
        self._bits = list(model.variables)
        for k in range(r.randint(0, 2) if "integers" in features else 0):
            self._add_integer(f"n{k + 1}")
        self._names = list(model.variables)
        self._point = {name: r.choice(v.values()) for name, v in model.variables.items()}
        if "soft" in features:
            model.objective = {}
            model.limit = r.choice((None, r.randint(1, 9)))
        else:
            model.objective = self._sum(r.choice((0, 0.5)), every=True)
            model.objective |= {(): decimal(r, self._digits)} if self._has("constant", 0.5) else {}
        for _ in range(r.randint(0, 2) + 2 * ("soft" in features)):
            self._add_row()
        additions = {
            "continuous": [self._add_peak, self._add_defined, self._add_slack, self._add_fixed],
            "logic": [self._add_function, self._add_gate],
            "open": [self._add_distance],
        }
        for add in (a for kind, own in additions.items() for a in own if self._has(kind, 0.15)):
            add()

    def _has(self, feature: str, share: float) -> bool:
        return feature in self._features and self._r.random() < share

    def _sum(self, products: float, every: bool = False) -> Sum:
        r, names = self._r, self._names
        own = names if every else r.sample(names, r.randint(1, len(names)))
        terms: Sum = {(name,): decimal(r, self._digits) for name in own}
        for a, b in product(names, names):
            if (a < b or (a == b and a not in self._bits)) and r.random() < products:
                terms[a, b] = decimal(r, min(self._digits, 14))
        if len(self._bits) > 2 and self._has("polynomials", 0.6):
            terms[tuple(r.sample(self._bits, 3))] = decimal(r, self._digits)
        return terms

    def _linear_sum(self) -> Sum:
        return {names: a for names, a in self._sum(0).items() if len(names) == 1}

    def _add_integer(self, name: str) -> None:
        r = self._r
        low = r.choice((0, r.randint(-4, 4), r.randint(-99, 99), r.randint(-(10**6), 10**7)))
        variable = self.model.variables[name] = Variable("integer", low, low + r.randint(0, 3))
        if 0 < low < 99 and self._has("logic", 0.4):
            variable.kind = "semi"
            return
        variable.active = r.random() < 0.5, r.random() < 0.3
        for sign, end in (-1, variable.low), (1, variable.high):
            if not variable.active[sign > 0]:
                self._add_budget(name, sign, end)

    def _add_budget(self, name: str, sign: int, end: int) -> None:
        """A row that allows the variable this value, and none beyond it."""
        r, relation = self._r, "<=" if sign > 0 else ">="
        if r.random() < 0.3:
            price, digits = Fraction(r.randint(1, 9), r.choice((3, 7, 9))), r.randint(12, 17)
            meant = Row({(name,): price}, relation, price * end)
            row = Row({(name,): rounded(price, digits)}, relation, rounded(meant.rhs, digits))
            row.meant = meant
        else:
            price = abs(decimal(r, self._digits))
            rhs = rounded(price * (end + sign * Fraction(r.random())), r.randint(8, 17))
            row = Row({(name,): price}, relation, rhs)
        if not row.holds({name: end}) or row.holds({name: end + sign}):
            raise InDoubt
        self.model.rows.append(row)

    def _add_row(self) -> None:
        r, terms = self._r, self._sum(0.3 * self._has("quadratic rows", 0.3))
        relation = "=" if "equalities" in self._features else r.choice(("<=", ">=", "<=", "="))
        rhs = total(terms, self._point) + r.choice((0, 0, 0, decimal(r, self._digits)))
        row = Row(terms, relation, rounded(rhs, r.choice((self._digits, 17, 17, 17))))
        if self._has("logic", 0.3) and all(len(names) == 1 for names in terms):
            row.when = r.choice(self._bits), r.randrange(2)
        row.cost = r.randint(1, 5) * self._has("soft", 0.8)
        self.model.rows.append(row)

    def _add_continuous(self, name: str, function: Callable[[Values], Fraction]) -> Variable:
        """Its bounds are found once all solutions are known, and are not active."""
        variable = self.model.variables[name] = Variable("continuous", 0, 0, (False, False))
        variable.function = function
        return variable

    def _add_peak(self) -> None:
        loads, scale = [self._linear_sum() for _ in range(2)], Fraction(self._r.choice((1, 1, 4)))
        self._add_continuous("peak", lambda x: max(total(load, x) for load in loads) / scale)
        self.model.rows += (Row(load | {("peak",): -scale}, "<=", Fraction(0)) for load in loads)
        self.model.objective["peak",] = self._worse * abs(decimal(self._r, 2))

    def _add_defined(self) -> None:
        terms, rhs = self._linear_sum(), decimal(self._r, self._digits)
        self._add_continuous("residual", lambda x: rhs - total(terms, x))
        self.model.rows.append(Row(terms | {("residual",): Fraction(1)}, "=", rhs))
        self.model.objective[("residual",) * self._r.randint(1, 2)] = decimal(self._r, 2)

    def _add_slack(self) -> None:
        terms = self._linear_sum()
        rhs = rounded(total(terms, self._point) + self._r.choice((0, 1, 5)), 17)
        inequality = Row(terms, "<=", rhs)

        def slack(x: Values) -> Fraction:
            inequality.holds(x)  # This raises InDoubt if the slack is nearly 0.
            return (rhs - total(terms, x)) / 2

        self._add_continuous("slack", slack).active = True, False
        self.model.rows.append(Row(terms | {("slack",): Fraction(2)}, "=", rhs))

    def _add_fixed(self) -> None:
        value = decimal(self._r, self._digits)
        self.model.variables["fixed"] = Variable(
            "continuous", value, value, function=lambda _: value
        )
        self.model.objective["fixed",] = decimal(self._r, 2)
        self.model.objective["fixed", self._bits[0]] = decimal(self._r, 2)

    def _add_function(self) -> None:
        kind = self._r.choice(("MIN", "MAX", "ABS"))
        operands = self._r.sample(self._names, 1 if kind == "ABS" else min(len(self._names), 3))
        self._add_continuous("result", lambda x: FUNCTIONS[kind]([x[name] for name in operands]))
        self.model.logic.append(Logical(kind, "result", operands))
        self.model.objective["result",] = decimal(self._r, self._digits)

    def _add_gate(self) -> None:
        if (kind := self._r.choice(("AND", "OR", "SOS1"))) == "SOS1":
            self.model.logic.append(Logical(kind, "", self._names[-3:]))
        elif len(self._bits) > 1:
            self.model.logic.append(Logical(kind, self._bits[0], self._bits[1:]))

    def _add_distance(self) -> None:
        """An integer that only its distance from a centre keeps in range."""
        model, centre = self.model, self._r.randint(-50, 50)
        weight = self._worse * abs(decimal(self._r, 2))
        if len(self._names) > 3:
            return
        model.variables["far"] = Variable("integer", centre - 21, centre + 21, (False, False))
        if self._has("continuous", 0.5):
            self._add_continuous("distance", lambda x: Fraction(abs(x["far"] - centre)))
            for sign in map(Fraction, (1, -1)):
                model.rows.append(
                    Row({("distance",): Fraction(1), ("far",): sign}, ">=", sign * centre)
                )
            model.objective["distance",] = weight
        else:
            model.objective |= {("far", "far"): weight, ("far",): -2 * centre * weight}
