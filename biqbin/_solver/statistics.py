"""Where the time of a solve went, and what tells its problem from others."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from biqbin._parallel.messages import Work
from biqbin._problem.lowering import Lowered

# Hashing so many bytes without OpenSSL takes about as long as loading it.
_SMALL_CONTENT = 500_000


def _sha256(content: bytes) -> str:
    """Python's own code, where it has any, is done before hashlib has loaded OpenSSL."""
    for name in ("_sha2", "_sha256") if len(content) < _SMALL_CONTENT else ():
        with suppress(ImportError):
            return str(import_module(name).sha256(content).hexdigest())
    import hashlib

    return hashlib.sha256(content).hexdigest()


class Statistics:
    def __init__(self) -> None:
        self._phases = dict.fromkeys(("reading", "presolve", "bounds", "heuristics"), 0.0)
        self._engine, self._root_seconds = "presolve", 0.0
        self._fingerprint: str | None = None
        # The searches that serve a count belong to its phase, and have no say in the rest.
        self.is_counting = False

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self._phases[name] = self._phases.get(name, 0) + time.monotonic() - began

    def identify(self, lowered: Lowered) -> None:
        """Neither the names, nor the order of the terms, nor the file's format matter."""
        form = lowered.form._replace(edges=lowered.form.edges.merged())
        content = f"{lowered.unit} {lowered.offset} ".encode() + form.encode()
        self._fingerprint = _sha256(content)

    def add_search(self, seconds: float, root_seconds: float, ranks: list[Work]) -> None:
        """Cores are searched from the smallest up, so the engine of the largest one stays."""
        if self.is_counting or not ranks:
            return
        heuristics = min(sum(work.heuristic_seconds for work in ranks) / len(ranks), seconds)
        self._phases["heuristics"] += heuristics
        self._phases["bounds"] += seconds - heuristics
        self._root_seconds += root_seconds
        named = [work for work in ranks if work.engine != "auto"]
        if named:
            self._engine = max(named, key=lambda work: work.nodes).engine
        elif self._engine == "presolve":
            self._engine = "heuristics"

    def as_dict(self, file: str | None) -> dict[str, Any]:
        return {
            "instance": file,
            "fingerprint": self._fingerprint,
            "engine": self._engine,
            "root_seconds": self._root_seconds,
            "phases": dict(self._phases),
        }
