"""The pages of instances, tasks and benchmarks."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.views.decorators.http import require_POST, require_safe

from biqbin._web import access, actions, records
from biqbin._web.actions import Refusal
from biqbin._web.forms import StartForm, TaskForm, UploadForm, first_error
from biqbin._web.models import KINDS, Instance, Task

ROWS_A_PAGE = 50


def _page(request: Any, objects: Any) -> Any:
    return Paginator(objects, ROWS_A_PAGE).get_page(request.GET.get("page"))


def _submit(request: Any, form: Any, template: str, act: Callable[[Any], Any]) -> Any:
    status = 400 if form.is_bound else 200
    try:
        if form.is_valid():
            return redirect(act(form.cleaned_data))
    except Refusal as refusal:
        form.add_error(None, str(refusal))
        status = refusal.status
    return render(request, template, {"form": form}, status=status)


def _attempt(request: Any, act: Callable[[], None], back: Any, onward: Any = None) -> Any:
    try:
        act()
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(back)
    return redirect(onward or back)


def _attachment(text: str, name: str, kind: str) -> Any:
    disposition = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(text, f"{kind}; charset=utf-8", headers=disposition)


@require_safe
def benchmarks(request: Any) -> Any:
    kind, tasks = request.GET.get("kind", ""), access.benchmarks()
    page = _page(request, tasks.filter(kind=kind) if kind in KINDS else tasks)
    return render(request, "benchmarks.html", {"page": page, "kinds": KINDS, "kind": kind})


@require_safe
def benchmarks_csv(request: Any) -> Any:
    rows = (records.benchmark(task).values() for task in access.benchmarks())
    return _attachment(
        records.as_csv([records.BENCHMARK_KEYS, *rows]), "benchmarks.csv", "text/csv"
    )


@login_required
def instances(request: Any) -> Any:
    page = _page(request, Instance.objects.filter(owner=request.user))
    return render(request, "instances.html", {"page": page})


@login_required
def upload(request: Any) -> Any:
    given = (request.POST, request.FILES) if request.method == "POST" else ()
    form = UploadForm(*given, label_suffix="")
    return _submit(request, form, "upload.html", lambda data: actions.upload(request.user, **data))


@login_required
def instance(request: Any, number: int) -> Any:
    own = access.own_instance(request.user, number)
    page = _page(request, own.task_set.defer("result", "history"))
    return render(request, "instance.html", {"instance": own, "page": page})


@login_required
def instance_file(request: Any, number: int) -> Any:
    own = access.own_instance(request.user, number)
    name = (slugify(own.file_name.removesuffix(own.suffix)) or "instance") + own.suffix
    kind = "application/octet-stream"
    return FileResponse(own.path.open("rb"), as_attachment=True, filename=name, content_type=kind)


@login_required
@require_POST
def delete_instance(request: Any, number: int) -> Any:
    own = access.own_instance(request.user, number)
    return _attempt(request, lambda: actions.delete(own), own, "instances")


@login_required
def tasks(request: Any) -> Any:
    own = Task.objects.filter(owner=request.user).defer("result", "history")
    return render(request, "tasks.html", {"page": _page(request, own)})


@login_required
def new_task(request: Any) -> Any:
    given = request.POST if request.method == "POST" else None
    form = TaskForm(request.user, given, initial={"instance": request.GET.get("instance")})
    return _submit(
        request, form, "new_task.html", lambda data: actions.create_task(request.user, data)
    )


@require_safe
def task(request: Any, number: int) -> Any:
    shown = access.visible_task(request.user, number)
    return render(request, "task.html", {"task": shown, "own": shown.owner_id == request.user.pk})


@require_safe
def live(request: Any, number: int) -> Any:
    """The part of a task's page that changes as it runs."""
    shown = access.visible_task(request.user, number)
    return HttpResponse(render_to_string("live.html", {"task": shown}))


@login_required
@require_POST
def start(request: Any, number: int) -> Any:
    own, form = access.own_task(request.user, number), StartForm(request.POST)

    def act() -> None:
        if not form.is_valid():
            raise Refusal(first_error(form))
        actions.start(own, form.cleaned_data["time_limit"])

    return _attempt(request, act, own)


@login_required
@require_POST
def cancel(request: Any, number: int) -> Any:
    actions.cancel(own := access.own_task(request.user, number))
    return redirect(own)


@login_required
@require_POST
def publish(request: Any, number: int) -> Any:
    own = access.own_task(request.user, number)
    Task.objects.filter(pk=own.pk).update(public=request.POST.get("public") == "yes")
    return redirect(own)


@login_required
@require_POST
def delete_task(request: Any, number: int) -> Any:
    own = access.own_task(request.user, number)
    return _attempt(request, lambda: actions.delete(own), own, "tasks")


@require_safe
def result(request: Any, number: int) -> Any:
    if not (found := access.visible_task(request.user, number).result):
        raise Http404
    return _attachment(json.dumps(found), f"task-{number}.json", "application/json")


@require_safe
def solution(request: Any, number: int) -> Any:
    found = access.visible_task(request.user, number).result or {}
    if not isinstance(x := found.get("x"), list):
        raise Http404
    rows = zip(found.get("names") or range(1, len(x) + 1), x, strict=False)
    return _attachment(
        records.as_csv([("variable", "value"), *rows]), f"task-{number}.csv", "text/csv"
    )


@login_required
def proof(request: Any, number: int) -> Any:
    """For the owner alone, since a proof holds the problem."""
    if not (own := access.own_task(request.user, number)).proof_file:
        raise Http404
    name = f"task-{number}-{own.proof_file}"
    return FileResponse(own.proof_path.open("rb"), as_attachment=True, filename=name)
