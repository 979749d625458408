"""All mail goes through the database, so that it outlasts a restart or a busy mail server."""

from __future__ import annotations

import smtplib
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone

from biqbin._errors import printable
from biqbin._log import log
from biqbin._web.models import ACTIVE, Mail, Task, is_confirmed

# A mail that has failed waits for a quarter of its age, within these limits, and is tried again.
SHORTEST_PAUSE, LONGEST_PAUSE = timedelta(seconds=2), timedelta(hours=1)
# It is given up at this age, as mail servers do.
LONGEST_LIFE = timedelta(days=5)


def post(user: Any, subject: str, template: str, context: dict[str, Any]) -> None:
    Mail.objects.create(
        owner=user,
        address=user.email,
        subject=printable(f"[{settings.SITE.title}] {subject}"),
        body=render_to_string(template, context | {"url": settings.SITE_URL}),
    )


def send_due_mail() -> float:
    """A kill between sending and noting it sends a mail twice, rather than never."""
    for task in Task.objects.filter(mail_due=True).exclude(state__in=ACTIVE):
        with transaction.atomic():
            if task.owner.email and is_confirmed(task.owner):
                post(task.owner, f"{task.name}: {task.state}", "mail.txt", {"task": task})
            Task.objects.filter(pk=task.pk).update(mail_due=False)
    for mail in Mail.objects.filter(next_try__lte=timezone.now()).order_by("pk"):
        _send(mail)
    return 1


def _send(mail: Mail) -> None:
    try:
        send_mail(mail.subject, mail.body, None, [mail.address])
    except (OSError, ValueError) as error:
        age = timezone.now() - mail.made
        if age < LONGEST_LIFE and not _is_final(error):
            log.warning("a mail to user %d will be tried again: %s", mail.owner_id, error)
            pause = min(max(age / 4, SHORTEST_PAUSE), LONGEST_PAUSE)
            Mail.objects.filter(pk=mail.pk).update(next_try=timezone.now() + pause)
            return
        log.warning("a mail to user %d cannot be delivered: %s", mail.owner_id, error)
    mail.delete()


def _is_final(error: Exception) -> bool:
    """A reply of 5xx to this recipient or this text. The site's own login can be mended."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    if isinstance(error, smtplib.SMTPDataError):
        return error.smtp_code >= 500
    return isinstance(error, ValueError)
