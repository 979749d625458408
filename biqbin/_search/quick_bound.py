"""The eigenvalue bound, which costs one factorisation and needs no search."""

from __future__ import annotations

import math

from biqbin._engines.proof.recorder import Recorder, Step, semidefinite
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

# The eigenvalue bound needs two square matrices, which take 400 MB at this many vertices.
_QUICK_UP_TO = 5000
# It takes this many seconds for each entry of a matrix.
_ENTRY_SECONDS = 4e-8
# Its factorisation takes this many seconds times the cube of the vertices.
_FACTOR_SECONDS = 2.5e-11
# On a large random graph, the estimate of the eigenvalue is too low by at most about this share.
_EXCESS = 0.02


def quick_bound_seconds(instance: Instance) -> float:
    """The time that `quick_bound` takes, which is infinite if the instance is too large for it."""
    n = instance.n
    return _ENTRY_SECONDS * n**2 + _FACTOR_SECONDS * n**3 if n <= _QUICK_UP_TO else math.inf


def quick_bound(
    instance: Instance,
    settings: Settings,
    interrupt: Interrupt,
    recorder: Recorder | None,
    excess: float = _EXCESS,
) -> int:
    """The eigenvalue bound, or the trivial one if the interrupt comes first."""
    from biqbin._engines.shared.eigenvalue import eigenvalue_bound

    found = eigenvalue_bound(instance, settings.instruction_set, interrupt, excess)
    if found is None:
        return instance.highest
    bound = (instance.total + math.floor(2 * found[0])) // (2 * instance.step) * instance.step
    if recorder:
        evidence = semidefinite(b"", b"", 0, found[1])
        recorder.bound(Step.SEMIDEFINITE, b"", bound, range(instance.n), evidence)
    return bound
