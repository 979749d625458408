"""The root's relaxation for its own sake, solved much further than a search needs it."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from biqbin._engines.dense.certificate import Certificate
from biqbin._engines.dense.lowrank import LowRank
from biqbin._engines.dense.model import Model
from biqbin._engines.dense.subproblem import Subproblem
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

# The interior-point method takes some seconds at this many vertices.
INTERIOR_POINT_UP_TO = 1200
# The low-rank model gets at most this many rounds.
MOST_ROUNDS = 600
# It has settled when this many rounds have gained less than the slack of its barrier.
SETTLING_ROUNDS = 20
# Each time that it has settled, the barrier's weight is multiplied by this.
SHARPENING = 0.4
# That is done this many times, after which float32 could gain nothing more.
SHARPENINGS = 4
# The certificate's shift is bisected this many times.
REFINEMENTS = 8


def relaxation(instance: Instance, cuts: bool) -> tuple[Fraction, Any] | None:
    """A proven bound and a vector for each vertex. None if the constraints contradict."""
    sub, found = Subproblem(instance, False), []
    if not sub.load(b""):
        return None
    arguments = sub, Settings(), Interrupt(), 0
    if sub.n <= INTERIOR_POINT_UP_TO:
        from biqbin._engines.dense.polyhedral import Polyhedral  # This loads SciPy's LAPACK.

        exact = Polyhedral(*arguments)
        exact.cut_step = 0
        exact.load(b"", False)
        found.append(_proven(exact))
    has_multipliers = instance.row_count > len(instance.form.rows.linear_equalities)
    if cuts or has_multipliers or not found:
        model = LowRank(*arguments)
        model.find_penalties()
        model.load(b"", cuts)
        for _ in range(SHARPENINGS + 1):
            _settle(model, cuts)
            found.append(_proven(model))
            model.sharpen(SHARPENING)
    bound, vectors = min(found, key=lambda own: own[0])
    if not bound < math.inf:
        return Fraction(instance.highest), vectors
    return Fraction(sub.twice_centre, 2) + Fraction(bound), vectors


def vectors_of(model: Model, n: int) -> Any:
    """Each has the length 1."""
    vectors = np.frombuffer(model.vectors(), np.float32).reshape(n, -1).astype(float)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _settle(model: LowRank, cuts: bool) -> None:
    estimates = [math.inf] * SETTLING_ROUNDS
    for _ in range(MOST_ROUNDS // (SHARPENINGS + 1)):
        model.iterate(model.estimate)
        if estimates[-SETTLING_ROUNDS] - model.estimate < model.slack:
            return
        estimates.append(model.estimate)
        if cuts:
            model.separate()
    model.iterate(model.estimate)


def _proven(model: Model) -> tuple[float, Any]:
    n = len(model.relaxed_sides())
    return Certificate(model).least(math.inf, REFINEMENTS), vectors_of(model, n)
