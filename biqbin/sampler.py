"""An exact sampler for dimod's binary, constrained and discrete models, and its polynomials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any

import dimod
import numpy as np

from biqbin._errors import InputError
from biqbin._formats.objects.dimod_models import problem_of
from biqbin._problem.problem import Problem
from biqbin._solver.api import solve
from biqbin._solver.keywords import SolveKeywords
from biqbin._solver.result import Result

__all__ = ["BiqBinSampler"]

_INFO = ("status", "bound", "root_bound", "gap", "nodes", "seconds", "message", "count", "levels")


class BiqBinSampler(dimod.Sampler, dimod.PolySampler):  # type: ignore[misc]
    """Returns the best sample, or those that `solutions` asks for, or none if none is feasible.

    Keywords are those of `biqbin.solve`. `start` may be a sample. The sample set's `info` has the
    status and the bound.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in SolveKeywords.__annotations__ if name != "evidence"}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        spins = [bqm.vartype is dimod.SPIN] * bqm.num_variables
        samples, result = self._solve(bqm, spins, parameters)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=_info(result))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        spins = [cqm.vartype(name) is dimod.SPIN for name in cqm.variables]
        samples, result = self._solve(cqm, spins, parameters)
        sampleset = dimod.SampleSet.from_samples_cqm(samples if result.solutions else [], cqm)
        sampleset.info.update(_info(result))
        return sampleset

    def sample_dqm(self, dqm: dimod.DiscreteQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        samples, result = self._solve(dqm, [False] * dqm.num_variables(), parameters)
        energies = [entry["objective"] for entry in result.solutions]
        return dimod.SampleSet.from_samples(samples, "DISCRETE", energies, info=_info(result))

    def sample_poly(self, polynomial: dimod.BinaryPolynomial, **parameters: Any) -> dimod.SampleSet:
        problem = problem_of(polynomial)
        spins = [polynomial.vartype is dimod.SPIN] * problem.size
        samples, result = self._samples(problem, list(problem.names or ()), spins, parameters)
        energies = [entry["objective"] for entry in result.solutions]
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, energies, info=_info(result)
        )

    def sample_hubo(self, H: Mapping[Any, float], **parameters: Any) -> dimod.SampleSet:
        return self.sample_poly(dimod.BinaryPolynomial.from_hubo(H), **parameters)

    def sample_hising(
        self, h: Mapping[Any, float], J: Mapping[Any, float], **parameters: Any
    ) -> dimod.SampleSet:
        return self.sample_poly(dimod.BinaryPolynomial.from_hising(h, J), **parameters)

    def _solve(
        self, model: Any, spins: list[bool], parameters: dict[str, Any]
    ) -> tuple[Any, Result]:
        return self._samples(problem_of(model), list(model.variables), spins, parameters)

    def _samples(
        self, problem: Problem, names: list[Any], spins: list[bool], parameters: dict[str, Any]
    ) -> tuple[Any, Result]:
        known = self.remove_unknown_kwargs(**parameters)
        start = known.get("start")
        if isinstance(start, Mapping):
            if missing := [name for name in names if name not in start]:
                raise InputError(f"the start solution lacks the variable {missing[0]!r}")
            start = [start[name] for name in names]
        if isinstance(start, Iterable) and not isinstance(start, str):
            pairs = zip_longest(start, spins)
            known["start"] = [0 if spin and v == -1 else v for v, spin in pairs if v is not None]
        result = solve(problem, **known)
        rows = np.array([entry["x"] for entry in result.solutions], np.int64)
        rows = rows.reshape(len(result.solutions), len(names))
        return (np.where(spins, 2 * rows - 1, rows), names), result


def _info(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in (*_INFO, "solutions_complete")}
