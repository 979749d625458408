"""A proof as lists of numbers that can be edited, and the way back to its bytes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from biqbin._checker.nodes import Joins
from biqbin._checker.steps import EMPTY, HEADER, LINKS, Body, digest, headers, key_of
from biqbin._engines.proof.evidence import integers, naturals, raw, reals
from biqbin._engines.proof.recorder import ANY_BOUND, NO_PREMISE, Step

Claims = dict[str, Any]
# An array's fifth byte says how it is stored.
_SORTS = {253: "raw", 254: "integers", 255: "reals"}
_WRITERS: dict[str, Any] = {"naturals": naturals, "reals": reals, "integers": integers}


class Array(NamedTuple):
    """Its items are numbers, a definition's key, one JSON value, a lemma's steps, or arrays."""

    sort: str
    items: list[Any]


@dataclass
class OpenStep:
    core: int
    kind: int
    arrays: list[Array]
    # These are the keys of the node and the children. Without them, they are made to fit the joins.
    keys: list[bytes] = field(default_factory=list)
    premise: bytes = NO_PREMISE

    def fitting_keys(self, n: int) -> list[bytes]:
        """This is for a step that is not linked. Its first three arrays are its joins, its
        vertices and its child's further joins."""
        joins, further = Joins(n, self.arrays[0].items), self.arrays[2].items
        branches = [further] if further else []
        if self.kind == Step.SPLIT:
            branches.append([further[0], further[1] ^ 1])
        return [key_of(joins.labels()), *(key_of(joins.then(own).labels()) for own in branches)]


@dataclass
class Forgery:
    claims: Claims
    steps: list[OpenStep]
    x: list[int] | None

    def part(self) -> memoryview:
        sizes = [len(core["vertices"]) for core in self.claims["cores"]]
        return memoryview(_Writer(self.steps, sizes).part())


def opened_steps(part: bytes, is_lemma: bool = False) -> list[OpenStep]:
    found = list(headers(memoryview(part), 0))
    defined, steps = {step.node for step in found if step.kind == Step.DEFINITION}, []
    for step in found:
        body, is_linked = part[step.at : step.at + step.size], step.kind >= Step.DEFINITION
        children = step.children[2:] if is_linked else step.children
        body = body[LINKS.size + 16 * len(children) :] if is_linked else body
        keys = [step.node, *children] if is_linked or is_lemma else []
        steps.append(OpenStep(step.core, step.kind, arrays_of(body, defined), keys, step.premise))
    return steps


def arrays_of(data: bytes, defined: set[bytes]) -> list[Array]:
    body, found = Body(memoryview(data)), list[Array]()
    while len(body.unread()):
        sort = _SORTS.get(body.unread()[4], "naturals")
        items = getattr(body, sort)()
        if sort != "raw":
            found.append(Array(sort, items if sort == "integers" else items.tolist()))
        elif (own := bytes(items)) in defined:
            found.append(Array("key", [own]))
        elif [array.sort for array in found[-2:]] == ["json", "integers"]:
            found.append(Array("steps", opened_steps(own, is_lemma=True)))
        else:
            try:
                found.append(Array("json", [json.loads(own.decode("ascii"))]))
            except ValueError:
                found.append(Array("arrays", arrays_of(own, defined)))
    return found


def all_steps(steps: list[OpenStep]) -> Iterator[OpenStep]:
    """The steps of lemmas are among them."""
    for step in steps:
        yield step
        for array in step.arrays:
            yield from all_steps(array.items) if array.sort == "steps" else ()


class _Writer:
    """An edited definition gets a new key, and so does every mention of it."""

    def __init__(self, steps: list[OpenStep], sizes: list[int]) -> None:
        self._steps, self._sizes = steps, sizes
        self._definitions = {s.keys[0]: s for s in steps if s.kind == Step.DEFINITION and s.keys}
        self._renamed: dict[bytes, bytes] = {}

    def part(self) -> bytes:
        return b"".join(map(self._step, self._steps))

    def _key(self, old: bytes) -> bytes:
        if old in self._definitions and old not in self._renamed:
            self._renamed[old] = old
            self._renamed[old] = digest(b"definition", self.body(self._definitions[old].arrays))
        return self._renamed.get(old, old)

    def _step(self, step: OpenStep) -> bytes:
        keys = step.keys or step.fitting_keys(self._sizes[max(step.core, ~step.core)])
        (node, *children), body = map(self._key, keys), self.body(step.arrays)
        if step.kind >= Step.DEFINITION:
            body, children = (
                b"".join((LINKS.pack(step.premise, len(children)), *children, body)),
                [],
            )
        bound, (first, second, *_) = (
            ANY_BOUND.to_bytes(16, "little", signed=True),
            [*children, EMPTY, EMPTY],
        )
        return HEADER.pack(step.core, step.kind, bound, node, first, second, len(body)) + body

    def body(self, arrays: list[Array]) -> bytes:
        nested = {
            "key": lambda items: self._key(items[0]),
            "json": lambda items: json.dumps(items[0]).encode(),
            "steps": lambda items: _Writer(items, []).part(),
            "arrays": self.body,
        }
        return b"".join(
            raw(nested[sort](items)) if sort in nested else _WRITERS[sort](items)
            for sort, items in arrays
        )


def body_of(arrays: list[Array]) -> bytes:
    return _Writer([], []).body(arrays)
