"""What a draw gives, and the decimals that are written into files."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

Values = Mapping[Any, Any]  # These go by a variable's name, or else by its place from 0.


class Drawn(NamedTuple):
    # The first file is the model. Others lie beside it.
    files: Mapping[str, str | bytes]
    sense: str
    # This gives the objective at a solution, or None if that is infeasible.
    value: Callable[[Values], Fraction | None]
    # These are feasible, and the 41 best solutions are among them.
    points: Sequence[Values]
    # Rounded numbers leave the objective in doubt by so much.
    blur: Fraction = Fraction(0)


def rounded(value: Fraction | float, digits: int) -> Fraction:
    """To so many digits, as a program that holds it in a float would write it."""
    return Fraction(repr(float(f"{float(value):.{digits}g}")))


def decimal(r: random.Random, digits: int) -> Fraction:
    """It is between 0.1 and 100 in magnitude."""
    return rounded(r.choice((-1, 1)) * r.uniform(1, 10) * 10 ** r.randint(-1, 1), digits)


def text(value: Fraction | float) -> str:
    numerator, denominator = Fraction(value).as_integer_ratio()
    return f"{Context(prec=99).divide(Decimal(numerator), denominator):f}"


def is_long(value: Fraction) -> bool:
    """Whether a decimal has so many digits that it may have been rounded."""
    return value.denominator > 1 and len(text(value).replace(".", "").lstrip("-0")) >= 10
