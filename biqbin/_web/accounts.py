"""Registration, guests, addresses and a user's own page. Logging in is Django's."""

from __future__ import annotations

import secrets
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import authenticate, login, logout
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core import signing
from django.db import transaction
from django.http import Http404
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from biqbin._web import access, actions, mail, quotas
from biqbin._web.forms import AddressForm, FarewellForm, RegistrationForm, valid
from biqbin._web.models import Newcomer, Token, is_confirmed, is_guest
from biqbin._web.refusal import Refusal

_BACKEND = "django.contrib.auth.backends.ModelBackend"
_SALT = "address"
# A link that confirms an address works for this long.
LINK_LIFE = timedelta(days=7)


class TokenRevoker:
    """Django tells its password validators of every new password, however it was set."""

    def validate(self, password: str, user: Any = None) -> None:
        """Any password will do."""

    def password_changed(self, password: str, user: Any = None) -> None:
        Token.objects.filter(owner=user).delete()

    def get_help_text(self) -> str:
        return "A new password ends your API token, if you have one."


def _ask_to_confirm(user: Any) -> None:
    """The mail has nothing that the user has typed, so it is of no use for spam."""
    Newcomer.objects.update_or_create(owner=user, defaults={"guest": False})
    code = signing.dumps([user.pk, user.email], salt=_SALT)
    mail.post(user, "Confirm your address", "confirm_mail.txt", {"code": code})


def _require_password(request: Any, password: str) -> None:
    """It counts as a login, so that guesses are limited."""
    if not authenticate(request, username=request.user.username, password=password):
        raise Refusal("the password is wrong", 403)


def admit_guest(request: Any) -> None:
    with transaction.atomic():
        guest = User.objects.create_user(f"guest-{secrets.token_hex(6)}")
        Newcomer.objects.create(owner=guest, guest=True)
    login(request, guest, _BACKEND)


def change_address(request: Any, email: str, password: str) -> None:
    _require_password(request, password)
    if access.is_past_ration(request):
        raise Refusal("too many requests for mail; try again in an hour", 429)
    with transaction.atomic():
        request.user.email = email
        request.user.save(update_fields=["email"])
        _ask_to_confirm(request.user)


def close_account(request: Any, password: str) -> None:
    if not is_guest(request.user):
        _require_password(request, password)
    actions.delete_account(request.user)


@access.rationed
def register(request: Any) -> Any:
    """A guest who registers keeps what it has."""
    if not settings.SITE.registration:
        raise Http404
    guest = User.objects.get(pk=request.user.pk) if is_guest(request.user) else None
    given = request.POST if request.method == "POST" else None
    form = RegistrationForm(given, instance=guest, initial={"username": ""}, label_suffix="")
    if form.is_valid():
        with transaction.atomic():
            _ask_to_confirm(user := form.save())
        login(request, user, _BACKEND)
        messages.info(request, f"We have sent a link to {user.email}. Open it to get our mail.")
        return redirect("upload")
    return render(
        request, "form.html", {"form": form, "title": "Register", "button": "Create the account"}
    )


def confirm(request: Any, code: str) -> Any:
    try:
        number, address = signing.loads(code, salt=_SALT, max_age=LINK_LIFE)
    except signing.BadSignature:
        raise Http404 from None
    if not User.objects.filter(pk=number, email=address).exists():
        raise Http404
    Newcomer.objects.filter(owner=number).delete()
    messages.info(request, "Your address is confirmed.")
    return redirect("home")


@login_required
def account(request: Any) -> Any:
    user = request.user
    used, most = quotas.usage(user), quotas.limits(user)
    shown = {
        "quotas": [(about, used[key], most[key]) for key, about in quotas.QUOTAS.items()],
        "token": Token.renew(user) if request.method == "POST" and not is_guest(user) else "",
        "confirmed": is_confirmed(user),
        "form": AddressForm(initial={"email": user.email}, label_suffix=""),
        "url": settings.SITE_URL,
    }
    return render(request, "account.html", shown)


def _submit(request: Any, form: Any, act: Any) -> bool:
    try:
        act(request, **valid(form))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return False
    return True


@login_required
@require_POST
def address(request: Any) -> Any:
    if _submit(request, AddressForm(request.POST), change_address):
        messages.info(request, f"We have sent a link to {request.user.email}.")
    return redirect("account")


@login_required
@require_POST
def delete(request: Any) -> Any:
    if not _submit(request, FarewellForm(request.POST), close_account):
        return redirect("account")
    logout(request)
    messages.info(request, "Your account is deleted, with all its files.")
    return redirect("home")
