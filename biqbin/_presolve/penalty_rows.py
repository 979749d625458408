"""The equalities and conflicts whose penalties make up the heavy part of an objective.

In spins s, each penalty is a weight c times the square of a sum a's, in which vertex 0 stands for
the constant. It puts the weight c a_u a_v on each pair. If the sum is even it is an equality, which
holds at 0. A conflict is an odd sum of three spins, which holds at 1 and at -1.

The penalties are only guessed here. But they are subtracted exactly, so the objective always is the
rest less the penalties, and a wrong guess merely leaves a heavy rest.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from itertools import combinations
from statistics import median_low

from biqbin._native.instance import MOST_MASS
from biqbin._native.integers import Integers
from biqbin._presolve.normal_form import PARITY, Rewritten
from biqbin._problem.form import Edges, Form, Row
from biqbin._records import NamedTuple
from biqbin._stopping import polled

# The least heavy weight may be up to this many units, as when a slack's first digits are 1 and 2.
MOST_UNITS = 4
# A heavy weight must be within this share of a unit of a whole number of them.
NOISE = 0.2
# The search for cliques may look at this many pairs, which takes about half a second.
CLIQUE_EFFORT = 3_000_000


class Unfolded(NamedTuple):
    """Where its new constraints hold, the rewritten form has the values of the given one. Any
    other point is worth at least `least_penalty` less than the rewritten objective says."""

    rewritten: Rewritten
    least_penalty: int
    # These are the sums of the penalties, each with its weight.
    squares: list[tuple[dict[int, int], int]]


class _Square(NamedTuple):
    terms: dict[int, int]  # Vertex 0 is among them.
    weight: int


def unfolded(form: Form, anchor: int, threshold: int) -> Unfolded | None:
    """The edges that miss the anchor count as heavy from the threshold on."""
    form, _, steps, *_ = _anchored_at(form, anchor)
    edges = list(polled(zip(*form.edges.merged(), strict=True), 5000))
    if not (unit := _unit([abs(w) for a, _, w in edges if a and abs(w) >= threshold], threshold)):
        return None
    heavy = _Heavy(form.n, edges, unit, threshold)
    heavy.take_proportional_rows()
    if not heavy.take_cliques() or all(sum(s.terms.values()) % 2 for s in heavy.squares):
        return None
    # A wrong guess can give squares that are far heavier than the objective, and beyond 128 bits.
    mass = sum(factor * sum(map(abs, terms.values())) ** 2 for terms, factor in heavy.squares)
    if unit * mass + sum(map(abs, form.edges.weight)) > MOST_MASS // 4:
        return None
    head, tail, weight = map(Integers, form.edges)
    rows, conflicts, offset = form.rows.renumbered(range(form.n)), Integers(form.conflicts), 0
    for terms, factor in polled(heavy.squares, 10):
        for (u, a), (v, b) in polled(combinations(terms.items(), 2), 2000):
            head.append(u)
            tail.append(v)
            weight.append(-unit * factor * a * b)
        total, own = sum(terms.values()), sorted(filter(None, terms))
        offset += unit * factor * (total**2 // 4)
        if total % 2:
            conflicts.extend(2 * v + (terms[v] < 0) for v in own)
        else:
            rows.append(Row(Edges([0] * len(own), own, [2 * terms[v] for v in own]), -total, True))
    rest = Form(form.n, Edges(head, tail, weight).merged(), rows, conflicts)
    squares = [(terms, unit * factor) for terms, factor in heavy.squares]
    return Unfolded(Rewritten(rest, offset, steps), min(weight for _, weight in squares), squares)


def _anchored_at(form: Form, anchor: int) -> Rewritten:
    """The anchor and vertex 0 trade places. The form must have no constraints."""
    if not anchor:
        return Rewritten(form)
    places = Integers([anchor, *range(1, anchor), 0, *range(anchor + 1, form.n)])
    edges = Edges(places.take(form.edges.head), places.take(form.edges.tail), form.edges.weight)
    steps = array("i")
    for v in (v for v in polled(range(1, form.n), 5000) if v != anchor):
        steps.extend((v, v, anchor, 0, PARITY[0]))
    return Rewritten(Form(form.n, edges), 0, steps.tobytes())


def _unit(sizes: list[int], threshold: int) -> int:
    """An even number of which all sizes are nearly multiples, or 0. Then the rest stays even."""
    if (divisor := math.gcd(*sizes)) >= threshold and divisor % 2 == 0:
        return divisor
    least = min(sizes, default=0) * (1 + 2 * NOISE)
    typical = median_low([size for size in sizes if size <= least] or [0])
    for unit in (typical // (2 * parts) * 2 for parts in range(1, MOST_UNITS + 1)):
        rests = (size % unit for size in polled(sizes, 5000))
        if unit >= threshold and all(min(rest, unit - rest) <= NOISE * unit for rest in rests):
            return unit
    return 0


class _Heavy:
    """The heavy edges in whole units, from which one square after another is taken."""

    def __init__(
        self, n: int, edges: list[tuple[int, int, int]], unit: int, threshold: int
    ) -> None:
        self._near: list[dict[int, int]] = [{} for _ in range(n)]
        # The edges to vertex 0 are not rounded, since they hold the sums of many light terms.
        self._fields = [0.0] * n
        self._effort = CLIQUE_EFFORT
        self.squares: list[_Square] = []
        for a, b, weight in polled(edges, 2000):
            if not a:
                self._fields[b] = weight / unit
            elif abs(weight) >= threshold:
                self._near[a][b] = self._near[b][a] = (2 * weight + unit) // (2 * unit)

    def take_proportional_rows(self) -> None:
        """A step of Cholesky's method needs an entry of the diagonal, which a cut function lacks.
        Two proportional vertices show it, such as two digits of a slack."""
        count = -1
        while count < len(self.squares):
            count = len(self.squares)
            for v in polled(range(1, len(self._near)), 10):
                if square := self._square_through(v):
                    self._take(square)

    def _square_through(self, v: int) -> _Square | None:
        own = self._near[v]
        for u, between in own.items() if len(own) > 1 else ():
            other, first = self._near[u], next(k for k in own if k != u)
            if len(other) != len(own) or first not in other:
                continue
            if all(
                other.get(k, 0) * own[first] == a * other[first] for k, a in own.items() if k != u
            ):
                diagonal, remainder = divmod(between * own[first], other[first])
                divisor = math.gcd(diagonal, *own.values())
                if remainder or diagonal <= 0 or divisor**2 % diagonal:
                    return None
                terms = {k: a // divisor for k, a in (own | {v: diagonal}).items()}
                parity = sum(terms.values()) % 2
                terms[0] = 2 * round((self._fields[v] / divisor - parity) / 2) + parity
                return _Square(terms, divisor**2 // diagonal)
        return None

    def take_cliques(self) -> bool:
        """What is left must be groups of which one member is set, and conflicts. A group rewards
        each member by its weight, so the rewards show how many groups a vertex is in."""
        if (signs := self._signs()) is None:
            return False
        rewards = {
            v: round(sign * self._fields[v] + sum(map(abs, self._near[v].values())))
            for v, sign in signs.items()
        }
        for v in signs:
            while rewards[v] > 0:
                group = max(self._cliques_through(v, rewards), default=(False, 0, []))[2]
                if not group:
                    return False
                levels = (abs(self._near[a][b]) for a, b in combinations(group, 2))
                weight = min(*levels, *(rewards[u] for u in group))
                self._take(_Square({u: signs[u] for u in group} | {0: 2 - len(group)}, weight))
                rewards.update((u, rewards[u] - weight) for u in group)
        for v in polled(signs, 10):
            for u, weight in list(self._near[v].items()):
                self._take(_Square({v: signs[v], u: signs[u], 0: -1}, abs(weight)))
        return True

    def _signs(self) -> dict[int, int] | None:
        """Signs that make all heavy edges positive. A vertex that is set on side 1 has a 1."""
        signs: dict[int, int] = {}
        for start in (v for v, own in enumerate(self._near) if own and v not in signs):
            signs[start], members = 1, [start]
            for v in polled(members, 10):
                for u, weight in self._near[v].items():
                    wanted = signs[v] if weight > 0 else -signs[v]
                    if u not in signs:
                        members.append(u)
                    if signs.setdefault(u, wanted) != wanted:
                        return None
            if sum(signs[v] * self._fields[v] for v in members) > 0:
                signs.update((v, -signs[v]) for v in members)
        return signs

    def _cliques_through(
        self, v: int, rewards: dict[int, int]
    ) -> Iterator[tuple[bool, int, list[int]]]:
        """Each comes after two signs of a true group: whether it holds all common neighbours of
        its first two members, and its size."""
        near, tried = self._near, set[int]()
        partners = {u for u in near[v] if rewards[u] > 0}
        for second in polled(sorted(partners), 10):
            if second not in tried and self._effort > 0:
                common, clique = partners & near[second].keys(), [v, second]
                self._effort -= len(partners) + len(common) ** 2
                for u in sorted(common, key=lambda u: -len(common & near[u].keys())):
                    if all(k in near[u] for k in clique):
                        clique.append(u)
                tried.update(clique)
                yield len(clique) == len(common) + 2, len(clique), clique

    def _take(self, square: _Square) -> None:
        self.squares.append(square)
        terms = {v: a for v, a in square.terms.items() if v}
        for v, a in polled(terms.items(), 10):
            own, factor = self._near[v], square.weight * a
            self._fields[v] -= factor * square.terms[0]
            for u, b in terms.items():
                if u != v and (left := own.pop(u, 0) - factor * b):
                    own[u] = left
