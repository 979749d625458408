"""An exact sampler for dimod's binary and constrained quadratic models."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import dimod

from biqbin._errors import InputError
from biqbin._problem.arrays import number
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact_sum
from biqbin._problem.problem import Problem
from biqbin._settings import FIELDS
from biqbin._solver.api import solve
from biqbin._solver.result import Result

__all__ = ["BiqBinSampler"]

_INFO = ("status", "bound", "root_bound", "gap", "nodes", "seconds", "message")


class BiqBinSampler(dimod.Sampler):  # type: ignore[misc]
    """Returns one sample, the best, or none if there is no feasible one.

    Keywords are those of `biqbin.solve`. The sample set's `info` has the status and the bound.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in (*FIELDS, "comm", "callback")}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        names = list(bqm.variables)
        spin = bqm.vartype is dimod.SPIN
        problem = Problem(dict(bqm.quadratic), dict(bqm.linear), bqm.offset, spin=spin, names=names)
        result = solve(problem, **self.remove_unknown_kwargs(**parameters))
        values = [2 * bit - 1 if spin else bit for bit in result.x or ()]
        return dimod.SampleSet.from_samples_bqm(([values], names), bqm, info=_info(result))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        names = list(cqm.variables)
        index = {name: i for i, name in enumerate(names)}
        spins = {name for name in names if cqm.vartype(name) is dimod.SPIN}
        for name in index.keys() - spins:
            bounds = cqm.lower_bound(name), cqm.upper_bound(name)
            if cqm.vartype(name) is dimod.REAL or bounds != (0, 1):
                raise InputError(f"variable {name!r} is neither binary nor a spin")
        constraints = []
        for label, row in cqm.constraints.items():
            if row.lhs.is_soft():
                raise InputError(f"constraint {label!r} is soft; add its penalty to the objective")
            left, rhs = _expression(row.lhs, index, spins), number(row.rhs, "a right-hand side")
            constraints.append(
                Constraint(left, row.sense.value.replace("==", "="), rhs, str(label))
            )
        objective = _expression(cqm.objective, index, spins)
        problem = Problem._of(len(names), objective, "min", constraints, names)
        result = solve(problem, **self.remove_unknown_kwargs(**parameters))
        found = [] if result.x is None else [dict(zip(names, result.x, strict=True))]
        samples = [{v: 2 * bit - 1 if v in spins else bit for v, bit in x.items()} for x in found]
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm)
        sampleset.info.update(_info(result))
        return sampleset


def _info(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in _INFO}


def _expression(model: Any, index: Mapping[Hashable, int], spins: set[Hashable]) -> Expression:
    """In binary variables: each of the model's is a + bx."""
    terms: list[Term] = []
    constants: list[Number] = [number(model.offset, "the model")]

    def parts(name: Hashable) -> tuple[int, int, int]:
        return (index[name], -1, 2) if name in spins else (index[name], 0, 1)

    for name, bias in model.iter_linear():
        (i, a, b), value = parts(name), number(bias, "the model")
        terms.append((i, i, b * value))
        constants.append(a * value)
    for u, v, bias in model.iter_quadratic():
        (i, a, b), (j, c, d), value = parts(u), parts(v), number(bias, "the model")
        terms += [(i, j, b * d * value), (i, i, b * c * value), (j, j, a * d * value)]
        constants.append(a * c * value)
    return Expression.of((term for term in terms if term[2]), exact_sum(constants))
