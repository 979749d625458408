"""The open nodes of one worker: best first, within a memory budget."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count

from biqbin._engines.protocol import Node

# The search goes depth first when the queue takes this share of its budget.
_DIVE_FROM = 0.75


class Queue:
    """Near its budget the search dives, which keeps the warm starts that make nodes cheap.

    Children then go on a stack that is served first, and that holds a node for each level. If
    even that is too much, the worst nodes lose their warm starts.
    """

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._heap: list[tuple[int, float, int, Node]] = []
        self._stack: list[Node] = []
        self._order = count()
        self._warm_size = 0
        self.size = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Node]:
        yield from (entry[-1] for entry in self._heap)
        yield from self._stack

    def push(self, node: Node, dive: bool = False) -> None:
        if dive or self.size + node.size > _DIVE_FROM * self._budget or self._stack:
            self._stack.append(node)
        else:
            # By proven bound, so that the gap at a limit is least. Among equals the newest comes
            # first, so that ties dive toward a solution.
            heapq.heappush(self._heap, (-node.bound, -node.guess, -next(self._order), node))
        self._count(node, 1)
        if self.size > self._budget and self._warm_size:
            self._shed()

    def surface(self) -> None:
        """End a dive that was asked for."""
        stack, self._stack = self._stack, []
        for node in stack:
            self._count(node, -1)
            self.push(node)

    def pop(self) -> Node:
        """The node to evaluate next."""
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]
        self._count(node, -1)
        return node

    def pop_best(self) -> Node:
        """The node with the most work under it, as far as one can tell."""
        node = heapq.heappop(self._heap)[-1] if self._heap else self._stack.pop(0)
        self._count(node, -1)
        return node

    @property
    def bound(self) -> int | None:
        """The greatest of any node."""
        top = [-self._heap[0][0]] if self._heap else []
        return max(top + [node.bound for node in self._stack], default=None)

    @property
    def best_guess(self) -> float:
        return self._heap[0][-1].guess if self._heap else self._stack[0].guess

    def _count(self, node: Node, sign: int) -> None:
        self.size += sign * node.size
        self._warm_size += sign * len(node.warm)

    def _shed(self) -> None:
        warm = sorted((entry for entry in self._heap if entry[-1].warm), reverse=True)
        for node in [entry[-1] for entry in warm] + self._stack:
            if self.size <= _DIVE_FROM * self._budget:
                return
            self._count(node, -1)
            node.warm = b""
            self._count(node, 1)
