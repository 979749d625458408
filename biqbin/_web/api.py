"""The JSON API. It goes by tokens alone, never by cookies, so it needs no guard against CSRF."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import SuspiciousOperation
from django.http import Http404, HttpResponse, HttpResponseBase, JsonResponse, StreamingHttpResponse
from django.urls import path
from django.views.decorators.csrf import csrf_exempt

from biqbin._web import access, accounts, actions, downloads, quotas, records, uploads
from biqbin._web.access import View
from biqbin._web.bodies import given_in
from biqbin._web.forms import (
    AddressForm,
    ChangeForm,
    FarewellForm,
    StartForm,
    TaskForm,
    UploadForm,
    valid,
)
from biqbin._web.models import Instance, Task, Token, is_confirmed
from biqbin._web.refusal import Question, Refusal
from biqbin._web.turns import note_positions

_CHUNK_BYTES = 1 << 18


class Route(NamedTuple):
    """`gives` names the answer's schema in the API's description, where `view` has its summary."""

    method: str
    path: str
    view: View
    gives: str = ""
    form: Any = None
    status: int = 200
    needs_token: bool = True


def errors_as_json(get_response: View) -> View:
    """For what Django itself refuses under /api, such as an unknown route or a broken body."""

    def middleware(request: Any) -> Any:
        response = get_response(request)
        status = response.status_code
        if is_api(request.path) and status >= 400 and not isinstance(response, JsonResponse):
            error = "there is no such route" if status == 404 else response.reason_phrase.lower()
            return JsonResponse({"error": error}, status=status)
        return response

    return middleware


def is_api(path: str) -> bool:
    return path == "/api" or path.startswith("/api/")


def _bearer(request: Any) -> Any:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    tokens = Token.objects.filter(digest=Token.digest_of(token.strip()), owner__is_active=True)
    if scheme.lower() != "bearer" or not (found := tokens.select_related("owner").first()):
        raise Refusal("send your token as `Authorization: Bearer TOKEN`", 401)
    return found.owner


def _view_of(routes: dict[str, Route]) -> Any:
    """One view for all the methods of a path."""

    def answer(request: Any, **arguments: Any) -> Any:
        try:
            if not (route := routes.get(request.method)):
                raise Refusal(f"this route takes {' or '.join(routes)}", 405)
            request.user = _bearer(request) if route.needs_token else AnonymousUser()
            found = route.view(request, **arguments)
        except Http404:
            return JsonResponse({"error": "there is no such object"}, status=404)
        except SuspiciousOperation:
            return JsonResponse(
                {"error": "the body is too large, or has too many parts"}, status=400
            )
        except Refusal as refusal:
            said: dict[str, Any] = {"error": str(refusal)}
            if isinstance(refusal, Question):
                said["choices"] = [{field: value} for field, value in refusal.choices]
            headers = {401: {"WWW-Authenticate": "Bearer"}, 405: {"Allow": ", ".join(routes)}}
            return JsonResponse(said, status=refusal.status, headers=headers.get(refusal.status))
        if not isinstance(found, HttpResponseBase):
            found = HttpResponse() if found is None else JsonResponse(found, safe=False)
        found.status_code = route.status
        return found

    return csrf_exempt(answer)


def _with_result(task: Task) -> Any:
    """The result is streamed from its file into the answer. While the task is active it is null."""
    record = records.task(*note_positions([task]))
    if task.active or task.figures is None:
        return record | {"result": None}
    file = task.result_path.open("rb")
    return StreamingHttpResponse(_spliced(record, file), content_type="application/json")


def _spliced(record: dict[str, Any], result: IO[bytes]) -> Iterator[bytes]:
    with result:
        yield json.dumps(record).removesuffix("}").encode() + b', "result": '
        yield from iter(lambda: result.read(_CHUNK_BYTES), b"")
        yield b"}"


def list_instances(request: Any) -> Any:
    """Your instances, the newest first."""
    return list(map(records.instance, Instance.objects.filter(owner=request.user)))


def upload(request: Any) -> Any:
    """Make an instance of a file, a text or an example."""
    is_json = request.content_type == "application/json"
    form = UploadForm(given_in(request, UploadForm) if is_json else request.POST, request.FILES)
    return records.instance(uploads.upload(request.user, valid(form)))


def instance(request: Any, number: int) -> Any:
    """One of your instances."""
    return records.instance(access.own_instance(request.user, number))


def delete_instance(request: Any, number: int) -> None:
    """Delete an instance that has no tasks."""
    actions.delete(access.own_instance(request.user, number))


def list_tasks(request: Any) -> Any:
    """Your tasks, the newest first, without their results."""
    return list(map(records.task, note_positions(list(access.own_tasks(request.user)))))


def create_task(request: Any) -> Any:
    """Make a task, and start it unless `start` is false."""
    given = {"start": True, "proof": True} | given_in(request, TaskForm)
    if "instance" in given:
        access.own_instance(request.user, given["instance"])
    return _with_result(actions.create_task(request.user, valid(TaskForm(request.user, given))))


def task(request: Any, number: int) -> Any:
    """A task of yours, or a published one."""
    shown = access.visible_task(request.user, number)
    if shown.owner_id != request.user.pk:  # Like the log, these may name the cluster's paths.
        shown.error = shown.reason = ""
    return _with_result(shown)


def change_task(request: Any, number: int) -> Any:
    """Rename a task, publish it or make it private."""
    own, given = access.own_task(request.user, number), given_in(request, ChangeForm)
    fields = valid(ChangeForm(given))
    actions.change(own, **{key: fields[key] for key in given})
    return _with_result(own)


def delete_task(request: Any, number: int) -> None:
    """Delete a task that is not queued or running."""
    actions.delete(access.own_task(request.user, number))


def start(request: Any, number: int) -> Any:
    """Start a draft, or let a task that stopped short run longer."""
    own = access.own_task(request.user, number)
    actions.start(own, valid(StartForm(given_in(request, StartForm)))["time_limit"])
    return _with_result(own)


def cancel(request: Any, number: int) -> Any:
    """Stop a task. It keeps what it has found."""
    actions.cancel(own := access.own_task(request.user, number))
    return _with_result(own)


def benchmarks(request: Any) -> Any:
    """The published results."""
    return list(map(records.benchmark, access.benchmarks()))


def account(request: Any) -> Any:
    """Your address, your quotas and how much of them you use."""
    user = request.user
    known = {"name": user.username, "email": user.email, "confirmed": is_confirmed(user)}
    return known | {"quotas": quotas.limits(user), "usage": quotas.usage(user)}


def change_address(request: Any) -> Any:
    """Set your address, and have a link sent that confirms it."""
    accounts.change_address(request, **valid(AddressForm(given_in(request, AddressForm))))
    return account(request)


def delete_account(request: Any) -> None:
    """Delete your account with all its instances and tasks. It takes your password."""
    accounts.close_account(request, **valid(FarewellForm(given_in(request, FarewellForm))))


def renew_token(request: Any) -> Any:
    """Replace your token."""
    return {"token": Token.renew(request.user)}


_TASK, _INSTANCE = "tasks/<int:number>", "instances/<int:number>"
ROUTES = [
    Route("GET", "instances", list_instances, "[Instance]"),
    Route("POST", "instances", upload, "Instance", UploadForm, 201),
    Route("GET", _INSTANCE, instance, "Instance"),
    Route("DELETE", _INSTANCE, delete_instance, status=204),
    Route("GET", f"{_INSTANCE}/file", downloads.instance_file, "file"),
    Route("GET", "tasks", list_tasks, "[Task]"),
    Route("POST", "tasks", create_task, "Task", TaskForm, 201),
    Route("GET", _TASK, task, "Task"),
    Route("PATCH", _TASK, change_task, "Task", ChangeForm),
    Route("DELETE", _TASK, delete_task, status=204),
    Route("POST", f"{_TASK}/start", start, "Task", StartForm),
    Route("POST", f"{_TASK}/cancel", cancel, "Task"),
    *(Route("GET", f"{_TASK}/{view.__name__}", view, "file") for view in downloads.OF_A_TASK),
    Route("GET", "benchmarks", benchmarks, "[Benchmark]", needs_token=False),
    Route("GET", "account", account, "Account"),
    Route("PATCH", "account", change_address, "Account", AddressForm),
    Route("DELETE", "account", delete_account, form=FarewellForm, status=204),
    Route("POST", "account/token", renew_token, "Token"),
]


def patterns(routes: list[Route]) -> list[Any]:
    by_path: dict[str, dict[str, Route]] = {}
    for route in routes:
        by_path.setdefault(route.path, {})[route.method] = route
    return [path(f"api/{name}", _view_of(methods)) for name, methods in by_path.items()]
