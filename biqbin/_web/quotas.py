"""How much a user has taken, and may take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Sum
from django.utils import timezone

from biqbin._web.models import ACTIVE, Charge, Instance, Task, is_guest
from biqbin._web.refusal import Refusal

QUOTAS = {
    "instances": "instances",
    "storage_mb": "MB of instances, results, proofs and checkpoints",
    "tasks": "tasks",
    "active_tasks": "tasks queued or running",
    "core_hours": "core hours in 7 days",
}
# A guest may try a few small problems, for a short time each. The account then lasts for a day.
GUEST_QUOTAS = {"instances": 10, "storage_mb": 20, "tasks": 10, "active_tasks": 2, "core_hours": 1}
GUEST_VARIABLES = 10_000
GUEST_SECONDS = 20
GUEST_LIFE = timedelta(days=1)


@contextmanager
def alone(user: Any) -> Iterator[None]:
    """One user's changes come one after another, so that no two pass a quota together."""
    with transaction.atomic():
        user._meta.default_manager.select_for_update().get(pk=user.pk)
        yield


def _total(objects: Any, *names: str) -> float:
    return float(sum(part or 0 for part in objects.aggregate(*map(Sum, names)).values()))


def usage(user: Any) -> dict[str, float]:
    """By the names of the quotas."""
    instances, tasks = Instance.objects.filter(owner=user), Task.objects.filter(owner=user)
    charges = Charge.objects.filter(owner=user, made__gt=timezone.now() - timedelta(days=7))
    stored = _total(tasks, "result_size", "proof_size", "log_size", "job_size")
    return {
        "instances": instances.count(),
        "storage_mb": (_total(instances, "size") + stored) / 1e6,
        "tasks": tasks.count(),
        "active_tasks": tasks.filter(state__in=ACTIVE).count(),
        "core_hours": _total(charges, "core_seconds") / 3600,
    }


def limits(user: Any) -> dict[str, int]:
    usual = {name: getattr(settings.SITE, name) for name in QUOTAS}
    if is_guest(user):
        return {name: min(most, GUEST_QUOTAS[name]) for name, most in usual.items()}
    return usual


def free_bytes(user: Any) -> int:
    return int((limits(user)["storage_mb"] - usage(user)["storage_mb"]) * 1e6)


def lack_of_room(user: Any, **more: float) -> str:
    """Why the user cannot take so much more, or nothing."""
    used, most = usage(user), limits(user)
    passed = (name for name, amount in more.items() if used[name] + amount > most[name])
    return next((f"this would pass your quota of {most[n]} {QUOTAS[n]}" for n in passed), "")


def require_room(user: Any, **more: float) -> None:
    if cause := lack_of_room(user, **more):
        raise Refusal(cause, 429)
