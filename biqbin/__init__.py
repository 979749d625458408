"""An exact solver for Max-Cut and binary quadratic problems, serial or under MPI.

The names below, `biqbin.sampler` and the command line are the public interface. Modules and
attributes that begin with an underscore are private, and may change in any release.

>>> import biqbin
>>> biqbin.qubo([[1, -3], [0, 1]]).x
[1, 1]
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from biqbin._version import VERSION

if TYPE_CHECKING:
    from biqbin._errors import InputError, SolverError
    from biqbin._problem.problem import Problem
    from biqbin._solver.api import maxcut, qubo, read, solve
    from biqbin._solver.many import solve_many
    from biqbin._solver.presolved import Presolved, presolve
    from biqbin._solver.relaxed import Relaxation, relax
    from biqbin._solver.result import Progress, Result

__version__ = VERSION
__all__ = [
    "InputError",
    "Presolved",
    "Problem",
    "Progress",
    "Relaxation",
    "Result",
    "SolverError",
    "maxcut",
    "presolve",
    "qubo",
    "read",
    "relax",
    "solve",
    "solve_many",
]
# Each name is imported when it is first used, so that a command loads only what it needs.
_HOMES = {
    "_errors": ("InputError", "SolverError"),
    "_problem.problem": ("Problem",),
    "_solver.api": ("maxcut", "qubo", "read", "solve"),
    "_solver.many": ("solve_many",),
    "_solver.presolved": ("Presolved", "presolve"),
    "_solver.relaxed": ("Relaxation", "relax"),
    "_solver.result": ("Progress", "Result"),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"biqbin.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'biqbin' has no attribute {name!r}")
