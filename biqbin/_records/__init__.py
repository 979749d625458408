"""Dataclasses and named tuples that cost little to define.

The standard library generates and compiles every method of such a class when the class is defined,
which would be a quarter of a small solve. These have the same names and behave alike, but they
share their methods. A type checker sees the standard library's own.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dataclasses import asdict, dataclass, field, fields, replace
    from typing import NamedTuple
else:
    from biqbin._records.classes import asdict, dataclass, field, fields, replace
    from biqbin._records.tuples import NamedTuple

__all__ = ["NamedTuple", "asdict", "dataclass", "field", "fields", "replace"]
