"""The check of one step, by its kind."""

from __future__ import annotations

import numpy as np

from biqbin._checker import bounds
from biqbin._checker.blocks import decomposition
from biqbin._checker.convex import ellipsoid, tangents
from biqbin._checker.linear import linear_tree
from biqbin._checker.messages import messages
from biqbin._checker.networks import mini_buckets
from biqbin._checker.nodes import Core, Joins, Node, cannot_hold, contracted
from biqbin._checker.reasoning import DEFINITION, MISLABELLED, Step, Steps
from biqbin._checker.sets import independent_sets
from biqbin._checker.squares import sum_of_squares
from biqbin._checker.steps import EMPTY, Body, Header, digest, key_of, require
from biqbin._checker.sums import signed_sums
from biqbin._checker.symmetry import orbital_branching

SPLIT, IMPLIED = 0, 1
LEAVES = {2: bounds.trivial, 3: bounds.enumerated, 4: bounds.eliminated}
FIXING = {5: bounds.cycles, 6: bounds.linear, 7: bounds.semidefinite, 8: messages}
LINKED = {
    10: orbital_branching,
    11: sum_of_squares,
    12: signed_sums,
    13: decomposition,
    14: independent_sets,
    15: mini_buckets,
    16: ellipsoid,
    17: tangents,
    18: linear_tree,
}


def check(steps: Steps, step: Header, core: Core, bound: int) -> None:
    """The steps were chosen by their headers, so each body must be for the same nodes.

    A node whose joins contradict each other is never chosen, so this one has labels.
    """
    if step.kind == DEFINITION:
        require(step.node == digest(b"definition", steps.arrays(step)), MISLABELLED)
        return
    if step.kind in LINKED:
        LINKED[step.kind](Step(steps, step, core, bound))
        return
    require(step.kind in (SPLIT, IMPLIED, *LEAVES, *FIXING), "a step is of an unknown kind")
    body = Body(steps.body(step))
    joins = Joins(core.n, body.joins(core.n).tolist())
    vertices, further = np.cumsum(body.naturals(core.n)), body.joins(core.n)
    labels, pairs = joins.labels(), further.tolist()
    branches = [pairs] if pairs else []
    if step.kind == SPLIT:
        require(len(pairs) == 2, "a split needs one join")
        branches.append([pairs[0], pairs[1] ^ 1])
    children = [*(key_of(joins.then(branch).labels()) for branch in branches), EMPTY, EMPTY]
    require((step.node, *step.children) == (key_of(labels), *children[:2]), MISLABELLED)
    if step.kind == IMPLIED:
        _check_implied(core, joins, pairs, body.naturals().tolist())
    elif step.kind != SPLIT:
        node = Node(core, labels, vertices)
        if step.kind in FIXING:
            FIXING[step.kind](node, node.target(bound), body, further)
        else:
            LEAVES[step.kind](node, node.target(bound), body)


def _check_implied(core: Core, joins: Joins, pairs: list[int], rows: list[int]) -> None:
    """Each join holds because its row could not hold with the opposite join and those before."""
    require(pairs and len(pairs) == 2 * len(rows), "each implied join needs its row")
    for a, literal, number_of_row in zip(pairs[0::2], pairs[1::2], rows, strict=True):
        against, row = joins.then([a, literal ^ 1]), core.row(number_of_row)
        refuted = not against.possible or cannot_hold(contracted(row, against))
        require(refuted, "a join does not follow from its row")
        joins.add([a, literal])
