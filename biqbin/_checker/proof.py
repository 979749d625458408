"""A proof's claims against the user's problem, and each of its steps."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from biqbin._checker import bounds
from biqbin._checker.functions import Constraints, Row, cut, exact, summed, twice
from biqbin._checker.nodes import Core, Joins, Node, cannot_hold, contracted
from biqbin._checker.reductions import AS_SET, presolved
from biqbin._checker.steps import EMPTY, Body, Header, claimed, key_of, number, require

SPLIT, IMPLIED, TRIVIAL, ENUMERATED, ELIMINATED, CYCLES, LINEAR, SEMIDEFINITE = range(8)
LEAVES = {
    TRIVIAL: bounds.trivial,
    ENUMERATED: bounds.enumerated,
    ELIMINATED: bounds.eliminated,
    SEMIDEFINITE: bounds.semidefinite,
}
FIXING = {CYCLES: bounds.cycles, LINEAR: bounds.linear}


class Proof:
    """`value` and `bound` are proven once all `needed` steps have passed `check`.

    The bound is None if the problem is infeasible, and the value if no solution is given.
    """

    def __init__(self, problem: Any, claims: dict[str, Any], x: list[int] | None) -> None:
        self._claims, self._constraints = claims, Constraints(problem)
        self._claimed = cache(partial(claimed, claims))
        self._cores = dict(enumerate(map(Core, claims["cores"])))
        # Except in Max-Cut, vertex 0 is an anchor. The objective is unit * (offset + a cut).
        self._shift = int(not problem._is_cut or problem.size == 0)
        unit = number(claims["unit"]) * (1 if problem.sense == "max" else -1)
        require(number(claims["unit"]) > 0, "the unit is not positive")
        factor = 1 / (2 * unit)
        edges, offset = twice(
            problem._objective, self._shift, int(factor) if factor % 1 == 0 else factor
        )
        self.value: Fraction | None = None
        self.bound: Fraction | None = None
        if x is not None:
            require(
                len(x) == problem.size and set(x) <= {0, 1},
                "the solution does not fit this problem",
            )
            require(self._constraints.hold([0, *x]), "the solution breaks a constraint")
            self.value = value = unit * (offset + cut(edges, [0] * self._shift + x))
            stated = number(claims["value"])
            require(
                stated in (value, exact(float(value))),
                "the solution does not have the stated value",
            )
        if "infeasible" in claims:
            k = int(claims["infeasible"])
            self._cores[~k] = Core(claims["cores"][k], with_objective=False)
            for core in (self._cores[k], self._cores[~k]):
                self._check_constraints(core, self._constraints.conflicts)
        else:
            require(all(w % 1 == 0 for w in edges.values()), "the unit does not fit this problem")
            gained = self._check_cores({pair: int(w) for pair, w in edges.items()})
            self.bound = unit * (offset + gained + sum(claimed(claims, k) for k in self._cores))

    def _check_cores(self, edges: dict[tuple[int, int], int]) -> int:
        """The cores' edges add up to what presolve leaves, so their maxima to at least its own."""
        cores, reasons = self._cores.values(), list(map(int, self._claims["presolve"]))
        pinned = {c.vertices[v] for c in cores for row in c.rows for v in chain(*row.edges)}
        offset, left, conflicts = presolved(edges, self._constraints.conflicts, pinned, reasons)
        own = ((c.vertices[a], c.vertices[b], w) for c in cores for (a, b), w in c.edges.items())
        require(summed(own) == left, "the cores are not what is left of this problem")
        for core in cores:
            require(not core.stored_rows or reasons[:1] != [AS_SET], "an independent set has rows")
            self._check_constraints(core, conflicts)
        return offset

    def _check_constraints(self, core: Core, conflicts: set[frozenset[int]]) -> None:
        names, earlier = core.vertices, defaultdict[frozenset[int], list[Row]](list)
        require(len(set(names)) == core.n > 0 and min(names) >= 0, "a core names a vertex twice")
        require(names[0] == 0 or not core.conflicts, "a core with conflicts lacks vertex 0")
        for pair in core.conflicts:
            named = frozenset(2 * names[p >> 1] + (p & 1) for p in pair)
            require(named in conflicts, "a conflict does not follow from the problem")
        for row in core.rows[: core.stored_rows]:
            row = row._replace(
                edges=summed((names[a], names[b], w) for (a, b), w in row.edges.items())
            )
            if row not in earlier[row.vertices]:
                require(
                    self._constraints.imply(row, earlier), "a row does not follow from the problem"
                )
                earlier[row.vertices].append(row)

    def check(self, step: Header, data: memoryview) -> None:
        core, body = self._cores[step.core], Body(data)
        joins = Joins(core.n, body.naturals(2 * core.n).tolist())
        vertices, further = np.cumsum(body.naturals(core.n)), body.naturals(2 * core.n)
        labels, pairs = joins.labels(), further.tolist()
        branches = [pairs] if pairs else []
        if step.kind == SPLIT:
            a, literal = pairs
            branches.append([a, literal ^ 1])
        children = [*(key_of(joins.then(branch).labels()) for branch in branches), EMPTY, EMPTY]
        require(
            (step.node, *step.children) == (key_of(labels), *children[:2]), "a step is mislabelled"
        )
        if step.kind == IMPLIED:
            require(pairs, "a step implies nothing")
            rows = body.naturals().tolist()
            for a, literal, row in zip(pairs[0::2], pairs[1::2], rows, strict=True):
                against = joins.then([a, literal ^ 1])
                refuted = not against.possible or cannot_hold(contracted(core.rows[row], against))
                require(refuted, "a join does not follow from its row")
                joins.add([a, literal])
        elif step.kind != SPLIT:
            node = Node(core, labels, vertices)
            target = node.target(self._claimed(step.core))
            if step.kind in FIXING:
                FIXING[step.kind](node, target, body, further)
            else:
                LEAVES[step.kind](node, target, body)
