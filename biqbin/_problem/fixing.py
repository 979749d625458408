"""A copy of a problem in which some variables have given values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.numbers import exact, number
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Statement


def fixed(problem: Statement, values: Mapping[Any, Any]) -> Statement:
    """The variables stay, and get rows, which presolve substitutes."""
    result = _copy(problem)
    index = {name: i for i, name in enumerate(problem.names or range(problem.size))}
    place = {i: k for k, i in enumerate(problem._original.columns)} if problem._original else None
    wanted: dict[int, int] = {}
    for name, value in dict(values).items():
        if name not in index:
            raise InputError(f"the problem has no variable {name!r}")
        if place is not None and index[name] not in place:
            _require_as_defined(problem, index[name], name, value)
            continue
        i = index[name] if place is None else place[index[name]]
        wanted[i] = _checked(problem, i, name, value)
    if problem._labelling:
        if not hasattr(problem._labelling, "fixing"):
            raise InputError(f"the variables of this {problem._labelling.kind} cannot be fixed")
        result._labelling = problem._labelling.fixing(wanted)
        return result
    for i, value in wanted.items():
        if i in problem._bounds:
            result._bounds[i] = value, value
        else:
            left = Expression.of([(i, i, 1)], 0, "binary").packed()
            result._constraints.append(Constraint(left, "=", value, f"fix {problem._name(i)}"))
    return result


def _copy(problem: Statement) -> Statement:
    """It shares nothing that `add_constraint` changes."""
    result = Statement._like(problem)
    result._constraints, result._bounds = Constraints(problem._constraints), dict(problem._bounds)
    result._soft, result._conditionals = list(problem._soft), list(problem._conditionals)
    result._products = problem._products and problem._products.copy()
    return result


def _checked(problem: Statement, i: int, name: Any, value: Any) -> int:
    if i in problem._steps:
        raise InputError(f"{name!r} is continuous, and cannot be fixed")
    is_spin, (low, high) = problem._basis == "spin" or i in problem._spins, problem._range(i)
    if is_spin and value == -1:
        return 0
    if not low <= number(value, f"the value of {name!r}") <= high or value % 1:
        allowed = "-1 or 1" if is_spin else f"an integer from {low} to {high}"
        raise InputError(f"{name!r} is {allowed}, and not {value}")
    return int(value)


def _require_as_defined(problem: Statement, i: int, name: Any, value: Any) -> None:
    """Reading has taken this variable out, so it can only be fixed to the value that it has."""
    assert problem._original is not None
    definition = problem._original.definitions.get(i)
    if not definition or definition.terms or exact(definition.constant) != exact(value):
        raise InputError(f"{name!r} is fixed or defined by the file, and cannot be fixed again")
