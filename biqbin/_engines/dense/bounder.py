"""What the search asks of a bundle model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from biqbin._engines.dense.certificate import Certificate
from biqbin._engines.dense.model import Model


class Bounder(ABC):
    """Goals and bounds are measured from the subproblem's centre."""

    def __init__(self, model: Model) -> None:
        self.model, self.short_root, self.workers = model, False, 1
        self.certificate = Certificate(model)

    @abstractmethod
    def basic(self, warm: bytes) -> float:
        """Solve the relaxation without cuts, and estimate its value."""

    @abstractmethod
    def rounds(self, warm: bytes, goal: Callable[[], float], root: bool) -> Iterator[float]:
        """Yield a proven bound, mostly infinite, after some rounds. Stop when it is hopeless."""

    def save(self) -> bytes:
        """The warm start that suits this bounder, from the node that it has just worked on."""
        return self.model.save()
