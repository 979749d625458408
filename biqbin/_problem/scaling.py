"""From the user's numbers to integers that the compiled solver can hold.

A column of coefficients falls into a few groups, in each of which the numbers are integer digits
times one scale. All decisions here are made from a summary of each group. Compiled passes then
multiply each group's digits by one ratio.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Literal

from biqbin._native.integers import Integers
from biqbin._problem.columns.arithmetic import by_magnitude, summaries, times_ratios, without_noise
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.numbers import Number, exact
from biqbin._records import NamedTuple

# The magnitudes of the integers may sum to this. The compiled code has 127 bits.
CAPACITY = 2**110
# A few floating-point operations leave a relative error of at most this.
_NOISE = 1e-13
# A float with fewer digits than this is as somebody wrote it, and has no noise.
_NOISY_DIGITS = 15
# Taking the noise off may change the coefficients by this share of the new unit, in all.
_NEGLIGIBLE = Fraction(1, 10**6)
# A noisy float may stand for a fraction with a denominator up to this.
_SIMPLE_DENOMINATOR = 10**4
# Noise is looked for only if the common denominator is larger than this.
_FINEST_UNIT = 10**12

Change = Literal["", "denoised", "compressed", "rounded"]


class Scaled(NamedTuple):
    """The values are `integers` times `unit`, but for differences that sum to `error`.

    denoised    values such as 0.30000000000000004 count as what they were meant to be
    compressed  the gaps between scales are narrower, which keeps the order of all sums
    rounded     digits are lost
    """

    integers: Integers
    unit: Fraction
    error: Fraction = Fraction(0)
    change: Change = ""


class _Numerators:
    """The values over their least common denominator. A numerator is digits * factor / common."""

    def __init__(self, values: Coefficients) -> None:
        self.values, self.groups = values, summaries(values)
        denominator = values.denominator
        self.factors = [
            numerator * (denominator // own) if group.mass else 0
            for (numerator, own, _), group in zip(values.scales, self.groups, strict=True)
        ]
        pairs = list(zip(self.groups, self.factors, strict=True))
        divisor = math.gcd(*(group.divisor * factor for group, factor in pairs))
        self.common = math.gcd(divisor, denominator)
        self.denominator = denominator // self.common
        self.divisor = divisor // self.common or 1  # of all numerators
        self.mass = sum(group.mass * factor for group, factor in pairs) // self.common

    def divided_by(self, divisor: int) -> Integers:
        """The numerators over a divisor, rounded to the nearest integers."""
        return times_ratios(self.values, [(f, self.common * divisor) for f in self.factors])


def integers(values: Sequence[Number], denoise: bool = True, as_in_1_0: bool = False) -> Scaled:
    """The search is quick when cuts differ by whole steps, which is why noise is taken off.

    `as_in_1_0` scales as that release did, for its checkpoints.
    """
    column = coefficients_of(values)
    if column.digits.width <= 8 and all(scale == (1, 1, int) for scale in column.scales):
        return Scaled(column.digits, Fraction(1))
    whole = _Numerators(column)
    kinds = {s.kind for s, group in zip(column.scales, whole.groups, strict=True) if group.size}
    if whole.mass < CAPACITY and kinds <= {int}:
        return Scaled(whole.divided_by(1), Fraction(1))
    if denoise and whole.denominator > _FINEST_UNIT:
        simple = simplified(column, _NOISE, 0 if as_in_1_0 else _NOISY_DIGITS)
        if simple and 0 < simple.error < _NEGLIGIBLE * simple.unit:
            return simple
        if simple and not simple.error:
            return simple._replace(change="")
    if whole.mass < CAPACITY * whole.divisor:
        return Scaled(whole.divided_by(whole.divisor), Fraction(whole.divisor, whole.denominator))
    if not as_in_1_0 and (compressed := _compressed(column)):
        return compressed
    divisor = 2 * whole.mass // CAPACITY
    unit = Fraction(divisor, whole.denominator)
    return Scaled(whole.divided_by(divisor), unit, unit * len(column), "rounded")


def simplified(values: Coefficients, noise: float, least_digits: int) -> Scaled | None:
    """If each float of so many digits is near a short decimal or a simple fraction, take those."""
    decimals_first = noise <= _NOISE
    found = without_noise(values, least_digits, noise * decimals_first, partial(_meant, noise))
    if found is None:
        return None
    simple, given = _Numerators(found[0]), _Numerators(values)
    if given.mass * simple.denominator >= CAPACITY * given.denominator:
        return None
    return Scaled(simple.divided_by(1), Fraction(1, simple.denominator), found[1], "denoised")


def _meant(noise: float, value: float) -> Fraction | None:
    """Under much noise any float is near a decimal of 10 digits, so that is then no evidence."""
    candidates: list[Callable[[], Fraction]] = [
        lambda: Fraction(f"{value:.9e}"),
        lambda: exact(value).limit_denominator(_SIMPLE_DENOMINATOR),
        lambda: Fraction(f"{value:.8e}"),
    ]
    fractions = (candidate() for candidate in candidates[noise > _NOISE :])
    return next((f for f in fractions if abs(float(f) - value) <= noise * abs(value)), None)


def _compressed(values: Coefficients) -> Scaled | None:
    """Narrow the gaps between scales.

    Suppose that the large values have a divisor that all smaller ones together cannot make up for.
    Then the small ones only break ties, and any other such divisor gives the same optima.
    """
    whole = _Numerators(by_magnitude(values))
    groups, factors = whole.groups, whole.factors
    order = sorted(
        (k for k, group in enumerate(groups) if group.mass),
        key=lambda k: groups[k].largest * factors[k],
    )
    # Each is the divisor of one group and of all larger ones.
    divisors = accumulate((groups[k].divisor * factors[k] for k in reversed(order)), math.gcd)
    ratios, mass, new_mass = [(0, 1)] * len(groups), 0, 0
    for k, divisor in zip(order, list(divisors)[::-1], strict=True):
        if divisor > 2 * mass:
            old_unit, new_unit = divisor, 2 * new_mass + 1
        ratios[k] = factors[k] * new_unit, old_unit
        mass += groups[k].mass * factors[k]
        new_mass += groups[k].mass * factors[k] // old_unit * new_unit
    if new_mass >= CAPACITY:
        return None
    unit, denominator = Fraction(old_unit, new_unit), whole.common * whole.denominator
    error = sum(groups[k].mass * abs(factors[k] - unit * Fraction(*ratios[k])) for k in order)
    narrow = times_ratios(whole.values, ratios)
    return Scaled(narrow, unit / denominator, Fraction(error) / denominator, "compressed")
