"""dimod's binary and constrained quadratic models, as problems. dimod itself is not imported."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.arrays import number
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact_sum, tidy
from biqbin._problem.problem import Problem


def is_model(data: Any) -> bool:
    return hasattr(data, "vartype") and hasattr(data, "variables")


def problem_of(model: Any) -> Problem:
    names = list(model.variables)
    if not hasattr(model, "lower_bound"):
        spin = model.vartype.name == "SPIN"
        parts = dict(model.quadratic), dict(model.linear), model.offset
        return Problem(*parts, spin=spin, names=names)
    index = {name: i for i, name in enumerate(names)}
    spins = {
        i
        for name, i in index.items()
        if is_spin(name, model.vartype(name).name, model.lower_bound(name), model.upper_bound(name))
    }

    def expression(part: Any) -> Expression:
        linear = ((index[v], number(bias, "the model")) for v, bias in part.iter_linear())
        products = (
            (index[u], index[v], number(b, "the model")) for u, v, b in part.iter_quadratic()
        )
        return mixed_expression(linear, products, number(part.offset, "the model"), spins)

    constraints = []
    for label, row in getattr(model, "constraints", {}).items():
        if row.lhs.is_soft():
            raise soft_constraint(label)
        relation, rhs = row.sense.value.replace("==", "="), number(row.rhs, "a right-hand side")
        constraints.append(Constraint(expression(row.lhs), relation, rhs, str(label)))
    objective = expression(getattr(model, "objective", model))
    return Problem._of(len(names), objective, "min", constraints, names)


def is_spin(name: Any, vartype: str, low: float, high: float) -> bool:
    if vartype != "SPIN" and (vartype == "REAL" or (low, high) != (0, 1)):
        raise InputError(f"variable {name!r} is neither binary nor a spin")
    return vartype == "SPIN"


def soft_constraint(label: Any) -> InputError:
    return InputError(f"constraint {label!r} is soft; add its penalty to the objective")


def mixed_expression(
    linear: Iterable[tuple[int, Number]],
    products: Iterable[Term],
    offset: Number,
    spins: Container[int],
) -> Expression:
    """In binary variables: each of the model's is a + bx."""
    terms: list[Term] = []
    constants = [offset]
    for i, value in linear:
        a, b = (-1, 2) if i in spins else (0, 1)
        terms.append((i, i, b * value))
        constants.append(a * value)
    for i, j, value in products:
        (a, b), (c, d) = ((-1, 2) if k in spins else (0, 1) for k in (i, j))
        terms += [(i, j, b * d * value), (i, i, b * c * value), (j, j, a * d * value)]
        constants.append(a * c * value)
    return Expression.of((term for term in terms if term[2]), tidy(exact_sum(constants)))
