"""The one-hot engine under `--proof`, where each round of messages is a step of the proof."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

from biqbin._engines.onehot.engine import OneHotEngine
from biqbin._engines.proof.evidence import naturals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import Bound, Node, Split
from biqbin._engines.tables import ENTRY_SECONDS

# A step is large, so it makes more passes than a node does without a proof.
STEP_PASSES = 8
# The root makes this many rounds of them at most, for as long as its bound falls by a step.
ROOT_ROUNDS = 50
# Writing a multiplier takes as long as reading this many entries of a table.
WRITING_ENTRIES = 150
# A tree takes about this many times as long as its dives in compiled code suggest.
SLOWER = 10
# It searches for solutions whenever its work has grown by this factor.
SEARCH_GROWTH = 1.3


class ProvingEngine(OneHotEngine):
    _search_due = 0.0

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        search, incumbent, bound = self._tree, self._context.incumbent, None
        self._path, self._literal = node.path, 0
        if node.depth and self._is_estimate_due and self._can_dive:
            self._estimate()
        is_open = search.load(node.path)
        search.warm_start = node.warm
        known = len(search.decided_joins())
        for _ in range(1 if node.depth else ROOT_ROUNDS):
            before, bound = bound, self._one_round(node.path, bound) if is_open else None
            if bound is None or (
                before is not None and before - bound < self._context.instance.step
            ):
                break
        if bound is None:
            yield Bound(incumbent.cutoff, partial(self._record, incumbent.cutoff, b""))
            return
        if not node.depth:
            yield Bound(self._whole(bound), partial(self._record, self._whole(bound), b""))
        literal, joins = search.branching_literal(), search.decided_joins()
        assert self._context.recorder
        if len(joins) > known or (literal is None and joins):
            self._record(incumbent.cutoff, joins, self._context.recorder)
            self._path += joins
        if self._context.settings.heuristics or literal is None:
            incumbent.offer(search.rounded())
        if literal is None:
            cutoff = incumbent.cutoff
            yield Bound(cutoff, lambda to: to.bound(Step.ENUMERATED, self._path, cutoff))
        self._literal, self._guess = literal or 0, bound

    def _count(self) -> None:
        super()._count()
        self.planned_seconds = self.planned_seconds and SLOWER * self.planned_seconds

    def split(self, node: Node) -> Split:
        vertex, side = self._literal >> 1, 1 - self._literal % 2
        below = Split(self._path, 0, vertex, side, self._guess, self._tree.warm_start)
        if self._context.settings.heuristics and self._context.seconds >= self._search_due:
            # The compiled search leaves no steps, but it is the quickest way to good solutions.
            self._search(max(self._slice_seconds(), self._dive_seconds * self._can_dive))
            self._search_due = SEARCH_GROWTH * self._context.seconds
        return below

    def _one_round(self, path: bytes, earlier: int | None) -> int | None:
        """Each round starts from the node's own values, since only the last one is written."""
        search = self._tree
        if earlier is not None:
            search.remember_messages()
            search.load(path)
        self._aim()
        bound = search.tighten_for_proof(STEP_PASSES)
        self._count()
        return bound

    @cached_property
    def _model(self) -> bytes:
        """This tells the checker the groups, the side rows and the scale of the costs."""
        groups, shift = self._grouping.groups, self._network.shift
        arrays = (
            [len(group.literals) for group in groups],
            [literal for group in groups for literal in group.literals],
            [group.row + 1 for group in groups],
            [row.origin for row in self._grouping.side_rows],
            [max(shift, 0), max(-shift, 0)],
        )
        return b"".join(map(naturals, arrays))

    def _record(self, value: int, fixed: bytes, recorder: Recorder) -> None:
        multipliers = self._tree.multipliers
        folded = naturals([2 * m if m >= 0 else -2 * m - 1 for m in multipliers])
        recorder.bound(Step.MESSAGES, self._path, value, (), self._model + folded, fixed)
        self._context.seconds += WRITING_ENTRIES * ENTRY_SECONDS * len(multipliers)
