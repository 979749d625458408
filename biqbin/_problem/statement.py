"""What a problem says: its variables, its objective and its constraints.

The public class `Problem` adds the ways in which users pose one. All that lies below it, such as
the ready models, the encoding and the lowering, works on this class.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, Self

from biqbin._errors import InputError
from biqbin._problem.bounds import Bounds
from biqbin._problem.columns.evaluation import Points
from biqbin._problem.expression import Basis, Conditional, Constraint, Expression, Limit, Soft
from biqbin._problem.numbers import common_denominator, exact, number, plain
from biqbin._problem.plan import Plan
from biqbin._problem.products import Products
from biqbin._problem.rounded_rows import as_meant, nudged
from biqbin._problem.row_table import Constraints
from biqbin._problem.tables import StatedTables
from biqbin._records import NamedTuple, replace
from biqbin._stopping import polled

if TYPE_CHECKING:
    from biqbin._problem.original import Original, Value


class Encoding(NamedTuple):
    """A binary problem with hard constraints and the same optimum, and the ways there and back."""

    problem: Statement
    encode: Callable[[Sequence[int]], list[int]] = list
    decode: Callable[[Sequence[int]], list[int]] = list
    # These steps keep the optimum, but no proof shows it. `verify` names them.
    trusted: tuple[str, ...] = ()
    # The problem no longer depends on these bits, which `decode` takes to have these values.
    decided: Mapping[int, int] = {}
    # An encoding for a proof has the choices that it has made.
    plan: Plan | None = None


class Reading(NamedTuple):
    """What the reader of a file has to tell about the problem. None of it changes a solution."""

    # These say how the file was read.
    notes: Sequence[str] = ()
    # This says where the file first names each variable.
    places: Sequence[str] = ()
    # These constraints stand for the file's bounds.
    bound_rows: range = range(0)
    file: str | None = None
    # The file suggests these values of its variables, which need not be feasible.
    start: Sequence[Any] | None = None
    # This is set if each variable that an equality defines has been substituted.
    substitutes: bool = False

    def with_note(self, note: str) -> Reading:
        return self._replace(notes=[*self.notes, note])


class Labelling(Protocol):
    """A model that values its own solutions, and has a binary encoding in other variables."""

    # The checker values solutions with code of its own, which it picks by this name.
    kind: str

    def value(self, x: Sequence[int]) -> Fraction: ...

    def is_feasible(self, x: Sequence[int]) -> bool: ...

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        """To list so many of the best solutions, each must have one encoding only."""


class Statement:
    def __init__(self, size: int, sense: str, names: Iterable[Hashable] | None) -> None:
        self._sense, self._size = checked_sense(sense), size
        self._names = None if names is None else list(names)
        self._objective = Expression()
        self._basis: Basis = "binary"  # in which the user writes further constraints
        # These bits stand for spins, in a model that has other kinds of variable too.
        self._spins: list[int] = []
        self._bounds: Bounds = {}
        self._constraints = Constraints()
        self._soft: list[Soft] = []
        self._conditionals: list[Conditional] = []
        # A continuous helper is held as the whole number of its steps, whose size is here.
        self._steps: dict[int, Fraction] = {}
        # These are pairs of literals that cannot both hold, end to end. Literal 2i says that x_i is
        # 1, and 2i + 1 says that it is 0.
        self._conflicts: Sequence[int] = ()
        self._labelling: Labelling | None = None
        self._products: Products | None = None  # This is set if there are terms of higher degree.
        self._tables = StatedTables()  # A solve may keep such terms in these, without products.
        self._objective_limit: Limit | None = None
        # This is set if the file has other variables than those that `_size` and `_names` are of.
        self._original: Original | None = None
        # This is set if the exact numbers are products of floats, whose last digits may be dropped.
        self._from_floats = False
        self._keeps_far_sides = False  # Searches that were stored in earlier formats did.
        self._greedy: Callable[[], list[int]] | None = None  # gives a model's own first solution
        self._reading = Reading()

    @classmethod
    def _of(
        cls,
        size: int,
        objective: Expression,
        sense: str,
        constraints: Iterable[Constraint] = (),
        names: Iterable[Hashable] | None = None,
        bounds: Bounds | None = None,
    ) -> Self:
        statement = cls._like(Statement(size, sense, names))
        statement._objective = objective.packed()
        if bounds:
            statement._bounds, statement._basis = bounds, "integer"
        for constraint in polled(constraints):
            statement._add(constraint)
        return statement

    @classmethod
    def _like(cls, other: Statement) -> Self:
        """An object of this class that takes over all that the other one holds."""
        statement = cls.__new__(cls)
        vars(statement).update(vars(other))
        return statement

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self._original.names) if self._original else self._size

    @property
    def names(self) -> list[Hashable] | None:
        """The variables' names, or None if they are only numbered."""
        return self._original.names if self._original else self._names

    @names.setter
    def names(self, names: Iterable[Hashable] | None) -> None:
        given = None if names is None else list(names)
        if given is not None and len(given) != self.size:
            raise InputError(f"there are {self.size} variables, but {len(given)} names")
        if self._original:
            self._original = replace(self._original, names=given or [*range(1, self.size + 1)])
        else:
            self._names = given

    @property
    def sense(self) -> str:
        """Whether the objective is minimised or maximised: "min" or "max"."""
        return self._sense

    @sense.setter
    def sense(self, sense: str) -> None:
        if checked_sense(sense) != self._sense and self._original and self._original.needs_sense:
            raise InputError(f"this file's objective moves a free variable; read it with {sense=}")
        self._sense = sense

    def _objective_at(self, x: list[Any]) -> float:
        """The objective at the user's values, with the penalties of soft constraints."""
        own = self._solution(x)
        return plain(self._value(own) + self._deviation(x, own)[1])

    def _holds_at(self, x: list[Any]) -> bool:
        own = self._solution(x)
        return self._are_feasible([own]) and self._deviation(x, own)[0]

    def _deviation(self, given: list[Any], own: list[int]) -> tuple[bool, Fraction]:
        if self._original and len(given) == self.size:
            return self._original.deviation(given, self._restored(own))
        return True, Fraction(0)

    def _packed(self, constraint: Constraint) -> Constraint:
        if self._labelling:
            raise InputError("this ready model takes no further constraints")
        if self._steps:
            raise InputError("a model with continuous variables takes no further constraints")
        return constraint._replace(expression=constraint.expression.packed())

    def _add(self, constraint: Constraint, weight: Any = None, penalty: str = "linear") -> None:
        constraint = self._packed(constraint)
        if weight is None or weight == math.inf:
            self._constraints.append(as_meant(constraint))
        elif penalty not in ("linear", "quadratic"):
            raise InputError(f"the penalty must be 'linear' or 'quadratic', not {penalty!r}")
        elif number(weight, "the weight") > 0:
            self._soft.append(Soft(constraint, number(weight, "the weight"), penalty))
        else:
            raise InputError(f"the weight of a soft constraint must be positive, not {weight!r}")

    def _add_conditional(self, constraint: Constraint, variable: int, value: int) -> None:
        if not 0 <= self._range(variable)[0] <= self._range(variable)[1] <= 1:
            raise InputError(f"the indicator {self._name(variable)!r} is not a binary variable")
        self._conditionals.append(Conditional(as_meant(self._packed(constraint)), variable, value))

    def _name(self, variable: int) -> Hashable:
        return self._names[variable] if self._names else variable

    def _labels(self) -> Iterable[Hashable]:
        """The names, or else ones for the files that need them."""
        return self._names or (f"x{i + 1}" for i in range(self._size))

    def _refusal(self, variable: int, cause: str) -> InputError:
        places = self._reading.places
        return InputError(f"{places[variable]}: {cause}" if places else cause)

    def _restored(self, x: Sequence[int]) -> list[Value]:
        """A solution in the user's variables, with the values of helpers and not their steps."""
        values: list[Value] = list(x)
        for i, step in self._steps.items():
            values[i] *= step
        return self._original.restore(values) if self._original else values

    def _shown(self, x: list[int]) -> list[Any]:
        """The same in integers and floats, as a result has it."""
        if not (self._steps or self._original):
            return x
        return [v if isinstance(v, int) else plain(v) for v in self._restored(x)]

    @property
    def _is_plain(self) -> bool:
        """Whether all variables are binary and all constraints hard, as lowering needs them."""
        is_encoded = self._soft or self._conditionals or self._products or self._labelling
        return self._basis != "integer" and not is_encoded

    @property
    def _is_cut(self) -> bool:
        """Whether turning all variables over changes nothing, so that no anchor is needed."""
        constrained = self._constraints or self._conflicts or self._soft or self._conditionals
        return self._objective.basis == "cut" and not constrained

    def _range(self, i: int) -> tuple[Any, Any]:
        return self._bounds.get(i, (0, 1))

    def _value(self, x: Sequence[int]) -> Fraction:
        (numerator,), denominator = self._values([x])
        return Fraction(numerator, denominator)

    def _values(self, solutions: list[Sequence[int]]) -> tuple[list[int], int]:
        """The exact objective of each solution: the numerators, and their common denominator."""
        if self._labelling:
            return _over_one_denominator(list(map(self._labelling.value, solutions)))
        points = self._points(solutions)
        numerators, denominator = self._objective.at_each(points)
        if self._tables:
            own = zip(numerators, map(self._tables.value_at, solutions), strict=True)
            return _over_one_denominator([Fraction(n, denominator) + value for n, value in own])
        if not self._soft:
            return numerators, denominator
        charges = zip(*(soft.charges(points, self.sense) for soft in self._soft), strict=True)
        pairs = zip(numerators, charges, strict=True)
        return _over_one_denominator([Fraction(n, denominator) + sum(c) for n, c in pairs])

    def _points(self, solutions: list[Sequence[int]]) -> Points:
        if self._products is None:
            return Points(solutions, self._size)
        extended: list[Sequence[int]] = list(map(self._products.extended, solutions))
        return Points(extended, self._size + len(self._products.variables))

    def _are_feasible(self, solutions: list[Sequence[int]]) -> bool:
        for i, (low, high) in self._bounds.items():
            if not all(low <= x[i] <= high for x in solutions):
                return False
        if self._labelling:
            return all(map(self._labelling.is_feasible, solutions))
        if self._tables and not all(map(self._tables.allow, solutions)):
            return False
        if self._objective_limit:
            numerators, denominator = self._values(solutions)
            if not all(self._objective_limit.admits(Fraction(n, denominator)) for n in numerators):
                return False
        if not (self._constraints or self._conflicts or self._conditionals):
            return True
        points = self._points(solutions)
        for row, variable, value in self._conditionals:
            if not row.holds_at_all(points, [x[variable] == value for x in solutions]):
                return False
        return self._constraints.hold_at_all(points) and points.keep_conflicts(self._conflicts)

    def _all_constraints(self, products: bool) -> Iterator[Constraint]:
        """With each conflict as a product that is 0, or else as a sum that is at most 1."""
        yield from self._constraints
        literals = iter(self._conflicts)
        for p, q in zip(literals, literals, strict=True):
            (i, s), (j, t) = divmod(p, 2), divmod(q, 2)  # a literal is s + (1 - 2s) x_i
            a, b = 1 - 2 * s, 1 - 2 * t
            if products:
                terms = [(i, j, a * b), (i, i, a * t), (j, j, b * s)]
                yield Constraint(Expression.of(terms), "=", -s * t, "")
            else:
                yield Constraint(Expression.of([(i, i, a), (j, j, b)]), "<=", 1 - s - t, "")

    def _solution(self, x: Iterable[int]) -> list[int]:
        """What a caller passes as a solution, checked for its length and its ranges."""
        values, original = list(x), self._original
        if original and len(values) == self.size:
            values = original.project(values, self._steps)
        elif original and (original.auxiliaries or len(values) != self._size):
            # A solution may lack just the variables that were taken out, as older results do.
            raise InputError(f"a solution must be {self.size} numbers")
        if self._basis != "integer":
            if len(values) != self._size or not set(values) <= {0, 1}:
                raise InputError(f"a solution must be {self.size} zeros and ones")
        elif len(values) != self._size:
            raise InputError(f"a solution must be {self.size} integers")
        leeway = {}  # A float may be too coarse to tell a helper's steps apart.
        for i, step in self._steps.items():
            count = round(exact(number(values[i], "a solution")) / step)
            if not math.isclose(count * step, values[i], rel_tol=1e-9, abs_tol=1e-9 * step):
                raise InputError(
                    f"{self._name(i)!r} is taken in steps of {step}, and {values[i]} is none"
                )
            if isinstance(values[i], float) and math.ulp(values[i]) > step / 2:
                leeway[i] = math.ceil(math.ulp(values[i]) / step) + 1
            values[i] = count
        if leeway and all(value % 1 == 0 for value in values):
            active = (c.constraint for c in self._conditionals if values[c.variable] == c.value)
            values = nudged(
                list(map(int, values)), leeway, self._bounds, [*self._constraints, *active]
            )
        for i, value in enumerate(values if self._basis == "integer" else ()):
            low, high = self._range(i)
            if not low <= number(value, "a solution") <= high or value % 1:
                name = self._name(i)
                raise InputError(f"{name!r} is an integer from {low} to {high}, and not {value}")
        return list(map(int, values))


def checked_sense(sense: str) -> str:
    if sense not in ("min", "max"):
        raise InputError(f"sense must be 'min' or 'max', not {sense!r}")
    return sense


def _over_one_denominator(values: list[Fraction]) -> tuple[list[int], int]:
    denominator = common_denominator(values)
    return [v.numerator * (denominator // v.denominator) for v in values], denominator
