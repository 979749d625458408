"""The ranges of integer variables."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any

from biqbin._errors import InputError

# These go by variable, and any other is binary. A side that was not stated is infinite.
Bounds = dict[int, tuple[Any, Any]]
# This is dimod's bound for an integer that was given none.
UNBOUNDED = 2**53 - 1


def whole_range(name: object, low: Any, high: Any) -> tuple[Any, Any]:
    """A side that is None, infinite or past 2^53 is open."""
    sides: list[Any] = []
    for side, sign, word in ((low, -1, "lower"), (high, 1, "upper")):
        if side is None or (isinstance(side, numbers.Real) and sign * float(side) >= UNBOUNDED):
            sides.append(sign * math.inf)
        elif isinstance(side, numbers.Real) and abs(float(side)) < UNBOUNDED:
            sides.append(math.floor(side) if sign > 0 else math.ceil(side))
        else:
            raise InputError(f"the integer variable {name!r} needs a finite {word} bound")
    if sides[0] > sides[1]:
        raise InputError(f"no integer fits the bounds of variable {name!r}")
    return sides[0], sides[1]


def bounds_of(given: Any, size: int, index: Mapping[Hashable, int] | None) -> Bounds:
    """From a dict by name, a pair for each variable, or one pair for all."""
    names: list[Hashable] = list(range(size) if index is None else index)
    places = {name: i for i, name in enumerate(names)}
    try:
        if not isinstance(given, Mapping):
            alike = len(given) == 2 and not hasattr(given[0], "__len__")
            given = dict(zip(names, [given] * size if alike else given, strict=True))
        pairs = {name: (low, high) for name, (low, high) in given.items()}
    except (TypeError, ValueError):
        raise InputError("bounds must be (low, high): one pair, one for each, or a dict") from None
    for name in pairs.keys() - places.keys():
        raise InputError(f"the bounds name the variable {name!r}, which the problem lacks")
    return {places[name]: whole_range(name, *pair) for name, pair in pairs.items()}
