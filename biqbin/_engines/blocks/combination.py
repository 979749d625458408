"""The choice of one listed point for each block, as a problem for the other engines.

Each point gets a vertex, and each block a row that chooses one. The links between two blocks become
a table of products. The objective is doubled, so that all of its cuts are even.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biqbin._engines.blocks.pricing import Block
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._stopping import poll
from biqbin._structure.blocks import Blocks

# Floats add the links exactly if their weights sum to less than this.
EXACT_IN_FLOATS = 2**50


class Combination(Incumbent):
    """As the incumbent of that problem, it passes each choice on to the whole core's."""

    def __init__(
        self, whole: Blocks, blocks: list[Block], lists: list[list[bytes]], outer: Incumbent
    ) -> None:
        self._whole, self._blocks, self._lists, self._outer = whole, blocks, lists, outer
        self._firsts = list(accumulate(map(len, lists), initial=1))
        self._homes = {v: (b, k) for b, own in enumerate(whole.vertices) for k, v in enumerate(own)}
        self._sides = [
            np.frombuffer(b"".join(own), np.uint8).reshape(len(own), -1) for own in lists
        ]
        self.instance = Instance(Form(self._firsts[-1], self._objective(), self._rows()))
        self.lists = outer.lists
        super().__init__(self.instance)
        self.follow_cutoff()

    def offer(self, x: bytes | None) -> bool:
        if x is None or self.instance.value(x) is None:
            return False
        sides = bytearray(len(self._homes))
        for vertices, points, first in zip(
            self._whole.vertices, self._lists, self._firsts, strict=False
        ):
            for v, side in zip(vertices, points[x.index(1 - x[0], first) - first], strict=True):
                sides[v] = side
        is_kept, cutoff = self._outer.offer(bytes(sides)), self.cutoff
        super().offer(x)
        self.cutoff = cutoff
        self.follow_cutoff()
        return is_kept

    def follow_cutoff(self) -> None:
        step = self.instance.step
        self.cutoff = max(self.cutoff, 2 * self._outer.cutoff // step * step)

    def _objective(self) -> Edges:
        """Twice a product is its two variables less their cut."""
        firsts = self._firsts
        pairs = zip(self._blocks, self._lists, strict=True)
        values = [2 * (block.instance.value(x) or 0) for block, points in pairs for x in points]
        head, tail, weight = (
            Integers(bytes(len(values))),
            Integers(range(1, firsts[-1])),
            Integers(values),
        )
        for (a, b), table in self._tables().items():
            rows, columns = np.nonzero(table)
            heads = np.concatenate((rows + firsts[a], np.zeros(sum(table.shape), int)))
            tails = (
                columns + firsts[b],
                np.arange(*firsts[a : a + 2]),
                np.arange(*firsts[b : b + 2]),
            )
            weights = np.concatenate((-table[rows, columns], table.sum(1), table.sum(0)))
            head.extend(Integers.from_buffer(heads))
            tail.extend(Integers.from_buffer(np.concatenate(tails)))
            weight.extend(
                weights.tolist() if weights.dtype == object else Integers.from_buffer(weights)
            )
        return Edges(head, tail, weight).merged()

    def _tables(self) -> dict[tuple[int, int], NDArray[Any]]:
        """For each two linked blocks, what their links are worth at each pair of points."""
        links: defaultdict[tuple[int, int], list[tuple[int, int, int]]] = defaultdict(list)
        for u, v, weight in zip(*self._whole.links, strict=True):
            (a, i), (b, j) = sorted((self._homes[u], self._homes[v]))
            links[a, b].append((i, j, weight))
        tables = {}
        for (a, b), own in links.items():
            poll()
            first, second, weights = map(list, zip(*own, strict=True))
            is_small = sum(map(abs, weights)) < EXACT_IN_FLOATS
            kind = float if is_small else object
            left, right = (
                self._sides[a][:, first].astype(kind),
                self._sides[b][:, second].astype(kind),
            )
            scaled = np.array(weights, kind)
            table = (left * scaled) @ (1 - right).T + ((1 - left) * scaled) @ right.T
            tables[a, b] = table.astype(np.int64) if is_small else table
        return tables

    def _rows(self) -> Rows:
        rows, firsts = Rows(), self._firsts
        for first, points in zip(firsts, self._lists, strict=False):
            count = len(points)
            rows.append(Row(Edges([0] * count, range(first, first + count), [2] * count), -2, True))
        for edges, constant, equal in self._whole.linking_rows:
            poll()
            loads = np.zeros(firsts[-1], np.int64)
            for _, v, weight in zip(*edges.merged(), strict=True):
                b, k = self._homes[v]
                loads[firsts[b] : firsts[b + 1]] += (
                    2 * weight * self._sides[b][:, k].astype(np.int64)
                )
            (loaded,) = np.nonzero(loads)
            rows.append(
                Row(
                    Edges([0] * len(loaded), loaded.tolist(), loads[loaded].tolist()),
                    2 * constant,
                    equal,
                )
            )
        return rows
