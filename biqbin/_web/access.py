"""Who may see what, and how often."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.db.models import Q
from django.http import Http404
from django.shortcuts import render

from biqbin._web.models import Instance, Task

View = Callable[..., Any]
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_PUBLISHED = Q(public=True, state="finished")


def own_content_only(get_response: View) -> View:
    def middleware(request: Any) -> Any:
        response = get_response(request)
        response["Content-Security-Policy"] = _POLICY
        response.setdefault("Cache-Control", "private, no-store")
        return response

    return middleware


def rationed(view: View) -> View:
    """For forms that a stranger could use to flood the site, or somebody's mailbox."""

    @wraps(view)
    def limited(request: Any, **arguments: Any) -> Any:
        if request.method == "POST":
            cache.add(key := f"rationed-{request.META.get('REMOTE_ADDR')}", 0, 3600)
            if cache.incr(key) > settings.SITE.registrations:
                return render(request, "429.html", status=429)
        return view(request, **arguments)

    return limited


def _found(objects: Any, number: int) -> Any:
    if number >= 2**63 or (found := objects.filter(pk=number).first()) is None:
        raise Http404
    return found


def own_instance(user: Any, number: int) -> Any:
    return _found(Instance.objects.filter(owner=user.pk), number)


def own_task(user: Any, number: int) -> Any:
    return _found(Task.objects.filter(owner=user.pk).defer("result"), number)


def visible_task(user: Any, number: int) -> Any:
    """A public task is its owner's alone until it has finished."""
    return _found(Task.objects.filter(_PUBLISHED | Q(owner=user.pk)).defer("result"), number)


def benchmarks() -> Any:
    tasks = Task.objects.filter(_PUBLISHED).defer("result", "history")
    return tasks.select_related("owner", "instance", "solver", "cluster").order_by("-ended")
