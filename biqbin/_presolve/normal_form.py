"""One form for the many ways to write a problem, before the rules of presolve see it.

Both rewritings keep the number of vertices. One that is substituted is left without any edge.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import chain, compress, count
from typing import Any

from biqbin._native.instance import Instance
from biqbin._native.integers import Integers
from biqbin._presolve.choices import fixing_row
from biqbin._presolve.conflicts import literals_in
from biqbin._presolve.joining import forced_joins, joined_conflicts, joined_edges, joined_rows
from biqbin._presolve.parity import NEVER
from biqbin._presolve.penalties import as_penalties
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._records import NamedTuple
from biqbin._stopping import polled

# Each round of substitution is a pass over all constraints. Joins that need more rounds than this
# stay constraints, which the engines propagate.
MOST_ROUNDS = 30
# Beyond this mean degree the rules for independent sets remove too little to be worth a try.
MOST_DEGREE = 20
# Ties are looked for among this many conflicts, which takes about a tenth of a second.
MOST_CONFLICTS = 200_000

# These are the tables of steps, as graph.pyx has them. Each is followed by its opposite.
_COPY = 0xAA, 0x55
PARITY = 0x66, 0x99


class Rewritten(NamedTuple):
    """The given form's optimum is this one's plus the offset, and the steps lead back to it."""

    form: Form
    offset: int = 0
    steps: bytes = b""
    substituted: int = 0
    # A proof states these of the rewriting.
    claims: Mapping[str, Any] = {}


def normal_form(instance: Instance, rules: Container[str]) -> Rewritten | None:
    """None if the form is normal as it is."""
    form, is_proven = instance.form, "reasons" in rules
    if not form.constrained:
        is_sparse = 2 * instance.edge_count <= MOST_DEGREE * form.n and not is_proven
        return _with_conflicts(instance) if "penalties" in rules and is_sparse else None
    if "substitution" not in rules or form.tables:
        return None
    return _substituted(form, form.rows if is_proven else _split_by_scales(form.rows, form.n))


def _with_conflicts(instance: Instance) -> Rewritten | None:
    """An independent set in the coefficients becomes one with conflicts.

    The side of a vertex then says whether it is taken. The anchor of the set becomes vertex 0, and
    the old vertex 0 takes the anchor's place.
    """
    if not (found := as_penalties(instance)) or not found[3]:
        return None
    (anchor, base, profits, pairs), n = found, instance.n
    offset = instance.value(bytes(side ^ base[0] for side in base))
    assert offset is not None
    profits[anchor] = profits[0]
    objective = Edges(Integers(bytes(n - 1)), Integers(range(1, n)), Integers(profits[1:]))
    if not anchor:
        # Literals name the sides, so the vertices keep their meaning, and a start stays one.
        literals = Integers(2 * v + (base[v] ^ base[0]) for v in range(n))
        edges, lacking = joined_edges(objective, literals)
        return Rewritten(Form(n, Edges(*edges), Rows(), literals.take(pairs)), offset + lacking)
    # Vertex 0 must end on side 0. So if it is taken, all sides are turned over.
    steps = array("i", (anchor, anchor, 0, 0, _COPY[base[anchor] ^ base[0]]))
    for v in (v for v in polled(range(1, n), 5000) if v != anchor):
        steps.extend((v, v, anchor, 0, PARITY[base[v] ^ base[0]]))
    form = Form(n, objective, Rows(), Integers([anchor, *range(1, n)]).take(pairs).affine(2))
    return Rewritten(form, offset, steps.tobytes())


def _substituted(form: Form, rows: Rows) -> Rewritten | None:
    """Make the joins that the constraints force, until they force no more, and drop idle rows."""
    joins = [*forced_joins(rows), *_ties(form.conflicts, form.n)]
    if not joins:
        needed = joined_rows(rows, Integers(range(0, 2 * form.n, 2)))
        is_same = rows is form.rows and len(needed) == len(rows)
        return None if is_same else Rewritten(form._replace(rows=needed))
    conflicts, classes = form.conflicts, Classes(form.n)
    for _ in range(MOST_ROUNDS):
        if not all(classes.join(p, q) for p, q in polled(joins, 2000)):
            claims = {"substitution": {"rows": form.rows, "labels": Integers([1] * form.n)}}
            return Rewritten(Form(form.n, Edges(), Rows([NEVER])), claims=claims)
        labels = classes.labels()
        rows, (left, implied) = joined_rows(rows, labels), joined_conflicts(conflicts, labels)
        joins, conflicts = [*implied, *forced_joins(rows), *_ties(left, form.n)], left
        if not joins:
            break
    else:
        for _, literal in implied:  # Their conflicts are gone, so these need rows.
            rows.append(_row_against(literal))
    steps = array("i")
    for v, label in enumerate(polled(labels, 5000)):
        if label != 2 * v:
            steps.extend((v, label >> 1, 0, 0, _COPY[label & 1]))
    edges, offset = joined_edges(form.edges, labels)
    rest = Form(form.n, Edges(*edges), rows, conflicts)
    claims = {"substitution": {"rows": form.rows, "labels": labels}}
    return Rewritten(rest, offset, steps.tobytes(), len(steps) // 5, claims)


def _split_by_scales(rows: Rows, n: int) -> Rows:
    """The same rows, if no equality holds several at different scales."""
    weights, starts = rows.edges.weight, rows.starts
    numbers = polled(compress(count(), rows.equal), 1000)
    uneven = (k for k in numbers if len(set(map(abs, weights[starts[k] : starts[k + 1]]))) > 1)
    parts = {k: own for k in uneven if len(own := _scales(rows[k])) > 1}
    if not parts:
        return rows
    result = rows.renumbered(range(n), [k for k in range(len(rows)) if k not in parts])
    for row in chain.from_iterable(parts.values()):
        result.append(row)
    return result


def _scales(row: Row) -> list[Row]:
    """Suppose that the light edges together span less than the divisor of the heavy ones. Then
    only one of the heavy ones' totals can be completed, and each group must reach its own."""
    edges = sorted(zip(*row.edges, strict=True), key=lambda edge: -abs(edge[2]))
    span, least = sum(abs(w) for *_, w in edges), sum(min(w, 0) for *_, w in edges)
    found, begin, divisor, wanted = [], 0, 0, -row.constant
    for end, (*_, weight) in enumerate(polled(edges, 5000), 1):
        divisor, span, least = math.gcd(divisor, weight), span - abs(weight), least - min(weight, 0)
        if span < divisor:
            total = (wanted - least) // divisor * divisor if span else wanted
            found.append(Row(Edges(*zip(*edges[begin:end], strict=True)).merged(), -total, True))
            begin, divisor, wanted = end, 0, wanted - total
    return found


def _ties(conflicts: Sequence[int], n: int) -> Iterator[tuple[int, int]]:
    """Two conflicts on one pair of variables fix one of them, or tie the two."""
    named = literals_in(conflicts, n) if len(conflicts) <= 2 * MOST_CONFLICTS else ()
    if len({literal >> 1 for literal in named}) == len(named):
        return
    pairs = set(zip(conflicts[0::2], conflicts[1::2], strict=True))
    pairs |= {(q, p) for p, q in polled(pairs, 5000)}
    for p, q in polled(pairs, 2000):
        if (p, q ^ 1) in pairs:
            yield 0, p
        elif (p ^ 1, q ^ 1) in pairs:
            yield p, q ^ 1


class Classes:
    """The vertices that joins have tied together. The earliest of a class leads it."""

    def __init__(self, n: int) -> None:
        self._above = list(range(0, 2 * n, 2))

    def join(self, p: int, q: int) -> bool:
        """Make two literals equal. False if they are already known to be opposite."""
        p, q = sorted((self._leader(p), self._leader(q)))
        if p >> 1 != q >> 1:
            self._above[q >> 1] = p ^ (q & 1)
        return p != q ^ 1

    def are_joined(self, u: int, v: int) -> bool:
        return self._leader(2 * u) >> 1 == self._leader(2 * v) >> 1

    def labels(self) -> Integers:
        """For each vertex v, the leader's literal that equals literal 2v."""
        return Integers(self._leader(2 * v) for v in polled(range(len(self._above)), 5000))

    def _leader(self, literal: int) -> int:
        """The path to the leader is halved on the way."""
        above = self._above
        while (parent := above[literal >> 1]) >> 1 != literal >> 1:
            above[literal >> 1] = above[parent >> 1] ^ (parent & 1)
            literal = above[literal >> 1] ^ (literal & 1)
        return literal


def joined_form(form: Form, labels: Integers, n: int) -> tuple[Form, int]:
    """The form of n vertices that has these labels for the given ones, and the constant that its
    objective lacks. A conflict that is left with one variable becomes a row."""
    rows, (conflicts, implied) = (
        joined_rows(form.rows, labels),
        joined_conflicts(form.conflicts, labels),
    )
    for _, literal in implied:
        rows.append(_row_against(literal))
    edges, offset = joined_edges(form.edges, labels)
    return Form(n, Edges(*edges), rows, conflicts), offset


def _row_against(literal: int) -> Row:
    return fixing_row(*divmod(literal, 2)) if literal > 1 else NEVER
