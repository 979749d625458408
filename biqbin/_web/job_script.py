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
# The search and its proof together get this many times the time limit.
WITH_PROOF = 1.5
# The proof gets at most this many times the search's time, so that an answer never waits long.
PROOF_FACTOR = 5
# It gets this many seconds on top of that.
LEAST_PROOF_SECONDS = 10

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
# The answer comes first, by all that the solver has. Only then does a second search write a proof.
# If the first has stopped short, that proof is of the solution's value and of the root's bound.
_BIQBIN = """\
resume=; [ -e checkpoint.h5 ] && resume="--resume checkpoint.h5"
rm -rf proof.h5 proof.h5.parts proved.json
began=$SECONDS
attend {biqbin} "$FILE" {reading} {options} --time-limit $SECONDS_ALLOWED \\
    --json result.json --progress progress.json --checkpoint checkpoint.h5 $resume
status=$?
is_solved() {{ grep -qsE '^ "status": "(optimal|infeasible)"' $1; }}
if [ -n "{proof}" -a -e result.json -a ! -e cancel-{run} ]; then
    used=$((SECONDS - began))
    left=$(({with_proof} - used))
    enough=$(({proof_factor} * (used + {earlier}) + {least_proof}))
    limits="--time-limit $((left < 1 ? 1 : left < enough ? left : enough))"
    is_solved result.json || limits="--root --time-limit {least_proof}"
    start=; grep -q '^ "x": null' result.json || start="--start result.json"
    echo "The result is kept. A second search now writes a proof."
    attend {biqbin} "$FILE" {reading} {threads} $start $limits --quiet --proof proof.h5 \\
        --json proved.json > /dev/null
    if [ -e proof.h5 -a ! -e cancel-{run} ] && (is_solved proved.json || ! is_solved result.json)
    then
        attend {biqbin} verify "$FILE" proof.h5 {reading} > verdict
    fi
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
    threads = {"--threads": task.threads if task.threads > 1 else None}
    options = {"--gap": task.gap, "--solutions": task.solutions} | threads
    return _BIQBIN.format(
        biqbin=_biqbin(task),
        reading=_words(reading),
        options=_words(options),
        proof="yes" * task.wants_proof,
        run=task.run,
        threads=_words(threads),
        with_proof=math.ceil(WITH_PROOF * task.time_limit) + LEAST_PROOF_SECONDS,
        proof_factor=PROOF_FACTOR,
        earlier=math.ceil(task.earlier_seconds),
        least_proof=LEAST_PROOF_SECONDS,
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
