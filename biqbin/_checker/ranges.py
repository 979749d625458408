"""The ranges that a proof gives to integers whose own are open or very wide.

The checker narrows the stated ranges by the proof's steps. At all times, each solution that is no
worse than the proof's reference point has one as good within the ranges. Continuous helpers are in
units of their grids, and that solution has them at a vertex of their linear program.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from biqbin._checker.claims import are_below
from biqbin._checker.functions import are_integers, exact
from biqbin._checker.solutions import value_in_statement
from biqbin._checker.steps import require

ROUNDOFF = 2.0**-53
WRONG = "a range does not follow from the problem"
# This is a variable with a sign. A *top* is an upper bound on the variable times the sign.
Side = tuple[int, int]


class Inequality(NamedTuple):
    """Each term has one variable or two. Under the condition, they sum to at most the limit."""

    terms: dict[tuple[int, ...], Fraction]
    limit: Fraction
    condition: tuple[int, int] | None = None


def _inequality(expression: Any, sign: int, limit: Any, condition: Any = None) -> Inequality:
    terms: defaultdict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    first, second, values, constant, basis = expression
    require(basis in ("integer", "binary") or not len(first), WRONG)
    for i, j, value in zip(first, second, values, strict=True):
        terms[(i,) if i == j else tuple(sorted((i, max(j, ~j))))] += sign * exact(value)
    limit = Fraction(limit - sign * exact(constant))
    return Inequality({term: a for term, a in terms.items() if a}, limit, condition)


class Ranges:
    def __init__(self, problem: Any) -> None:
        self._problem, self.helpers = problem, set(problem._steps)
        given: list[Any] = [(row, None) for row in problem._constraints]
        given += ((row, (variable, value)) for row, variable, value in problem._conditionals)
        self.rows = [
            _inequality(row.expression, sign, sign * exact(row.rhs) + row.tolerance, condition)
            for row, condition in given
            for sign in {"<=": [1], ">=": [-1], "=": [1, -1]}[row.relation]
        ]
        self._sign = 1 if problem.sense == "min" else -1
        self.cost = _inequality(problem._objective, self._sign, 0)
        ends = (problem._bounds.get(i, (0, 1)) for i in range(problem._size))
        self.stated: dict[Side, Any] = {
            (i, s): s * own[s > 0] for i, own in enumerate(ends) for s in (-1, 1)
        }
        self._tops, self._first = dict(self.stated), self.stated
        self._point: list[int] = []
        self._usable = list(self.rows)

    def check(self, steps: list[dict[str, Any]], ends: list[list[int]]) -> None:
        """A first step may drop the far sides, which relaxes the problem. A helper's vertex is then
        one of that relaxation, and so must turn out to lie within the sides that were dropped."""
        for k, step in enumerate(steps):
            ((kind, given),) = step.items()
            if kind == "far" and k == 0:
                is_wide = {
                    i for i, _ in self.stated if self.stated[i, 1] + self.stated[i, -1] > given
                }
                self._first = {
                    side: math.inf if side[0] in is_wide and top > given else top
                    for side, top in self.stated.items()
                }
                self._tops = dict(self._first)
                continue
            ways = {"rows": self._by_rows, "point": self._by_point, "sums": self._by_sums}
            found = (ways | {"ellipsoid": self._by_ellipsoid, "helpers": self._by_vertices})[kind](
                given
            )
            self._tops |= {side: min(top, self._tops[side]) for side, top in found.items()}
            if any(self._tops[i, 1] + self._tops[i, -1] < 0 for i, _ in found):
                return self._require_ends(ends, is_empty=True)
        return self._require_ends(ends, is_empty=False)

    def _require_ends(self, ends: list[list[int]], is_empty: bool) -> None:
        tops = dict(self.stated)
        for i, low, high in ends:
            require(
                are_integers([i, low, high]) and i in self._problem._bounds and low <= high, WRONG
            )
            tops[i, -1], tops[i, 1] = -low, high
        require(all(map(math.isfinite, tops.values())), WRONG)
        for side, top in () if is_empty else self._tops.items():
            is_within = side[0] not in self.helpers or top <= self.stated[side]
            require(is_within and min(top, self.stated[side]) <= tops[side], WRONG)

    def _least(self, term: tuple[int, ...], a: Any) -> Any:
        first, *others = ((-self._tops[i, -1], self._tops[i, 1]) for i in term)
        values = [p * q if p and q else 0 for p in first for q in (others[0] if others else (1,))]
        if others and term[0] == term[1]:
            values = [0 if first[0] <= 0 <= first[1] else min(p * p for p in first), max(values)]
        return min(a * value for value in values)

    def _by_row(self, row: Inequality) -> dict[Side, Any]:
        """A term can be no larger than the limit less the least values of all other terms."""
        least = {term: self._least(term, a) for term, a in row.terms.items()}
        endless = [term for term, value in least.items() if value == -math.inf]
        room, found = row.limit - sum(v for v in least.values() if v > -math.inf), dict[Side, Any]()
        for term in (endless or least) if len(endless) < 2 else ():
            a, most = row.terms[term], room if endless else room + least[term]
            sides = {(term[0], 1 if a > 0 else -1): most // abs(a)} if len(term) == 1 else {}
            if term == (term[0], term[0]) and a > 0:
                sides = {(term[0], sign): math.isqrt(max(most // a, 0)) for sign in (-1, 1)}
            found |= {side: min(top, found.get(side, top)) for side, top in sides.items()}
        return found

    def _by_rows(self, numbers: list[int]) -> dict[Side, Any]:
        """One row, or the rows of one indicator. A top holds if it holds with both its values."""
        require(are_below(numbers, len(self._usable)), WRONG)
        rows, cases = [self._usable[k] for k in numbers], (dict[Side, Any](), dict[Side, Any]())
        indicators = {row.condition[0] for row in rows if row.condition}
        require(
            len(indicators) < 2
            and all(self.stated[i, -1] <= 0 and self.stated[i, 1] <= 1 for i in indicators),
            WRONG,
        )
        for row in rows:
            for side, top in self._by_row(row).items():
                for case in [cases[row.condition[1]]] if row.condition else cases:
                    case[side] = min(top, case.get(side, top))
        return {
            side: max(cases[0][side], cases[1][side]) for side in cases[0].keys() & cases[1].keys()
        }

    def _by_point(self, x: list[int]) -> dict[Side, Any]:
        """This adds the row that the objective is no worse than at x. Soft rows only cost."""
        require(are_integers(x) and len(x) == self._problem._size, WRONG)
        require(all(sign * x[i] <= top for (i, sign), top in self.stated.items()), WRONG)
        signs = {"fixed": self._sign}
        require(
            all(signs.get(kind, 1) * weight >= 0 for _, weight, kind in self._problem._soft), WRONG
        )
        limit = self.cost.limit + self._sign * value_in_statement(self._problem, x)
        self._point, self._usable = x, [*self.rows, Inequality(self.cost.terms, limit)]
        return {}

    def _by_sums(self, given: list[Any]) -> dict[Side, Any]:
        """A sum of linear rows bounds a side by a limit, plus tiny multiples of open sides. If each
        of those has such a bound too, the largest of them is bounded by itself."""
        bounded = {}
        for i, sign, multipliers in given:
            require(
                (i, sign) in self.stated
                and are_below([k for k, _ in multipliers], len(self._usable)),
                WRONG,
            )
            limit, rest = Fraction(0), defaultdict(Fraction, {(i,): Fraction(-sign)})
            for row, y in ((self._usable[k], Fraction(y)) for k, y in multipliers):
                require(y > 0 and not row.condition and set(map(len, row.terms)) <= {1}, WRONG)
                limit += y * row.limit
                for term, a in row.terms.items():
                    rest[term] += y * a
            least = {term: self._least(term, a) for term, a in rest.items() if a}
            errors = {
                (term[0], -1 if rest[term] > 0 else 1): abs(rest[term])
                for term, v in least.items()
                if v == -math.inf
            }
            bounded[i, sign] = limit - sum(v for v in least.values() if v > -math.inf), errors
        error = max(sum(errors.values()) for _, errors in bounded.values())
        require(
            error < 1 and all(errors.keys() <= bounded.keys() for _, errors in bounded.values()),
            WRONG,
        )
        largest = max(0, *(limit for limit, _ in bounded.values())) / Fraction(1 - error)
        return {
            side: math.floor(limit + largest * sum(errors.values()))
            for side, (limit, errors) in bounded.items()
        }

    def _by_ellipsoid(self, blocks: list[list[int]]) -> dict[Side, Any]:
        """With z the move from the point, the objective's row says g'z + z'Qz <= room. A product
        between two blocks is at least minus half the sum of its two squares, so Q has blocks."""
        x, (terms, room, _) = self._point, self._usable[len(self.rows)]
        require(all(are_below(own, len(x)) for own in blocks), WRONG)
        place = {i: (b, k) for b, own in enumerate(blocks) for k, i in enumerate(own)}
        require(len(place) == sum(map(len, blocks)), WRONG)
        matrices, slopes = (
            [np.zeros((len(own), len(own)), object) for own in blocks],
            defaultdict[int, Fraction](Fraction),
        )
        for term, a in terms.items():
            room -= a * math.prod(x[i] for i in term) if term[0] in place else self._least(term, a)
            for i, j in (term, term[::-1]) if len(term) == 2 else ():
                (b, k), (c, m) = place[i], place[j]
                matrices[b][k, m if b == c else k] += (a if b == c else -abs(a)) / 2
                slopes[i] += a * x[j]
            slopes[term[0]] += a * (len(term) == 1)
        forms = [_Inverse(own.astype(float)) for own in matrices]
        gradients = [np.array([[slopes[i]] for i in own], float) for own in blocks]
        gains = [
            float(form.above(g, abs(g))[0]) / 4 for form, g in zip(forms, gradients, strict=True)
        ]
        level, found = (
            (max(float(room), 0) + math.fsum(gains)) * (1 + 1e-12) + 1e-100,
            dict[Side, Any](),
        )
        for own, form, g, gain in zip(blocks, forms, gradients, gains, strict=True):
            # For any t > 0, the move s z_i is at most t room + v'Q^-1 v / 4t, with v = s e_i - t g.
            t = np.sqrt(form.inverse.diagonal() / level) / 2
            for sign in (-1, 1):
                unit = sign * np.eye(len(own))
                moves = t * (level - gain) + form.above(unit - t * g, abs(unit) + abs(t * g)) / (
                    4 * t
                )
                require((t > 0).all() and np.isfinite(moves).all(), WRONG)
                found |= {
                    (i, sign): sign * x[i] + math.floor(move * (1 + 1e-9))
                    for i, move in zip(own, moves.tolist(), strict=True)
                }
        return found

    def groups(self) -> list[tuple[set[int], list[Inequality]]]:
        """The helpers that rows connect, and those rows."""
        rows_of: dict[int, list[int]] = {i: [] for i in self.helpers}
        for k, row in enumerate(self.rows):
            for i in self.helpers.intersection(i for term in row.terms for i in term):
                rows_of[i].append(k)
        found = []
        while rows_of:
            waiting, members, own = [next(iter(rows_of))], set[int](), set[int]()
            for i in (i for i in waiting if i in rows_of):
                members.add(i)
                own |= (fresh := set(rows_of.pop(i)) - own)
                waiting += (j for k in fresh for term in self.rows[k].terms for j in term)
            found.append((members, [self.rows[k] for k in sorted(own)]))
        return found

    def _by_vertices(self, _: Any) -> dict[Side, Any]:
        """If the objective cannot push the helpers without end, some optimum is at a vertex. There
        a lone helper meets a side or a row. Under a unimodular matrix, each helper of a group is
        a signed sum of as many right sides as the group has members. `grids.py` confirms that."""
        found: dict[Side, Any] = {}
        for members, rows in self.groups():
            pushes = ((i, -1 if a > 0 else 1) for i in members if (a := self.cost.terms.get((i,))))
            ends = [
                sign * top
                for i in members
                for sign in (-1, 1)
                if (top := self._first[i, sign]) < math.inf
            ]
            spans = [(end, end) for end in ends]
            for terms, limit, _condition in rows:
                size = next(a for term, a in terms.items() if term[0] in members)
                rest = [(term, a) for term, a in terms.items() if term[0] not in members]
                low, high = (
                    limit - s * sum(self._least(term, s * a) for term, a in rest) for s in (-1, 1)
                )
                spans.append((min(low / size, high / size), max(low / size, high / size)))
            reach = sum(sorted(max(-low, high) for low, high in spans)[-len(members) :])
            spans = [(-reach, reach)] if len(members) > 1 or not spans else spans
            if all(self._tops[side] < math.inf for side in pushes) and reach < math.inf:
                tops = {-1: -min(low for low, _ in spans), 1: max(high for _, high in spans)}
                found |= {
                    (i, sign): max(math.ceil(top), -self._tops[i, -sign])
                    for i in members
                    for sign, top in tops.items()
                }
        return found


class _Inverse:
    """Upper bounds on v'Q^-1 v, for a matrix Q that must be positive definite."""

    def __init__(self, matrix: Any) -> None:
        n = len(matrix)
        require((matrix.diagonal() > 0).all(), WRONG)
        self._scale = np.sqrt(matrix.diagonal())[:, None]
        self._matrix, self._error = matrix / self._scale / self._scale.T, 8 * (n + 4) * ROUNDOFF
        self._least = np.linalg.eigvalsh(self._matrix)[0] / 2
        lowered = self._matrix - (self._least + n * self._error) * np.eye(n)
        require(self._least > 0 and np.isfinite(np.linalg.cholesky(lowered)).all(), WRONG)
        self._scaled_inverse = np.linalg.inv(self._matrix)
        self.inverse = self._scaled_inverse / self._scale / self._scale.T

    def above(self, vectors: Any, sizes: Any) -> Any:
        """One bound for each column, whose entries are known to within a few roundings of `sizes`.

        For any w and r = v - Qw, the value is v'w + r'w + r'Q^-1 r.
        """
        v, sizes = vectors / self._scale, sizes / self._scale
        w = self._scaled_inverse @ v
        rest, doubt = v - self._matrix @ w, self._error * (sizes + abs(self._matrix) @ abs(w))
        return ((v + rest) * w + 2 * doubt * abs(w) + (abs(rest) + doubt) ** 2 / self._least).sum(0)
