"""A node of a sparse search as an instance of its own: its joins made, and presolve run again."""

from __future__ import annotations

from array import array
from collections.abc import Container
from functools import cached_property

from biqbin._native.adjacency import Adjacency, adjacency_of
from biqbin._native.instance import Instance
from biqbin._native.integers import Integers, gather, scatter
from biqbin._native.runtime import Interrupt
from biqbin._presolve.cut_rules import CutRules
from biqbin._presolve.graph import trace_joins, undo_steps
from biqbin._problem.form import Edges, Form
from biqbin._records import dataclass

# These only remove vertices whose best sides follow from the others'. So whatever is done to the
# rest, it means the same with them and without.
EXACT_RULES = ("degree",)
LOCAL_RULES = (*EXACT_RULES, "first order", "second order")


@dataclass
class Contraction:
    """The node's optimum is the offset plus the instance's."""

    instance: Instance
    offset: int
    # These are the node's joins, followed by those that presolve has added.
    path: bytes
    # For each vertex of the instance, this is its number in the core.
    originals: list[int]
    # For each vertex of the core, this is its label as `trace_joins` gives it.
    labels: array[int]
    steps: bytes

    @cached_property
    def graph(self) -> Adjacency:
        return adjacency_of(self.instance)

    @cached_property
    def _places(self) -> Integers:
        return Integers(self.originals)

    @cached_property
    def _own_places(self) -> Integers:
        """Gathering from these turns a cut so that vertex 0 is on side 0."""
        return Integers(range(len(self.originals)))

    def expand(self, x: bytes) -> bytes:
        sides = bytearray(len(self.labels))
        scatter(gather(x, self._own_places), self._places, sides)
        undo_steps(self.steps, sides)
        return bytes(sides)

    def restrict(self, x: bytes) -> bytes:
        return gather(x, self._places)  # vertex 0 is never removed

    def renumbered(self, order: list[int]) -> Contraction:
        """The same with vertex 0 first, then those that the order lacks, and then the order."""
        order = [0, *sorted(set(range(1, self.instance.n)) - set(order)), *filter(None, order)]
        place = Integers(sorted(range(len(order)), key=order.__getitem__))
        head, tail, weight = self.instance.form.edges
        edges = Edges(place.take(head), place.take(tail), weight).merged()
        originals = [self.originals[v] for v in order]
        labels = trace_joins(self.steps, len(self.labels), originals)[1]
        rest = Instance(Form(len(order), edges))
        return Contraction(rest, self.offset, self.path, originals, labels, self.steps)

    def lifted(self, path: bytes) -> bytes:
        """Joins of the instance's vertices, as joins of the original ones."""
        pairs, originals = array("i", path), self.originals
        pairs[0::2] = array("i", map(originals.__getitem__, pairs[0::2]))
        pairs[1::2] = array("i", [2 * originals[p >> 1] + (p & 1) for p in pairs[1::2]])
        return pairs.tobytes()

    def lowered(self, path: bytes) -> bytes | None:
        """The reverse of `lifted`. None if the joins name a vertex that is gone."""
        pairs, labels = array("i", path), self.labels
        for k in range(0, len(pairs), 2):
            p, q = labels[pairs[k]], labels[pairs[k + 1] >> 1] ^ (pairs[k + 1] & 1)
            if p < 0 or q < 0:
                return None
            pairs[k], pairs[k + 1] = p >> 1, q ^ (p & 1)
        return pairs.tobytes()


def contract(instance: Instance, path: bytes, rules: Container[str]) -> Contraction | None:
    """Make the joins and apply the rules. The instance must have no constraints.

    The answer is None if the joins contradict each other.
    """
    # This is never cut short, so that all ranks get the same contraction.
    graph = CutRules(instance, (), rules, Interrupt())
    if not graph.follow(path):
        return None
    graph.run()
    originals, edges = graph.remainder()
    joins, labels = trace_joins(graph.steps, instance.n, originals)
    rest = Instance(Form(len(originals), Edges(*edges)))
    return Contraction(rest, graph.offset, joins, originals, labels, graph.steps)
