"""An engine for the smaller graph that is left at some node, seen from the whole core."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from biqbin._engines.proof.recorder import InnerRecorder, Recorder
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split, Subtree
from biqbin._heuristics.incumbent import Incumbent
from biqbin._presolve.contraction import Contraction
from biqbin._records import replace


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


class Embedding(Engine):
    """It takes the nodes whose paths begin with `prefix`, which has led to the graph `rest`."""

    def __init__(
        self, context: Context, prefix: bytes, rest: Contraction, make: Callable[[Context], Engine]
    ) -> None:
        self._outer, self._prefix, self._rest = context, prefix, rest
        recorder = context.recorder and InnerRecorder(context.recorder, rest)
        lists = context.incumbent.lists
        incumbent = _Relay(context.incumbent, rest) if lists else Incumbent(rest.instance)
        self._inner = replace(
            context, instance=rest.instance, incumbent=incumbent, recorder=recorder
        )
        self._exchanged: tuple[bytes | None, bytes | None] = None, None
        self._engine = make(self._inner)
        self.shrinks_nodes = self._engine.shrinks_nodes
        self.looks_beyond_nodes = self._engine.looks_beyond_nodes
        self._node: Node

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        offset = self._rest.offset
        path = self._rest.lowered(node.path[len(self._prefix) :])
        assert path is not None
        is_root = not path and node.base != len(self._prefix)
        depth, warm = (0, b"") if is_root else (node.depth, node.warm)
        self._node = Node(path, node.bound - offset, node.guess - offset, depth, warm, node.engine)
        self._exchange()
        for bound in self._engine.bounds(self._node):
            self._exchange()
            yield bound and Bound(
                bound.value + offset, bound.record and partial(self._record, bound.record)
            )
            self._node.bound = node.bound - offset
            self._exchange()
        self._exchange()

    def split(self, node: Node) -> Split | Subtree:
        self._inner.trial_seconds = self._outer.trial_seconds
        rest, below = self._rest, self._engine.split(self._node)
        self._exchange()
        if isinstance(below, Subtree):
            lifted = [(self._lifted(path), bound + rest.offset) for path, bound in below.open_nodes]
            starts = [(guess + rest.offset, warm) for guess, warm in below.starts]
            return below._replace(open_nodes=lifted, starts=starts)
        a, b = rest.originals[below.a], rest.originals[below.b]
        return below._replace(
            path=self._lifted(below.path), a=a, b=b, guess=below.guess + rest.offset
        )

    def _lifted(self, path: bytes) -> bytes:
        return self._prefix + self._rest.lifted(path)

    def _record(self, record: Callable[[Recorder], None], outer: Recorder) -> None:
        record(InnerRecorder(outer, self._rest))

    def _exchange(self) -> None:
        """Pass solutions both ways, the cutoff inward, and the counters outward."""
        outer, inner, rest = self._outer.incumbent, self._inner.incumbent, self._rest
        if outer.x and outer.x is not self._exchanged[0]:
            inner.offer(rest.restrict(outer.x))
        if inner.x and inner.x is not self._exchanged[1]:
            outer.offer(rest.expand(inner.x))
        self._exchanged = outer.x, inner.x
        step = rest.instance.step
        inner.cutoff = max(inner.cutoff, (outer.cutoff - rest.offset) // step * step)
        self._outer.seconds = self._inner.seconds
        self.planned_seconds = self._engine.planned_seconds
        self.next_round_seconds = self._engine.next_round_seconds
