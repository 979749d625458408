"""The quadratic assignment problem: the permutation p with the least sum of A_ij B_p(i)p(j)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from fractions import Fraction
from typing import Any

from biqbin._errors import InputError
from biqbin._native.integers import Integers
from biqbin._problem.arrays import matrix_entries
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.expression import Expression, Term
from biqbin._problem.models.labelling import linear_row, with_labels
from biqbin._problem.numbers import Number, exact, exact_sum
from biqbin._problem.plan import Plan
from biqbin._problem.statement import Encoding, Statement
from biqbin._stopping import poll

# Each flow times each distance is a term, and there may be this many.
MOST_TERMS = 50_000_000


def qap(flow: Any, distance: Any) -> Statement:
    flows, distances = matrix_entries(flow, "the flows"), matrix_entries(distance, "the distances")
    sizes = {part.size for part in (flows, distances) if part.size is not None}
    needed = max(flows.needed_size(), distances.needed_size())
    n = max(sizes, default=needed)
    if len(sizes) > 1 or needed > n:
        raise InputError("the flows and the distances must be square matrices of one size")
    if len(flows.values) * len(distances.values) > MOST_TERMS:
        raise InputError(f"the flows times the distances are more than {MOST_TERMS} terms")
    model = _Assignment(n, *(_summed(zip(*part[1:], strict=True)) for part in (flows, distances)))
    return with_labels([n] * n, "min", None, model)


def _summed(entries: Any) -> dict[tuple[int, int], Number]:
    """Floats become fractions, so that their products are exact."""
    total: dict[tuple[int, int], Any] = {}
    for i, j, value in entries:
        total[i, j] = total.get((i, j), 0) + (value if isinstance(value, int) else exact(value))
    return total


class _Assignment:
    """Bit i n + k says that item i is at place k."""

    kind = "assignment"

    def __init__(
        self, n: int, flows: dict[tuple[int, int], Any], distances: dict[tuple[int, int], Any]
    ) -> None:
        self._n, self._flows, self._distances = n, flows, distances
        self._fixed: list[tuple[int, int]] = []

    def fixing(self, places: Mapping[int, int]) -> _Assignment:
        other = copy(self)
        other._fixed = [*self._fixed, *places.items()]
        return other

    def is_feasible(self, x: Sequence[int]) -> bool:
        return len(set(x)) == self._n and all(x[i] == place for i, place in self._fixed)

    def value(self, x: Sequence[int]) -> Fraction:
        distances = self._distances
        return exact_sum(a * distances.get((x[i], x[j]), 0) for (i, j), a in self._flows.items())

    def encoded(self, sense: str, listed: int, plan: Plan | None) -> Encoding:
        n, first, second, values = self._n, Integers(), Integers(), Coefficients()
        # An item has one place and a place one item, so diagonals pair only with diagonals.
        by_kind: dict[bool, list[Term]] = {True: [], False: []}
        for (k, m), distance in self._distances.items():
            by_kind[k == m].append((k, m, distance))
        for (i, j), flow in self._flows.items():
            poll()
            first.extend([i * n + k for k, _, _ in by_kind[i == j]])
            second.extend([j * n + m for _, m, _ in by_kind[i == j]])
            values.extend([flow * distance for _, _, distance in by_kind[i == j]])
        lines = [range(i * n, (i + 1) * n) for i in range(n)] + [
            range(k, n * n, n) for k in range(n)
        ]
        rows = [linear_row(dict.fromkeys(line, 1), "=", 1) for line in lines]
        rows += (linear_row({i * n + place: 1}, "=", 1) for i, place in self._fixed)
        plain = Statement._of(n * n, Expression(first, second, values), sense, rows)
        plain._from_floats = any(scale.denominator > 1 for scale in values.scales)
        return Encoding(
            plain,
            lambda x: [int(place == k) for place in x for k in range(n)],
            lambda bits: [list(bits[i * n : (i + 1) * n]).index(1) for i in range(n)],
            ("a bit for each item and place",),
        )
