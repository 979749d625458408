"""biqbin FILE [PARAMS]"""

from __future__ import annotations

import logging
import os
import sys
from argparse import Namespace

from biqbin._cli.display import Display
from biqbin._cli.options import read_problem, refuse_overwriting
from biqbin._cli.parameters import read_parameters
from biqbin._errors import printable
from biqbin._formats.source import Source
from biqbin._formats.table import Table
from biqbin._parallel import launcher
from biqbin._settings import FIELDS, make_settings
from biqbin._solver.job import Job
from biqbin._solver.launch import ALL_SIGNALS, run_on_ranks
from biqbin._solver.result import Result
from biqbin._store.files import check_writable
from biqbin._store.results import result_to_json, save_result

log = logging.getLogger("biqbin")


def run(options: Namespace) -> int:
    launch = launcher.detect()
    comm = launcher.world(launch) if launch.size != 1 else None
    with Display(options.quiet or launch.rank > 0) as display:
        result = run_on_ranks(lambda: _job(options, display), comm, ALL_SIGNALS, share=False)
        if result is None:
            return 0
        display.finish(result)
    failed = result.message.startswith("cannot write")
    if result.message:
        log.log(logging.ERROR if failed else logging.WARNING, "%s", result.message)
    for path, as_json in ((options.json, True), (options.output, False)):
        try:
            if path not in (None, "-"):
                save_result(result._to_dict(), path, as_json)
        except OSError as error:
            log.error("cannot write %s: %s", path, error.strerror)
            failed = True
    if comm is not None:
        launcher.wait_for_log()
    sys.stdout.write(result_to_json(result._to_dict()) if options.json == "-" else _summary(result))
    return int(failed)


def _job(options: Namespace, display: Display) -> Job:
    given = {name: vars(options)[name] for name in FIELDS if vars(options)[name] is not None}
    values, notes = read_parameters(options.params, given) if options.params else (given, [])
    settings = make_settings(values)
    outputs = [options.json, options.output, settings.proof]
    refuse_overwriting([options.file, options.params], [*outputs, settings.checkpoint])
    refuse_overwriting([settings.resume], outputs)
    for path in (options.json, options.output):
        if path not in (None, "-"):
            check_writable(path)
    problem = read_problem(options)
    for note in notes:
        log.info("%s", note)
    return Job(problem, settings, options.start and _read_start(options.start), display.update)


def _read_start(path: str) -> list[int]:
    if os.path.splitext(path)[1].lower() in (".json", ".h5", ".hdf5"):
        return Result.load(path).x or []
    source = Source.open(path)
    return [
        source.whole(bit, line, "a variable", 0, 1) for line, bits in Table(source) for bit in bits
    ]


def _word(name: object) -> str:
    text = printable(str(name))
    return f'"{text}"' if " " in text or not text else text


def _summary(result: Result) -> str:
    """With the lines that BiqBin prints. The solution lists the variables that are 1."""
    lines = [f"Status = {result.status}", f"Nodes = {result.nodes}"]
    if result.root_bound is not None:
        lines.append(f"Root node bound = {result.root_bound}")
    if result.x is not None:
        names = result.names or range(1, len(result.x) + 1)
        chosen = "".join(
            f"{_word(name)} " for name, bit in zip(names, result.x, strict=True) if bit
        )
        lines.append(f"{result.sense.title()}imum value = {result.objective}")
        lines.append(f"Solution = ( {chosen})")
    if result.status not in ("optimal", "infeasible"):
        lines.append(f"Proven bound = {result.bound}")
    return "\n".join([*lines, f"Time = {result.seconds:.2f} s", ""])
