"""dimod's binary, constrained and discrete models, and its polynomials."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from itertools import pairwise, starmap
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.bounds import Bounds, whole_range
from biqbin._problem.expression import Basis, Constraint, Expression, Term
from biqbin._problem.higher.terms import from_monomials, named_monomials
from biqbin._problem.numbers import Number, exact_sum, number, tidy
from biqbin._problem.problem import Problem
from biqbin._stopping import polled


def problem_of(model: Any) -> Problem:
    if hasattr(model, "to_hubo"):
        names = sorted(model.variables, key=repr)
        index = {name: i for i, name in enumerate(names)}
        monomials = named_monomials(model, index, len(names), "the polynomial")
        basis: Basis = "spin" if model.vartype.name == "SPIN" else "binary"
        return Problem._like(from_monomials(len(names), monomials, "min", basis, names))
    names = list(model.variables)
    if hasattr(model, "num_cases"):
        starts, linear, quadratic, *_ = model.to_numpy_vectors(return_offset=True)
        products = zip(*(column.tolist() for column in quadratic), strict=True)
        return discrete_problem(names, starts.tolist(), linear.tolist(), products, model.offset)
    if not hasattr(model, "lower_bound"):
        spin = model.vartype.name == "SPIN"
        parts = dict(model.quadratic), dict(model.linear), model.offset
        return Problem(*parts, spin=spin, names=names)
    index = {name: i for i, name in enumerate(names)}
    kinds = [(model.vartype(v).name, model.lower_bound(v), model.upper_bound(v)) for v in names]
    spins, bounds = variable_kinds(names, kinds)

    def expression(part: Any) -> Expression:
        linear = ((index[v], number(bias, "the model")) for v, bias in part.iter_linear())
        products = (
            (index[u], index[v], number(b, "the model")) for u, v, b in part.iter_quadratic()
        )
        offset = number(part.offset, "the model")
        return mixed_expression(linear, products, offset, spins, bounds)

    objective = expression(getattr(model, "objective", model))
    problem = Problem._of(len(names), objective, "min", (), names, bounds)
    problem._spins = sorted(spins)
    for label, row in getattr(model, "constraints", {}).items():
        relation, rhs = row.sense.value.replace("==", "="), number(row.rhs, "a right-hand side")
        softness = (row.lhs.weight(), row.lhs.penalty()) if row.lhs.is_soft() else ()
        problem._add(Constraint(expression(row.lhs), relation, rhs, str(label)), *softness)
    return problem


def discrete_problem(
    names: Sequence[Any],
    starts: list[int],
    linear: list[Any],
    products: Iterable[Term],
    offset: Any,
) -> Problem:
    """dimod numbers the cases of all variables in turn, and `starts` has each one's first."""
    from biqbin._problem.models.discrete import MOST_ENTRIES, from_factors
    from biqbin._problem.models.factors import Factor

    sizes = [end - start for start, end in pairwise([*starts, len(linear)])]
    if min(sizes, default=1) < 1 or sum(sizes) != len(linear):
        raise InputError("each variable needs at least one case, and each case a variable")
    owners = [v for v, size in enumerate(sizes) for _ in range(size)]
    costs: list[Number | None] = [number(bias, "a bias") for bias in polled(linear, 5000)]
    factors = [Factor((v,), costs[start : start + sizes[v]]) for v, start in enumerate(starts)]
    tables: dict[tuple[int, int], list[Number | None]] = {}
    entries = 0
    for i, j, bias in polled(products, 2000):
        i, j = min(i, j), max(i, j)
        if not 0 <= i <= j < len(linear) or owners[i] == owners[j]:
            raise InputError("an interaction must join cases of two different variables")
        u, v = owners[i], owners[j]
        if (u, v) not in tables:
            if (entries := entries + sizes[u] * sizes[v]) > MOST_ENTRIES:
                raise InputError(f"the tables are past the size limit of {MOST_ENTRIES} entries")
            tables[u, v] = [0] * (sizes[u] * sizes[v])
        tables[u, v][(i - starts[u]) * sizes[v] + j - starts[v]] = number(bias, "a bias")
    factors += [Factor((), [number(offset, "the offset")]), *starmap(Factor, tables.items())]
    return Problem._like(from_factors(sizes, factors, "min", names))


def variable_kinds(
    names: Sequence[Any], kinds: Sequence[tuple[str, float, float]]
) -> tuple[set[int], Bounds]:
    """The spins, and the ranges of the integers, from each variable's vartype and bounds."""
    spins, bounds = set(), {}
    for i, (vartype, low, high) in enumerate(kinds):
        if vartype == "REAL":
            raise InputError(f"variable {names[i]!r} is continuous")
        if vartype == "SPIN":
            spins.add(i)
        elif (low, high) != (0, 1):
            bounds[i] = whole_range(names[i], low, high)
    return spins, bounds


def mixed_expression(
    linear: Iterable[tuple[int, Number]],
    products: Iterable[Term],
    offset: Number,
    spins: Container[int],
    bounds: Bounds,
) -> Expression:
    """Each of the model's variables is a + bx, with x binary for a spin."""
    terms: list[Term] = []
    constants = [offset]
    for i, value in polled(linear, 5000):
        a, b = (-1, 2) if i in spins else (0, 1)
        terms.append((i, i, b * value))
        constants.append(a * value)
    for i, j, value in polled(products, 2000):
        (a, b), (c, d) = ((-1, 2) if k in spins else (0, 1) for k in (i, j))
        terms += [
            (i, ~j if i == j and bounds else j, b * d * value),
            (i, i, b * c * value),
            (j, j, a * d * value),
        ]
        constants.append(a * c * value)
    kept, constant = (term for term in terms if term[2]), tidy(exact_sum(constants))
    return Expression.of(kept, constant, "integer" if bounds else "binary")
