"""The models of other libraries as problems. Those libraries are never imported."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.problem import Problem


def library_of(data: Any) -> str | None:
    if hasattr(data, "paulis") or hasattr(data, "linear_constraints"):
        return "qiskit"
    is_dimod = hasattr(data, "vartype") or hasattr(data, "num_cases")
    return "dimod" if is_dimod and hasattr(data, "variables") else None


def problem_of(model: Any) -> Problem:
    if (library := library_of(model)) is None:
        known = "a model of dimod, or Qiskit's QuadraticProgram or SparsePauliOp"
        raise InputError(f"expected {known}, but got a {type(model).__name__}")
    problem: Problem = import_module(f"{__name__}.{library}_models").problem_of(model)
    return problem
