"""What several commands do with their options."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.reading import read_problem as read_file
from biqbin._log import log
from biqbin._problem.problem import Problem
from biqbin._settings import FIELDS


def reading_options(options: Namespace) -> dict[str, Any]:
    names = "format", "problem", "k", "sense", "index", "evidence"
    return {name: getattr(options, name) for name in names}


def given_settings(options: Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in FIELDS if vars(options)[name] is not None}


def read_problem(options: Namespace) -> Problem:
    return read_logged(options.file, **reading_options(options))


def read_logged(
    path: str,
    format: str | None,
    problem: str | None = None,
    k: int | None = None,
    sense: str | None = None,
    index: int | None = None,
    evidence: str | None = None,
) -> Problem:
    read = read_file(path, format, problem, k, sense, index, evidence)
    for note in read._reading.notes:
        log.info("%s", note)
    return read


def refuse_overwriting(inputs: list[str | None], outputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
    for path in outputs:
        if path and path != "-" and not path.startswith("/dev/"):
            if os.path.realpath(path) in taken:
                raise InputError(f"{path} would be overwritten: this run already uses that file")
            taken.add(os.path.realpath(path))
