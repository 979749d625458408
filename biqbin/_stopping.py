"""How long passes learn that the solve has to stop.

A pass calls `poll` now and then. If the deadline has passed or a signal has come, that raises
`Stopped`, and whoever began the pass decides what can still be answered. Kernels that run without
the GIL cannot raise, so they ask an `Interrupt` instead, which is fed by the same deadline.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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


@contextmanager
def watching(must_stop: Callable[[], bool] | None) -> Iterator[None]:
    """Within this block `poll` asks the given function. With None, nothing is ever stopped."""
    earlier = must_stop_now.set(must_stop)
    try:
        yield
    finally:
        must_stop_now.reset(earlier)
