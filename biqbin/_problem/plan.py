"""The choices that an encoding makes by searching, which a proof states and its checker checks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

_Choice = TypeVar("_Choice")


class Plan:
    """The solver starts with an empty one and fills it in. `verify` gets it from the proof, and so
    makes the same encoding without any search. Each choice must fit JSON."""

    def __init__(self, given: dict[str, Any] | None = None) -> None:
        self.choices, self._is_given = dict(given or {}), given is not None

    def choice(self, name: str, find: Callable[[], _Choice]) -> _Choice:
        if not self._is_given:
            self.choices[name] = find()
        found: _Choice = self.choices[name]
        return found


def chosen(plan: Plan | None, name: str, find: Callable[[], _Choice]) -> _Choice:
    return plan.choice(name, find) if plan else find()
