"""Takes tasks to their clusters and their results back.

All that it knows is in the database and in the jobs' folders, so it may be killed at any moment.
Each cluster has a thread, so that one that does not answer holds up no other.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from django.db import close_old_connections, transaction
from django.db.models import F
from django.utils import timezone

from biqbin._errors import describe, printable
from biqbin._log import log
from biqbin._web import housekeeping, jobs, results, turns
from biqbin._web.actions import settle_charge
from biqbin._web.digest import figures_of
from biqbin._web.mail import send_due_mail
from biqbin._web.models import ACTIVE, SOLVED, Cluster, Task
from biqbin._web.shell import Unreachable

# The dispatcher waits for this many seconds between two rounds.
PAUSE = 0.4
# It waits for this many seconds if it has to ask SLURM.
SCHEDULER_PAUSE = 2
# It waits for this many seconds after an error.
TROUBLE_PAUSE = 5
# A job that sbatch has put off waits for a tenth of its time in the queue, within these limits.
SHORTEST_DELAY, LONGEST_DELAY = timedelta(seconds=2), timedelta(minutes=5)
# It fails if sbatch still puts it off after this time.
LONGEST_POSTPONEMENT = timedelta(days=14)
MOST_SUBMISSIONS = MOST_LOSSES = 3
# When a task's history has more rows than this, every second one is dropped.
MOST_HISTORY = 200
OUT_OF_MEMORY = (
    "The job was killed, most likely because it ran out of memory. Try it without a proof or on "
    "fewer ranks, or ask the administrator for more memory."
)


def start_dispatcher() -> None:
    attended: set[int] = set()

    def find_clusters() -> float:
        for number in set(Cluster.objects.values_list("pk", flat=True)) - attended:
            attended.add(number)
            _repeat(partial(attend, number))
        return 1

    _repeat(find_clusters)
    _repeat(send_due_mail)
    _repeat(housekeeping.sweep)


def _repeat(work: Callable[[], float | None]) -> None:
    """`work` returns the seconds until its next turn, or None."""

    def loop() -> None:
        pause: float | None = 0
        while pause is not None:
            time.sleep(pause)
            try:
                close_old_connections()
                pause = work()
            except Exception as error:
                log.warning("the dispatcher will try again: %s", describe(error))
                pause = TROUBLE_PAUSE

    threading.Thread(target=loop, daemon=True).start()


def attend(number: int) -> float | None:
    if not (cluster := Cluster.objects.filter(pk=number).first()):
        return None
    active = cluster.task_set.filter(state__in=ACTIVE).defer("preview")
    submitted = active.filter(submissions__gt=0).order_by("pk")
    troubles: list[str] = []
    asked = active.exists()
    try:
        troubles += filter(None, map(_advance_alone, submitted.all()))
        free = max(cluster.slots - submitted.count(), 0)
        next_ones = active.filter(pk__in=turns.waiting(number)[:free]).order_by("queued", "pk")
        troubles += filter(None, map(_advance_alone, next_ones))
        housekeeping.tidy_folders(cluster)
    except Unreachable as error:
        troubles.append(str(error))
    trouble = troubles[-1] if troubles else ""
    if trouble != cluster.trouble and (asked or trouble):
        log.warning("%s: %s", cluster.name, trouble or "it answers again")
        Cluster.objects.filter(pk=number).update(trouble=trouble)
    if trouble:
        return TROUBLE_PAUSE
    return SCHEDULER_PAUSE if asked and (cluster.ssh or cluster.scheduler == "slurm") else PAUSE


def _advance_alone(task: Task) -> str:
    """Trouble with one task's files on this machine must not hold up the others."""
    try:
        _advance(task)
    except OSError as error:
        return f"task {task.pk}: {error.strerror}"
    finally:
        if not Task.objects.filter(pk=task.pk).exists():  # Its account was deleted meanwhile.
            task.remove_files()
    return ""


def _unchanged(task: Task) -> Any:
    return Task.objects.filter(pk=task.pk, run=task.run, state__in=ACTIVE)


def _advance(task: Task) -> None:
    if task.next_try and task.next_try > timezone.now() and not task.cancelling:
        return
    job = jobs.Job(task)
    if task.cancelling:
        job.cancel()
    status = job.status()
    if status.progress:
        figures = figures_of(status.progress)
        _note_progress(
            task, figures | {"seconds": task.earlier_seconds + (figures["seconds"] or 0)}
        )
    if status.exit_status is not None:
        _collect(task, job, status.exit_status)
    elif status.alive and status.claimed:
        figures = {"progress": task.progress, "history": task.history}
        log_size = results.keep_log(task, status.log)
        _unchanged(task).update(state="running", reason="", log_size=log_size, **figures)
    elif status.alive:
        _unchanged(task).update(reason=status.reason)
    elif task.cancelling:
        _end(task, job, "cancelled")
    elif status.claimed and job.lacked_memory(None):
        _end(task, job, "failed", OUT_OF_MEMORY)
    elif status.claimed and task.losses < MOST_LOSSES:  # as by a reboot; its checkpoint goes on
        seconds = (task.progress or {}).get("seconds", 0)
        left = max(task.time_limit - (seconds - task.earlier_seconds), 1)
        again = {"run": task.run + 1, "losses": task.losses + 1, "submissions": 1}
        _unchanged(task).update(state="queued", time_limit=left, earlier_seconds=seconds, **again)
    elif status.claimed or task.submissions > MOST_SUBMISSIONS:
        _end(task, job, "failed", _last_words(job) or "the job vanished from the cluster")
    else:
        _submit(task, job)


def _submit(task: Task, job: jobs.Job) -> None:
    minutes, now = job.fit_time(), timezone.now()
    taken = {"submissions": max(task.submissions, 1), "submitted": now}
    if not _unchanged(task).update(time_limit=task.time_limit, **taken):
        return
    try:
        job.submit(minutes)
        _unchanged(task).update(submissions=F("submissions") + 1, reason="", next_try=None)
    except (jobs.Refused, jobs.Postponed) as error:
        waited = now - (task.queued or now)
        if isinstance(error, jobs.Refused) or waited > LONGEST_POSTPONEMENT:
            _end(task, job, "failed", f"the cluster refused the job: {error}")
        else:
            delay = min(max(waited / 10, SHORTEST_DELAY), LONGEST_DELAY)
            _unchanged(task).update(reason=str(error), next_try=now + delay)


def _note_progress(task: Task, figures: dict[str, Any]) -> None:
    task.progress = figures
    _extend_history(task, [[figures["seconds"], figures["objective"], figures["bound"]]])


def _extend_history(task: Task, rows: list[list[Any]]) -> None:
    for row in rows:
        if len(task.history) > 1 and task.history[-2][1:] == task.history[-1][1:] == row[1:]:
            task.history.pop()
        task.history.append(row)
        if len(task.history) > MOST_HISTORY:
            del task.history[1:-1:2]


def _last_words(job: jobs.Job) -> str:
    return "\n".join(map(printable, job.text("log", 2000).strip().splitlines()[-5:]))


def _collect(task: Task, job: jobs.Job, exit_status: int) -> None:
    if found := results.collect(task, job):
        if not task.solver:
            task.history = [row for row in task.history if row[0] <= task.earlier_seconds]
            _extend_history(task, [[task.earlier_seconds + t, *rest] for t, *rest in found.history])
        _note_progress(task, found.figures)
        stopped = task.cancelling and found.status not in SOLVED
        if not stopped and (found.fields or not task.finished):
            found.fields["finished"] = timezone.now()
        _end(task, job, "cancelled" if stopped else "finished", **found.fields)
    elif task.cancelling:
        _end(task, job, "cancelled")
    elif exit_status == 0:
        cause = f"the solver left no result, or one of more than {results.RESULT_BYTES // 10**6} MB"
        _end(task, job, "failed", f"{cause}\n{_last_words(job)}")
    else:
        _end(
            task,
            job,
            "failed",
            OUT_OF_MEMORY if job.lacked_memory(exit_status) else _last_words(job),
        )


def _end(task: Task, job: jobs.Job, state: str, error: str = "", **fields: Any) -> None:
    fields["log_size"] = results.keep_log(task, job.text("log", results.LOG_BYTES))
    fields |= {"progress": task.progress, "history": task.history, "error": error}
    fields |= {"ended": timezone.now(), "mail_due": True, "reason": "", "job_size": None}
    with transaction.atomic():
        if _unchanged(task).update(state=state, **fields):
            settle_charge(task, (task.progress or {}).get("seconds", 0) - task.earlier_seconds)
