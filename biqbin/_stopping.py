"""How long passes learn that the solve has to stop.

A pass calls `poll` now and then. If the deadline has passed or a signal has come, that raises
`Stopped`, and whoever began the pass decides what can still be answered. Kernels that run without
the GIL cannot raise, so they ask an `Interrupt` instead, which is fed by the same deadline.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
must_stop_now: ContextVar[Callable[[], bool] | None] = ContextVar("must_stop", default=None)


class Stopped(BaseException):
    """Like KeyboardInterrupt, this is no error, so handlers of errors let it through."""


def poll() -> None:
    must_stop = must_stop_now.get()
    if must_stop is not None and must_stop():
        raise Stopped


def polled(items: Iterable[_Item], every: int = 100) -> Iterator[_Item]:
    """The items, with a poll after each so many. So a short loop is never cut off."""
    for count, item in enumerate(items, 1):
        if count % every == 0:
            poll()
        yield item


class watching:
    """Within this block `poll` asks the given function. With None, nothing is ever stopped.

    It is entered for every node, and a class is quicker than `contextlib.contextmanager`.
    """

    def __init__(self, must_stop: Callable[[], bool] | None) -> None:
        self._must_stop = must_stop

    def __enter__(self) -> None:
        self._earlier = must_stop_now.set(self._must_stop)

    def __exit__(self, *error: object) -> None:
        must_stop_now.reset(self._earlier)
