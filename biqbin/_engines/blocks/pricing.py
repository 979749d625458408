"""One block at given prices: its best point, or all points that are nearly as good."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from biqbin._engines.blocks.couplings import Coupling, Twins
from biqbin._engines.proof.evidence import naturals
from biqbin._engines.protocol import Context
from biqbin._heuristics.incumbent import Window
from biqbin._native.instance import Instance
from biqbin._native.integers import Integers, integers_of
from biqbin._presolve.normal_form import joined_form
from biqbin._problem.form import Edges, Form

# A block may have this many points in a list. Their tables with a neighbour's then take a second.
MOST_POINTS = 1000
# It keeps this many of its latest points for the master problem.
MOST_KEPT = 120
_TURN = bytes.maketrans(b"\0\1", b"\1\0")


class Block:
    """A *point* has the sides of the block's vertices, of which the first is vertex 0."""

    def __init__(
        self, vertices: list[int], form: Form, twins: list[Twins], couplings: list[Coupling]
    ) -> None:
        place = {v: k for k, v in enumerate(vertices) if k}
        own = ([2 * place[p >> 1] + p % 2 for p in t] for t in twins if t[0] >> 1 in place)
        order = [p for t in own for first, then in pairwise(t) for p in (first ^ 1, then)]
        self.vertices, self.form = vertices, form._replace(conflicts=[*form.conflicts, *order])
        self.instance = Instance(self.form)
        # These are the terms that the block has in each coupling, by the coupling's number.
        terms = ({place[v]: a for v, a in c.terms.items() if v in place} for c in couplings)
        self.terms = {k: own for k, own in enumerate(terms) if own}
        # These are the points that are known, with their values. The latest comes last.
        self.points: dict[bytes, int] = {}
        self.engine = "auto"
        self.fix({})

    @property
    def can_turn(self) -> bool:
        """Whether turning all of its vertices over keeps every point, and its value."""
        is_whole = self.rest.n == self.form.n
        return (
            is_whole
            and not self.form.constrained
            and self.form.edges.products == len(self.form.edges.head)
        )

    def fix(self, sides: dict[int, int]) -> None:
        """Go to a node. `rest` is then the form of the vertices that it leaves free."""
        self._fixed = [(k, sides[v]) for k, v in enumerate(self.vertices) if v in sides]
        self._free = [k for k, v in enumerate(self.vertices) if v not in sides]
        labels = dict(self._fixed) | {k: 2 * place for place, k in enumerate(self._free)}
        self.labels = Integers(labels[k] for k in range(self.form.n))
        self.rest, self.offset = joined_form(self.form, self.labels, len(self._free))

    def points_in_node(self) -> list[bytes]:
        return [x for x in self.points if all(x[k] == side for k, side in self._fixed)]

    def restricted(self, point: bytes) -> bytes:
        return bytes(map(point.__getitem__, self._free))

    def expanded(self, x: bytes) -> bytes:
        return bytes(x[label >> 1] ^ label & 1 for label in self.labels)

    def keep(self, point: bytes) -> None:
        for x in [point, b"\0" + point[1:].translate(_TURN)][: 1 + self.can_turn]:
            if (value := self.points.pop(x, None) or self.instance.value(x)) is not None:
                self.points[x] = value
        while len(self.points) > MOST_KEPT:
            del self.points[next(iter(self.points))]


class Pricing:
    """The search of a block's free vertices, with weights scaled up so that prices are whole."""

    def __init__(
        self,
        block: Block,
        scale: int,
        prices: Sequence[int],
        width: int,
        context: Context,
        place: int,
    ) -> None:
        """The search goes to the worker that is so many places after this one, if that is in
        another process."""
        head, tail, weight = block.rest.edges
        head, tail, weight = Integers(head), Integers(tail), integers_of(weight).affine(scale)
        self.block, self._offset = block, scale * block.offset
        for k, terms in block.terms.items():
            for v, a in terms.items() if prices[k] else ():
                self._offset += prices[k] * a * (block.labels[v] == 1)
                head.append(0)
                tail.append(block.labels[v] >> 1)
                weight.append(prices[k] * a)
        instance = Instance(block.rest._replace(edges=Edges(head, tail, weight).merged()))
        self._window = window = Window(instance, width, MOST_POINTS)
        for point in block.points_in_node():
            window.offer(block.restricted(point))
        window.offer(bytes(instance.n))
        assert context.subsearch is not None
        remote = context.errand and context.errand(instance, window, block.engine, place)
        self.is_remote = bool(remote)
        self._search = remote or context.subsearch(instance, window, context, block.engine)
        self._seconds = 0.0

    @property
    def is_finished(self) -> bool:
        return self._search.is_finished

    @property
    def value(self) -> int | None:
        """The best value that was found."""
        return None if self._window.value is None else self._offset + self._window.value

    @property
    def bound(self) -> int:
        bound = self._offset + self._search.bound
        return bound if self.value is None else max(bound, self.value)

    def is_due(self, seconds: float) -> bool:
        return not self.is_finished and (self._seconds < seconds or self.value is None)

    def run(self, seconds: float) -> float:
        spent = self._search.run(seconds)
        self._seconds += spent
        return spent

    def has_all_from(self, value: int) -> bool:
        """Whether it has listed every point that is worth this much."""
        return (
            self.is_finished and self._window.lists and self._offset + self._window.cutoff < value
        )

    def points_from(self, value: float) -> list[bytes]:
        """The best comes last."""
        return list(map(self.block.expanded, self._listed_from(value)))

    def _listed_from(self, value: float) -> list[bytes]:
        return [
            x for own, x in self._window.valued_solutions()[::-1] if self._offset + own >= value
        ]

    def lemma(self, value: int) -> bytes:
        """The points from this value on, and the proof that there are no others."""
        points = naturals(list(b"".join(self._listed_from(value))))
        return points + self._search.lemma(value - 1 - self._offset)

    def teach_block(self, count: int) -> None:
        """The block keeps so many of the best points, and the engine that has solved it."""
        for x in reversed(self._window.solutions()[:count]):
            self.block.keep(self.block.expanded(x))
        if self.is_finished:
            self.block.engine = self._search.engine
