"""The pages of instances, tasks and benchmarks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.views.decorators.http import require_POST, require_safe

from biqbin._store.spreadsheets import write_csv
from biqbin._web import access, actions, records
from biqbin._web.forms import ChangeForm, StartForm, TaskForm, valid
from biqbin._web.models import KINDS, Instance, Task
from biqbin._web.refusal import Refusal
from biqbin._web.turns import note_positions

ROWS_A_PAGE = 50
# A task's page shows this many of the last lines of its log.
LOG_LINES = 60


def _page(request: Any, objects: Any) -> Any:
    return Paginator(objects, ROWS_A_PAGE).get_page(request.GET.get("page"))


def _page_of_tasks(request: Any, tasks: Any) -> Any:
    page = _page(request, tasks)
    page.object_list = note_positions(list(page.object_list))
    return page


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


@require_safe
def benchmarks(request: Any) -> Any:
    kind, tasks = request.GET.get("kind", ""), access.benchmarks()
    page = _page(request, tasks.filter(kind=kind) if kind in KINDS else tasks)
    return render(request, "benchmarks.html", {"page": page, "kinds": KINDS, "kind": kind})


@require_safe
def benchmarks_csv(request: Any) -> Any:
    rows = (records.benchmark(task).values() for task in access.benchmarks())
    attached = {"Content-Disposition": 'attachment; filename="benchmarks.csv"'}
    response = HttpResponse(content_type="text/csv; charset=utf-8", headers=attached)
    write_csv(response, [records.BENCHMARK_KEYS, *rows])
    return response


@login_required
def instances(request: Any) -> Any:
    page = _page(request, Instance.objects.filter(owner=request.user))
    return render(request, "instances.html", {"page": page})


@login_required
def instance(request: Any, number: int) -> Any:
    own = access.own_instance(request.user, number)
    page = _page_of_tasks(request, access.own_tasks(request.user).filter(instance=own))
    return render(request, "instance.html", {"instance": own, "page": page})


@login_required
@require_POST
def delete_instance(request: Any, number: int) -> Any:
    own = access.own_instance(request.user, number)
    return _attempt(request, lambda: actions.delete(own), own, "instances")


@login_required
def tasks(request: Any) -> Any:
    page = _page_of_tasks(request, access.own_tasks(request.user))
    return render(request, "tasks.html", {"page": page})


@login_required
def new_task(request: Any) -> Any:
    given = request.POST if request.method == "POST" else None
    form = TaskForm(request.user, given, initial={"instance": request.GET.get("instance")})
    return _submit(
        request, form, "new_task.html", lambda data: actions.create_task(request.user, data)
    )


def _last_lines(task: Task) -> str:
    try:
        return "\n".join(task.log_path.read_text("utf-8").splitlines()[-LOG_LINES:])
    except FileNotFoundError:
        return ""


def _shown(request: Any, number: int) -> dict[str, Any]:
    (task,) = note_positions([access.visible_task(request.user, number)])
    own = task.owner_id == request.user.pk
    return {"task": task, "own": own, "log": _last_lines(task) if own else ""}


@require_safe
def task(request: Any, number: int) -> Any:
    return render(request, "task.html", _shown(request, number))


@require_safe
def live(request: Any, number: int) -> Any:
    """The part of a task's page that changes as it runs."""
    return HttpResponse(render_to_string("live.html", _shown(request, number)))


@login_required
@require_POST
def start(request: Any, number: int) -> Any:
    own, form = access.own_task(request.user, number), StartForm(request.POST)
    return _attempt(request, lambda: actions.start(own, valid(form)["time_limit"]), own)


@login_required
@require_POST
def cancel(request: Any, number: int) -> Any:
    actions.cancel(own := access.own_task(request.user, number))
    return redirect(own)


@login_required
@require_POST
def publish(request: Any, number: int) -> Any:
    own = access.own_task(request.user, number)
    fields = {"public": request.POST.get("public") == "yes"}
    fields["shared"] = fields["public"] and request.POST.get("shared") == "yes"
    return _attempt(request, lambda: actions.change(own, **fields), own)


@login_required
@require_POST
def rename(request: Any, number: int) -> Any:
    own, form = access.own_task(request.user, number), ChangeForm(request.POST)
    return _attempt(request, lambda: actions.change(own, name=valid(form)["name"]), own)


@login_required
@require_POST
def delete_task(request: Any, number: int) -> Any:
    own = access.own_task(request.user, number)
    return _attempt(request, lambda: actions.delete(own), own, "tasks")
