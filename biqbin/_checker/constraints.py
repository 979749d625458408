"""The rows and the conflicts that follow from given constraints."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, combinations, product
from typing import Any

import numpy as np

from biqbin._checker.functions import Conflicts, Row, exact, step_of, summed, twice
from biqbin._checker.implications import forced_labels
from biqbin._checker.nodes import Core, contracted
from biqbin._checker.steps import require

_ByVertices = defaultdict[frozenset[int], list[Row]]


class Constraints:
    """Literal 2v says that vertex v is cut from vertex 0, and 2v + 1 that it is not."""

    def __init__(self, rows: Iterable[Row] = (), conflicts: Any = ()) -> None:
        found: list[int] = []
        self.rows: _ByVertices = defaultdict(list)
        for row in rows:
            self.rows[row.vertices].append(row)
            found += chain.from_iterable(_broken_by(row))
        stated = np.asarray(conflicts, np.int64)
        self.conflicts: Conflicts = np.append(stated, np.array(found, np.int64)).reshape(-1, 2)

    @staticmethod
    def of(problem: Any) -> Constraints:
        rows = []
        for given in problem._constraints:
            sign = -1 if given.relation == "<=" else 1
            edges, constant = twice(given.expression, 1, sign)
            constant -= 2 * sign * exact(given.rhs)
            rows.append(Row(edges, constant, given.relation == "=", 2 * given.tolerance))
        return Constraints(rows, np.fromiter(problem._conflicts, np.int64) + 2)

    @staticmethod
    def after(labels: Any, rows: Iterable[Row], conflicts: Any) -> Constraints:
        """What rows in integers and conflicts become if the vertices give way to their labels.

        Literal 0 is false and literal 1 is true. A conflict with the second forbids its partner.
        """
        given = np.asarray(conflicts, np.int64).reshape(-1, 2)
        pairs = np.sort(np.asarray(labels)[given >> 1] ^ given & 1, axis=1)
        pairs = pairs[(pairs[:, 0] != 0) & (pairs[:, 0] != pairs[:, 1] ^ 1)]
        pairs[:, 0] = np.where(pairs[:, 0] == 1, pairs[:, 1], pairs[:, 0])
        return Constraints((contracted(row, labels) for row in rows), pairs)

    def all_rows(self) -> Iterator[Row]:
        return chain.from_iterable(self.rows.values())

    def hold(self, side: Any) -> bool:
        first, second = (np.array(side)[self.conflicts >> 1] != self.conflicts & 1).T
        return not (first & second).any() and all(row.holds(side) for row in self.all_rows())

    def require_core(self, core: Core) -> None:
        """A core may leave constraints out, since that only raises its maximum, but add none.

        Its rows after the given ones must follow from the core's own constraints. A step can
        therefore take the given rows and the conflicts to be all that a solution has to keep.
        """
        names, rows = core.vertices, core.stored_rows[: core.given]
        if names != list(range(core.n)):
            renamed = (
                summed((names[a], names[b], w) for (a, b), w in r.edges.items()) for r in rows
            )
            rows = [row._replace(edges=edges) for row, edges in zip(rows, renamed, strict=True)]
        literals = np.array(core.conflicts, np.int64).reshape(-1, 2)
        self.require(rows, 2 * np.array(names, np.int64)[literals >> 1] + (literals & 1))
        if core.given < len(core.stored_rows):
            Constraints(core.stored_rows[: core.given], literals).require(core.stored_rows)

    def require(self, rows: Sequence[Row], conflicts: Any = ()) -> None:
        """All of these must follow. The rows are in integers, and each may rest on those before."""
        earlier: _ByVertices = defaultdict(list)
        labels: Any = False

        def forced() -> Any:
            """What is known by the first time that it is needed. None means that nothing holds."""
            nonlocal labels
            if labels is False:
                known = list(chain.from_iterable(earlier.values()))
                named = [max(row.vertices, default=0) for row in rows]
                n = 1 + max(*named, self.conflicts.max(initial=0) >> 1, pairs.max(initial=0) >> 1)
                labels = forced_labels(n, known, self.conflicts, with_parity=True)
            return labels

        pairs = np.asarray(conflicts, np.int64).reshape(-1, 2)
        for row in rows:
            if row not in (alike := earlier[row.vertices]):
                follows = self.imply(row, earlier) or forced() is None
                follows = follows or always_holds(contracted(row, forced().tolist()))
                require(follows, "a row does not follow from the problem")
                alike.append(row)
        unknown = pairs[~np.isin(conflict_keys(pairs), self._keys)] if len(pairs) else pairs
        if len(unknown) and forced() is not None:
            p, q = (forced()[unknown >> 1] ^ unknown & 1).T
            follow = ((p == 0) | (q == 0) | (p == q ^ 1)).all()
            require(follow, "a conflict does not follow from the problem")

    @cached_property
    def _keys(self) -> Any:
        return conflict_keys(self.conflicts)

    def imply(self, row: Row, earlier: dict[frozenset[int], list[Row]]) -> bool:
        """Whether a row in integers follows from one constraint or from the conflicts, or is an
        earlier row's square or its count."""
        vertices = row.vertices

        def alike() -> Iterator[Row]:
            yield from self.rows.get(vertices, ())
            yield from _squares(earlier.get(vertices, []), row)

        def follows_from(premises: list[Row]) -> bool:
            return all(
                any(_follows(side, given) for premise in premises for given in premise.sides())
                for side in row.sides()
            )

        if row in alike() or any(_is_count(row, given) for given in earlier.get(vertices, ())):
            return True
        if follows_from(sorted(alike(), key=lambda given: given.edges.keys() != row.edges.keys())):
            return True
        broken = np.array(list(_broken_by(row)), np.int64).reshape(-1, 2)
        if 0 < len(vertices) <= 2 and np.isin(conflict_keys(broken), self._keys).all():
            return True
        return follows_from([*alike(), *self.all_rows()])


def always_holds(row: Row) -> bool:
    least = row.constant + sum(min(w, 0) for w in row.edges.values())
    return bool(least >= 0 and not (row.equal and (row.edges or row.constant)))


def _broken_by(row: Row) -> Iterator[tuple[int, int]]:
    """The conflicts that a row on one or two vertices amounts to."""
    vertices = row.vertices
    for sides in product((0, 1), repeat=len(vertices)) if 0 < len(vertices) <= 2 else ():
        side = dict(zip(vertices, sides, strict=True))
        if not row.holds({0: 0} | side):
            literals = [2 * v + 1 - s for v, s in side.items()]
            yield literals[0], literals[-1]


def _is_count(row: Row, premise: Row) -> bool:
    """A linear premise has room for only so many of its terms to go against it, the lightest."""
    sizes = set(map(abs, row.edges.values()))
    if row.equal or len(sizes) != 1 or row.edges.keys() != premise.edges.keys():
        return False
    if any(w * premise.edges[pair] < 0 for pair, w in row.edges.items()):
        return False
    room, own = (r.constant + sum(max(w, 0) for w in r.edges.values()) for r in (premise, row))
    most = bisect_right(list(accumulate(sorted(map(abs, premise.edges.values())))), room)
    return bool(most * sizes.pop() <= own)


def _follows(row: Row, premise: Row) -> bool:
    """The row less a multiple of the premise leaves no room for a negative value of the row."""
    if premise.constant + sum(max(w, 0) for w in premise.edges.values()) < -premise.tolerance:
        return True
    if len(row.edges) > 3 * len(premise.edges) + 3:  # which only saves time
        return False
    factor = Fraction(0)
    if premise.edges:
        pair = max(premise.edges, key=lambda pair: abs(premise.edges[pair]))
        factor = max(Fraction(row.edges.get(pair, 0)) / premise.edges[pair], factor)
    rest = summed(
        chain(
            ((*pair, w * factor.denominator) for pair, w in row.edges.items()),
            ((*pair, -w * factor.numerator) for pair, w in premise.edges.items()),
        )
    )
    least = row.constant - factor * (premise.constant + premise.tolerance)
    least += Fraction(sum(min(w, 0) for w in rest.values())) / factor.denominator
    step = step_of(row.edges)
    return bool(least > row.constant % step - step if step else row.constant >= 0)


def _squares(rows: list[Row], like: Row) -> Iterator[Row]:
    """If 0 <= s <= u in integers, then s (u - s) >= 0, with equality if u is 1."""
    linear = []
    for row in rows:
        if row.edges and not any(a for a, _ in row.edges):
            divisor = math.gcd(*row.edges.values())
            terms = {v: w // divisor for (_, v), w in row.edges.items()}
            linear.append((terms, row.constant // divisor))
    p, q = max(like.edges, default=(0, 0))
    for terms, c in linear:
        if p and terms[p] * terms[q] != like.edges[p, q]:  # which only saves time
            continue
        opposite, total = {v: -a for v, a in terms.items()}, sum(terms.values())
        tops = [c + other for others, other in linear if others == opposite]
        for u in (*tops, c + sum(max(a, 0) for a in terms.values())):
            factor = u - 2 * c - total
            edges = {(0, v): a * factor for v, a in terms.items() if factor}
            edges |= {(v, t): a * b for (v, a), (t, b) in combinations(sorted(terms.items()), 2)}
            yield Row(edges, c * (u - c), u == 1)


def conflict_keys(conflicts: Conflicts) -> Any:
    """One number for each conflict, whichever of its literals comes first."""
    return conflicts.min(axis=1) << 32 | conflicts.max(axis=1)
