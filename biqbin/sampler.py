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
    """A sampler for dimod that returns proven optima.

    A sample set has the best sample, or those that `solutions` asks for, or none if none is
    feasible. Its `info` has the status and the bound. Each method takes the keywords of
    `biqbin.solve`, and `start` may be a sample. dimod adds `sample_ising` and `sample_qubo`.

    Examples
    --------
    >>> from biqbin.sampler import BiqBinSampler
    >>> BiqBinSampler().sample_ising({"a": 1}, {("a", "b"): -2}).info["status"]
    'optimal'
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that the methods take, as dimod lists them."""
        return {name: [] for name in SolveKeywords.__annotations__ if name != "evidence"}

    @property
    def properties(self) -> dict[str, Any]:
        """This is empty, since the sampler has no hardware to describe."""
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Minimise a binary quadratic model.

        Parameters
        ----------
        bqm : dimod.BinaryQuadraticModel
            It may be in bits or in spins.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> bqm = dimod.BQM({"a": 1}, {("a", "b"): -2}, 0, "SPIN")
        >>> float(BiqBinSampler().sample(bqm).first.energy)
        -3.0
        """
        spins = [bqm.vartype is dimod.SPIN] * bqm.num_variables
        samples, result = self._solve(bqm, spins, parameters)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=_info(result))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Minimise a constrained quadratic model.

        Parameters
        ----------
        cqm : dimod.ConstrainedQuadraticModel
            It may have bounded integers and soft constraints.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> cqm, k = dimod.CQM(), dimod.Integer("k", upper_bound=9)
        >>> cqm.set_objective(k * k - 7 * k)
        >>> label = cqm.add_constraint(k <= 2)
        >>> float(BiqBinSampler().sample_cqm(cqm).first.energy)
        -10.0
        """
        spins = [cqm.vartype(name) is dimod.SPIN for name in cqm.variables]
        samples, result = self._solve(cqm, spins, parameters)
        sampleset = dimod.SampleSet.from_samples_cqm(samples if result.solutions else [], cqm)
        sampleset.info.update(_info(result))
        return sampleset

    def sample_dqm(self, dqm: dimod.DiscreteQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Minimise a discrete quadratic model.

        Parameters
        ----------
        dqm : dimod.DiscreteQuadraticModel
            Each variable takes one of its cases.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> dqm = dimod.DQM()
        >>> dqm.set_linear(dqm.add_variable(3, "room"), [4, 1, 6])
        >>> int(BiqBinSampler().sample_dqm(dqm).first.sample["room"])
        1
        """
        samples, result = self._solve(dqm, [False] * dqm.num_variables(), parameters)
        energies = [entry["objective"] for entry in result.solutions]
        return dimod.SampleSet.from_samples(samples, "DISCRETE", energies, info=_info(result))

    def sample_poly(self, polynomial: dimod.BinaryPolynomial, **parameters: Any) -> dimod.SampleSet:
        """Minimise a polynomial of any degree.

        Parameters
        ----------
        polynomial : dimod.BinaryPolynomial
            It may be in bits or in spins.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> cubic = dimod.BinaryPolynomial({"abc": -5, "a": 2}, "BINARY")
        >>> float(BiqBinSampler().sample_poly(cubic).first.energy)
        -3.0
        """
        problem = problem_of(polynomial)
        spins = [polynomial.vartype is dimod.SPIN] * problem.size
        samples, result = self._samples(problem, list(problem.names or ()), spins, parameters)
        energies = [entry["objective"] for entry in result.solutions]
        return dimod.SampleSet.from_samples(
            samples, polynomial.vartype, energies, info=_info(result)
        )

    def sample_hubo(self, H: Mapping[Any, float], **parameters: Any) -> dimod.SampleSet:
        """Minimise a polynomial in bits.

        Parameters
        ----------
        H : dict
            The coefficient of each tuple of variables.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> float(BiqBinSampler().sample_hubo({(0, 1, 2): -5, (0,): 2}).first.energy)
        -3.0
        """
        return self.sample_poly(dimod.BinaryPolynomial.from_hubo(H), **parameters)

    def sample_hising(
        self, h: Mapping[Any, float], J: Mapping[Any, float], **parameters: Any
    ) -> dimod.SampleSet:
        """Minimise a polynomial in spins.

        Parameters
        ----------
        h : dict
            The field at each spin.
        J : dict
            The coupling of each tuple of spins.
        **parameters
            Any keywords of `biqbin.solve`.

        Examples
        --------
        >>> float(BiqBinSampler().sample_hising({0: 2}, {(0, 1, 2): -5}).first.energy)
        -7.0
        """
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
