"""The bash script of one run of a task.

A job claims its run by making a directory, so however often it is submitted, it runs once. Nothing
that a user has typed is in a script: files are named by keys, and options are numbers or choices.
"""

from __future__ import annotations

import math
import sys
from shlex import quote
from typing import Any

from biqbin._web.models import Task
from biqbin._web.shell import shell_lines

# A job is killed this many seconds after it was asked to stop.
GRACE_SECONDS = 30

_JOB = """\
#!/bin/bash
cd "$1" || exit
mkdir claimed-{run} || exit 0
rm -f result.json progress.json verdict
exec >> log 2>&1
echo "$(date -u '+%F %T') UTC: run {run} has {seconds_allowed:g} s on {cores} core(s)."
{variables}
{setup}
attend() {{  # to a command: ask it to stop if the task is cancelled or far past its time
    "$@" < /dev/null &
    local child=$! asked= deadline=$((SECONDS + {seconds}))
    while kill -0 $child 2> /dev/null; do
        if [ -z "$asked" ] && [ -e cancel-{run} -o $SECONDS -gt $deadline ]; then
            asked=$SECONDS
            kill -USR1 $child
        elif [ -n "$asked" ] && [ $SECONDS -gt $((asked + {grace})) ]; then
            touch overdue-{run}; kill -TERM $child; sleep 5; kill -KILL $child
        fi
        sleep 0.2
    done
    wait $child
}}
{work}
[ ! -e overdue-{run} ] || echo "It was killed, since it did not stop when it was asked to."
[ ! -e overdue-{run} ] || status=1
echo $status > ended.part && mv ended.part ended-{run}
"""
_BIQBIN = """\
resume=; [ -e checkpoint.h5 ] && resume="--resume checkpoint.h5"
solve() {{
    attend {biqbin} "$FILE" {reading} {options} --time-limit $SECONDS_ALLOWED \\
        --json result.json --progress progress.json --checkpoint checkpoint.h5 $resume "$@"
    status=$?
}}
status=2
[ -z "{proof}" -o -e no-proof ] || solve --proof proof.h5
if [ $status = 2 ]; then  # no proof is wanted, or none can be had
    touch no-proof; rm -f proof.h5
    solve
elif [ -e proof.h5 -a -e result.json -a ! -e cancel-{run} ]; then
    attend {biqbin} verify "$FILE" proof.h5 {reading} > verdict
fi"""


def job_script(task: Task, file: str) -> str:
    ranks = task.cores // task.threads
    values = {"FILE": file, "KIND": task.kind, "K": task.k or "", "CORES": ranks}
    values["SECONDS_ALLOWED"] = math.ceil(task.time_limit) if task.solver else task.time_limit
    if task.threads > 1:  # In some versions of SLURM, srun does not inherit it from the job.
        values["SRUN_CPUS_PER_TASK"] = task.threads
    return _JOB.format(
        run=task.run,
        cores=task.cores,
        seconds_allowed=task.time_limit,
        variables="export " + " ".join(f"{k}={quote(str(v))}" for k, v in values.items()),
        setup=shell_lines(task.cluster.setup),
        seconds=math.ceil(1.1 * task.time_limit) + 120,
        grace=GRACE_SECONDS,
        work=_work(task),
    )


def _work(task: Task) -> str:
    if task.solver:
        return f"attend bash -c {quote(shell_lines(task.solver.command))}; status=$?"
    instance = task.instance
    reading = {"--format": instance.format, "--index": instance.index}
    reading |= {"--problem": task.problem, "-k": task.k}
    options = {"--gap": task.gap, "--solutions": task.solutions}
    options["--threads"] = task.threads if task.threads > 1 else None
    return _BIQBIN.format(
        biqbin=_biqbin(task),
        reading=_words(reading),
        options=_words(options),
        proof="yes" * task.wants_proof,
        run=task.run,
    )


def _words(options: dict[str, Any]) -> str:
    return " ".join(f"{o} {quote(str(v))}" for o, v in options.items() if v not in ("", None))


def _biqbin(task: Task) -> str:
    """The mpirun beside the Python is that of the bundled MPI. One rank needs none."""
    cluster = task.cluster
    python = cluster.python or ("python" if cluster.ssh else quote(sys.executable))
    mpirun = f'"$(PATH=$(dirname "$(command -v {python})"):$PATH command -v mpirun)" -n $CORES'
    if task.threads > 1:  # Open MPI would bind each rank, with all its threads, to one core.
        mpirun += " --bind-to none"
    usual = mpirun * (task.cores > task.threads)
    if cluster.scheduler == "slurm":
        usual = "srun --kill-on-bad-exit=1"
    return f"{cluster.launcher or usual} {python} -m biqbin"
