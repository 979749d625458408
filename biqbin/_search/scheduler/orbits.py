"""Orbital branching (Ostrowski, Linderoth, Rossi and Smriglio, 2011), for any engine.

Suppose that a symmetry of a node maps one join to another. A solution that has the second then has
an image of the same value that has the first. So one child makes the first join, and the other
child makes the opposite of every join in its orbit.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import chain
from struct import iter_unpack

from biqbin._engines.proof.evidence import lists, naturals
from biqbin._engines.proof.recorder import ANY_BOUND, MAPPING, Recorder, Step
from biqbin._engines.protocol import Context, Split, Subtree, join
from biqbin._native.integers import Integers
from biqbin._presolve.normal_form import Classes, joined_form
from biqbin._structure.symmetry import LiteralGraph, orbit_of

# Finding and checking a group takes this many seconds for each edge of its graph.
EDGE_SECONDS = 2e-6
# So many of the first branchings in a compiled subtree are tried for an orbit.
TRIED_BRANCHINGS = 4


class NodeSymmetry:
    """The group is that of the smaller form that the node's joins leave."""

    def __init__(self, context: Context, path: bytes) -> None:
        form, self._path, self._x = context.instance.form, path, context.incumbent.x
        self._recorder = context.recorder
        self._classes, self.generators, self.seconds = Classes(form.n), [], 0.0
        if not all(self._classes.join(2 * a, q) for a, q in iter_unpack("ii", path)):
            return
        leaders = self._classes.labels()
        self._originals = [v for v, leader in enumerate(leaders) if leader == 2 * v]
        places = {v: k for k, v in enumerate(self._originals)}
        self._labels = labels = Integers(2 * places[p >> 1] + p % 2 for p in leaders)
        graph = LiteralGraph(joined_form(form, labels, len(places))[0])
        self.generators = graph.generators()
        self.seconds = EDGE_SECONDS * graph.size

    def children(self, below: Split | Subtree) -> list[bytes] | None:
        """The paths of the children, or None if the engine has branched on no orbit."""
        for a, b in _branchings(below):
            p, q = self._labels[a], self._labels[b]
            if p >> 1 != q >> 1 and len(orbit := orbit_of(p, q, self.generators)) > 1:
                return self._paths(orbit)
        return None

    def _paths(self, orbit: list[tuple[int, int]]) -> list[bytes]:
        """The single join gets the relation that is rarer in the incumbent, which decides more."""
        x, originals = self._x or bytes(len(self._labels)), self._originals
        pairs = [(originals[p >> 1], 2 * originals[q >> 1] + q % 2) for p, q in orbit]
        turn = 2 * sum(x[a] ^ x[q >> 1] == q & 1 for a, q in pairs) > len(pairs)
        (a, q), others, is_possible = pairs[0], b"", True
        single = join(a, q >> 1, q & 1 ^ turn)
        for a, q in pairs:
            is_new = not self._classes.are_joined(a, q >> 1)
            is_possible = self._classes.join(2 * a, q ^ turn ^ 1)
            others += join(a, q >> 1, q & 1 ^ turn ^ 1) * (is_new or not is_possible)
            if not is_possible:
                break
        if self._recorder:
            self._record(self._recorder, set(chain(*orbit)), single, others)
        return [self._path + others] * is_possible + [self._path + single]

    def _record(self, recorder: Recorder, literals: set[int], single: bytes, others: bytes) -> None:
        """The step needs only the generators that move some literal of the orbit."""
        used = (own for own in self.generators if not literals.isdisjoint(own))
        moves = [{p >> 1: q for p, q in own.items() if not p & 1} for own in used]
        arrays = [naturals(array("i", joins)) for joins in (self._path, single, others)]
        arrays += lists(moves), lists(own.values() for own in moves)
        node, *children = (recorder.key(self._path + joins) for joins in (b"", single, others))
        recorder.link(Step.ORBIT, node, ANY_BOUND, children, b"".join(arrays), MAPPING)


def _branchings(below: Split | Subtree) -> Iterator[tuple[int, int]]:
    """In a subtree, the branchings show where the open nodes differ from the deepest one."""
    if isinstance(below, Split):
        yield below.a, below.b
        return
    paths = [list(iter_unpack("ii", path)) for path, _ in below.open_nodes]
    deepest = set(paths[-1])
    for path in paths[:TRIED_BRANCHINGS]:
        yield from [(a, q >> 1) for a, q in path if (a, q ^ 1) in deepest][:1]
