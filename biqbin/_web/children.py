"""A child process works on a user's file or result, so that only it can run out of memory."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# A child gets these variables of the environment and no others, so it sees no password.
_PASSED_ON = ("LD_LIBRARY_PATH", "LD_PRELOAD", "ASAN_OPTIONS")


def ask_child(
    module: str, folder: Path, megabytes: int, seconds: int, *arguments: Any
) -> dict[str, Any] | None:
    """The answer of a module that calls `answer_parent`, or None if it has passed a limit."""
    home = str(Path(__file__).parents[2])
    environment = {"PYTHONPATH": home, "OPENBLAS_NUM_THREADS": "1", "PATH": os.defpath}
    environment |= {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
    asked = json.dumps([megabytes * 10**6, seconds, *arguments])
    command = [sys.executable, "-P", "-m", f"biqbin._web.{module}", asked]
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, timeout=seconds
        )
        return dict(json.loads(done.stdout))
    except (subprocess.TimeoutExpired, ValueError):
        return None


def answer_parent(work: Callable[..., dict[str, Any]]) -> None:
    memory, seconds, *arguments = json.loads(sys.argv[1])
    try:
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    except (ValueError, OSError):  # macOS rejects this limit.
        threading.Thread(target=_end_beyond, args=(memory,), daemon=True).start()
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    print(json.dumps(work(*arguments)))


def _end_beyond(memory: int) -> None:
    """Watch the peak of the memory in use, which macOS counts in bytes and Linux in kilobytes."""
    unit = 1 if sys.platform == "darwin" else 1024
    while unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss <= memory:
        time.sleep(0.02)
    os._exit(1)
