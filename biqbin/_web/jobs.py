"""A task's runs on its cluster, and their folder there. Any call may be repeated."""

from __future__ import annotations

import math
import re
from shlex import quote
from typing import IO, Any, NamedTuple
from uuid import UUID

from django.conf import settings

from biqbin._errors import printable
from biqbin._web import shell, slurm
from biqbin._web.digest import parsed
from biqbin._web.job_script import job_script
from biqbin._web.models import Cluster, Task

# A job asks for this many minutes besides the search and as long again for its proof.
SPARE_MINUTES = 5
# If a partition allows less, the search gets this share of it, with a proof and without one.
SHARE_WITH_PROOF, SHARE_WITHOUT_PROOF = 0.5, 0.8
# While a job runs, this much of the end of its log is fetched.
LIVE_LOG_BYTES = 20_000
# A longer line of a log, such as a large solution, is cut off.
LOG_COLUMNS = 500
_OUT_OF_MEMORY = re.compile(
    r"oom.kill|out.of.memory|MemoryError|(not enough|exceeded.*) memory|"
    r": Killed$|Killed \(signal 9",
    re.IGNORECASE | re.MULTILINE,
)
# A shell gives this status to a command that got SIGKILL, which is how the kernel frees memory.
_KILLED = 137
# A job holds a lock while it lives. Where locks do not work, its process is looked for.
_ALIVE = """flock -n -E 75 lock true 2> /dev/null
case $? in
    0) ;;
    75) echo alive;;
    *) [ -e pid-{run} ] && pid=$(cat pid-{run}) &&
        {{ cat /proc/$pid/cmdline || ps -ww -o args= -p $pid; }} | grep -qa {key} && echo alive;;
esac"""
_START = """(exec 9> lock; flock 9; exec setsid bash {script} "$PWD") < /dev/null &> /dev/null &
echo $! > pid-{run}; sleep 0.1"""


class Refused(Exception):
    """The cluster will not take the job."""


class Postponed(Exception):
    """The cluster does not take the job now, but may do so later."""


class Status(NamedTuple):
    alive: bool
    claimed: bool
    exit_status: int | None
    progress: dict[str, Any] | None
    reason: str  # why SLURM lets the job wait
    log: str


def _folder(cluster: Cluster, key: UUID) -> str:
    """A relative one is in the home directory."""
    usual = "biqbin-jobs" if cluster.ssh else str(settings.DATA / "jobs")
    folder = f"{cluster.folder.removeprefix('~/') or usual}/{key.hex}"
    return quote(folder) if folder.startswith("/") else "~/" + quote(folder)


def remove(cluster: Cluster, key: UUID) -> None:
    """A job that is still there is asked to stop, and its folder goes once it has done so."""
    folder = _folder(cluster, key)
    shell.run(
        cluster,
        f"""cd {folder} 2> /dev/null || exit 0
        for claim in claimed-*; do
            run=${{claim#*-}}
            [ -d "$claim" -a ! -e "ended-$run" ] && touch "cancel-$run" || continue
            for wait in {{1..30}}; do [ -e "ended-$run" ] || sleep 0.1; done
        done
        cd ..; rm -rf {folder}""",
    )


class Job:
    def __init__(self, task: Task) -> None:
        self._task, self._cluster = task, task.cluster
        self._folder = _folder(task.cluster, task.key)
        self._name = f"biqbin-{task.key.hex}-{task.run}"
        self._slurm = task.cluster.scheduler == "slurm"
        self._file = "instance" + task.instance.suffix

    def _in_folder(self, script: str, *streams: Any) -> str:
        enter = f"(umask 077; mkdir -p {self._folder}) && cd {self._folder} || exit 1"
        return shell.run(self._cluster, f"{enter}\n{script}", *streams)

    def status(self) -> Status:
        """Whether it lives is asked first, since it writes its end before it goes."""
        run = self._task.run
        alive = _ALIVE.format(run=run, key=self._task.key.hex)
        if self._slurm:
            alive = f"""{slurm.UNFILTERED}
                jobs=$(squeue --all -h -n {self._name} -o "reason %r") || exit 1
                [ -z "$jobs" ] || printf 'alive\\n%s\\n' "$jobs" """
        state, _, log = self._in_folder(
            f"""{alive}
            [ ! -d claimed-{run} ] || echo claimed
            [ ! -e ended-{run} ] || echo "ended $(cat ended-{run})"
            [ ! progress.json -nt claimed-{run} ] || head -c 2000 progress.json
            printf '\\nlog\\n'; [ ! -e log ] || tail -c {LIVE_LOG_BYTES} log"""
        ).partition("\nlog\n")
        lines = state.splitlines()
        words = dict(line.partition(" ")[::2] for line in lines)
        ended = int(words["ended"]) if words.get("ended", "").isdigit() else None
        progress = next((parsed(line) for line in lines if line.startswith("{")), None)
        reason = printable(words.get("reason", "None"))[:200].removeprefix("None")
        return Status("alive" in words, "claimed" in words, ended, progress, reason, log)

    def fit_time(self) -> int:
        """The minutes to ask for. If a partition allows fewer, the task's time limit is lowered."""
        task = self._task
        minutes: int = math.ceil(2 * task.time_limit / 60) + SPARE_MINUTES
        if self._slurm and (most := slurm.most_minutes(self._cluster)) and most < minutes:
            share = SHARE_WITH_PROOF if task.wants_proof else SHARE_WITHOUT_PROOF
            task.time_limit = min(task.time_limit, share * 60 * most)
            return most
        return minutes

    def submit(self, minutes: int) -> None:
        task, script = self._task, f"job-{self._task.run}.sh"
        with open(task.instance.path, "rb") as file:
            whole = f"[ $(wc -c < upload) -eq {task.instance.size} ]"
            self._in_folder(f"cat > upload && {whole} && mv upload {quote(self._file)}", file)
        launch = _START.format(script=script, run=task.run)
        if self._slurm:
            size = f"-n {task.cores // task.threads}" + f" -c {task.threads}" * (task.threads > 1)
            launch = f"""said=$(sbatch -J {self._name} {size} -t {minutes} --no-requeue \\
                -o slurm.out {self._cluster.sbatch_options} {script} "$PWD" 2>&1) ||
                echo "${{said:-sbatch has failed}}" """
        text = job_script(task, self._file).encode()
        whole = f"[ $(wc -c < script) -eq {len(text)} ]"
        placed = f"cat > script && {whole} && mv script {script} || exit 1"
        if error := self._in_folder(f"{placed}\n{launch}", text).strip():
            words = printable(" ".join(error.replace("sbatch: error:", "").split()))[:500]
            raise (Refused if slurm.is_lasting(error) else Postponed)(words)

    def cancel(self) -> None:
        pending = f"; {slurm.UNFILTERED}; scancel -n {self._name} -t PENDING" * self._slurm
        self._in_folder(f"touch cancel-{self._task.run}{pending}")

    def text(self, name: str, most: int) -> str:
        """The end of a text file, or nothing."""
        return self._in_folder(f"[ ! -e {name} ] || cut -c 1-{LOG_COLUMNS} {name} | tail -c {most}")

    def lacked_memory(self, exit_status: int | None) -> bool:
        said = self.text("slurm.out", 2000) + self.text("log", 1000)
        return exit_status == _KILLED or bool(_OUT_OF_MEMORY.search(said))

    def fetch(self, name: str, most: int, into: IO[bytes]) -> None:
        self._in_folder(f"[ ! -e {name} ] || head -c {most} {name}", b"", into)

    def fetch_proof(self, into: IO[bytes], most: int, with_parts: bool) -> None:
        """Nothing, if it has more than `most` bytes."""
        names = "proof.h5" + " proof.h5.parts" * with_parts
        copy = f"tar cf - {names}" if with_parts else "cat proof.h5"
        fits = f"[ $(du -kc {names} | tail -n 1 | cut -f 1) -le {most // 1024} ]"
        self._in_folder(f"if [ -e proof.h5 ] && {fits}; then {copy}; fi", b"", into)

    def trim(self) -> int:
        """Keep only what a longer run needs, and return its bytes."""
        spare = "instance* upload result.json progress.json job-*.sh pid-* slurm.out"
        return 1024 * int(self._in_folder(f"rm -f {spare}; du -sk . | cut -f 1"))
