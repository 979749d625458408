"""The steps of both searches, which are about the same integers."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import chain

from biqbin._engines.convex.boxes import Range
from biqbin._engines.proof.evidence import integers, lists, naturals, raw, reals
from biqbin._engines.proof.recorder import ANY_BOUND, MAPPING, Recorder, Step, digest, paths
from biqbin._records import NamedTuple
from biqbin._structure.integers import IntegerModel

# A node is given by its path, or as a box of the variables.
Region = bytes | list[Range]


class Lagrangian(NamedTuple):
    """What the checker needs to enumerate an ellipsoid."""

    # The integers are in the search's order. Each has its range, and its centre from the low end.
    centres: dict[int, tuple[Range, float]]
    steepness: list[float]
    prices: list[float]

    def fixing_first(self, is_whole: list[bool]) -> Lagrangian:
        """The integers whose ranges a node has narrowed come first, since they prune soonest."""
        ordered = sorted(self.centres.items(), key=lambda item: is_whole[item[0]])
        return self._replace(centres=dict(ordered))

    def encoded(self, shifts: list[float]) -> bytes:
        own = self.centres.values()
        moves = [round(max(0, min(centre, high - low))) for (low, high), centre in own]
        near = (low + move for ((low, _), _), move in zip(own, moves, strict=True))
        rests = [centre - move for (_, centre), move in zip(own, moves, strict=True)]
        numbers = rests, [shifts[g] for g in self.centres], self.steepness, self.prices
        return naturals(self.centres) + naturals(near) + b"".join(map(reals, numbers))


class BoxRecorder:
    def __init__(
        self,
        recorder: Recorder,
        model: IntegerModel,
        pairs: Sequence[tuple[int, int]] = (),
        signs: Sequence[int] = (),
    ) -> None:
        """The pairs and the signs are those of `Coordinates`."""
        arrays = (
            lists([2 * digit.vertex + 1 - digit.side for digit in own] for own in model.digits),
            lists([digit.size for digit in own] for own in model.digits),
            integers(square.numerator for square in model.squares),
            integers(square.denominator for square in model.squares),
            naturals(model.row_numbers),
            naturals(chain(*pairs)),
            naturals(sign < 0 for sign in signs or [1] * len(model.digits)),
        )
        self._recorder, self._definition = recorder, recorder.define(b"".join(arrays))

    def record(
        self,
        kind: Step,
        node: Region,
        value: int,
        children: Sequence[Region],
        evidence: bytes,
        definitions: Sequence[bytes] = (),
    ) -> None:
        arrays = (
            raw(self._definition),
            _boxes([node]),
            naturals(array("i", node)) if isinstance(node, bytes) else b"",
            paths([child for child in children if isinstance(child, bytes)]),
            _boxes(children),
            evidence,
        )
        keys = [self._definition, *definitions, *map(self._key, children)]
        self._recorder.link(kind, self._key(node), value, keys, b"".join(arrays), MAPPING)

    def widen(self, box: list[Range], path: bytes) -> None:
        """A node that loses its box is searched as its path, which holds that box."""
        self.record(Step.TANGENTS, box, ANY_BOUND, [path], naturals(()))

    def _key(self, region: Region) -> bytes:
        if isinstance(region, bytes):
            return self._recorder.key(region)
        return digest(
            b"box", self._definition + array("q", chain(*zip(*region, strict=True))).tobytes()
        )


def _boxes(regions: Sequence[Region]) -> bytes:
    """Each box has its lows, and then its highs."""
    ends = (zip(*box, strict=True) for box in regions if isinstance(box, list))
    return naturals(chain.from_iterable(chain.from_iterable(ends)))
