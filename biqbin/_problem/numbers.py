"""The user's numbers, read exactly.

A float stands for the shortest decimal that rounds to it: 0.1 is one tenth.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from biqbin._problem.columns import decimals

Number = int | float | Fraction

LARGEST = 1e280  # so that sums stay finite


def magnitude(value: Number) -> Number:
    return -value if value < 0 else value


def is_finite(value: Number) -> bool:
    """And small enough to be summed."""
    return -LARGEST <= value <= LARGEST


def exact(value: Number) -> Fraction:
    if isinstance(value, float):
        return Fraction(value if value.is_integer() and abs(value) < 1e16 else Decimal(repr(value)))
    return Fraction(value)


def exact_sum(values: Iterable[Number]) -> Fraction:
    listed = list(values)
    parts = decimals(listed)
    if parts is None:
        return sum((exact(v) * count for v, count in Counter(listed).items()), Fraction(0))
    totals: dict[int, int] = {}
    for digits, exponent in zip(*parts, strict=True):
        totals[exponent] = totals.get(exponent, 0) + digits
    return sum((total * Fraction(10) ** power for power, total in totals.items()), Fraction(0))


def significant_digits(value: Number) -> int:
    """Of a float that is not whole; 0 for every other number, since those are exact."""
    if not isinstance(value, float) or value.is_integer():
        return 0
    return len(Decimal(repr(value)).as_tuple().digits)


def plain(value: Fraction, toward: float = 0) -> int | float:
    """An int if it is whole. Else the nearest float, or the next one toward +-infinity."""
    if value.denominator == 1:
        return value.numerator
    nearest = float(value)
    if toward and (value - exact(nearest)) * (1 if toward > 0 else -1) > 0:
        return math.nextafter(nearest, toward)
    return nearest


def tidy(value: Fraction) -> Number:
    """The same number as an int or a float, if it is one."""
    nearest = plain(value) if is_finite(value) else value
    return nearest if exact(nearest) == value else value
