"""The body of a request to the API, as JSON or as a form."""

from __future__ import annotations

import json
import math
from typing import Any

from django import forms
from django.http import QueryDict

from biqbin._web.refusal import Refusal

# No id has more digits.
_ID_DIGITS = 99


def given_in(request: Any, form: Any) -> dict[str, Any]:
    """The values for a form's fields. curl labels JSON as a form, so the content decides."""
    is_form = request.content_type == "application/x-www-form-urlencoded"
    if request.content_type == "multipart/form-data" and request.method == "POST":
        given = _of_form(request.POST, form)
    elif is_form and not request.body.lstrip().startswith((b"{", b"[")):
        given = _of_form(QueryDict(request.body), form)
    else:
        given = _of_json(request.body)
    for key in given.keys() - form.base_fields.keys():
        raise Refusal(f"unknown key {key!r}")
    kept = {key: value for key, value in given.items() if value is not None}
    return {key: _checked(key, value, form.base_fields[key]) for key, value in kept.items()}


def _of_form(fields: Any, form: Any) -> dict[str, Any]:
    given = dict(fields.dict())
    for key, text in given.items():
        if isinstance(form.base_fields.get(key), forms.BooleanField):
            given[key] = {"true": True, "false": False}.get(text.lower(), text)
    return given


def _of_json(body: bytes) -> dict[str, Any]:
    try:
        given = json.loads(body or "{}")
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the body is no JSON: {error}") from None
    if not isinstance(given, dict):
        raise Refusal("the body must be a JSON object")
    return given


def _checked(key: str, value: Any, field: Any) -> Any:
    if isinstance(value, list | dict):
        raise Refusal(f"{key} must be one value")
    if isinstance(field, forms.BooleanField) != isinstance(value, bool):
        raise Refusal(f"{key} {'cannot' if isinstance(value, bool) else 'must'} be true or false")
    if isinstance(value, float) and not math.isfinite(value):
        raise Refusal(f"{key} must be finite")
    if key == "instance":
        digits = str(value).removesuffix(".0")
        if not digits.isdecimal() or len(digits) > _ID_DIGITS:
            raise Refusal("instance must be the whole number that is an instance's id")
        return int(digits)
    return value
