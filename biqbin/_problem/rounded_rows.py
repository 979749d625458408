"""What a row means if its numbers were rounded when they were written.

This is the one rule of feasibility. It looks at the row's own numbers and at nothing else, so
whether a point keeps a row never depends on the bounds of the variables.

1. A long decimal that is the rounding of a simple fraction, as 0.333333333333 is, stands for it.
2. Numbers that are in simple ratios, up to their rounding, are in those ratios exactly.
3. If long decimals are left, the row may be missed by a constant tolerance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import chain

from biqbin._problem.bounds import Bounds
from biqbin._problem.columns.arithmetic import (
    rounding_window,
    simple_fraction,
    simple_fractions,
    summaries,
)
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.columns.decimals import shortest
from biqbin._problem.expression import Constraint
from biqbin._problem.numbers import Number, common_step, exact
from biqbin._stopping import polled

# A decimal with fewer digits than this is as somebody typed it, and so is exact.
ROUNDED_FROM = 10
# A decimal is near a simple fraction by accident with at most this probability. It can be high,
# since all coefficients of a row must pass the test, and none moves by more than its rounding.
CHANCE_IF_ALL = 1e-3
# Beside decimals that are near nothing simple, one decimal needs this much stronger evidence.
CHANCE_IF_SOME = 1e-8
# The fractions of one row may have this common denominator, which leaves it room in 33 digits.
LARGEST_DENOMINATOR = 10**12
# A tolerance stays below this, so that a row with cents or with six decimal places is exact.
LARGEST_TOLERANCE = Fraction(5, 10**7)
# Only the noise of summing large floats may be more. It is this share of their magnitudes.
SUM_NOISE = Fraction(1, 10**15)
# Coefficients with this many digits were computed, so the right-hand side has such noise too.
COMPUTED_FROM = 16

_NONE = Fraction(0)
_WIDEST_WINDOW = float(LARGEST_TOLERANCE)


def as_meant(row: Constraint) -> Constraint:
    """The row with exact numbers and its tolerance. If it had long decimals, it keeps the given
    row as `written`. Its coefficients come out the same whatever its right-hand side is."""
    left = row.expression
    if not _has_decimals(left.values) and float not in (type(left.constant), type(row.rhs)):
        return row
    if _decimals_of(row.numbers)[0] < ROUNDED_FROM:
        return row
    values, sides = coefficients_of(left.values), Coefficients((left.constant, row.rhs))
    if (simple := _as_fractions(values, CHANCE_IF_ALL, all_or_none=True)) is not None:
        sides = _as_fractions(sides, CHANCE_IF_ALL) or sides
        if simple is not values:  # Some coefficient was rounded, so the sides may have been too.
            values, step = simple, Fraction(1, simple.denominator)
            sides = Coefficients(_on_step(side, step, 0) for side in sides)
    elif (scale := _common_scale(values)) is not None:
        multiples, sides = (_as_multiples(part, *scale) for part in (values, sides))
        has_moved = list(map(exact, values)) != list(multiples)
        if has_moved:
            step = common_step(list(map(exact, multiples)))
            sides = Coefficients(_on_step(side, step, scale[1]) for side in sides)
        # Floats that have not moved stay floats beside a rounded side, and add to its tolerance.
        if has_moved or not _has_decimals(sides):
            values = multiples
    else:
        values = _as_fractions(values, CHANCE_IF_SOME) or values
    meant = row._replace(expression=left._replace(values=values, constant=sides[0]), rhs=sides[1])
    return meant._replace(tolerance=_tolerance(meant), written=row)


def meant_number(value: Number) -> Fraction:
    """A bound of a continuous variable may be a rounded fraction too."""
    found = type(value) is float and _as_fractions(Coefficients([value]), CHANCE_IF_ALL)
    return exact(found[0] if found else value)


def rounding_of(numbers: Coefficients) -> tuple[Fraction, Fraction]:
    """How far a row's floats may be from what was meant: relative to their size, and in all."""
    digits, mass = _decimals_of(numbers)
    return _precision(digits), _precision(digits) * Fraction(mass, numbers.denominator)


@cache
def _precision(digits: int) -> Fraction:
    """Programs that write models round to 12 digits or more, and arithmetic spoils the 15th."""
    return _NONE if digits < ROUNDED_FROM else Fraction(5, 10 ** min(max(digits, 12), 14))


def _has_decimals(values: Sequence[Number]) -> bool:
    return any(s.kind is float and s.denominator > 1 for s in coefficients_of(values).scales)


def _decimals_of(numbers: Coefficients) -> tuple[int, int]:
    """Of the floats that are not whole: the most digits, and the sum of the magnitudes times the
    common denominator of all the numbers."""
    largest, mass, common = 0, 0, numbers.denominator
    for scale, group in zip(numbers.scales, summaries(numbers), strict=True):
        if scale.kind is float and scale.denominator > 1:
            largest = max(largest, group.largest)
            mass += group.mass * (common // scale.denominator)
    return len(str(largest)), mass


def _tolerance(row: Constraint) -> Fraction:
    """It is a whole number of the steps in which the row's value moves, and so it is often 0."""
    numbers, values = row.numbers, coefficients_of(row.expression.values)
    steps, (digits, mass) = numbers.denominator, _decimals_of(numbers)
    own_digits, own_mass = _decimals_of(values)
    noisy = mass if own_digits >= COMPUTED_FROM else own_mass * (steps // values.denominator)
    most = max(_floor_of(LARGEST_TOLERANCE, steps), _floor_of(SUM_NOISE, noisy))
    return Fraction(min(_floor_of(_precision(digits), mass), most), steps)


def _floor_of(share: Fraction, count: int) -> int:
    return share.numerator * count // share.denominator


def _as_fractions(
    values: Coefficients, chance: float, all_or_none: bool = False
) -> Coefficients | None:
    found = simple_fractions(values, ROUNDED_FROM, chance, all_or_none)
    if found is None or not _have_small_denominator(list(found.values())):
        return None
    if not found:
        return values
    return Coefficients(found.get(v, v) if type(v) is float else v for v in values)


def _have_small_denominator(fractions: list[Fraction]) -> bool:
    common = 1
    for fraction in polled(fractions, 1000):
        common = math.lcm(common, fraction.denominator)
        if common > LARGEST_DENOMINATOR:
            return False
    return True


def _on_step(side: Number, step: Fraction, error: float) -> Number:
    """A row of sevenths moves in steps of one seventh. A long decimal on its side stands for the
    step of which it is the rounding, if no other step is near. A large side has too few decimal
    places to show this by itself. The step may have a relative error."""
    if _decimals_of(Coefficients([side]))[0] < ROUNDED_FROM:
        return side
    window = _own_rounding(side) + error * abs(float(side))
    nearest = round(exact(side) / step) * step
    is_alone = 2 * (window + LARGEST_TOLERANCE) < step
    return nearest if is_alone and abs(nearest - exact(side)) <= window else side


def _own_rounding(value: Number) -> float:
    """How far this number may be from the one that was rounded to it."""
    if type(value) is not float or value.is_integer():
        return 0
    digits, exponent = shortest(value)
    return rounding_window(abs(value), len(str(abs(digits))), 10.0**exponent)


def _window(value: Number) -> float:
    """How far this number may be from the one that was meant, if its row is a multiple of one."""
    return min(_own_rounding(value), _WIDEST_WINDOW)


def _ratio(value: Number, scale: Fraction, error: float) -> Fraction | None:
    """The simple fraction that the value is of a scale, which has this relative error."""
    size, unit = abs(float(value)), float(scale)
    if not 1e-15 < size / unit < 1e15:
        return None
    window = min(_window(value) + error * size, 2 * _WIDEST_WINDOW)
    return simple_fraction(float(exact(value) / scale), window / unit, CHANCE_IF_ALL)


def _common_scale(values: Coefficients) -> tuple[Fraction, float] | None:
    """A number of which all coefficients are simple multiples, and its relative error."""
    first = next(filter(None, values))
    size = abs(exact(first))
    error, ratios = _window(first) / float(size), dict[Number, Fraction]()
    # The first number comes last, since nearly all rows fail on any other.
    for value in chain((v for v in polled(values, 1000) if v != first), [first]):
        if value and value not in ratios:
            if not (ratio := _ratio(value, size, error)):
                return None
            ratios[value] = ratio
    least, most = size * (1 - exact(error)), size * (1 + exact(error))
    for value, ratio in polled(ratios.items()):
        centre, radius = exact(value) / ratio, exact(_window(value)) / abs(ratio)
        least, most = max(least, centre - radius), min(most, centre + radius)
    if least > most or not _have_small_denominator(list(ratios.values())):
        return None
    # A number that was written keeps the row's digits few, so one is taken if it fits all.
    return (size if least <= size <= most else exact(float((least + most) / 2))), 2 * error


def _as_multiples(values: Coefficients, scale: Fraction, error: float) -> Coefficients:
    """A number that is no simple multiple of the scale stays as it is."""
    ratios = {value: _ratio(value, scale, error) for value in polled(set(values))}
    multiples = {value: ratio * scale for value, ratio in ratios.items() if ratio}
    return Coefficients(multiples.get(value, value) for value in values)


def nudged(
    x: list[int], leeway: dict[int, int], bounds: Bounds, rows: list[Constraint]
) -> list[int]:
    """A solution in which some variables are known only so nearly, with those moved within their
    leeway so that they keep their bounds and their rows, if that can be done one by one."""
    windows = {}
    for i, reach in leeway.items():
        low, high = max(x[i] - reach, bounds[i][0]), min(x[i] + reach, bounds[i][1])
        if low <= high:
            windows[i], x[i] = (low, high), min(max(x[i], low), high)
    own = [row for row in rows if not windows.keys().isdisjoint(row.expression.first)]
    for _ in windows:
        before = list(x)
        for row in polled(own):
            for i, _, factor in (term for term in row.expression.terms() if term[0] in windows):
                if factor and row.violation_by(left := row.expression.at(x)) > row.tolerance:
                    move = (exact(row.rhs) - left) / exact(factor)
                    x[i] += math.ceil(move) if move > 0 else math.floor(move)
                    x[i] = min(max(x[i], windows[i][0]), windows[i][1])
        if x == before:
            break
    return x
