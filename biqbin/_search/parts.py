"""One rank's part of a proof: a file of steps that only grows."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import IO

PART_HEADER = b"biqbin proof part, format 1\n"


class Part:
    """A failure, such as a full disk, costs the proof but not the search."""

    def __init__(self, folder: str, run: str, rank: int) -> None:
        self.run, self._path = (folder, run), os.path.join(folder, f"{run}-{rank}.steps")
        self._file: IO[bytes] | None = None
        self._error = ""

    def write(self, step: bytes) -> None:
        try:
            if self._file is None and not self._error:
                self._file = open(self._path, "wb", buffering=1 << 20)  # noqa: SIM115
                self._file.write(PART_HEADER)
            if self._file and not self._error:
                self._file.write(step)
        except OSError as error:
            self._error = f"{self._path}: {error.strerror}"

    def secure(self, durably: bool) -> str:
        """Returns what has gone wrong, if anything."""
        try:
            if self._file and not self._error:
                self._file.flush()
                if durably:
                    os.fsync(self._file.fileno())
        except OSError as error:
            self._error = f"{self._path}: {error.strerror}"
        return self._error

    def close(self) -> None:
        with suppress(OSError):
            if self._file:
                self._file.close()
