"""Qiskit's quadratic programs, and its operators that are diagonal."""

from __future__ import annotations

from typing import Any

from biqbin._errors import InputError
from biqbin._formats.objects.dimod_models import mixed_expression, variable_kinds
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.higher.terms import from_monomials
from biqbin._problem.numbers import number
from biqbin._problem.problem import Problem
from biqbin._stopping import polled

_RELATIONS = {"EQ": "=", "LE": "<=", "GE": ">="}
# Products of operators leave an imaginary part of up to this share of the largest coefficient.
_IMAGINARY_NOISE = 1e-12


def problem_of(model: Any) -> Problem:
    return _of_operator(model) if hasattr(model, "paulis") else _of_program(model)


def _of_operator(operator: Any) -> Problem:
    if operator.coeffs.dtype == object:
        raise InputError("the operator has parameters without values")
    largest, monomials = abs(operator.coeffs).max(initial=0), []
    for letters, qubits, value in polled(operator.to_sparse_list(), 1000):
        term = " ".join(f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True))
        if value and letters.strip("Z"):
            raise InputError(f"the term {term} is not diagonal; only I and Z can be solved")
        if abs(value.imag) > _IMAGINARY_NOISE * largest:
            raise InputError(f"the term {term or 'I'} has the complex coefficient {value}")
        monomials.append(([2 * qubit for qubit in qubits], number(value.real, "the operator")))
    return Problem._like(from_monomials(operator.num_qubits, monomials, "min", "spin", None))


def _of_program(program: Any) -> Problem:
    if getattr(program, "higher_order_constraints", None) or getattr(
        program.objective, "higher_order", None
    ):
        raise InputError("this program has terms of higher order; use Problem.polynomial")
    names = [variable.name for variable in program.variables]
    kinds = [
        (v.vartype.name.replace("CONTINUOUS", "REAL"), v.lowerbound, v.upperbound)
        for v in program.variables
    ]
    spins, bounds = variable_kinds(names, kinds)

    def expression(part: Any, constant: Any = 0) -> Expression:
        linear = ((int(i), number(v, "the model")) for i, v in part.linear.to_dict().items())
        pairs = part.quadratic.to_dict().items() if hasattr(part, "quadratic") else ()
        products = ((int(i), int(j), number(v, "the model")) for (i, j), v in pairs)
        return mixed_expression(linear, products, number(constant, "the model"), spins, bounds)

    rows = (
        Constraint(expression(row), _RELATIONS[row.sense.name], number(row.rhs, "a row"), row.name)
        for row in (*program.linear_constraints, *program.quadratic_constraints)
    )
    objective = expression(program.objective, program.objective.constant)
    sense = program.objective.sense.name[:3].lower()
    problem = Problem._of(len(names), objective, sense, rows, names, bounds)
    problem._spins = sorted(spins)
    return problem
