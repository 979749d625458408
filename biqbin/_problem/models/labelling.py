"""What the models share that give each variable one of several labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.graph import Graph
from biqbin._problem.statement import Labelling, Statement
from biqbin._stopping import poll


def with_labels(
    sizes: Sequence[int], sense: str, names: Sequence[Hashable] | None, model: Labelling
) -> Statement:
    """The problem whose variables each take one of so many labels, from 0."""
    bounds = {v: (0, max(size - 1, 0)) for v, size in enumerate(sizes)}
    problem = Statement._of(len(sizes), Expression(basis="integer"), sense, (), names, bounds)
    problem._basis, problem._labelling = "integer", model
    return problem


def labelled(graph: Graph, labels: int, model: Labelling) -> Statement:
    """The problem whose variables are the labels of a graph's vertices."""
    return with_labels([labels] * graph.n, "min", graph.names, model)


def in_order(x: Sequence[int], order: Sequence[int]) -> list[int]:
    """The same classes, numbered as they first appear along the order."""
    labels = {label: k for k, label in enumerate(dict.fromkeys(x[v] for v in order))}
    return [labels[label] for label in x]


class Choices:
    """A bit for each vertex and label. The vertex at place p of the order has labels up to p."""

    def __init__(self, order: Sequence[int], labels: int) -> None:
        self._order, self.count = order, 0
        self.bits: list[range] = [range(0)] * len(order)
        for place, v in enumerate(order):
            self.bits[v] = range(self.count, self.count + min(place + 1, labels))
            self.count += len(self.bits[v])

    def rows(self, distinct: bool) -> Iterator[Constraint]:
        """If solutions must be `distinct`, a label is used only after the one before it."""
        for place, v in enumerate(self._order):
            yield linear_row(dict.fromkeys(self.bits[v], 1), "=", 1)
            for label in range(2, len(self.bits[v]) if distinct else 0):
                poll()
                earlier = {self.bits[u][label - 1]: 1 for u in self._order[label - 1 : place]}
                yield linear_row(earlier | {self.bits[v][label]: -1}, ">=", 0)

    def encode(self, x: Sequence[int]) -> list[int]:
        bits = [0] * self.count
        for own, label in zip(self.bits, in_order(x, self._order), strict=True):
            bits[own[label]] = 1
        return bits

    def decode(self, bits: Sequence[int]) -> list[int]:
        labels = [list(bits[own.start : own.stop]).index(1) for own in self.bits]
        return in_order(labels, range(len(labels)))


def linear_row(terms: dict[int, int], relation: str, rhs: int) -> Constraint:
    return Constraint(Expression.of((i, i, a) for i, a in terms.items()), relation, rhs, "")
