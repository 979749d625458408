"""The JSON API. It goes by tokens alone, never by cookies, so it needs no guard against CSRF."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import Http404, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from biqbin._web import access, actions, records
from biqbin._web.access import View
from biqbin._web.actions import Refusal
from biqbin._web.forms import StartForm, TaskForm, UploadForm, first_error
from biqbin._web.models import Token


def _route(method: str, status: int = 200, open_to_all: bool = False) -> Callable[[View], View]:
    def decorate(view: View) -> View:
        @wraps(view)
        def answer(request: Any, **arguments: Any) -> Any:
            try:
                if request.method != method:
                    raise Refusal(f"this route takes {method}", 405)
                request.user = None if open_to_all else _bearer(request)
                return JsonResponse(view(request, **arguments), safe=False, status=status)
            except Http404:
                return JsonResponse({"error": "there is no such object"}, status=404)
            except Refusal as refusal:
                headers = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
                return JsonResponse({"error": str(refusal)}, status=refusal.status, headers=headers)

        exempt: View = csrf_exempt(answer)
        return exempt

    return decorate


def _bearer(request: Any) -> Any:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    tokens = Token.objects.filter(digest=Token.digest_of(token.strip()), owner__is_active=True)
    if scheme.lower() != "bearer" or not (found := tokens.select_related("owner").first()):
        raise Refusal("send your token as `Authorization: Bearer TOKEN`", 401)
    return found.owner


def _body(request: Any, keys: Any) -> dict[str, Any]:
    try:
        given = json.loads(request.body or "{}")
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the body is no JSON: {error}") from None
    if not isinstance(given, dict):
        raise Refusal("the body must be a JSON object")
    for key, value in given.items():
        if key not in keys:
            raise Refusal(f"unknown key {key!r}")
        if isinstance(value, list | dict):
            raise Refusal(f"{key} must be one value")
        if key in ("public", "start", "proof") and not isinstance(value, bool | None):
            raise Refusal(f"{key} must be true or false")
    return {key: value for key, value in given.items() if value is not None}


def _valid(form: Any) -> dict[str, Any]:
    if not form.is_valid():
        raise Refusal(first_error(form))
    return dict(form.cleaned_data)


@_route("POST", 201)
def instances(request: Any) -> Any:
    instance = actions.upload(request.user, **_valid(UploadForm(request.POST, request.FILES)))
    return {"id": instance.pk, "name": instance.name, "reading": instance.reading}


@_route("POST", 201)
def tasks(request: Any) -> Any:
    given = {"start": True, "proof": True} | _body(request, TaskForm.base_fields)
    if str(given.get("instance")).isdecimal() and len(str(given["instance"])) < 99:
        access.own_instance(request.user, int(given["instance"]))
    return records.details(actions.create_task(request.user, _valid(TaskForm(request.user, given))))


@_route("GET")
def task(request: Any, number: int) -> Any:
    return records.details(access.visible_task(request.user, number))


@_route("POST")
def start(request: Any, number: int) -> Any:
    own = access.own_task(request.user, number)
    given = (
        _body(request, StartForm.base_fields) if request.content_type == "application/json" else {}
    )
    actions.start(own, _valid(StartForm(given))["time_limit"])
    return records.details(own)


@_route("POST")
def cancel(request: Any, number: int) -> Any:
    actions.cancel(own := access.own_task(request.user, number))
    return records.details(own)


@_route("GET", open_to_all=True)
def benchmarks(request: Any) -> Any:
    return list(map(records.benchmark, access.benchmarks()))
