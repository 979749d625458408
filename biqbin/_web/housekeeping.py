"""Removes what nobody needs any longer: jobs' folders, guests, and files left by a kill."""

from __future__ import annotations

import os
import shutil
import time
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone

from biqbin._web import jobs
from biqbin._web.actions import delete_account
from biqbin._web.models import ACTIVE, SOLVED, Cluster, Task
from biqbin._web.quotas import GUEST_LIFE

# The site's own folder is swept at this interval in seconds.
SWEEP_PAUSE = 600
# A sweep removes the scratch files that are this many seconds old.
SCRATCH_SECONDS = 7200
# So many folders are tidied in a round, so that a backlog holds up no task.
FOLDERS_A_ROUND = 5


def tidy_folders(cluster: Cluster) -> None:
    """Only the cluster's own thread may call this, so that no job starts in between."""
    for leftover in cluster.leftover_set.all()[:FOLDERS_A_ROUND]:
        if not cluster.task_set.filter(key=leftover.key, state__in=ACTIVE).exists():
            jobs.remove(cluster, leftover.key)
        leftover.delete()
    expiry = timezone.now() - timedelta(days=settings.SITE.checkpoint_days)
    untidy = Q(job_size=None) | Q(job_size__gt=0, ended__lt=expiry)
    ended = cluster.task_set.filter(untidy, run__gt=0).exclude(state__in=ACTIVE)
    for task in ended[:FOLDERS_A_ROUND]:
        if task.status in SOLVED or task.job_size:
            jobs.remove(cluster, task.key)
            size = 0
        else:
            size = jobs.Job(task).trim()
        Task.objects.filter(pk=task.pk).update(job_size=size)


def sweep() -> float:
    expiry = timezone.now() - GUEST_LIFE
    for guest in User.objects.filter(newcomer__guest=True, date_joined__lt=expiry, is_staff=False):
        delete_account(guest)
    for path in (settings.DATA / "scratch").iterdir():
        if path.stat().st_mtime < time.time() - SCRATCH_SECONDS:
            (shutil.rmtree if path.is_dir() else os.remove)(path)
    return SWEEP_PAUSE
