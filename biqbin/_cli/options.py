"""What several commands do with their options."""

from __future__ import annotations

import gc
import logging
import os
from argparse import Namespace

from biqbin._errors import InputError
from biqbin._problem.problem import Problem
from biqbin._solver.api import read

log = logging.getLogger("biqbin")


def read_problem(options: Namespace) -> Problem:
    gc.disable()  # it would scan millions of fresh objects again and again
    try:
        problem = read(
            options.file,
            options.format,
            problem=options.problem,
            k=options.k,
            sense=options.sense,
            index=options.index,
            evidence=options.evidence,
        )
    finally:
        gc.enable()
    for note in problem._reading.notes:
        log.info("%s", note)
    return problem


def refuse_overwriting(inputs: list[str | None], outputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
    for path in outputs:
        if path and path != "-" and not path.startswith("/dev/"):
            if os.path.realpath(path) in taken:
                raise InputError(f"{path} would be overwritten: this run already uses that file")
            taken.add(os.path.realpath(path))
