"""The two rewritings that may come before the reasons of presolve. Both keep the optimum."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from biqbin._checker.claims import are_below, check_core
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import Edges, Row, relabelled
from biqbin._checker.implications import forced_labels
from biqbin._checker.nodes import Core, Joins
from biqbin._checker.reasoning import Steps
from biqbin._checker.squares import bound_by_parts, read_squares, without_squares
from biqbin._checker.steps import Body, require


class Rewritten(NamedTuple):
    """No solution is worth more than both the offset plus the best cut, and the `exception`."""

    edges: Edges
    constraints: Constraints
    offset: int = 0
    exception: int | None = None


def with_rows_for_penalties(given: Rewritten, n: int, text: str, steps: Steps) -> Rewritten:
    """The objective is a rest less some squares. Where an even sum is 0 and an odd one is 1 or -1,
    they take nothing off. So these become constraints, and any other point pays the least weight.
    """
    body, constraints = Body(memoryview(bytes.fromhex(text))), given.constraints
    (anchor,) = body.naturals(n).tolist()
    require(
        not anchor or not (constraints.rows or len(constraints.conflicts)), "an anchor is moved"
    )
    labels = list(range(0, 2 * n, 2))
    labels[0], labels[anchor] = 2 * anchor, 0
    squares = read_squares(body, n)
    offset, rest = without_squares(relabelled(given.edges, labels)[0], squares)
    rows, conflicts = list(constraints.all_rows()), constraints.conflicts.ravel().tolist()
    for terms, _ in squares:
        if (total := sum(terms.values())) % 2:
            # The sum of three spins is 3 or -3 just if both literals hold.
            is_conflict = len(terms) == 3 and 0 in terms and set(terms.values()) <= {1, -1}
            require(is_conflict, "an odd square is no conflict")
            conflicts += (2 * v + (a == terms[0]) for v, a in terms.items() if v)
        else:
            rows.append(Row({(0, v): 2 * a for v, a in terms.items() if v and a}, -total, True))
    exception = offset + bound_by_parts(steps, body, n, rest) - min(s.weight for s in squares)
    return Rewritten(rest, Constraints(rows, conflicts), offset, exception)


def substituted(given: Rewritten, n: int, stored: dict[str, Any]) -> Rewritten:
    """The stored rows are the constraints in integers. In all their solutions, each vertex must
    equal the literal that is its label."""
    plain = {"vertices": list(range(n)), "edges": [[], [], []], "conflicts": [], "bare_rows": []}
    check_core(plain := plain | {"rows": stored["rows"]}, n)
    rows, conflicts = Core(plain).stored_rows, given.constraints.conflicts
    given.constraints.require(rows)
    forced = forced_labels(n, rows, conflicts, with_parity=False)
    require(are_below(stored["labels"], 2 * n) and len(stored["labels"]) == n, "a label is missing")
    pairs = np.stack([np.arange(n), stored["labels"]], 1).ravel()
    if forced is not None:
        are_forced = forced[pairs[0::2]] == forced[pairs[1::2] >> 1] ^ pairs[1::2] & 1
        require(np.all(are_forced), "a join does not follow from its row")
    if (labels := Joins(n, pairs.tolist()).labels()) is None:
        return given._replace(edges={}, constraints=Constraints([Row({}, -2, False)]))
    edges, offset = relabelled(given.edges, labels.tolist())
    constraints = Constraints.after(labels.tolist(), rows, conflicts)
    return Rewritten(edges, constraints, given.offset + offset, given.exception)
