"""An engine for what is left of a core at some node, seen from the whole core."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from biqbin._engines.protocol import Bound, Context, Engine, Node, Split
from biqbin._engines.recorder import InnerRecorder, Recorder
from biqbin._heuristics.incumbent import Incumbent
from biqbin._presolve.contraction import Contraction

_Engine = TypeVar("_Engine", bound=Engine)


class _Relay(Incumbent):
    """Passes every solution on to the whole core's pool, whose cutoff it follows."""

    lists = True

    def __init__(self, pool: Incumbent, rest: Contraction) -> None:
        self._pool, self._rest = pool, rest
        super().__init__(rest.instance)

    def offer(self, x: bytes | None) -> bool:
        kept, step = self._pool.offer(x and self._rest.expand(x)), self._instance.step
        cutoff = max(self.cutoff, (self._pool.cutoff - self._rest.offset) // step * step)
        super().offer(x)
        self.cutoff = cutoff
        return kept


class Embedding(Generic[_Engine]):
    """It serves the nodes whose paths begin with `prefix`, which has led to `rest`."""

    def __init__(
        self, context: Context, prefix: bytes, rest: Contraction, make: Callable[[Context], _Engine]
    ) -> None:
        self._outer, self.prefix, self.rest = context, prefix, rest
        recorder = context.recorder and InnerRecorder(context.recorder, rest)
        lists = context.incumbent.lists
        incumbent = _Relay(context.incumbent, rest) if lists else Incumbent(rest.instance)
        self._inner = replace(
            context, instance=rest.instance, incumbent=incumbent, recorder=recorder
        )
        self._exchanged: tuple[bytes | None, bytes | None] = None, None
        self.engine = make(self._inner)
        context.seconds = self._inner.seconds
        self._node: Node

    def serves(self, path: bytes) -> bool:
        return path.startswith(self.prefix) and self._lowered(path) is not None

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        outer, inner, offset = self._outer, self._inner, self.rest.offset
        path = self._lowered(node.path) or b""
        depth, warm = (node.depth, node.warm) if path else (0, b"")
        self._node = Node(path, node.bound - offset, node.guess - offset, depth, warm)
        inner.seconds, inner.diff = outer.seconds, outer.diff
        self._exchange()
        for bound in self.engine.bounds(self._node):
            self._exchange()
            yield bound and Bound(
                bound.value + offset, bound.record and partial(self._record, bound.record)
            )
            self._node.bound = node.bound - offset
            self._exchange()
        self._exchange()

    def split(self, node: Node) -> Split:
        path, a, b, likelier, guess, warm = self.engine.split(self._node)
        a, b = self.rest.originals[a], self.rest.originals[b]
        return Split(
            self.prefix + self.rest.lifted(path), a, b, likelier, guess + self.rest.offset, warm
        )

    def _record(self, record: Callable[[Recorder], None], outer: Recorder) -> None:
        record(InnerRecorder(outer, self.rest))

    def _lowered(self, path: bytes) -> bytes | None:
        return self.rest.lowered(path[len(self.prefix) :])

    def _exchange(self) -> None:
        """Solutions both ways, the cutoff inward, and the counters outward."""
        outer, inner, rest = self._outer.incumbent, self._inner.incumbent, self.rest
        if outer.x and outer.x is not self._exchanged[0]:
            inner.offer(rest.restrict(outer.x))
        if inner.x and inner.x is not self._exchanged[1]:
            outer.offer(rest.expand(inner.x))
        self._exchanged = outer.x, inner.x
        step = rest.instance.step
        inner.cutoff = max(inner.cutoff, (outer.cutoff - rest.offset) // step * step)
        self._outer.seconds, self._outer.diff = self._inner.seconds, self._inner.diff
