"""A problem's hard constraints as inequalities in exact numbers, and the ranges that they imply."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from biqbin._problem.bounds import Bounds
from biqbin._problem.expression import Constraint
from biqbin._problem.numbers import exact
from biqbin._problem.statement import Statement
from biqbin._records import NamedTuple
from biqbin._stopping import poll, polled

# Propagation goes on for this many passes after the last one that closed an open side.
TIGHTENING_PASSES = 3

# These are the steps by which ranges were found, as a proof states them.
Log = list[dict[str, Any]]


class Inequality(NamedTuple):
    """The terms and the products sum to at most the limit. A square is the product (i, i)."""

    linear: dict[int, Fraction]
    products: dict[tuple[int, int], Fraction]
    limit: Fraction
    # If this is set, the inequality holds only while that variable has that value.
    condition: tuple[int, int] | None = None


def inequalities_of(problem: Statement) -> list[Inequality]:
    found = [side for row in polled(problem._constraints) for side in sides_of(row)]
    for row, variable, value in polled(problem._conditionals):
        found += (side._replace(condition=(variable, value)) for side in sides_of(row))
    return found


def sides_of(row: Constraint) -> Iterator[Inequality]:
    linear: defaultdict[int, Fraction] = defaultdict(Fraction)
    products: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for i, j, value in polled(row.expression.terms(), 500):
        if i == j:
            linear[i] += exact(value)
        else:
            products[min(i, max(j, ~j)), max(i, j)] += exact(value)
    for sign in {"<=": [1], ">=": [-1], "=": [1, -1]}[row.relation]:
        yield Inequality(
            {i: sign * a for i, a in polled(linear.items(), 500) if a},
            {pair: sign * a for pair, a in polled(products.items(), 500) if a},
            sign * (exact(row.rhs) - exact(row.expression.constant)) + row.tolerance,
        )


def least_of(a: Fraction, low: Any, high: Any) -> Any:
    """The least value of a times a number in this range."""
    return a * (low if a > 0 else high)


def least_product(a: Fraction, pair: tuple[int, int], bounds: Bounds) -> Any:
    first, second = (bounds.get(i, (0, 1)) for i in pair)
    values = [p * q if p and q else 0 for p in first for q in second]
    if pair[0] == pair[1]:
        values = [0 if first[0] <= 0 <= first[1] else min(values[0], values[3]), max(values)]
    return least_of(a, min(values), max(values))


def propagate(rows: list[Inequality], bounds: Bounds, stated: Bounds, log: Log) -> None:
    """Tighten the sides that are open in `stated`. Where no value is left, one is kept anyway.

    A side follows from indicator constraints if it follows with each value of their indicator.
    """
    wanted = {i for i, (low, high) in stated.items() if high - low == math.inf}
    # A task is one row, or the rows of one indicator. These have the order of a pass.
    tasks: list[list[int]] = []
    cases: defaultdict[int, list[int]] = defaultdict(list)
    for r, row in enumerate(polled(rows, 500)):
        if wanted.isdisjoint(_variables(row)):
            continue
        if row.condition:
            cases[row.condition[0]].append(r)
        else:
            tasks.append([r])
    tasks += (cases[indicator] for indicator in sorted(cases))
    tasks_of: defaultdict[int, list[int]] = defaultdict(list)
    for k, task in enumerate(polled(tasks, 500)):
        for i in {i for r in task for i in _variables(rows[r])} & wanted:
            tasks_of[i].append(k)
    # A pass takes only the tasks whose ranges have changed, so a chain of rows costs its length.
    due, passes_left = set(range(len(tasks))), TIGHTENING_PASSES
    while due and passes_left:
        heap, passes_left = sorted(due), passes_left - 1
        while heap:
            poll()
            due.remove(k := heapq.heappop(heap))
            implied = _implied_by_task([rows[r] for r in tasks[k]], bounds)
            log.append({"rows": tasks[k]})
            for i, was_open in _narrow(bounds, stated, implied):
                passes_left = TIGHTENING_PASSES if was_open else passes_left
                for other in (other for other in tasks_of[i] if other not in due):
                    due.add(other)
                    if other > k:
                        heapq.heappush(heap, other)


def _implied_by_task(rows: list[Inequality], bounds: Bounds) -> list[tuple[int, int, int]]:
    if not rows[0].condition:
        return _implied(rows[0], bounds)
    off, on = (
        _implied_by_all([row for row in rows if row.condition == (rows[0].condition[0], v)], bounds)
        for v in (0, 1)
    )
    return [(i, sign, max(off[i, sign], on[i, sign])) for i, sign in off.keys() & on.keys()]


def open_sides(bounds: Bounds) -> list[tuple[int, int]]:
    """Each as a variable, and -1 for its lower side or 1 for its upper."""
    return [(i, s) for i, pair in bounds.items() for s in (-1, 1) if abs(pair[s > 0]) == math.inf]


def _variables(row: Inequality) -> set[int]:
    return {*row.linear, *(i for pair in row.products for i in pair)}


def _narrow(
    bounds: Bounds, stated: Bounds, found: Iterable[tuple[int, int, int]]
) -> Iterator[tuple[int, bool]]:
    """Each of the found says that the variable times the sign is at most a number. Yields each
    variable whose range has changed, and whether that side was still open."""
    for i, sign, most in polled(found, 1000):
        if i in stated and abs(stated[i][sign > 0]) == math.inf:
            low, high = before = bounds[i]
            bounds[i] = (
                (low, max(low, min(high, most))) if sign > 0 else (min(high, max(low, -most)), high)
            )
            if bounds[i] != before:
                yield i, abs(before[sign > 0]) == math.inf


def _implied_by_all(rows: list[Inequality], bounds: Bounds) -> dict[tuple[int, int], int]:
    found: dict[tuple[int, int], int] = {}
    for i, sign, most in (side for row in polled(rows, 20) for side in _implied(row, bounds)):
        found[i, sign] = min(most, found.get((i, sign), most))
    return found


def _implied(row: Inequality, bounds: Bounds) -> list[tuple[int, int, int]]:
    """A term can be no larger than the limit less the least values of all other terms."""
    terms: dict[Any, Any] = {
        i: least_of(a, *bounds.get(i, (0, 1))) for i, a in polled(row.linear.items(), 500)
    }
    terms |= {pair: least_product(a, pair, bounds) for pair, a in polled(row.products.items())}
    # An endless term is the only kind that is a float.
    endless = [key for key, least in terms.items() if type(least) is float]
    room = row.limit - sum(
        least for least in polled(terms.values(), 500) if type(least) is not float
    )
    found = []
    for key in polled((endless or terms) if len(endless) < 2 else (), 200):
        most = room if endless else room + terms[key]
        if key in row.linear:
            found.append((key, 1 if row.linear[key] > 0 else -1, most // abs(row.linear[key])))
        elif key[0] == key[1] and row.products[key] > 0:
            radius = math.isqrt(max(most // row.products[key], 0))
            found += (key[0], -1, radius), (key[0], 1, radius)
    return found
