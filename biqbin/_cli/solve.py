"""biqbin FILE [PARAMS]"""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import cache

from biqbin._cli.options import given_settings, read_problem, refuse_overwriting
from biqbin._formats.solutions import listed_names, printed
from biqbin._log import ERROR, WARNING, log
from biqbin._parallel import launcher
from biqbin._problem.problem import Problem
from biqbin._settings import make_settings, warn_of_idle_settings
from biqbin._solver.display import Display
from biqbin._solver.job import Job
from biqbin._solver.launch import ALL_SIGNALS, run_on_ranks
from biqbin._solver.result import Result
from biqbin._store.files import check_writable
from biqbin._store.results import count_to_json, result_to_json, save_result


def run(options: Namespace) -> int:
    launch = launcher.detect()
    comm = launcher.world(launch) if launch.size != 1 else None
    with Display(options.quiet or launch.rank > 0) as display:
        job = cache(lambda: _job(options, display))
        result = run_on_ranks(job, comm, ALL_SIGNALS, share=False)
        if result is None:
            return 0
        display.finish(result)
    failed = result.message.startswith("cannot write")
    if result.message:
        log.log(ERROR if failed else WARNING, "%s", result.message)
    for path, as_json in ((options.json, True), (options.output, False)):
        try:
            if path not in (None, "-"):
                save_result(result._to_dict(), path, as_json)
        except OSError as error:
            log.error("cannot write %s: %s", path, error.strerror)
            failed = True
    if comm is not None:
        launcher.wait_for_log()
    as_json = options.json == "-"
    sys.stdout.write(result_to_json(result._to_dict()) if as_json else _summary(result, job().pose))
    return int(failed)


def _job(options: Namespace, display: Display) -> Job:
    given = given_settings(options)
    values, notes = given, list[str]()
    if options.params and options.params.endswith(".evid"):  # as toulbar2 takes it
        options.evidence = options.evidence or options.params
    elif options.params:
        from biqbin._cli.parameters import read_parameters

        values, notes = read_parameters(options.params, given)
        evidence = values.pop("evidence", None)
        options.evidence = options.evidence or evidence
    settings = make_settings(values)
    warn_of_idle_settings(values, settings)
    outputs = [options.json, options.output, settings.proof, settings.progress]
    refuse_overwriting(
        [options.file, options.params, options.evidence], [*outputs, settings.checkpoint]
    )
    refuse_overwriting([settings.resume], outputs)
    for path in (options.json, options.output):
        if path not in (None, "-"):
            check_writable(path)

    @cache
    def pose() -> Problem:
        problem = read_problem(options)
        for note in notes:
            log.info("%s", note)
        return problem

    return Job(pose, settings, options.start, display.update)


def _summary(result: Result, pose: Callable[[], Problem]) -> str:
    """With the lines that BiqBin prints. A result with a solution has had its problem read."""
    lines = [f"Status = {result.status}", f"Nodes = {result.nodes}"]
    if result.root_bound is not None:
        lines.append(f"Root node bound = {result.root_bound}")
    if result.x is not None:
        lines.append(f"{result.sense.title()}imum value = {result.objective}")
        lines.append(f"Solution = {printed(pose(), result.x)}")
    if result.settings["solutions"]:
        whole = "complete" if result.solutions_complete else "not complete"
        lines.append(f"Solutions = {len(result.solutions)}, {whole}")
        lines += (
            f"{entry['objective']}: {printed(pose(), entry['x'])}" for entry in result.solutions
        )
    if result.count is not None:
        lines.append(f"Count = {count_to_json(result.count)}")
    if result.levels is not None:
        lines.append(f"Levels = {len(result.levels)}")
    for level in result.levels or ():
        count = f", count {count_to_json(level['count'])}" if "count" in level else ""
        lines.append(f"{level['objective']}{count}: {printed(pose(), level['x'])}")
    if result.conflict is not None:
        lines.append(f"Conflict = {listed_names(result.conflict)}")
    if result.status != "optimal" and result.bound is not None:
        lines.append(f"Proven bound = {result.bound}")
    return "\n".join([*lines, f"Time = {result.seconds:.2f} s", ""])
