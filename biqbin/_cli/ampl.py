"""biqbin STUB -AMPL [key=value ...]

This is how AMPL, Pyomo and JuMP call a solver (D. M. Gay, "Hooking Your Solver to AMPL", 1997). It
reads STUB.nl and writes STUB.sol. They read that file only after an exit status of 0, so a model
that is refused gets that status too, and its cause becomes the file's message.
"""

from __future__ import annotations

import os
import re
import shlex
from argparse import Namespace
from functools import cache
from typing import Any

from biqbin._cli.options import read_logged
from biqbin._errors import InputError, SolverError, printable
from biqbin._formats.models.nl_stream import Header, opened
from biqbin._formats.text.source import Source
from biqbin._parallel import launcher
from biqbin._settings import FIELDS, Settings, flag, make_settings
from biqbin._solver.display import Display
from biqbin._solver.job import Job
from biqbin._solver.launch import ALL_SIGNALS, run_on_ranks
from biqbin._solver.result import Result
from biqbin._store.files import check_writable, replacing
from biqbin._store.results import count_to_json
from biqbin._version import VERSION

# The hundreds of a code stand for solved, doubtful, infeasible, unbounded, a limit, and a failure.
_CODES = {
    "optimal": 0,
    "precision_limit": 100,
    "infeasible": 200,
    "time_limit": 400,
    "node_limit": 401,
    "gap_limit": 402,
    "target": 403,
    "interrupted": 404,
    "root_only": 405,
    "cutoff": 406,
}
_FAILURE = 500
# A limit that is reached without any solution adds this to its code.
_WITHOUT_SOLUTION = 70
# If the header's second option has this value, a tolerance follows the options.
_HAS_TOLERANCE = "3"


def run(options: Namespace) -> int:
    stub = (
        options.stub if os.path.isfile(options.stub + ".nl") else options.stub.removesuffix(".nl")
    )
    words = [*_split(os.environ.get("biqbin_options", "")), *options.words]  # noqa: SIM112
    settings = _settings(words)
    header = opened(Source.open(stub + ".nl"))[0]
    check_writable(stub + ".sol")
    launch = launcher.detect()
    comm = launcher.world(launch) if launch.size != 1 else None
    try:
        with Display(launch.rank > 0) as display:
            pose = cache(lambda: read_logged(stub + ".nl", "nl"))
            job = Job(pose, settings, None, display.update)
            result = run_on_ranks(lambda: job, comm, ALL_SIGNALS, share=False)
        if result is None:
            return 0
        message, x, code = _message(result), result.x or [], _CODES[result.status]
        code += _WITHOUT_SOLUTION * (code >= _CODES["time_limit"] and result.x is None)
    except (InputError, SolverError) as error:
        if launch.rank:
            return 0
        message, x, code = f"error: {error}", [], _FAILURE
    message = printable(f"biqbin {VERSION}: {message}")
    with replacing(stub + ".sol") as file:
        file.write("\n".join([message, "", *_body(header, x, code), ""]).encode())
    print(message)
    return 0


def _split(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"biqbin_options: {error}") from None


def _settings(given: list[str]) -> Settings:
    """Each is `key=value` or `key value`, and a switch needs no value. A later one wins."""
    words = [word for text in given for word in re.split("=", text, maxsplit=1) if word][::-1]
    values: dict[str, Any] = {}
    while words:
        name = words.pop().lstrip("-").replace("-", "_")
        is_switch = name in FIELDS and FIELDS[name].metadata["parse"] is flag
        if is_switch and (not words or words[-1].replace("-", "_") in FIELDS):
            values[name] = True
        else:
            values[name] = words.pop() if words else ""
    values.pop("wantsol", None)  # This asks for the file that is written anyway.
    return make_settings(values)


def _message(result: Result) -> str:
    facts = {
        "objective": result.objective,
        "bound": None if result.status == "optimal" else result.bound,
        "count": result.count and count_to_json(result.count),
        "conflict": result.conflict and ", ".join(result.conflict),
    }
    known = (f"{name} {value}" for name, value in facts.items() if value is not None)
    return "; ".join(filter(None, [result.status, *known, result.message]))


def _body(header: Header, x: list[int], code: int) -> list[str]:
    """The header's options, four sizes, no dual values, the solution, and the code."""
    count = int(header.options[0])
    options = header.options[1 : 1 + count]
    tolerance = header.options[1 + count :][:1] if options[1:2] == [_HAS_TOLERANCE] else []
    sizes = header.rows, 0, header.variables, len(x)
    numbers = len(options) + 2 * len(tolerance), *options, *sizes, *tolerance, *x
    return ["Options", *map(str, numbers), f"objno 0 {code}"]
