"""From the user's numbers to exact integers, and back.

A float stands for the shortest decimal that rounds to it: 0.1 is one tenth.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

Number = int | float | Fraction

LARGEST = 1e280  # so that sums stay finite
CAPACITY = 2**110  # for the sum of all magnitudes; the compiled code has 127 bits
_NOISE = 1e-13  # relative: what a few floating-point operations leave behind
_NEGLIGIBLE = Fraction(1, 10**6)  # of the unit: the most that removing noise may change in all
_SIMPLE_DENOMINATOR = 10**4
_FINEST_UNIT = 10**12


class Scaled(NamedTuple):
    """The values are `integers` times `unit`, but for differences that sum to `error`."""

    integers: Sequence[int]
    unit: Fraction
    error: Fraction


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
    whole, rest = 0, Fraction(0)
    for value, count in Counter(values).items():
        if isinstance(value, int):
            whole += value * count
        else:
            rest += exact(value) * count
    return whole + rest


def plain(value: Fraction, toward: float = 0) -> int | float:
    """An int if it is whole. Else the nearest float, or the next one toward +-infinity."""
    if value.denominator == 1:
        return value.numerator
    nearest = float(value)
    if toward and (value - exact(nearest)) * (1 if toward > 0 else -1) > 0:
        return math.nextafter(nearest, toward)
    return nearest


def integers(values: Sequence[Number], denoise: bool = True) -> Scaled:
    """Scale to integers.

    The search is quick when cuts differ by whole steps, so with `denoise` values such as
    0.30000000000000004 and 0.3333333333333333 count as 3/10 and 1/3. Values that span more than
    33 digits are rounded.
    """
    if (
        set(map(type, values)) <= {int}
        and sum(map(abs, ints := cast(Sequence[int], values))) < CAPACITY
    ):
        return Scaled(ints, Fraction(1), Fraction(0))
    counts = Counter(values)
    true = {value: exact(value) for value in counts}
    scale = math.lcm(*{fraction.denominator for fraction in true.values()})
    if denoise and scale > _FINEST_UNIT and (simple := _denoised(counts)):
        unit = Fraction(1, math.lcm(*{fraction.denominator for fraction in simple.values()}))
        error = sum(abs(true[value] - simple[value]) * count for value, count in counts.items())
        if error < _NEGLIGIBLE * unit and exact_sum(map(magnitude, values)) < CAPACITY * unit:
            whole = {value: int(fraction / unit) for value, fraction in simple.items()}
            return Scaled([whole[value] for value in values], unit, Fraction(error))
    whole = {value: f.numerator * (scale // f.denominator) for value, f in true.items()}
    divisor, lost = math.gcd(*whole.values()) or 1, 0
    mass = sum(abs(whole[value]) * count for value, count in counts.items())
    if mass >= CAPACITY * divisor:
        divisor = 2 * mass // CAPACITY
        lost = divisor * len(values)
    whole = {value: (number + divisor // 2) // divisor for value, number in whole.items()}
    return Scaled([whole[v] for v in values], Fraction(divisor, scale), Fraction(lost, scale))


def _denoised(values: Iterable[Number]) -> dict[Number, Fraction] | None:
    simple = {}
    for value in values:
        fraction = exact(value)
        if isinstance(value, float) and not value.is_integer():
            fraction = Fraction(f"{value:.9e}")
            if abs(fraction - value) > _NOISE * abs(value):
                fraction = exact(value).limit_denominator(_SIMPLE_DENOMINATOR)
            if abs(fraction - value) > _NOISE * abs(value):
                return None
        simple[value] = fraction
    return simple
