"""A dataclass that loads `dataclasses` only when more is asked of it than to hold its fields.

All such classes share one constructor. Every other generated attribute is taken from a twin that
the standard library builds on first use, so `dataclasses.asdict` and its kin accept the class.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

from biqbin._records.binding import constant, values_of

_FROM_TWIN = "__dataclass_fields__", "__dataclass_params__", "__match_args__", "__repr__"


class _Field:
    """It takes the keywords of `dataclasses.field`."""

    def __init__(self, **options: Any) -> None:
        self.options, self.name, self.annotation = options, "", ""
        self.default = options.get("default")
        self.metadata: Mapping[str, Any] = options.get("metadata", {})


field = _Field


class _FromTwin:
    """Stands for an attribute of a class until it is first looked up."""

    def __init__(self, cls: type, name: str) -> None:
        self._cls, self._name = cls, name

    def __get__(self, instance: object, owner: type) -> Any:
        found = vars(_twin(self._cls))[self._name]
        setattr(self._cls, self._name, found)
        return found.__get__(instance, owner) if callable(found) else found


class _Signature:
    """Lets `help` and editors show the fields in place of the shared constructor's arguments."""

    def __get__(self, instance: object, owner: type) -> Any:
        import inspect

        return inspect.signature(_twin(owner)) if owner.__init__ is _initialise else None  # type: ignore[misc]


def dataclass(cls: Any = None, /, **options: bool) -> Any:
    """The options `frozen`, `eq` and `slots` are known."""
    if cls is None:
        return partial(dataclass, **options)
    own = {name: _take_field(cls, name) for name in cls.__annotations__}
    if options.pop("slots", False):
        body = {k: v for k, v in vars(cls).items() if k not in (*own, "__dict__", "__weakref__")}
        cls = type(cls.__name__, cls.__bases__, {**body, "__slots__": tuple(own)})
    cls._record_options, cls._field_entries = options, {**getattr(cls, "_field_entries", {}), **own}
    cls._field_names = tuple(cls._field_entries)
    cls._field_makers = {
        name: entry.options.get("default_factory") or constant(entry.default)
        for name, entry in cls._field_entries.items()
        if entry.options.keys() & {"default", "default_factory"}
    }
    for name in (*_FROM_TWIN, *(("__eq__", "__hash__") if options.get("eq", True) else ())):
        if name not in vars(cls):
            setattr(cls, name, _FromTwin(cls, name))
    cls.__init__, cls.__replace__, cls.__signature__ = _initialise, replace, _Signature()
    if options.get("frozen"):
        cls.__setattr__ = cls.__delattr__ = _refuse_change
    return cls


def _take_field(cls: type, name: str) -> _Field:
    """The class is left with the field's default, or with no attribute of that name."""
    entry = vars(cls).get(name, _Field())
    if not isinstance(entry, _Field):
        entry = _Field(default=entry)
    entry.name, entry.annotation = name, cls.__annotations__[name]
    if "default" in entry.options:
        setattr(cls, name, entry.default)
    elif name in vars(cls):
        delattr(cls, name)
    return entry


def _initialise(self: Any, /, *values: Any, **named: Any) -> None:
    values = values_of(type(self), self._field_names, self._field_makers, values, named)
    for name, value in zip(self._field_names, values, strict=True):
        object.__setattr__(self, name, value)


@cache
def _twin(cls: Any) -> type:
    import dataclasses

    members = [(e.name, e.annotation, dataclasses.field(**e.options)) for e in fields(cls)]
    return dataclasses.make_dataclass(cls.__name__, members, **cls._record_options)


def _refuse_change(_: object, name: str, *value: object) -> None:
    from dataclasses import FrozenInstanceError

    raise FrozenInstanceError(f"cannot change field {name!r}")


def fields(record: Any) -> tuple[_Field, ...]:
    return tuple(record._field_entries.values())


def asdict(record: Any) -> dict[str, Any]:
    """Unlike the standard library's, this copies no value."""
    return {name: getattr(record, name) for name in record._field_names}


def replace(record: Any, /, **changes: Any) -> Any:
    return type(record)(**{**asdict(record), **changes})
