"""What is left of a node without its open children, as boxes of integers.

A step for a subtree names the nodes that were still open when the search paused. They are its
children, and the step has to rule out all the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from biqbin._checker.reasoning import Step
from biqbin._checker.steps import require

# These are the least and the greatest value of each variable.
Box = tuple[list[int], list[int]]
# This gives ranges to some variables. The fewest boxes result from the order of the search.
Ranges = dict[int, tuple[int, int]]


def outside(box: Box, children: list[Ranges]) -> Iterator[Box]:
    """Boxes that hold all points of this one that are in no child."""
    low, high = box

    def meets(child: Ranges) -> bool:
        return all(max(a, low[v]) <= min(b, high[v]) for v, (a, b) in child.items())

    def shortened(child: Ranges) -> Ranges:
        return {v: (a, b) for v, (a, b) in child.items() if a > low[v] or b < high[v]}

    waiting = [(low, high, list(map(shortened, filter(meets, children))))]
    while waiting:
        low, high, near = waiting.pop()
        if not near:
            yield low, high
        # The box is cut along a side of the last child, unless that child holds all of it.
        for v, (a, b) in near[-1].items() if near else ():
            if a > low[v] or b < high[v]:
                middle = a - 1 if a > low[v] else b
                below = [child for child in near if v not in child or child[v][0] <= middle]
                above = [child for child in near if v not in child or child[v][1] > middle]
                waiting.append((low, [*high[:v], middle, *high[v + 1 :]], below))
                waiting.append(([*low[:v], middle + 1, *low[v + 1 :]], high, above))
                break


def in_sides(step: Step, anchor: int = 0) -> tuple[Box, list[Ranges]]:
    """A node and its children, where each vertex is a variable that is 1 if it is cut from the
    anchor. The node's other joins are left out, and a child may have no others than the node's."""
    labels = step.joins.labels()
    sides, is_fixed = (labels ^ labels[anchor]) & 1, labels >> 1 == labels[anchor] >> 1
    listed: Any = labels.tolist()
    children = []
    for path in step.open_paths():
        ranges: Ranges = {}
        for a, literal in zip(path[0::2], path[1::2], strict=True):
            if listed[a] != listed[literal >> 1] ^ literal & 1:
                require(anchor in (a, literal >> 1), "a child has a join that its step cannot see")
                low, high = ranges.get(v := a + (literal >> 1) - anchor, (0, 1))
                ranges[v] = max(low, literal & 1), min(high, literal & 1)
        children.append(ranges)
    box = np.where(is_fixed, sides, 0).tolist(), np.where(is_fixed, sides, 1).tolist()
    return box, children
