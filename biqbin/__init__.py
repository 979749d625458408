"""An exact solver for Max-Cut and binary quadratic problems, serial or under MPI.

The names below, `biqbin.sampler` and the command line are the public interface. Modules and
attributes that begin with an underscore are private, and may change in any release.
"""

from biqbin._errors import InputError, SolverError
from biqbin._problem.problem import Problem
from biqbin._solver.api import maxcut, qubo, read, solve
from biqbin._solver.many import solve_many
from biqbin._solver.presolved import Presolved, presolve
from biqbin._solver.relaxed import Relaxation, relax
from biqbin._solver.result import Progress, Result
from biqbin._version import VERSION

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
