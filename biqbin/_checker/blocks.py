"""The step that bounds a node by its blocks. docs/proof_format.md derives it.

Prices replace the edges and the rows between blocks by linear terms. A lemma bounds each priced
block, apart from some points that it lists. If those bounds do not rule the node out, only listed
points can be in a wanted solution, and a last lemma bounds the choice of one for each block.
"""

from __future__ import annotations

import json
import math
from collections import Counter, defaultdict
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from biqbin._checker.claims import check_core
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import Edges, Row, relabelled, summed
from biqbin._checker.nodes import TOO_HIGH, Core, added
from biqbin._checker.reasoning import Step, Steps
from biqbin._checker.steps import Body, require

NO_TWINS = "the order of some twins may lose"


def decomposition(step: Step) -> None:
    blocks, body = step.definition(_Blocks), step.body
    fixed, (scale,) = blocks.sorted_sides(step.joins.labels().tolist()), body.integers()
    require(scale > 0, "a multiplier is negative")
    total, fields, losses = blocks.priced(scale, body.integers(), body.integers())
    lists, shortfalls = [], []
    for k, vertices in enumerate(blocks.vertices):
        free = [v for v in vertices if v not in fixed]
        labels = {v: 2 * place for place, v in enumerate(free)} | fixed
        terms = ((a, b, scale * w) for (a, b), w in blocks.edges[k].items())
        edges, offset = relabelled(
            summed(chain(terms, ((0, v, fields[v]) for v in vertices))), labels
        )
        known = np.array([labels.get(v, 0) for v in range(step.core.n)])
        premises = Constraints.after(known.tolist(), blocks.rows[k], blocks.conflicts[k])
        points = body.naturals(2).reshape(-1, len(free)).astype(np.uint8)
        require(not points[:, 0].any(), "a point has vertex 0 on side 1")
        bound = step.steps.lemma(body, len(free), edges, premises, map(bytes, points))
        if not len(points) and bound < sum(min(w, 0) for w in edges.values()):
            return  # This block has no solution.
        values = _values(edges, points)
        best = max([bound, *values])
        # A point that is further below the best than the block's links can lose would be better
        # replaced by that one, provided that this is a solution of the block.
        can_replace = best > bound and premises.hold(points[values.index(best)].tolist())
        is_dominated = can_replace and not blocks.is_tied[k] and best - bound > losses[k]
        total += offset + best
        shortfalls.append(math.inf if is_dominated else best - bound)
        lists.append((points[:, known[vertices] >> 1] ^ known[vertices] & 1).astype(int))
    if (gap := total - scale * step.target) >= 0:
        require(min(shortfalls) > gap, TOO_HIGH)
        require(blocks.best_choice(step, lists) < 2 * step.target, TOO_HIGH)


def _values(edges: Edges, points: Any) -> list[int]:
    a, b = np.array(list(edges), int).reshape(-1, 2).T
    weights = np.array(
        list(edges.values()), np.int64 if sum(map(abs, edges.values())) < 2**62 else object
    )
    return [int(weights[x[a] != x[b]].sum()) for x in points]


class _Blocks:
    """Each block lists vertex 0 first. A constraint across blocks is left out, or has a price."""

    def __init__(self, core: Core, body: Body, _: Steps) -> None:
        require(not core.tables and not core.listed, "a core with tables or a list has no blocks")
        parts, self._twins = body.lists(core.n), body.lists(2 * core.n)
        require(
            sorted(chain(*parts)) == list(range(1, core.n)) and all(parts), "a step lacks a vertex"
        )
        self.vertices = [[0, *own] for own in parts]
        self._homes = {
            v: (k, i) for k, own in enumerate(self.vertices) for i, v in enumerate(own) if v
        }
        self.edges: list[Edges] = [{} for _ in parts]
        self._links: list[tuple[int, int, int]] = []
        for (a, b), w in sorted(core.edges.items()):
            if a and self._homes[a][0] != self._homes[b][0]:
                self._links.append((a, b, w))
            else:
                self.edges[self._homes[b][0]][a, b] = w
        given = core.stored_rows[: core.given]
        _require_sortable(core, self._twins)
        orders = [(p ^ 1, q) for own in self._twins for p, q in pairwise(own)]
        self.rows, self.conflicts = [list[Row]() for _ in parts], [list[int]() for _ in parts]
        self.is_tied = [False] * len(parts)
        for row in given:
            if (k := self._home_of(row.vertices)) is not None:
                self.rows[k].append(row)
        for p, q in (*core.conflicts, *orders):
            if (k := self._home_of({p >> 1, q >> 1})) is not None:
                self.conflicts[k] += p, q
        stored = {"vertices": list(range(core.n)), "edges": [[], [], []], "conflicts": []}
        stored |= {"rows": json.loads(bytes(body.raw())), "bare_rows": []}
        check_core(stored, core.n)
        self._priced_rows = Core(stored).stored_rows
        require(
            not any(a for row in self._priced_rows for a, _ in row.edges), "a side row is not one"
        )
        Constraints(given, core.conflicts).require(self._priced_rows)
        for v in chain.from_iterable(row.vertices for row in self._priced_rows):
            self.is_tied[self._homes[v][0]] = True

    def _home_of(self, vertices: Any) -> int | None:
        """The block of a constraint. One that spans several ties those."""
        homes = {self._homes[v][0] for v in vertices}
        for k in homes if len(homes) > 1 else ():
            self.is_tied[k] = True
        return None if len(homes) > 1 else min(homes, default=0)

    def sorted_sides(self, labels: list[int]) -> dict[int, int]:
        """The sides that each solution of the node has once its twins are set from the front."""
        fixed = {v: label for v, label in enumerate(labels) if v and label < 2}
        for own in self._twins:
            truths = [fixed.pop(p >> 1) ^ p & 1 for p in own if p >> 1 in fixed]
            fixed |= {p >> 1: 1 ^ p & 1 for p in own[: truths.count(1)]}
            fixed |= {p >> 1: p & 1 for p in own[len(own) - truths.count(0) :]}
        return fixed

    def priced(
        self, scale: int, of_links: list[int], of_rows: list[int]
    ) -> tuple[int, Any, list[int]]:
        """A constant and a weight for each vertex. At a solution they sum to no less than the
        scaled links. The last result is by how much each block's links can fall short of that."""
        constant, fields, losses = 0, defaultdict[int, int](int), [0] * len(self.vertices)
        for (u, v, w), p in zip(self._links, of_links, strict=True):
            q = p if w > 0 else -p
            excess = 0, scale * w - p, scale * w - q, -p - q
            constant, fields[u], fields[v] = constant + max(excess), fields[u] + p, fields[v] + q
            for end in u, v:
                losses[self._homes[end][0]] += max(excess) - min(excess)
        for row, price in zip(self._priced_rows, of_rows, strict=True):
            require(price >= 0 or row.equal, "a multiplier is negative")
            divisor = math.gcd(row.constant, *row.edges.values()) or 1
            constant += price * row.constant // divisor
            for (_, v), w in row.edges.items():
                fields[v] += price * w // divisor
        return constant, fields, losses

    def best_choice(self, step: Step, lists: list[Any]) -> int:
        """A bound on twice the value of any choice. In the lemma's core each point is a vertex, and
        twice a product is its two variables less their cut."""
        firsts = list(accumulate(map(len, lists), initial=1))
        n, kind = firsts[-1], step.core.arrays[2].dtype
        kind = kind if n * n * int(abs(step.core.arrays[2]).sum()) < 2**60 else object
        spans, values, between = (
            [np.arange(*ends) for ends in pairwise(firsts)],
            [],
            defaultdict(list),
        )
        for vertices, edges, points in zip(self.vertices, self.edges, lists, strict=True):
            values += _values(
                relabelled(edges, {v: 2 * i for i, v in enumerate(vertices)})[0], points
            )
        parts = [(np.zeros(n - 1, int), np.arange(1, n), 2 * np.array(values, kind))]
        for u, v, w in self._links:
            (k, i), (m, j) = sorted((self._homes[u], self._homes[v]))
            between[k, m].append((i, j, w))
        for (k, m), links in between.items():
            first, second, weights = map(list, zip(*links, strict=True))
            own = (
                float if sum(map(abs, weights)) < 2**50 else object
            )  # Floats are exact, and quick.
            left, right, scaled = (
                lists[k][:, first].astype(own),
                lists[m][:, second].astype(own),
                np.array(weights, own),
            )
            table = (left * scaled) @ (1 - right).T + ((1 - left) * scaled) @ right.T
            table = (table.astype(np.int64) if own is float else table).astype(kind)
            parts.append(
                (np.repeat(spans[k], len(right)), np.tile(spans[m], len(left)), -table.ravel())
            )
            parts += (0 * spans[k], spans[k], table.sum(1)), (0 * spans[m], spans[m], table.sum(0))
        pairs, sums = added(n, *map(np.concatenate, zip(*parts, strict=True)))
        edges = dict(
            zip(
                zip((pairs // n).tolist(), (pairs % n).tolist(), strict=True),
                sums.tolist(),
                strict=True,
            )
        )
        rows = [Row({(0, v): 2 for v in span.tolist()}, -2, True) for span in spans]
        for row in self._priced_rows:
            loads = np.zeros(n, object)
            for (_, v), w in row.edges.items():
                k, i = self._homes[v]
                loads[spans[k]] += lists[k][:, i].astype(object) * (2 * w)
            rows.append(
                Row(summed((0, v, w) for v, w in enumerate(loads)), 2 * row.constant, row.equal)
            )
        return step.steps.lemma(step.body, n, edges, Constraints(rows))


def _require_sortable(core: Core, twins: list[list[int]]) -> None:
    """Setting each class's literals from the front must keep all constraints, and lose nothing.

    So the constraints may depend only on how many of a class hold. So may the objective, except for
    rewards where the literals at the same place of two equally long classes agree. With both
    classes in order, as many of those agree as their counts allow.
    """
    where = {v: (len(twins) + v, 0, 0) for v in range(core.n)}
    where |= {p >> 1: (k, i, p & 1) for k, own in enumerate(twins) for i, p in enumerate(own)}
    sizes, named = [*map(len, twins), *[1] * core.n], [p >> 1 for own in twins for p in own]
    require(0 not in named and len(set(named)) == len(named), NO_TWINS)
    require({p >> 1 for pair in core.conflicts for p in pair}.isdisjoint(named), NO_TWINS)
    functions = [
        (core.edges, True),
        *((row.edges, False) for row in core.stored_rows[: core.given]),
    ]
    for edges, may_reward in functions if twins else ():
        counts: Counter[tuple[int, int, bool, int]] = Counter()
        for (a, b), w in edges.items():
            (g, i, turn), (h, j, other) = where[a], where[b]
            is_facing = may_reward and i == j and sizes[g] == sizes[h] > 1
            counts[(*((g, h) if g < h else (h, g)), is_facing, -w if turn ^ other else w)] += 1
        weights = {(g, h, is_facing): w for g, h, is_facing, w in counts}
        for (g, h, is_facing, _), count in counts.items():
            facing = sizes[g] if may_reward and sizes[g] == sizes[h] > 1 else 0
            rest = math.comb(sizes[g], 2) if g == h else sizes[g] * sizes[h] - facing
            require(count == (facing if is_facing else rest), NO_TWINS)
            is_rewarded = weights.get((g, h, True), 0) <= weights.get((g, h, False), 0)
            require(g == h or not facing or is_rewarded, NO_TWINS)
