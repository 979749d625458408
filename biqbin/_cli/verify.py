"""biqbin verify FILE PROOF"""

from __future__ import annotations

import math
from argparse import Namespace
from typing import Any

import h5py
import numpy as np

from biqbin._checker.proof import Rejected, check
from biqbin._cli.options import read_problem
from biqbin._errors import InputError
from biqbin._problem.numbers import plain
from biqbin._store.files import check_version

_NEWEST_FORMAT = 1


def run(options: Namespace) -> int:
    problem = read_problem(options)
    if problem._constraints or problem._conflicts:
        raise InputError(f"{options.file}: proofs are for problems without constraints")
    try:
        with open(options.proof, "rb") as raw, np.errstate(all="ignore"):
            verdict = check(problem, _opened(raw, options.proof))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{options.proof}: {error.strerror}") from None
    except InputError:
        raise
    except Rejected as reason:
        print(f"Rejected: {reason}.")
        return 1
    except (OSError, LookupError, ValueError, TypeError, ArithmeticError, RuntimeError) as error:
        print(f"Rejected: the file is damaged, or is not a proof ({error}).")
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


def _opened(raw: Any, path: str) -> h5py.File:
    file = h5py.File(raw, "r")
    version = int(file.attrs["format_version"]) if file.attrs.get("format") == "biqbin-proof" else 0
    check_version(path, "proof", version, _NEWEST_FORMAT)
    return file
