"""The package's log: the standard logger "biqbin", or the lines that a command writes itself.

A command never loads `logging`, which would be a tenth of a small solve.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partialmethod

# These are the standard library's numbers.
DEBUG, INFO, WARNING, ERROR = 10, 20, 30, 40


class _Log:
    def __init__(self) -> None:
        # Messages below this level are dropped.
        self.least = DEBUG
        # If this is set, it gets each message and its level in the standard logger's place.
        self.write: Callable[[int, str], None] | None = None

    def log(self, level: int, text: str, *values: object) -> None:
        if level < self.least:
            return
        if self.write:
            self.write(level, text % values if values else text)
        else:
            import logging

            logging.getLogger("biqbin").log(level, text, *values, stacklevel=2)

    debug = partialmethod(log, DEBUG)
    info = partialmethod(log, INFO)
    warning = partialmethod(log, WARNING)
    error = partialmethod(log, ERROR)


log = _Log()
