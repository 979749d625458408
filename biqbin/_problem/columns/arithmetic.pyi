from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.numbers import Number

class Summary(NamedTuple):
    size: int
    mass: int
    divisor: int
    largest: int

def summaries(values: Coefficients) -> list[Summary]: ...
def by_magnitude(values: Coefficients) -> Coefficients: ...
def times_ratios(values: Coefficients, ratios: list[tuple[int, int]]) -> Integers: ...
def without_noise(
    values: Coefficients,
    least_digits: int,
    noise: float,
    simplify: Callable[[float], Fraction | None],
) -> tuple[Coefficients, Fraction] | None: ...
def simple_fraction(value: float, window: float, chance: float) -> Fraction | None: ...
def rounding_window(size: float, digits: int, last_place: float) -> float: ...
def simple_fractions(
    values: Coefficients, least_digits: int, chance: float, all_or_none: bool
) -> dict[Number, Fraction] | None: ...
