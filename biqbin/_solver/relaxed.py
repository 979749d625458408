"""The semidefinite relaxation alone."""

from __future__ import annotations

import math
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.numbers import plain
from biqbin._problem.problem import Problem
from biqbin._records import dataclass, field
from biqbin._solver.api import as_problem

# The dense matrices of this many vertices take about 2 GB.
MOST_VERTICES = 5000


@dataclass(frozen=True)
class Relaxation:
    """What `relax` returns. Both attributes are None if the constraints plainly contradict.

    Attributes
    ----------
    bound : float
        It is proven, in the problem's own sense and units, and is not rounded to a whole
        number.
    vectors : array
        It has a row of length 1 for each vertex. For any problem but Max-Cut, the first row
        stands for the value 0, and those of the bits follow.

    Examples
    --------
    >>> triangle = biqbin.Problem.maxcut([("a", "b"), ("b", "c"), ("a", "c")])
    >>> len(biqbin.relax(triangle).vectors)
    3
    """

    bound: float | None
    vectors: Any = field(repr=False)


def relax(problem: Problem | Any, cuts: bool = False) -> Relaxation:
    """Solve the semidefinite relaxation. For Max-Cut this is Goemans and Williamson's bound.

    Parameters
    ----------
    problem : Problem
        It may also be a model that `Problem.from_model` takes. In bits, it may have 5,000
        vertices.
    cuts : bool
        Tighten the relaxation by triangle, pentagonal and heptagonal inequalities.

    Examples
    --------
    >>> triangle = biqbin.Problem.maxcut([("a", "b"), ("b", "c"), ("a", "c")])
    >>> round(biqbin.relax(triangle).bound, 4)
    2.25
    """
    from biqbin._engines.registry import semidefinite_relaxation
    from biqbin._native.instance import Instance
    from biqbin._problem.encoding import encoded
    from biqbin._problem.lowering import lower

    lowered = lower(encoded(as_problem(problem)).problem)
    if lowered.form.n > MOST_VERTICES:
        cause = f"relax takes {MOST_VERTICES} vertices, and this problem has {lowered.form.n}"
        raise InputError(f"{cause}; solve with root=True bounds larger ones")
    if (found := semidefinite_relaxation(Instance(lowered.form), cuts)) is None:
        return Relaxation(None, None)
    sign = 1 if lowered.unit > 0 else -1
    bound = lowered.offset + lowered.unit * found[0] + sign * lowered.error
    return Relaxation(plain(bound, sign * math.inf), found[1])
