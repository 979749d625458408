"""Match the arguments of a record's constructor to its fields."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any


def values_of(
    cls: type,
    names: tuple[str, ...],
    defaults: Mapping[str, Callable[[], Any]],
    values: tuple[Any, ...],
    named: dict[str, Any],
) -> tuple[Any, ...]:
    """A value for each of `names`. `defaults` has a function for each that may be left out."""
    rest = []
    for name in names[len(values) :]:
        if name in named:
            rest.append(named.pop(name))
        elif name in defaults:
            rest.append(defaults[name]())
        else:
            raise TypeError(f"{cls.__name__}() needs the argument {name!r}")
    if named or len(values) > len(names):
        raise TypeError(f"{cls.__name__}() got too many arguments: {list(named) or len(values)}")
    return (*values, *rest)


def constant(value: Any) -> Callable[[], Any]:
    return lambda: value
