"""biqbin verify FILE PROOF"""

from __future__ import annotations

import math
from argparse import Namespace

import numpy as np

from biqbin._checker.proof import Rejected, check
from biqbin._cli.options import read_problem
from biqbin._errors import DamagedFile, InputError, printable
from biqbin._problem.numbers import plain
from biqbin._store import sealed

_NEWEST_FORMAT = 2


def run(options: Namespace) -> int:
    problem = read_problem(options)._encoded().problem
    if problem._constraints or problem._conflicts:
        raise InputError(f"{options.file}: proofs are for problems without constraints")
    try:
        with (
            open(options.proof, "rb") as raw,
            sealed.reading(options.proof, "proof", _NEWEST_FORMAT, raw) as file,
            np.errstate(all="ignore"),
        ):
            verdict = check(problem, file)
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{options.proof}: {error.strerror}") from None
    except (Rejected, DamagedFile) as reason:
        print(printable(f"Rejected: {reason}."))
        return 1
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, ArithmeticError, RuntimeError) as error:
        print(printable(f"Rejected: the file is damaged, or is not a proof ({error})."))
        return 1
    best, value = f"{problem.sense}imum", plain(verdict.value)
    leaves = f"{verdict.leaves} {'leaf' if verdict.leaves == 1 else 'leaves'}"
    if verdict.value == verdict.bound:
        print(f"Verified: the {best} is {value}, and the solution is optimal ({leaves}).")
    else:
        outward = math.inf if problem.sense == "max" else -math.inf
        low, high = sorted((value, plain(verdict.bound, outward)))
        print(
            f"Verified: the {best} is between {low} and {high}; a solution has {value} ({leaves})."
        )
    return 0
