"""From the user's numbers to integers that the compiled solver can hold."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Literal, NamedTuple

from biqbin._problem.columns import decimals, packed
from biqbin._problem.numbers import Number, exact, exact_sum, magnitude, significant_digits

CAPACITY = 2**110  # for the sum of all magnitudes; the compiled code has 127 bits
_NOISE = 1e-13  # relative: what a few floating-point operations leave behind
_NOISY_DIGITS = 15  # a float with fewer is as somebody wrote it
_NEGLIGIBLE = Fraction(1, 10**6)  # of the unit: the most that removing noise may change in all
_SIMPLE_DENOMINATOR = 10**4
_FINEST_UNIT = 10**12

Change = Literal["", "denoised", "compressed", "rounded"]


class Scaled(NamedTuple):
    """The values are `integers` times `unit`, but for differences that sum to `error`.

    denoised    values such as 0.30000000000000004 count as what they were meant to be
    compressed  the gaps between scales are narrower, which keeps the order of all sums
    rounded     digits are lost
    """

    integers: Sequence[int]
    unit: Fraction
    error: Fraction = Fraction(0)
    change: Change = ""


def integers(values: Sequence[Number], denoise: bool = True, as_in_1_0: bool = False) -> Scaled:
    """The search is quick when cuts differ by whole steps, hence `denoise`."""
    if (small := packed(values)) is not None:
        return Scaled(small, Fraction(1))
    whole, scale = _over_one_denominator(values)
    mass = sum(map(abs, whole))
    if mass < CAPACITY and set(map(type, values)) <= {int}:
        return Scaled(whole, Fraction(1))
    if denoise and scale > _FINEST_UNIT:
        simple = simplified(values, _NOISE, 0 if as_in_1_0 else _NOISY_DIGITS)
        if simple and 0 < simple.error < _NEGLIGIBLE * simple.unit:
            return simple
        if simple and not simple.error:
            return simple._replace(change="")
    divisor = math.gcd(*whole) or 1
    if mass < CAPACITY * divisor:
        return Scaled([number // divisor for number in whole], Fraction(divisor, scale))
    if not as_in_1_0 and (compressed := _compressed(whole, scale)):
        return compressed
    divisor = 2 * mass // CAPACITY
    rounded = [(number + divisor // 2) // divisor for number in whole]
    return Scaled(
        rounded, Fraction(divisor, scale), Fraction(divisor * len(whole), scale), "rounded"
    )


def simplified(values: Sequence[Number], noise: float, least_digits: int) -> Scaled | None:
    """If each float of so many digits is near a short decimal or a simple fraction, those."""
    simple: dict[Number, Fraction] = {}
    for value in values:
        if value in simple:
            continue
        fraction = exact(value)
        if significant_digits(value) >= max(least_digits, 1):
            fraction = Fraction(f"{value:.9e}")
            if noise > _NOISE or abs(float(fraction) - value) > noise * magnitude(value):
                fraction = exact(value).limit_denominator(_SIMPLE_DENOMINATOR)
            if abs(float(fraction) - value) > noise * magnitude(value):
                fraction = Fraction(f"{value:.8e}")
            if abs(float(fraction) - value) > noise * magnitude(value):
                return None
        simple[value] = fraction
    unit = Fraction(1, math.lcm(*{fraction.denominator for fraction in simple.values()}))
    if exact_sum(map(magnitude, values)) >= CAPACITY * unit:
        return None
    error = sum(abs(exact(v) - simple[v]) * count for v, count in Counter(values).items())
    whole = {value: int(fraction / unit) for value, fraction in simple.items()}
    return Scaled([whole[value] for value in values], unit, Fraction(error), "denoised")


def _over_one_denominator(values: Sequence[Number]) -> tuple[list[int], int]:
    """The numerators, and the least common denominator."""
    if parts := decimals(values):
        least = min(0, min(parts[1], default=0))
        powers = {exponent: 10 ** (exponent - least) for exponent in set(parts[1])}
        whole = [digits * powers[exponent] for digits, exponent in zip(*parts, strict=True)]
        common = math.gcd(10**-least, *whole)
        return [number // common for number in whole] if common > 1 else whole, 10**-least // common
    fractions = list(map(exact, values))
    scale = math.lcm(*{fraction.denominator for fraction in fractions})
    return [f.numerator * (scale // f.denominator) for f in fractions], scale


def _compressed(whole: list[int], scale: int) -> Scaled | None:
    """Where the large values have a divisor that all smaller ones together cannot make up for,
    any other such divisor gives the same optima."""
    counts = Counter(map(abs, filter(None, whole)))
    sizes, new = sorted(counts), {0: 0}
    divisors = list(accumulate(reversed(sizes), math.gcd))[::-1]  # of each size and all larger ones
    mass = new_mass = 0
    for size, divisor in zip(sizes, divisors, strict=True):
        if divisor > 2 * mass:
            old_unit, new_unit = divisor, 2 * new_mass + 1
        new[size] = size // old_unit * new_unit
        mass, new_mass = mass + size * counts[size], new_mass + new[size] * counts[size]
    if new_mass >= CAPACITY:
        return None
    unit = Fraction(old_unit, new_unit)
    error = sum(abs(size - unit * new[size]) * count for size, count in counts.items())
    narrow = [new[number] if number > 0 else -new[-number] for number in whole]
    return Scaled(narrow, unit / scale, Fraction(error) / scale, "compressed")
