"""Runs a bash script on a cluster, here or over ssh, whatever its login shell is and prints."""

from __future__ import annotations

import base64
import io
import mmap
import os
import secrets
import shlex
import subprocess
import tempfile
from typing import IO, Any

from django.conf import settings

from biqbin._errors import printable
from biqbin._web.models import Cluster

# A question to a cluster may take this many seconds.
ASKING_SECONDS = 60
# A copy of files may take this many seconds.
COPYING_SECONDS = 1800
_SSH = "-T -o BatchMode=yes -o ConnectTimeout=10 -o ServerAliveInterval=10"
_CHUNK_BYTES = 1 << 20


class Unreachable(Exception):
    """The cluster has not answered. It may do so later."""


def shell_lines(text: str) -> str:
    """A browser ends the lines of a text field with CRLF."""
    return text.replace("\r\n", "\n")


def _command(cluster: Cluster, script: str) -> list[str]:
    """ssh hands its command to the login shell, and shells differ in how they quote. All of them
    pass one line of plain letters in single quotes as it is, so the script travels in base 64."""
    if not cluster.ssh:
        return ["bash", "-c", script]
    encoded = base64.b64encode(script.encode()).decode()
    remote = f"""bash -c 'eval "$(echo {encoded} | base64 -d)"' """
    return ["ssh", *shlex.split(f"{cluster.ssh_options} {_SSH}"), "--", cluster.ssh, remote]


def run(
    cluster: Cluster, script: str, given: IO[bytes] | bytes = b"", into: IO[bytes] | None = None
) -> str:
    """What the script prints is returned, or written `into` a file.

    It stands between two marks, so that nothing that a login script prints is taken for it.
    """
    mark = secrets.token_hex(16)
    setup = f"{{ :\n{shell_lines(cluster.setup)}\n}} >&2 < /dev/null"
    marked = f"{setup}\nprintf {mark}\n(\n{script}\n) || exit\nprintf {mark}"
    copies = into is not None or not isinstance(given, bytes)
    streams: dict[str, Any] = {"input" if isinstance(given, bytes) else "stdin": given}
    with tempfile.TemporaryFile(dir=settings.DATA / "scratch") as printed:
        try:
            done = subprocess.run(
                _command(cluster, marked),
                stdout=printed,
                stderr=subprocess.PIPE,
                timeout=COPYING_SECONDS if copies else ASKING_SECONDS,
                env={k: v for k, v in os.environ.items() if k != "BIQBIN_DATABASE_URL"},
                start_new_session=True,
                **streams,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise Unreachable(getattr(error, "strerror", "it took too long to answer")) from None
        answer = io.BytesIO()
        if done.returncode or not _copy_between(mark.encode(), printed, into or answer):
            lines = done.stderr.decode(errors="replace").strip().splitlines() or ["no answer"]
            raise Unreachable(printable(lines[-1]))
    return answer.getvalue().decode(errors="replace")


def _copy_between(mark: bytes, source: IO[bytes], target: IO[bytes]) -> bool:
    """False if a mark is missing, and so the answer is not whole."""
    if not os.fstat(source.fileno()).st_size:
        return False
    with mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ) as content:
        begin, end = content.find(mark) + len(mark), content.rfind(mark)
    for place in range(begin, end, _CHUNK_BYTES):
        target.write(os.pread(source.fileno(), min(_CHUNK_BYTES, end - place), place))
    return begin <= end
