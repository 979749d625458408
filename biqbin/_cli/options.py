"""What several commands do with their options."""

from __future__ import annotations

import gc
import logging
import os
from argparse import Namespace
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.problem import Problem
from biqbin._settings import FIELDS
from biqbin._solver.api import read

log = logging.getLogger("biqbin")


def reading_options(options: Namespace) -> dict[str, Any]:
    names = "format", "problem", "k", "sense", "index", "evidence"
    return {name: getattr(options, name) for name in names}


def given_settings(options: Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in FIELDS if vars(options)[name] is not None}


def read_problem(options: Namespace) -> Problem:
    return read_logged(options.file, **reading_options(options))


def read_logged(path: str, format: str | None, **reading: Any) -> Problem:
    gc.disable()  # It would scan millions of fresh objects again and again.
    try:
        problem = read(path, format, **reading)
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
