"""Runs HiGHS so that it leaves no trace in the process: no threads, and nothing on the output."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import highspy


def run_highs(highs: highspy.Highs) -> None:
    """HiGHS keeps one pool for each calling thread, and fails if a later run wants another size.

    So a pool that the user's own runs have left is closed first, and ours afterwards. The next run
    opens the one that it needs.
    """
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highspy.Highs.resetGlobalScheduler(True)
    try:
        with _C_OUTPUT.silenced():
            highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class _COutput:
    """HiGHS has some calls of printf that no option turns off.

    C's stream is replaced and the file descriptor is not, so what Python prints still arrives.
    Only the C libraries of GNU and of macOS allow that.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._stream, self._usual = ctypes.c_void_p(), ctypes.c_void_p()
        library = ctypes.CDLL(None)
        if sys.platform == "darwin" or hasattr(library, "gnu_get_libc_version"):
            name = "__stdoutp" if sys.platform == "darwin" else "stdout"
            self._stream = ctypes.c_void_p.in_dll(library, name)
        library.fopen.restype = ctypes.c_void_p
        self._nowhere = library.fopen(os.devnull.encode(), b"we")

    @contextmanager
    def silenced(self) -> Iterator[None]:
        """Threads may overlap in this, so the last one to leave restores the stream."""
        with self._lock:
            if self._users == 0:
                self._usual.value = self._stream.value
                self._stream.value = self._nowhere or self._stream.value
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._stream.value = self._usual.value


_C_OUTPUT = _COutput()
