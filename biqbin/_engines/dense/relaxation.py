"""The root's relaxation for its own sake, solved much further than a search needs it."""

from __future__ import annotations

import math
from collections.abc import Iterator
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
# The low-rank model goes through this many stages, and the best bound of any stage counts.
STAGES = 7
# A stage has this many rounds.
STAGE_ROUNDS = 25
# Its last rounds get no new cuts, so that the multipliers settle for the certificate.
SETTLING_ROUNDS = 4
# From stage to stage, the barrier's weight is multiplied by this.
SHARPENING = 0.5
# Under a weaker barrier the multipliers would swing, so the steps are shortened so many times.
SHORTENINGS = 3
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
        found += _stages(LowRank(*arguments), cuts)
    bound, vectors = min(found, key=lambda own: own[0])
    if not bound < math.inf:
        return Fraction(instance.highest), vectors
    return Fraction(sub.twice_centre, 2) + Fraction(bound), vectors


def vectors_of(model: Model, n: int) -> Any:
    """Each has the length 1."""
    vectors = np.frombuffer(model.vectors(), np.float32).reshape(n, -1).astype(float)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _stages(model: LowRank, cuts: bool) -> Iterator[tuple[float, Any]]:
    """The first stage aims at a goal out of reach, which keeps the barrier at its strongest."""
    model.find_penalties()
    model.load(b"", cuts)
    for stage in range(STAGES):
        for done in range(STAGE_ROUNDS):
            model.iterate(model.estimate if stage else -math.inf)
            if cuts and done < STAGE_ROUNDS - SETTLING_ROUNDS:
                model.separate()
        yield _proven(model)
        model.sharpen(SHARPENING if stage else 1)
        for _ in range(SHORTENINGS):
            model.shorten_steps()
        if stage == 1:
            model.grow()


def _proven(model: Model) -> tuple[float, Any]:
    n = len(model.relaxed_sides())
    return Certificate(model).least(math.inf, REFINEMENTS), vectors_of(model, n)
