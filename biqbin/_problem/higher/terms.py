"""Polynomials as users give them: a dict from tuples of names, or a list of clauses."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.expression import Basis, Constraint
from biqbin._problem.numbers import Number, number
from biqbin._problem.products import Monomial, Products
from biqbin._problem.statement import Statement
from biqbin._stopping import polled

# Without names, a variable's index must be below this.
MOST_VARIABLES = 10_000_000


def from_monomials(
    size: int,
    monomials: Iterable[Monomial],
    sense: str,
    basis: Basis,
    names: Sequence[Hashable] | None,
) -> Statement:
    products = Products(size, basis)
    problem = Statement._of(size, products.expression(monomials), sense, (), names)
    problem._basis, problem._products = basis, products if products.variables else None
    return problem


def polynomial(terms: Any, sense: str, spin: bool) -> Statement:
    """From what `Problem.polynomial` takes. Its keys are names, unless all are indices."""
    if not isinstance(terms, Mapping):
        raise InputError("terms must be a dict from tuples of variables to coefficients")
    keys = [_factors(key, "the polynomial") for key in terms]
    index = {name: k for k, name in enumerate(dict.fromkeys(name for key in keys for name in key))}
    are_indices = all(
        isinstance(v, numbers.Integral) and 0 <= int(v) < MOST_VARIABLES for v in index
    )
    size = max(map(int, index), default=-1) + 1 if are_indices else len(index)
    monomials = named_monomials(terms, None if are_indices else index, size, "the polynomial")
    basis: Basis = "spin" if spin else "binary"
    return from_monomials(size, monomials, sense, basis, None if are_indices else list(index))


def has_long_keys(part: Any, index: Mapping[Hashable, int] | None, usual_length: int) -> bool:
    """Whether a dict has a tuple that is no variable's name, and not of this usual length."""
    keys = part if isinstance(part, Mapping) else ()
    return any(
        isinstance(key, tuple | frozenset) and key not in (index or ()) and len(key) != usual_length
        for key in keys
    )


def named_monomials(
    terms: Mapping[Any, Any], index: Mapping[Hashable, int] | None, size: int, what: str
) -> list[Monomial]:
    def literal(name: Any) -> int:
        if index is not None and name in index:
            return 2 * index[name]
        if index is None and isinstance(name, numbers.Integral) and 0 <= int(name) < size:
            return 2 * int(name)
        raise InputError(f"{what} names the variable {name!r}, which the problem lacks")

    return [
        (list(map(literal, _factors(key, what))), number(value, what))
        for key, value in polled(terms.items(), 5000)
    ]


def _factors(key: Any, what: str) -> Sequence[Any]:
    if not isinstance(key, tuple | frozenset):
        raise InputError(f"a key of {what} must be a tuple of variables, such as ({key!r},)")
    return key if isinstance(key, tuple) else sorted(key, key=repr)


def maxsat(clauses: Sequence[tuple[Number | None, Sequence[int]]], size: int) -> Statement:
    """The most satisfied weight. A clause fails where the product of its negated literals is 1."""
    size = max([size, *(abs(v) for _, literals in clauses for v in literals)])
    monomials: list[Monomial] = []
    for weight, literals in clauses:
        if weight is not None:
            monomials += ((), weight), ([2 * abs(v) - 2 + (v > 0) for v in literals], -weight)
    problem = from_monomials(size, monomials, "max", "binary", None)
    for hard in (set(literals) for weight, literals in polled(clauses) if weight is None):
        left = Products(size, "binary").expression(
            ([2 * abs(v) - 2 + (v < 0)], 1) for v in sorted(hard)
        )
        problem._add(Constraint(left, ">=", 1, ""))
    return problem
