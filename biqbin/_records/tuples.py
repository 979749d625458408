"""A named tuple whose methods are shared by all such classes, and not generated for each."""

from __future__ import annotations

from operator import itemgetter
from typing import Any

from biqbin._records.binding import constant, values_of


class _Definition(type):
    """Turns the annotations of a class into its fields."""

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        names = tuple(body.get("__annotations__", ()))
        defaults = {name: constant(body[name]) for name in names if name in body}
        body.update({name: property(itemgetter(place)) for place, name in enumerate(names)})
        body.update(_fields=names, _field_makers=defaults, __match_args__=names, __slots__=())
        return super().__new__(cls, name, bases, body)


class NamedTuple(tuple, metaclass=_Definition):  # type: ignore[type-arg]
    """The base of a named tuple. Its module must import `annotations` from `__future__`."""

    def __new__(cls: Any, /, *values: Any, **named: Any) -> Any:
        if named or len(values) != len(cls._fields):
            values = values_of(cls, cls._fields, cls._field_makers, values, named)
        return tuple.__new__(cls, values)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({listed})"

    def _asdict(self: Any) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self: Any, /, **changes: Any) -> Any:
        changed = tuple.__new__(type(self), map(changes.pop, self._fields, self))
        if changes:
            raise TypeError(f"{type(self).__name__} has no field {list(changes)}")
        return changed
