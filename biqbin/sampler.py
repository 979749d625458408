"""An exact sampler for dimod's binary and constrained quadratic models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dimod

from biqbin._errors import InputError
from biqbin._problem.dimod_models import problem_of
from biqbin._problem.problem import Problem
from biqbin._settings import FIELDS
from biqbin._solver.api import solve
from biqbin._solver.result import Result

__all__ = ["BiqBinSampler"]

_INFO = ("status", "bound", "root_bound", "gap", "nodes", "seconds", "message")


class BiqBinSampler(dimod.Sampler):  # type: ignore[misc]
    """Returns one sample, the best, or none if there is no feasible one.

    Keywords are those of `biqbin.solve`. `start` may be a sample. The sample set's `info` has the
    status and the bound.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in (*FIELDS, "comm", "start", "callback", "heuristic", "fixing")}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        names = list(bqm.variables)
        spin = bqm.vartype is dimod.SPIN
        problem = problem_of(bqm)
        result = self._solve(problem, parameters)
        values = [2 * bit - 1 if spin else bit for bit in result.x or ()]
        return dimod.SampleSet.from_samples_bqm(([values], names), bqm, info=_info(result))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        problem, names = problem_of(cqm), list(cqm.variables)
        spins = {name for name in names if cqm.vartype(name) is dimod.SPIN}
        result = self._solve(problem, parameters)
        found = [] if result.x is None else [dict(zip(names, result.x, strict=True))]
        samples = [{v: 2 * bit - 1 if v in spins else bit for v, bit in x.items()} for x in found]
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm)
        sampleset.info.update(_info(result))
        return sampleset

    def _solve(self, problem: Problem, parameters: dict[str, Any]) -> Result:
        known = self.remove_unknown_kwargs(**parameters)
        if isinstance(start := known.get("start"), Mapping):
            if missing := [name for name in problem.names or () if name not in start]:
                raise InputError(f"the start solution lacks the variable {missing[0]!r}")
            start = [start[name] for name in problem.names or ()]
        if start is not None:
            known["start"] = [0 if value == -1 else value for value in start]
        return solve(problem, **known)


def _info(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in _INFO}
