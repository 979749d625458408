"""The engines in turn on a sparse core, the cheapest first, each on what the last one has left.

An engine that takes over keeps the node's whole subtree. The path records that by a join of a
vertex with itself, which means nothing else, so that every rank and every checkpoint knows it.
"""

from __future__ import annotations

import logging
import math
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import eq
from typing import Any

from biqbin._engines.cycles.engine import CycleEngine
from biqbin._engines.dense.engine import DenseEngine
from biqbin._engines.elimination.engine import EliminationEngine
from biqbin._engines.embedding import Embedding
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split, join
from biqbin._engines.recorder import MOST_SPINS
from biqbin._engines.rounding import Rounder
from biqbin._native.adjacency import adjacency_of
from biqbin._presolve.contraction import EXACT_RULES, Contraction, contract

log = logging.getLogger("biqbin")

ELIMINATION, SPARSE, DENSE = 1, 2, 3  # the vertex that marks each in a path
NAMES = {
    ELIMINATION: "elimination",
    SPARSE: "the sparse semidefinite bound",
    DENSE: "the dense bound",
}
WIDEST = 34  # elimination is not considered beyond this
WIDEST_IN_PROOF = 22  # or this, as the checker is slower at it
QUICK_ELIMINATION = 1e-5  # seconds, times the vertices squared: about a semidefinite root
LONG_ELIMINATION = 1000  # seconds that it may take once the semidefinite root has failed
# Cycles branch on a gap of up to so many typical fields of a vertex, plus so many for each vertex.
NEAR_GAP, NEAR_GAP_A_VERTEX = 0.1, 4e-4
LIST_GAP = 0.7  # and of up to so many for a list of solutions, as they fix edges cheaply
LOCAL_GAP = 0.06  # of the trivial gap; without a hub, nearby cuts will close so little
SMALL, DENSE_TREE_UP_TO = 200, 600  # vertices
SPARSE_UP_TO = 200_000
# Cycles get about the time of a dense root: so many seconds times the vertices to the power 2.5.
CYCLE_SECONDS, HUB_SHARE = 1.6e-7, 0.15  # or that share with a hub, as most QUBOs are not lattices
CYCLE_DEGREE = 200  # beyond this, not even a trial


def _make_sparse(context: Context) -> Engine:
    from biqbin._engines.sparse.engine import SparseEngine  # loads SciPy

    return SparseEngine(context)


def _make_elimination(context: Context) -> Engine:
    widest = WIDEST_IN_PROOF if context.recorder else WIDEST
    return EliminationEngine(context, widest, QUICK_ELIMINATION * context.instance.n**2 / 5)


MAKERS: dict[int, Callable[[Context], Engine]] = {
    ELIMINATION: _make_elimination,
    SPARSE: _make_sparse,
    DENSE: DenseEngine,
}


class Trials:
    def __init__(self, context: Context) -> None:
        self._context, self._cycles = context, CycleEngine(context)
        self._embedded: Embedding[Any] | None = None
        self._current: Engine = self._cycles
        share = HUB_SHARE if adjacency_of(context.instance).hub >= 0 else 1
        self._cycle_seconds = share * CYCLE_SECONDS * context.instance.n**2.5
        self._sparse_up_to: float = MOST_SPINS if context.recorder else SPARSE_UP_TO

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        if embedded := self._owner(node.path):
            self._current = embedded
            yield from embedded.bounds(node)
            return
        instance, path, self._current = self._context.instance, node.path, self._cycles
        if tried := 2 * instance.edge_count <= CYCLE_DEGREE * instance.n:
            until = self._context.seconds + self._cycle_seconds
            bounds = self._cycles.bounds(replace(node, warm=b"") if _marks(path) else node)
            for bound in bounds:
                yield bound
                if bound and self._context.seconds > until:
                    break
            path = self._cycles.contraction.path
        yield from self._after_cycles(node, path, tried)

    def split(self, node: Node) -> Split:
        return self._current.split(node)

    def _after_cycles(self, node: Node, path: bytes, tried: bool) -> Iterator[Bound | None]:
        rest = self._rest(path)
        if rest is None or rest.instance.edge_count == 0:
            yield Rounder(self._context).settle(rest)
            return
        incumbent = self._context.incumbent
        if (
            incumbent.lists
            and tried
            and node.bound - (incumbent.value or 0) < LIST_GAP * rest.instance.typical_field
        ):
            return
        n, narrow = rest.instance.n, self._embed(ELIMINATION, path, rest)
        cutoff = self._context.incumbent.cutoff
        near = (
            node.bound - cutoff < (NEAR_GAP + NEAR_GAP_A_VERTEX * n) * rest.instance.typical_field
        )
        local = node.bound - cutoff < LOCAL_GAP * (rest.offset + rest.instance.highest - cutoff)
        too_wide = self._context.recorder and narrow.engine.width > WIDEST_IN_PROOF
        seconds = math.inf if incumbent.lists or too_wide else narrow.engine.seconds
        if seconds < QUICK_ELIMINATION * n * (SMALL if near else n):
            yield from self._hand_over(node, narrow, "the graph is narrow")
        elif n <= (SMALL if local and rest.graph.hub < 0 else DENSE_TREE_UP_TO):
            yield from self._hand_over(node, self._embed(DENSE, path, rest), "the graph is small")
        elif not (tried and (near or n > self._sparse_up_to)):
            before, sparse = node.bound, self._embed(SPARSE, path, rest)
            yield from self._hand_over(node, sparse, "cycles leave a wide gap")
            if tried and node.bound == before:
                self._current, self._embedded, self._sparse_up_to = self._cycles, None, n / 2
            elif seconds < LONG_ELIMINATION:
                yield from self._hand_over(node, narrow, "the semidefinite root leaves a gap")
            elif sparse.engine.contraction.instance.n <= DENSE_TREE_UP_TO:
                path += rest.lifted(sparse.engine.contraction.path)
                if (rest := self._rest(path)) is None or rest.instance.edge_count == 0:
                    yield Rounder(self._context).settle(rest)
                    return
                yield from self._hand_over(node, self._embed(DENSE, path, rest), "a tree is needed")

    def _hand_over(self, node: Node, embedded: Embedding[Any], why: str) -> Iterator[Bound | None]:
        self._current = self._embedded = embedded
        if node.depth == 0:
            name, n = NAMES[_marks(embedded.prefix[-8:])[0][1]], embedded.rest.instance.n
            log.info("%s takes over %d vertices: %s", name, n, why)
        inside = replace(node, path=embedded.prefix)
        for bound in embedded.bounds(inside):
            yield bound
            inside.bound = node.bound

    def _rest(self, path: bytes) -> Contraction | None:
        rules = (
            EXACT_RULES if self._context.settings.presolve and not self._context.recorder else ()
        )
        return contract(self._context.instance, path, rules)

    def _embed(self, kind: int, path: bytes, rest: Contraction) -> Embedding[Any]:
        return Embedding(self._context, path + join(kind, kind, 0), rest, MAKERS[kind])

    def _owner(self, path: bytes) -> Embedding[Any] | None:
        if self._embedded and self._embedded.serves(path):
            return self._embedded
        for at, kind in _marks(path)[-1:]:
            if kind in MAKERS and (rest := self._rest(path[:at])) and rest.instance.edge_count:
                self._embedded = self._embed(kind, path[:at], rest)
                return self._embedded if self._embedded.serves(path) else None
        return None


def _marks(path: bytes) -> list[tuple[int, int]]:
    """The place and the vertex of each join of a vertex with itself."""
    pairs = array("i", path)
    same = map(eq, (2 * a for a in pairs[0::2]), pairs[1::2])
    return [(8 * k, pairs[2 * k]) for k, marked in enumerate(same) if marked]
