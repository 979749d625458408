"""Products of three or more variables, each of which an expression treats as one more variable.

Product k of a problem of n variables is variable n + k. Its factors are literals: 2i is variable i,
and 2i + 1 is 1 - x_i. A product of spins has no negated literals.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from biqbin._errors import InputError
from biqbin._problem.expression import Basis, Expression, Term
from biqbin._problem.numbers import Number, exact_sum, tidy
from biqbin._stopping import polled

# The products of a problem may have this many factors in all.
MOST_FACTORS = 2_000_000

# These are the rows that tie a helper. Our engines want quadratic ones, and other solvers linear.
Ties = Literal["quadratic", "linear"]
Literals = tuple[int, ...]
Monomial = tuple[Sequence[int], Number]


class Products:
    def __init__(self, size: int, basis: Basis) -> None:
        self.size, self.basis = size, basis
        self.variables: dict[Literals, int] = {}
        self._factors = 0

    def copy(self) -> Products:
        other = Products(self.size, self.basis)
        other.variables, other._factors = dict(self.variables), self._factors
        return other

    def expression(self, monomials: Iterable[Monomial]) -> Expression:
        """A repeated bit counts once, and two of one spin cancel."""
        terms: list[Term] = []
        constants: list[Number] = []
        for given, value in polled(monomials, 1000):
            literals = sorted(set(given))
            if self.basis == "spin" and len(literals) < len(given):
                literals = sorted(p for p, count in Counter(given).items() if count % 2)
            if not value or len({p >> 1 for p in literals}) < len(literals):
                continue
            if len(literals) > 2:
                variable = self._variable(tuple(literals))
                terms.append((variable, variable, value))
            else:
                add_short_product(literals, value, terms, constants)
        return Expression.of(terms, tidy(exact_sum(constants)), self.basis)

    def _variable(self, literals: Literals) -> int:
        if literals not in self.variables:
            self._factors += len(literals)
            if self._factors > MOST_FACTORS:
                raise InputError(
                    f"the terms' degrees sum to more than {MOST_FACTORS}, which is the limit"
                )
            self.variables[literals] = self.size + len(self.variables)
        return self.variables[literals]

    def extended(self, x: Sequence[int]) -> list[int]:
        """A solution, followed by the bit of each product."""
        is_false = self._falsehoods(x).__getitem__
        if self.basis == "spin":
            return [*x, *(1 - sum(map(is_false, own)) % 2 for own in self.variables)]
        return [*x, *(1 - any(map(is_false, own)) for own in self.variables)]

    def _falsehoods(self, x: Sequence[int]) -> Mapping[int, int] | Sequence[int]:
        """Whether each literal is false. If most variables are in no product, they are left out."""
        if self._factors < len(x):
            return {p: x[p >> 1] == p & 1 for own in self.variables for p in own}
        return [side for bit in x for side in (1 - bit, bit)]


def add_short_product(
    literals: Sequence[int], value: Number, terms: list[Term], constants: list[Number]
) -> None:
    """Multiply out a product of at most two literals."""
    if all(p & 1 for p in literals):
        constants.append(value)
    if len(literals) == 1:
        terms.append((literals[0] >> 1, literals[0] >> 1, -value if literals[0] & 1 else value))
    elif literals:
        p, q = literals
        terms.append((p >> 1, q >> 1, -value if (p ^ q) & 1 else value))
        for own, other in ((p, q), (q, p)):
            if other & 1:
                terms.append((own >> 1, own >> 1, -value if own & 1 else value))


def monomials_of(expression: Expression, products: Products) -> Iterator[tuple[Literals, Number]]:
    """The expression must be in the basis of the products."""
    factors = list(products.variables)
    yield (), expression.constant
    for i, j, value in expression.terms():
        if i >= products.size:
            yield factors[i - products.size], value
        else:
            yield (2 * i,) if i == j else (2 * min(i, j), 2 * max(i, j)), value
