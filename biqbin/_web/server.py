"""The server, Waitress, with the dispatcher beside it."""

from __future__ import annotations

import fcntl
import json
import signal
import warnings
from typing import Any

import waitress
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress.channel import HTTPChannel
from waitress.task import ErrorTask

from biqbin._errors import InputError
from biqbin._log import log
from biqbin._web.api import is_api
from biqbin._web.dispatcher import start_dispatcher

# The server has this many threads, a few of which may be waiting for an upload to be read.
THREADS = 12
# A request may have this many bytes besides its file.
FORM_BYTES = 1 << 20


class _ErrorTask(ErrorTask):
    """What Waitress itself refuses under /api, such as too large a body, is answered in JSON."""

    def execute(self) -> None:
        if not is_api(getattr(self.request, "path", "")):
            super().execute()
            return
        error = self.request.error
        cause = f"a file may have {settings.SITE.upload_mb} MB" if error.code == 413 else error.body
        body = json.dumps({"error": cause}).encode()
        self.status, self.content_length = f"{error.code} {error.reason}", len(body)
        self.response_headers.append(("Content-Type", "application/json"))
        self.set_close_on_finish()
        self.write(body)


class _Channel(HTTPChannel):
    error_task_class = _ErrorTask


def serve(port: int) -> None:
    """Until a signal. Jobs run on, and the next server takes them up."""
    options: dict[str, Any] = {}
    if settings.SITE.url:  # then a proxy on this machine is in front
        headers = "x-forwarded-for x-forwarded-proto"
        options = {"trusted_proxy": "127.0.0.1", "trusted_proxy_headers": headers}
    warnings.filterwarnings("ignore", "No directory at")
    with open(settings.DATA / "server.lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            server = waitress.create_server(
                get_wsgi_application(),
                listen=f"127.0.0.1:{port}",
                threads=THREADS,
                connection_limit=500,
                asyncore_use_poll=True,
                max_request_body_size=settings.SITE.upload_mb * 10**6 + FORM_BYTES,
                ident="biqbin",
                **options,
            )
        except BlockingIOError:
            raise InputError(f"another server is running on {settings.DATA}") from None
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
        server.channel_class = _Channel
        start_dispatcher()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        log.info("serving %s on http://127.0.0.1:%d/", settings.DATA, port)
        server.run()
