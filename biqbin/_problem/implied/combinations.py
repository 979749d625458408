"""Ranges that only a combination of rows implies. HiGHS suggests the multipliers, and they are
applied here in exact numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction

import highspy
import numpy as np

from biqbin._native.highs import run_highs
from biqbin._problem.bounds import Bounds
from biqbin._problem.implied.inequalities import Inequality, Log, least_of, open_sides
from biqbin._stopping import poll, polled


def close_by_combinations(rows: list[Inequality], bounds: Bounds, size: int, log: Log) -> None:
    """Each open side gets an inequality  sign x_i <= limit + sum of e_j |x_j|  with tiny e_j.

    Those sums are over open sides. If all of these have such an inequality, then the largest of
    their magnitudes is at most the largest limit over 1 less the largest sum of the e_j.
    """
    numbers = [
        r for r, row in enumerate(rows) if row.linear and not (row.products or row.condition)
    ]
    rows, used = [rows[r] for r in numbers], {}
    highs, found = _program(rows, bounds, size), {}
    for i, sign in open_sides(bounds) if rows else ():
        poll()
        highs.changeColCost(i, -sign)
        run_highs(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            multipliers = [-dual for dual in highs.getSolution().row_dual]
            used[i, sign] = [[r, y] for r, y in zip(numbers, multipliers, strict=True) if y > 0]
            found[i, sign] = _combined(rows, multipliers, bounds, i, sign)
        highs.changeColCost(i, 0)
    while unfounded := [
        side for side, (_, errors) in found.items() if errors.keys() - found.keys()
    ]:
        found = {side: pair for side, pair in found.items() if side not in unfounded}
    error = max((sum(errors.values()) for _, errors in found.values()), default=1)
    if error < 1:
        log.append({"sums": [[*side, used[side]] for side in found]})
        largest = max([Fraction(0), *(limit for limit, _ in found.values())]) / (
            1 - Fraction(error)
        )
        for (i, sign), (limit, errors) in found.items():
            most, (low, high) = math.floor(limit + largest * sum(errors.values())), bounds[i]
            bounds[i] = (low, max(low, most)) if sign > 0 else (min(high, -most), high)


def _program(rows: list[Inequality], bounds: Bounds, size: int) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    low, high = np.array([bounds.get(i, (0, 1)) for i in range(size)], float).T
    highs.addVars(size, low, high)
    for linear, _, limit, _ in polled(rows):
        values = np.array(list(linear.values()), float)
        highs.addRow(
            -highspy.kHighsInf, float(limit), len(linear), np.array(list(linear), np.int32), values
        )
    return highs


def _combined(
    rows: list[Inequality], multipliers: list[float], bounds: Bounds, variable: int, sign: int
) -> tuple[Fraction, dict[tuple[int, int], Fraction]]:
    """The limit of sign times the variable, and the errors on open sides."""
    limit, rest = Fraction(0), defaultdict(Fraction, {variable: Fraction(-sign)})
    for row, multiplier in zip(rows, multipliers, strict=True):
        if multiplier > 0:
            limit += Fraction(multiplier) * row.limit
            for i, a in row.linear.items():
                rest[i] += Fraction(multiplier) * a
    errors = {}
    for i, a in ((i, a) for i, a in rest.items() if a):
        if (least := least_of(a, *bounds.get(i, (0, 1)))) > -math.inf:
            limit -= least
        else:
            errors[i, -1 if a > 0 else 1] = abs(a)
    return limit, errors
