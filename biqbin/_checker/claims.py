"""The shape of a proof's claims. The rest of the checker assumes all that is required here.

Python would take a negative index, a truth value or 1.5 where a natural number is meant, and
would go on with some other meaning. So every number is held to its type and its range first.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from biqbin._checker.functions import are_integers
from biqbin._checker.steps import require

REASON_SIZE = 5  # integers: the reason's number, and its v, a, b and c


def check_shape(claims: dict[str, Any], vertices: int) -> None:
    """`vertices` is the number of vertices of the whole problem."""
    cores, reasons = claims["cores"], claims["presolve"]
    require(isinstance(cores, list), "the cores are no list")
    for core in cores:
        check_core(core, vertices)
    require(_are_integers(reasons) and len(reasons) % REASON_SIZE == 0, "a reason is cut short")
    _, v, a, b, c = np.array(reasons, np.int64).reshape(-1, REASON_SIZE).T
    for column, limit in ((v, vertices), (a, max(vertices, 2)), (b, vertices)):  # a may be a flag
        require(((column >= 0) & (column < limit)).all(), "a reason names no vertex")
    require(((c == 0) | (c == 1)).all(), "a reason has a flag that is not 0 or 1")
    if "infeasible" in claims:
        require(are_below([claims["infeasible"]], len(cores)), "the infeasible core is missing")
        require(are_below([claims.get("dearest", 0)], 2**200), "a cost is no natural number")
    else:
        bounds = claims["bounds"]
        require(_are_integers(bounds) and len(bounds) == len(cores), "a core lacks its bound")


def check_core(core: dict[str, Any], vertices: int) -> None:
    names, conflicts = core["vertices"], core["conflicts"]
    require(names and are_below(names, vertices), "a core names a vertex that the problem lacks")
    require(len(set(names)) == len(names), "a core names a vertex twice")
    _check_edges(core["edges"], len(names))
    for edges, constant, equal in (*core["rows"], *core["bare_rows"]):
        _check_edges(edges, len(names))
        require(type(constant) is int and equal in (0, 1), "a row is malformed")
    require(are_below([core.get("given", 0)], 2**62), "a core's count of rows is no number")
    # A literal speaks of a vertex's side against vertex 0, so that must be the problem's anchor.
    require(names[0] == 0 or not conflicts, "a core with conflicts lacks vertex 0")
    require(are_below(conflicts, 2 * len(names)) and len(conflicts) % 2 == 0, "a conflict is odd")
    for p, q in zip(conflicts[0::2], conflicts[1::2], strict=True):
        require(0 != p >> 1 != q >> 1 != 0, "a conflict needs two vertices other than the anchor")


def _check_edges(columns: Any, n: int) -> None:
    head, tail, weight = columns
    require(are_below(head, n) and are_below(tail, n), "an edge is outside its core")
    require(_are_integers(weight) and len(head) == len(tail) == len(weight), "an edge is malformed")


def _are_integers(items: Any) -> bool:
    return isinstance(items, list) and are_integers(items)


def are_below(items: Any, limit: int) -> bool:
    """Whether all are natural numbers below the limit."""
    return _are_integers(items) and (not items or 0 <= min(items) <= max(items) < limit)
