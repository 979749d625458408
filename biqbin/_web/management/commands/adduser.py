"""biqbin admin adduser NAME EMAIL [--staff]"""

from __future__ import annotations

import secrets
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError

from biqbin._web.models import Token


class Command(BaseCommand):
    help = "Create a user. Prints a password, and on the last line an API token."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("name")
        parser.add_argument("email")
        parser.add_argument("--staff", action="store_true", help="an administrator")

    def handle(self, name: str, email: str, staff: bool, **_: Any) -> None:
        user = User(username=name, email=email, is_staff=staff, is_superuser=staff)
        user.set_password(password := secrets.token_urlsafe(12))
        try:
            user.full_clean()
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from None
        user.save()
        self.stdout.write(f"Password: {password}\nAPI token:\n{Token.renew(user)}")
