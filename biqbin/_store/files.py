"""Writing a file so that a kill at any moment leaves the old one or the new one."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from biqbin._errors import InputError


def _is_special(path: str) -> bool:
    """A device or a pipe, which must be written in place."""
    return os.path.exists(path) and not os.path.isfile(path)


def check_writable(path: str) -> None:
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a directory")
    try:
        if not _is_special(path):
            partial = os.path.realpath(path) + f".{os.urandom(4).hex()}.part"
            open(partial, "wb").close()
            os.remove(partial)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: str, shared: bool = False, durable: bool = True) -> Iterator[IO[bytes]]:
    """A file that takes the path's place once it is whole and on the disk.

    If it is `shared`, other processes may be writing the same path.
    """
    if _is_special(path):
        with open(path, "wb") as file:
            yield file
        return
    path = os.path.realpath(path)
    partial = path + (f".{os.urandom(4).hex()}" if shared else "") + ".part"
    try:
        with open(partial, "w+b") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            os.remove(partial)


def read_bytes(path: str, most: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def check_version(path: str, kind: str, found: object, newest: int) -> None:
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path}: this is not a biqbin {kind}")
    if found > newest:
        raise InputError(
            f"{path}: this {kind} has format version {found}, and this biqbin reads up to "
            f"{newest}; upgrade biqbin"
        )
