"""A proof's claims against the user's problem, and each of its steps."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from biqbin._checker import bounds
from biqbin._checker.claims import check_shape
from biqbin._checker.functions import (
    Conflicts,
    Constraints,
    Edges,
    Row,
    are_integers,
    conflict_keys,
    cut,
    exact,
    summed,
    twice,
)
from biqbin._checker.messages import messages
from biqbin._checker.nodes import Core, Joins, Node, cannot_hold, contracted
from biqbin._checker.reductions import AS_SET, presolved
from biqbin._checker.solutions import value_of
from biqbin._checker.steps import EMPTY, Body, Header, claimed, key_of, number, require

SPLIT, IMPLIED, TRIVIAL, ENUMERATED, ELIMINATED, CYCLES, LINEAR, SEMIDEFINITE, MESSAGES = range(9)
LEAVES = {
    TRIVIAL: bounds.trivial,
    ENUMERATED: bounds.enumerated,
    ELIMINATED: bounds.eliminated,
    SEMIDEFINITE: bounds.semidefinite,
}
FIXING = {CYCLES: bounds.cycles, LINEAR: bounds.linear, MESSAGES: messages}


class Proof:
    """`value` and `bound` are proven once all `needed` steps have passed `check`.

    The bound is None if the problem is infeasible, and the value is None if no solution is given.
    """

    def __init__(self, problem: Any, claims: dict[str, Any], x: list[int] | None) -> None:
        # Except in Max-Cut, vertex 0 is an anchor, and variable i is vertex i + 1.
        shift = int(not problem._is_cut or problem._size == 0)
        check_shape(claims, problem._size + shift)
        self._claims, self._constraints = claims, Constraints(problem)
        self._claimed = cache(partial(claimed, claims))
        self._cores = dict(enumerate(map(Core, claims["cores"])))
        # The objective is unit * (offset + a cut), so that a larger cut is always better.
        require(number(claims["unit"]) > 0, "the unit is not positive")
        unit = number(claims["unit"]) * (1 if problem.sense == "max" else -1)
        factor = 1 / (2 * unit)
        edges, offset = twice(problem._objective, shift, int(factor) if factor % 1 == 0 else factor)
        self.value: Fraction | None = None
        self.bound: Fraction | None = None
        if x is not None:
            fits = len(x) == problem._size and set(x) <= {0, 1}
            require(fits, "the solution does not fit this problem")
            require(self._constraints.hold([0, *x]), "the solution breaks a constraint")
            self.value = value = unit * (offset + cut(edges, [0] * shift + x))
            is_stated = number(claims["value"]) in (value, exact(float(value)))
            require(is_stated, "the solution does not have the stated value")
        if "infeasible" in claims:
            require(x is None, "a problem with a solution is called infeasible")
            k = claims["infeasible"]
            self._cores[~k] = Core(claims["cores"][k], with_objective=False)
            for core in (self._cores[k], self._cores[~k]):
                self._check_constraints(core, self._constraints.conflicts)
        else:
            gained = self._check_cores(edges if are_integers(edges.values()) else _whole(edges))
            self.bound = unit * (offset + gained + sum(claims["bounds"]))
            is_within = self.value is None or (self.bound - self.value) / unit >= 0
            require(is_within, "the solution is better than the claimed bound")
        # A bound that no total within the problem's limit can reach leaves no solution.
        if (limit := problem._objective_limit) is not None:
            sign = 1 if problem.sense == "max" else -1
            is_within = self.value is None or sign * (self.value - limit.value) > 0
            require(is_within, "the solution breaks the limit on the total")
            if self.bound is not None and sign * (self.bound - limit.value) <= 0:
                self.bound = None

    def check_solution(self, problem: Any, values: list[Any]) -> None:
        """The same solution in the user's own problem, where the claims speak of an encoding.

        An encoding may overcharge a solution, as for a colour that it leaves unused.
        """
        assert self.value is not None and self.bound is not None
        value, sign = value_of(problem, values), 1 if problem.sense == "max" else -1
        require(sign * (value - self.value) >= 0, "the solution does not have the stated value")
        require(sign * (self.bound - value) >= 0, "the solution is better than the claimed bound")
        self.value = value

    def _check_cores(self, edges: dict[tuple[int, int], int]) -> int:
        """Do presolve again, and return the value that it gains.

        The cores' edges must add up to what is left. Their maxima then add up to at least its
        maximum, however they overlap.
        """
        cores, reasons = self._cores.values(), self._claims["presolve"]
        pinned = {c.vertices[v] for c in cores for v in c.vertices_in_rows()}
        offset, left, conflicts = presolved(edges, self._constraints.conflicts, pinned, reasons)
        own = ((c.vertices[a], c.vertices[b], w) for c in cores for (a, b), w in c.edges.items())
        require(summed(own) == left, "the cores are not what is left of this problem")
        for core in cores:
            # The rules for independent sets change what a vertex means, and know nothing of rows.
            require(not core.stored_rows or reasons[:1] != [AS_SET], "an independent set has rows")
            self._check_constraints(core, conflicts)
        return offset

    def _check_constraints(self, core: Core, conflicts: Conflicts) -> None:
        """A core may leave constraints out, since that only raises its maximum, but add none."""
        names, earlier = core.vertices, defaultdict[frozenset[int], list[Row]](list)
        if core.conflicts:
            literals = np.array(core.conflicts, np.int64)
            named = conflict_keys(2 * np.array(names, np.int64)[literals >> 1] + (literals & 1))
            follow = np.isin(named, conflict_keys(conflicts)).all()
            require(follow, "a conflict does not follow from the problem")
        keeps_names = names == list(range(core.n))
        for row in core.rows[: core.stored_rows]:
            if not keeps_names:
                renamed = summed((names[a], names[b], w) for (a, b), w in row.edges.items())
                row = row._replace(edges=renamed)
            if row not in (alike := earlier[row.vertices]):
                follows = self._constraints.imply(row, earlier)
                require(follows, "a row does not follow from the problem")
                alike.append(row)

    def check(self, step: Header, data: memoryview) -> None:
        """`needed` has gone by the step's header, so the body must be for the same nodes.

        It never picks a step whose node has contradicting joins, so this node has labels.
        """
        core, body = self._cores[step.core], Body(data)
        joins = Joins(core.n, body.joins(core.n).tolist())
        vertices, further = np.cumsum(body.naturals(core.n)), body.joins(core.n)
        labels, pairs = joins.labels(), further.tolist()
        branches = [pairs] if pairs else []
        if step.kind == SPLIT:
            require(len(pairs) == 2, "a split needs one join")
            branches.append([pairs[0], pairs[1] ^ 1])
        children = [*(key_of(joins.then(branch).labels()) for branch in branches), EMPTY, EMPTY]
        keys = key_of(labels), *children[:2]
        require((step.node, *step.children) == keys, "a step is mislabelled")
        if step.kind == IMPLIED:
            _check_implied(core, joins, pairs, body.naturals().tolist())
        elif step.kind != SPLIT:
            require(step.kind in FIXING | LEAVES, "a step is of an unknown kind")
            node = Node(core, labels, vertices)
            target = node.target(self._claimed(step.core))
            if step.kind in FIXING:
                FIXING[step.kind](node, target, body, further)
            else:
                LEAVES[step.kind](node, target, body)


def _whole(edges: Edges) -> Edges:
    require(all(w % 1 == 0 for w in edges.values()), "the unit does not fit this problem")
    return {pair: int(w) for pair, w in edges.items()}


def _check_implied(core: Core, joins: Joins, pairs: list[int], rows: list[int]) -> None:
    """Each join holds because its row could not hold with the opposite join and those before."""
    require(pairs and len(pairs) == 2 * len(rows), "each implied join needs its row")
    for a, literal, number_of_row in zip(pairs[0::2], pairs[1::2], rows, strict=True):
        against, row = joins.then([a, literal ^ 1]), core.row(number_of_row)
        refuted = not against.possible or cannot_hold(contracted(row, against))
        require(refuted, "a join does not follow from its row")
        joins.add([a, literal])
