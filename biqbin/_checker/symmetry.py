"""The step of orbital branching. One child makes a join, and the other makes the opposites of its
images under symmetries of the node. A solution in neither has an image in the first."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from biqbin._checker.constraints import always_holds
from biqbin._checker.functions import Edges, relabelled
from biqbin._checker.nodes import Node, added, contracted
from biqbin._checker.reasoning import Step
from biqbin._checker.steps import MAPPING, key_of, require

NO_SYMMETRY = "a permutation is no symmetry of its node"
# An inequality in spins has its edges, and twice its mean over all cuts, which no turn changes.
_Inequality = tuple[frozenset[tuple[tuple[int, int], int]], int]


def orbital_branching(step: Step) -> None:
    core, body = step.core, step.body
    require(not core.tables and not core.listed, NO_SYMMETRY)
    step.assumes(MAPPING)
    node = Node(core, step.joins.labels(), np.zeros(0, int))
    single, others = body.joins(core.n).tolist(), body.joins(core.n).tolist()
    for joins in single, others:
        step.relies_on(key_of(step.joins.then(joins).labels()))
    moves = zip(body.lists(node.n), body.lists(2 * node.n), strict=True)
    constraints, generators = _constraints(node), []
    for vertices, literals in moves:
        images = 2 * np.arange(node.n)
        images[vertices] = literals
        _require_symmetry(node, images, constraints)
        generators.append(images.tolist())
    labels = node.labels.tolist()

    def image(pair: tuple[int, int], images: list[int]) -> tuple[int, int]:
        """A join says that two literals are equal. The first is made the lower, and positive."""
        p, q = sorted(images[literal >> 1] ^ literal & 1 for literal in pair)
        return p & ~1, q ^ p & 1

    a, literal = single
    orbit = {image((2 * a, literal), labels)}
    for pair in (waiting := list(orbit)):
        waiting += (fresh := {image(pair, images) for images in generators} - orbit)
        orbit |= fresh
    opposites = (
        image((2 * a, q ^ 1), labels) for a, q in zip(others[0::2], others[1::2], strict=True)
    )
    require(orbit.issuperset(opposites), "a join is not in the orbit")


def _constraints(node: Node) -> dict[int, set[_Inequality]]:
    """For each vertex, the node's inequalities that it is in, each with its least weights."""
    core, labels, found = node.core, node.labels.tolist(), defaultdict[int, set[_Inequality]](set)
    for number in (*range(core.given), *range(len(core.stored_rows), core.row_count)):
        for row in (contracted(side, labels) for side in core.row(number).sides()):
            divisor = math.gcd(*row.edges.values()) or 1
            edges = frozenset((pair, w // divisor) for pair, w in row.edges.items())
            mean = (2 * row.constant + sum(row.edges.values())) // divisor
            for v in () if always_holds(row) else {v for pair in row.edges for v in pair}:
                found[v].add((edges, mean))
    return found


def _require_symmetry(node: Node, images: Any, constraints: dict[int, set[_Inequality]]) -> None:
    require(np.array_equal(np.sort(images >> 1), np.arange(node.n)), NO_SYMMETRY)
    p, q = images[node.a], images[node.b]
    pairs, weights = added(node.n, p >> 1, q >> 1, node.w * (1 - 2 * ((p ^ q) & 1)))
    require(
        np.array_equal(pairs, node.a * node.n + node.b) and (weights == node.w).all(), NO_SYMMETRY
    )
    moved, labels = np.flatnonzero(images != 2 * np.arange(node.n)).tolist(), images.tolist()
    touched: set[_Inequality] = set().union(*(constraints.get(v, ()) for v in moved))
    for edges, mean in touched:
        mapped: Edges = relabelled(dict(edges), labels)[0]
        require((frozenset(mapped.items()), mean) in touched, NO_SYMMETRY)
