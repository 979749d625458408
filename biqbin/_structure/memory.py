"""Each kind of structure is looked for once in an instance, however many engines ask for it."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from biqbin._native.instance import Instance

_Options = ParamSpec("_Options")
_Found = TypeVar("_Found")


def kept_with_instance(
    find: Callable[Concatenate[Instance, _Options], _Found],
) -> Callable[Concatenate[Instance, _Options], _Found]:
    """Remember a function's answers for as long as their instance lives."""

    @wraps(find)
    def remembered(
        instance: Instance, /, *given: _Options.args, **named: _Options.kwargs
    ) -> _Found:
        key = find, given, tuple(named.items())
        if key not in instance.structures:
            instance.structures[key] = find(instance, *given, **named)
        found: _Found = instance.structures[key]
        return found

    return remembered
