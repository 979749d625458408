"""What the check of a step has at hand: its node, its children, its definitions and its lemmas."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from biqbin._checker.claims import check_core
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import Edges
from biqbin._checker.nodes import Core, Joins
from biqbin._checker.steps import (
    LINKS,
    Body,
    Header,
    cover,
    digest,
    headers,
    key_of,
    require,
    require_trivial,
)

MISLABELLED = "a step is mislabelled"
DEFINITION = 9
_Model = TypeVar("_Model")


class Steps:
    """The steps that cover some cores, and the way to their bodies."""

    def __init__(
        self,
        chosen: list[Header],
        part: Callable[[int], memoryview],
        check: Callable[[Steps, Header, Core, int], None],
    ) -> None:
        self._part, self.check = part, check
        self._definitions = {step.node: step for step in chosen if step.kind == DEFINITION}

    def body(self, step: Header) -> memoryview:
        return self._part(step.part)[step.at : step.at + step.size]

    def arrays(self, step: Header) -> memoryview:
        """The body of a linked step, after its links."""
        return self.body(step)[LINKS.size + 16 * (len(step.children) - 2) :]

    def definition(
        self, core: Core, body: Body, read: Callable[[Core, Body, Steps], _Model]
    ) -> _Model:
        """Arrays that many steps share are stored once, and the steps have their key."""
        key = bytes(body.raw())
        if (key, read) not in core.definitions:
            require(key in self._definitions, "a definition is missing")
            data = self.arrays(self._definitions[key])
            require(digest(b"definition", data) == key, MISLABELLED)
            core.definitions[key, read] = read(core, Body(data), self)
        model: _Model = core.definitions[key, read]
        return model

    def lemma(
        self, body: Body, n: int, edges: Edges, premises: Constraints, listed: Iterable[bytes] = ()
    ) -> int:
        """A proof within a proof. It returns a bound on these edges under these constraints, which
        only the listed points may pass. The lemma states which of the constraints it uses."""
        stored = json.loads(bytes(body.raw()))
        stored |= {"vertices": list(range(n)), "edges": [[], [], []], "bare_rows": []}
        check_core(stored, n)
        core, (bound,), part = Core(stored), body.integers(), body.raw()
        core.edges, core.listed = edges, set(listed)
        premises.require_core(core)
        if not (chosen := cover(list(headers(part, 0)), bound, n, core.row_count > 0)):
            require_trivial(edges, bound)
        inner = Steps(chosen, lambda _: part, self.check)
        for step in chosen:
            self.check(inner, step, core, bound)
        return bound


class Step:
    """A linked step. `needed` has gone by its header, so all that it relies on must be named there.

    Its check must show that its node has no solution above the bound, unless a child has one.
    """

    def __init__(self, steps: Steps, header: Header, core: Core, bound: int) -> None:
        self.steps, self.header, self.core, self.bound = steps, header, core, bound
        self.body, self._children = Body(steps.arrays(header)), set(header.children)
        # No solution above the bound is worth less than this.
        self.target = core.whole.target(bound)

    @cached_property
    def joins(self) -> Joins:
        """Reads the node. `needed` never picks one whose joins contradict each other."""
        joins = Joins(self.core.n, self.body.joins(self.core.n).tolist())
        require(key_of(joins.labels()) == self.header.node, MISLABELLED)
        return joins

    def definition(self, read: Callable[[Core, Body, Steps], _Model]) -> _Model:
        return self.steps.definition(self.core, self.body, read)

    def relies_on(self, key: bytes) -> None:
        require(key in self._children, MISLABELLED)

    def assumes(self, premise: bytes) -> None:
        require(self.header.premise == premise, MISLABELLED)

    def open_paths(self) -> list[list[int]]:
        """Reads the joins of the children. Each begins with so many numbers of the one before."""
        shared, paths, n = self.body.naturals().tolist(), [list[int]()], self.core.n
        for count, more in zip(shared, self.body.lists(2 * n), strict=True):
            path = paths[-1][:count] + more
            require(len(path) % 2 == 0 and max(path[0::2], default=0) < n, "a join names no vertex")
            self.relies_on(key_of(Joins(n, path).labels()))
            paths.append(path)
        return paths[1:]

    def require_unwanted(self, sides: Any) -> None:
        """A search has found this point of the core, and could not rule it out."""
        self.core.whole.require_unwanted(np.asarray(sides, bool)[None], self.target)
