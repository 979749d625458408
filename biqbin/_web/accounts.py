"""Registration, and a user's own page. Logging in and passwords are Django's."""

from __future__ import annotations

from typing import Any

from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.http import Http404
from django.shortcuts import redirect, render

from biqbin._web import access, actions
from biqbin._web.forms import RegistrationForm
from biqbin._web.models import Token


@access.rationed
def register(request: Any) -> Any:
    if not settings.SITE.registration:
        raise Http404
    form = RegistrationForm(request.POST if request.method == "POST" else None, label_suffix="")
    if form.is_valid():
        login(request, form.save(), "django.contrib.auth.backends.ModelBackend")
        return redirect("upload")
    return render(
        request, "form.html", {"form": form, "title": "Register", "button": "Create the account"}
    )


@login_required
def account(request: Any) -> Any:
    used = actions.usage(request.user)
    quotas = [
        (about, used[key], getattr(settings.SITE, key)) for key, about in actions.QUOTAS.items()
    ]
    token = Token.renew(request.user) if request.method == "POST" else ""
    return render(
        request, "account.html", {"quotas": quotas, "token": token, "url": settings.SITE_URL}
    )
