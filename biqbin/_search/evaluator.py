"""The life of a node: bound, round, then prune or branch."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from biqbin._bound.bounder import Bounder
from biqbin._bound.fast import FastBounder
from biqbin._bound.subproblem import Subproblem
from biqbin._native.instance import Instance
from biqbin._native.runtime import Watch
from biqbin._search import branching, enumeration
from biqbin._search.heuristics import Heuristics
from biqbin._search.incumbent import Incumbent
from biqbin._search.node import Node
from biqbin._search.record import ENUMERATED, UNSPLIT, Evidence, Record
from biqbin._settings import Settings

ROOT_EFFORT = 4  # times a node's rounding
FIRST_PAUSE = 8  # a long node rounds and proves a bound after so many rounds, twice that, ...
TIGHT = 2.2  # a relaxation within so many slacks of a solution may be tight there


class Hooks(NamedTuple):
    """A user's own rules, in the instance's vertices."""

    heuristic: Callable[[list[float]], bytes | None] | None = None
    fixing: Callable[[dict[int, int]], dict[int, int]] | None = None


def _bounder_kind(settings: Settings) -> Callable[[Subproblem, Settings, Watch, int], Bounder]:
    if settings.bound == "ipm":
        from biqbin._bound.published import PublishedBounder  # loads SciPy's LAPACK

        return PublishedBounder
    return FastBounder


class Evaluator:
    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        settings: Settings,
        watch: Watch,
        seed: int,
        hooks: Hooks,
    ) -> None:
        self._incumbent, self._settings, self._watch = incumbent, settings, watch
        self._hooks = hooks
        self._sub = Subproblem(instance, settings.presolve and not settings.proof)
        self._bounder = _bounder_kind(settings)(self._sub, settings, watch, seed)
        self._heuristics = Heuristics(self._sub, incumbent, settings, watch, seed)
        self._rule = settings.branching
        if self._rule == "auto":
            self._rule = "vertex" if instance.row_count or hooks.fixing else "pair"
        self._centre = 0  # twice the subproblem's
        self._last_warm = b""  # for a node without its own: any node's cuts are valid in any other
        self._records: list[Record] = []
        self.diff: float | None = None  # what cuts gained at the root
        self.diff_depth = 0.0  # "diff" applies to nodes above this depth

    def evaluate(self, node: Node) -> list[Node] | None:
        """The node's children, the likelier last. None if the watch cut it short.

        The node's own bound is lowered as proofs come in.
        """
        if not self._load(node.path):
            return []
        if enumeration.is_tiny(self._sub, self._settings.enumeration):
            self._incumbent.offer(enumeration.best_cut(self._sub, self._settings.instruction_set))
            self._record(node, ENUMERATED)
            return []
        if node.depth == 0 and self._settings.heuristics:
            self._heuristics.search()
        if self._watch():
            return None
        guess = self._skip_by_diff(node)
        warm = node.warm
        if guess is None:
            self._bound(node)
            guess, warm = self._bounder.model.estimate, b""
        if self._is_pruned(node):
            return []
        return None if self._watch() else self._branch(node, guess, warm)

    def explore(self) -> None:
        """Search for solutions while there is no node to evaluate."""
        if self._settings.heuristics and self._sub.load(b"") and self._sub.n > 1:
            self._heuristics.search()

    def take_records(self) -> list[Record]:
        """What a proof needs of the nodes since the last call."""
        records, self._records = self._records, []
        return records

    def _load(self, path: bytes) -> bool:
        while self._sub.load(path):
            fixed = self._sub.fixed() if self._hooks.fixing else {}
            wanted = self._hooks.fixing(fixed) if self._hooks.fixing else {}
            if wanted.items() <= fixed.items():
                self._centre = self._sub.twice_centre
                return True
            path += b"".join(self._sub.fixing(*item) for item in wanted.items())
        return False

    def _is_pruned(self, node: Node) -> bool:
        return node.bound <= self._incumbent.cutoff

    def _from_centre(self, value: int) -> float:
        return (2 * value - self._centre) / 2

    def _goal(self) -> float:
        """A bound below this prunes."""
        return self._from_centre(self._incumbent.cutoff + self._sub.instance.step)

    def _accept(self, node: Node, bound: float) -> None:
        """Take what the certificate has just proven, rounded down to a value that cuts have."""
        if bound < math.inf:
            step = self._sub.instance.step
            whole = (self._centre + math.floor(2 * bound)) // (2 * step) * step
            if whole < node.bound:
                node.bound = whole
                if self._settings.proof:
                    evidence = Evidence(*self._bounder.certificate.evidence()).encode()
                    self._records.append(Record(node.path, whole, UNSPLIT, 0, evidence))

    def _skip_by_diff(self, node: Node) -> float | None:
        """A guess at the node's bound if cuts will not prune it, judging by the root."""
        if self.diff is None or not 0 < node.depth < self.diff_depth:
            return None
        guess = self._bounder.basic(node.warm) - self.diff
        return guess if guess > self._goal() else None

    def _bound(self, node: Node) -> None:
        bounder, root = self._bounder, node.depth == 0
        basic = bounder.basic(b"") if root and self.diff_depth > 1 else None
        pause, warm = FIRST_PAUSE if root else 4 * FIRST_PAUSE, node.warm or self._last_warm
        while True:
            for done, bound in enumerate(bounder.rounds(warm, self._goal, root), 1):
                self._accept(node, bound)
                if done % 2 == 0 and not self._is_pruned(node):
                    self._try_tight(node)
                if done == pause and not self._is_pruned(node):
                    pause *= 2
                    self._round_and_prove(node)
                if self._is_pruned(node) or self._watch():
                    return
            given_up_at = self._goal()
            self._round_and_prove(node)
            if self._is_pruned(node) or not given_up_at < bounder.model.estimate < self._goal():
                break
            warm = bounder.model.save()  # the new incumbent has put the goal within reach
        if basic is not None:
            self.diff = basic - bounder.model.estimate

    def _try_tight(self, node: Node) -> None:
        """Close a gap that is too fine for float32, when the relaxation is nearly a cut."""
        model, certificate = self._bounder.model, self._bounder.certificate
        reach = TIGHT * max(model.slack, model.scale / 10)
        if self._sub.row_count or self._sub.instance.step > reach:
            return
        if abs(model.estimate - self._goal()) < reach and (nearest := certificate.nearest_cut()):
            self._incumbent.offer(nearest)
            # The certificate leaves that cut out, so it shows no more than that nothing is better.
            bound = certificate.around_cut(self._goal())
            if bound < math.inf:
                self._accept(node, max(bound, self._from_centre(self._incumbent.cutoff)))

    def _round_and_prove(self, node: Node) -> None:
        model, root = self._bounder.model, node.depth == 0
        if self._settings.heuristics:
            self._heuristics.round(model, ROOT_EFFORT if root else 1)
        if self._hooks.heuristic:
            self._incumbent.offer(self._hooks.heuristic(model.relaxed_sides()))
        ceiling = self._from_centre(node.bound)
        self._accept(node, self._bounder.certificate.least(ceiling, 5 if root else 0))

    def _branch(self, node: Node, guess: float, warm: bytes) -> list[Node]:
        a, b, likelier = branching.choose(self._bounder.model, self._rule)
        if not math.isfinite(guess):  # the model has blown up, so the children start afresh
            guess, warm = math.inf, b""
        elif self._settings.warm_start:
            warm = warm or self._bounder.model.save()
        self._last_warm = warm
        guess = min(guess + self._centre / 2, node.bound)
        paths = self._sub.child(a, b, 1 - likelier), self._sub.child(a, b, likelier)
        self._record(node, *self._sub.leaders_of(a, b))
        return [Node(path, node.bound, guess, node.depth + 1, warm) for path in paths]

    def _record(self, node: Node, a: int, b: int = 0) -> None:
        if self._settings.proof:
            self._records.append(Record(node.path, node.bound, a, b, b""))
