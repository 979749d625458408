"""The user's numbers, read exactly.

A float stands for the shortest decimal that rounds to it: 0.1 is one tenth.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from biqbin._errors import InputError
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.columns.evaluation import Points
from biqbin._stopping import polled

Number = int | float | Fraction

# No number may be larger than this, so that sums of them are still finite as floats.
LARGEST = 1e280


def number(value: Any, what: str) -> Number:
    """Any real number that a caller passes, as one of our three types. `what` is for the error."""
    result: Number
    if isinstance(value, numbers.Integral) or type(value).__name__ in ("bool", "bool_"):
        result = int(value)
    elif isinstance(value, Fraction) or (isinstance(value, Decimal) and value.is_finite()):
        result = Fraction(value)
    elif isinstance(value, numbers.Real):
        result = float(value)
    else:
        raise InputError(f"{what} holds {value!r}, which is not a real number")
    if not is_finite(result):
        raise InputError(f"{what} holds {value!r}; numbers must be finite and at most {LARGEST}")
    return result


def checked_column(values: Iterable[Any], what: str) -> Coefficients:
    column = Coefficients()
    column.extend_checked(values, lambda value: number(value, what), LARGEST)
    return column


def magnitude(value: Number) -> Number:
    return -value if value < 0 else value


def is_finite(value: Number) -> bool:
    """Whether the number is finite, and also small enough to be summed."""
    return -LARGEST <= value <= LARGEST


def exact(value: Number) -> Fraction:
    if isinstance(value, float):
        return Fraction(value if value.is_integer() and abs(value) < 1e16 else Decimal(repr(value)))
    return Fraction(value)


def exact_sum(values: Iterable[Number]) -> Fraction:
    column = coefficients_of(values)
    everywhere = [0] * len(column)  # each value is taken as a term of one variable that is 1
    (total,), denominator = Points([[1]], 1).sums(everywhere, everywhere, column, "binary")
    return Fraction(total, denominator)


def common_denominator(values: Iterable[Fraction | int]) -> int:
    return math.lcm(*{value.denominator for value in polled(values, 5000)})


def common_step(values: Collection[Fraction]) -> Fraction:
    """The largest number of which all are whole multiples, or 1 if all are 0."""
    common = common_denominator(values)
    return Fraction(math.gcd(*(int(v * common) for v in polled(values, 500))) or common, common)


def significant_digits(value: Number) -> int:
    """The digits of a float that is not whole. Any other number is exact, and gives 0."""
    if not isinstance(value, float) or value.is_integer():
        return 0
    return len(Decimal(repr(value)).as_tuple().digits)


def plain(value: Fraction, toward: float = 0) -> int | float:
    """An int if the value is whole. Else the nearest float, or the next one toward an infinity."""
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
