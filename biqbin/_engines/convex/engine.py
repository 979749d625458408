"""The choice between the two searches of this engine.

Enumeration in an ellipsoid has nodes that cost next to nothing, but it needs a definite cost, and
hardly sees bounds and rows. The search over boxes solves a quadratic program at each node.
"""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.convex import MOST_SQUARED_ROWS, convex_model, ellipsoid_shifts
from biqbin._engines.convex.box_engine import BoxEngine
from biqbin._engines.convex.ellipsoid import EllipsoidEngine
from biqbin._engines.protocol import Bound, Context, Engine, Node, Split, Subtree

# The search over boxes is tried if enumeration expects to take more seconds than this.
ENUMERATED_WITHIN = 0.02


class ConvexEngine(Engine):
    def __init__(self, context: Context) -> None:
        model, shifts = convex_model(context.instance), ellipsoid_shifts(context.instance)
        assert model is not None
        self._context, self._model = context, model
        self._search: Engine = (
            EllipsoidEngine(context, model, shifts) if shifts else BoxEngine(context, model)
        )
        self.looks_beyond_nodes = not model.has_unique_digits
        self._searches = [self._search]
        self._may_try_boxes = bool(shifts) and len(model.rows) <= MOST_SQUARED_ROWS

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        self._search = min(self._searches, key=lambda search: search.planned_seconds or 0)
        yield from self._rounds(node)
        if self._may_try_boxes and (self.planned_seconds or 0) > ENUMERATED_WITHIN:
            self._may_try_boxes = False
            self._searches.append(BoxEngine(self._context, self._model))
            yield from self.bounds(node)

    def split(self, node: Node) -> Split | Subtree:
        below = self._search.split(node)
        self.planned_seconds = self._search.planned_seconds
        return below

    def _rounds(self, node: Node) -> Iterator[Bound | None]:
        for bound in self._search.bounds(node):
            self.planned_seconds = self._search.planned_seconds
            yield bound
