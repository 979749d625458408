"""HDF5 files with a checksum, which is tested before the library sees them: it can crash or hang
on a damaged file. HDF5 leaves a file's first bytes to its user, and ours hold the checksum."""

from __future__ import annotations

import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import h5py

from biqbin._errors import DamagedFile
from biqbin._store.files import check_version

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_USER_BLOCK = 512
_HEADER = re.compile(rb"biqbin (\w+), format (\d{1,9}), sha256 (\w{64})\n\0*")
# A copy may take this many seconds.
_COPY_SECONDS = 20
# It may take one second more for each so many bytes.
_COPY_RATE = 2e6


@contextmanager
def writing(kind: str, version: int, out: IO[bytes]) -> Iterator[h5py.File]:
    """`out` must be readable too."""
    with h5py.File(out, "w", userblock_size=_USER_BLOCK) as file:
        yield file
    seal(out, kind, version)


def seal(out: IO[bytes], kind: str, version: int) -> None:
    header = f"biqbin {kind}, format {version}, sha256 {_digest(out)}\n"
    out.seek(0)
    out.write(header.encode().ljust(_USER_BLOCK, b"\0"))


def stated_version(start: bytes) -> int | None:
    header = _HEADER.fullmatch(start[:_USER_BLOCK])
    return int(header[2]) if header else None


@contextmanager
def reading(path: str, kind: str, newest: int, raw: IO[bytes]) -> Iterator[h5py.File]:
    start = raw.read(_USER_BLOCK)
    if start.startswith(_SIGNATURE) and kind != "checkpoint":
        with _copied(path, kind, raw) as copy, h5py.File(copy, "r") as file:
            yield _identified(path, kind, newest, file, None)
        return
    header = _HEADER.fullmatch(start)
    if header is None or header[1].decode() != kind:
        raise DamagedFile(f"{path}: this is not a biqbin {kind}, or its start is damaged")
    check_version(path, kind, int(header[2]), newest)
    if _digest(raw) != header[3].decode():
        raise DamagedFile(
            f"{path}: the {kind} is damaged, cut short or edited: its checksum does not match "
            f"the content of format version {int(header[2])}"
        )
    with h5py.File(raw, "r") as file:
        yield _identified(path, kind, newest, file, int(header[2]))


def _identified(
    path: str, kind: str, newest: int, file: h5py.File, stated: int | None
) -> h5py.File:
    ours = str(file.attrs.get("format")) == f"biqbin-{kind}"
    version = str(file.attrs.get("format_version"))
    check_version(path, kind, int(version) if ours and version.isdecimal() else None, newest)
    if stated not in (None, int(version)):
        raise DamagedFile(f"{path}: the {kind} is damaged: it states two format versions")
    return file


def _digest(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    file.seek(_USER_BLOCK)
    while part := file.read(1 << 22):
        digest.update(part)
    return digest.hexdigest()


@contextmanager
def _copied(path: str, kind: str, raw: IO[bytes]) -> Iterator[IO[bytes]]:
    """Proofs and results of format version 1 have no checksum, so another process reads them."""
    from biqbin._store import copier

    with tempfile.NamedTemporaryFile() as given, tempfile.NamedTemporaryFile() as copy:
        raw.seek(0)
        shutil.copyfileobj(raw, given)
        given.flush()
        command = [sys.executable, "-P", copier.__file__, given.name, copy.name]
        try:
            seconds = _COPY_SECONDS + given.tell() / _COPY_RATE
            subprocess.run(command, capture_output=True, check=True, timeout=seconds)
        except subprocess.SubprocessError:
            raise DamagedFile(f"{path}: this is not a biqbin {kind}, or it is damaged") from None
        yield copy
