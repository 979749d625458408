"""A node on the dense matrix: enumerate it if it is tiny, else bound it and round."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

from biqbin._engines.dense import enumeration
from biqbin._engines.dense.bounder import Bounder
from biqbin._engines.dense.branching import Branching
from biqbin._engines.dense.fast import FastBounder
from biqbin._engines.dense.heuristics import Heuristics
from biqbin._engines.dense.lowrank import LowRank
from biqbin._engines.dense.squares import with_squares
from biqbin._engines.dense.subproblem import Subproblem
from biqbin._engines.dense.subtree import SubtreeSearch
from biqbin._engines.proof.recorder import MOST_ENUMERATED, Recorder, Step, semidefinite
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree, join
from biqbin._engines.shared.leaves import (
    LIST_CONSTRAINED_UP_TO,
    LIST_DENSE_UP_TO,
    NO_LIMIT,
    TRIAL_STEPS,
    list_solutions,
)
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

# A round takes this many seconds times the rank and the square of the vertices.
ROUND_SECONDS = 7e-10
# It takes this many seconds more for each term of a row.
TERM_SECONDS = 2e-7
# A round of the interior-point method takes this many seconds times the cube of the vertices.
IPM_SECONDS = 3e-8
# The root gets this many times the rounding of another node.
ROOT_EFFORT = 4
# A long root rounds and proves a bound after this many rounds, and after each doubling.
FIRST_PAUSE = 8
# After each so many rounds, a search for a list looks whether the node holds a wanted solution.
LIST_PAUSE = 3
# After each so many rounds, the engine looks whether the relaxation is tight at a solution.
TIGHT_PAUSE = 2
# A node within this many mean row norms of the goal hands its parent's bound down. Its children
# will be pruned at once, so a certificate of its own would be wasted.
NEAR_LEAF = 1.5
# In a proof a certificate costs space too, so there the distance is this.
NEAR_LEAF_IN_PROOF = 6
# Below a node within this many mean row norms of the goal, the search stays in compiled code.
SUBTREE_WITHIN = 4
# Such a subtree takes at most this many seconds, divided by the number of processes. Threads need
# long subtrees to stay off the GIL, and many processes need short ones to share the last nodes.
LONGEST_SUBTREE = 0.4
# A relaxation within this many slacks of a solution may be tight at that solution.
TIGHT = 2.2


def _bounder_kind(settings: Settings) -> Callable[[Subproblem, Settings, Interrupt, int], Bounder]:
    if settings.bound == "ipm":
        from biqbin._engines.dense.published import PublishedBounder  # loads SciPy's LAPACK

        return PublishedBounder
    return FastBounder


def _diff_depth(settings: Settings, workers: int) -> float:
    """The "diff" strategy applies to nodes above this depth."""
    if settings.diff == "always" or (settings.diff, settings.bound) == ("auto", "ipm"):
        return math.inf
    return math.log2(workers) if settings.diff == "auto" else 0  # fewer nodes than ranks


class DenseEngine(SubtreeEngine):
    _tree: SubtreeSearch

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, interrupt, seed = context.settings, context.interrupt, context.seed
        self._settings, self._hooks = settings, context.hooks
        self._incumbent = context.incumbent
        instance = with_squares(context.instance)
        self._sub = Subproblem(instance, settings.presolve, bool(context.recorder))
        self._tiny = min(settings.enumeration, MOST_ENUMERATED if context.recorder else 99)
        self._bounder = _bounder_kind(settings)(self._sub, settings, interrupt, seed)
        self._bounder.short_root, self._bounder.workers = context.short_root, context.workers
        self._heuristics = Heuristics(self._sub, context)
        rule = settings.branching
        if rule == "auto":
            rule = "vertex" if context.instance.row_count or self._hooks.fixing else "pair"
        self._branching = Branching(rule, instance.n)
        self._diff_depth = _diff_depth(settings, context.workers)
        self._fixes = bool(instance.given_rows or self._incumbent.lists)
        # A certificate that does not prune only serves the bound that is shown.
        self._near_leaf = NEAR_LEAF_IN_PROOF if context.recorder else NEAR_LEAF
        # This is the last bound that the certificate has found.
        self._least = math.inf
        # A node without a warm start gets the latest one, since any node's cuts hold in any other.
        self._last_warm = b""
        # If "diff" has skipped the cuts of this node, this is the estimate of its bound.
        self._skipped_at: float | None = None
        self._has_tree = False
        if tree := self._subtree_search():
            self._tree, self._has_tree = tree, True

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        possible = self._load(node.path)
        if self._context.recorder and (implied := self._sub.implications())[1]:
            self._context.recorder.implied(
                node.path, implied[0], map(self._row_in_proof, implied[1])
            )
        if not possible:
            yield Bound(self._incumbent.cutoff)
        elif self._incumbent.lists and self._list():
            yield self._enumerated()
        elif not self._incumbent.lists and enumeration.is_tiny(self._sub, self._tiny):
            self._incumbent.offer(enumeration.best_cut(self._sub, self._settings.instruction_set))
            yield self._enumerated()
        else:
            if node.depth == 0 and self._settings.heuristics:
                self._heuristics.search()
            if node.depth == 0:
                yield None
            self._skipped_at = self._skip_by_diff(node)
            if self._skipped_at is None:
                yield from self._rounds(node)

    def split(self, node: Node) -> Split | Subtree:
        model = self._bounder.model
        if self._has_tree and self._has_small_subtree(node):
            return self._search_below(node)
        a, b, likelier = self._branching.choose(model)
        guess, warm = model.guess, b""
        if self._skipped_at is not None:
            guess, warm = self._skipped_at + self._sub.twice_centre / 2, node.warm
        # If the model has blown up, the children start afresh.
        if not (math.isfinite(guess) and model.slack >= 0):
            guess, warm = math.inf, b""
        elif self._settings.warm_start:
            warm = warm or self._bounder.save()
        self._last_warm = warm
        return Split(self._sub.path + self._fixed_joins(), a, b, likelier, guess, warm)

    def _subtree_search(self) -> SubtreeSearch | None:
        """None if each node needs the attention of Python."""
        context, bounder, settings = self._context, self._bounder, self._settings
        if self._sub.instance.row_count or self._incumbent.lists or any(self._hooks):
            return None
        if settings.node_limit or not (settings.warm_start and isinstance(bounder.model, LowRank)):
            return None
        rounding = self._heuristics.rounding if settings.heuristics else None
        parts = bounder.model, bounder.certificate, self._branching, rounding
        return SubtreeSearch(*parts, context, max(self._tiny, 1), self._record)

    def _has_small_subtree(self, node: Node) -> bool:
        model = self._bounder.model
        if not (isinstance(model, LowRank) and model.has_warm_steps):
            return False
        is_near = abs(model.estimate - self._goal()) < SUBTREE_WITHIN * model.scale
        return is_near and node.depth > 0 and node.depth >= self._diff_depth

    def _aim(self) -> None:
        self._tree.read_cutoff()

    def _search_below(self, node: Node) -> Subtree:
        processes = self._context.workers / self._context.threads
        self._tree.work_seconds = self._round_seconds()
        searched = self._search(self._slice_seconds(LONGEST_SUBTREE / processes), 2**62)
        left = self._tree.open_nodes()
        starts = [(guess, warm) for _, guess, warm in left]
        return Subtree([(path, node.bound) for path, _, _ in left], searched, starts)

    def _round_seconds(self) -> float:
        model, n = self._bounder.model, self._sub.n
        seconds = (
            ROUND_SECONDS * n**2 * model.rank if isinstance(model, LowRank) else IPM_SECONDS * n**3
        )
        return seconds + TERM_SECONDS * self._sub.instance.term_count

    def _load(self, path: bytes) -> bool:
        while self._sub.load(path):
            fixed = self._sub.fixed() if self._hooks.fixing else {}
            wanted = self._hooks.fixing(fixed) if self._hooks.fixing else {}
            if wanted.items() <= fixed.items():
                return True
            path += b"".join(join(0, v, side) for v, side in wanted.items())
        return False

    def _enumerated(self) -> Bound:
        cutoff = self._incumbent.cutoff
        return Bound(cutoff, lambda to: to.bound(Step.ENUMERATED, self._sub.path, cutoff))

    def _list(self) -> bool:
        sub = self._sub
        most = LIST_CONSTRAINED_UP_TO if sub.row_count else LIST_DENSE_UP_TO
        if sub.n > (MOST_ENUMERATED if self._context.recorder else most):
            return False
        small, offset = sub.as_instance()
        steps = TRIAL_STEPS if sub.n > enumeration.PLAIN_LIMIT else NO_LIMIT
        return list_solutions(self._context, small, offset, sub.expanded, steps)

    def _goal(self) -> float:
        """A bound below this prunes."""
        return self._sub.from_centre(self._incumbent.cutoff + self._sub.instance.step)

    def _proven(self, bound: float, least: int | None = None) -> Bound | None:
        """What the certificate has just shown, rounded down to a value that cuts have."""
        if not bound < math.inf:
            return None
        whole = self._sub.value_below(bound)
        value = whole if least is None else max(whole, least)
        return Bound(value, partial(self._record, value))

    def _row_in_proof(self, row: int) -> int:
        """A proof lists the form's own rows first, and then ours."""
        return self._context.instance.given_rows + row

    def _record(self, value: int, recorder: Recorder, fixed: bytes = b"") -> None:
        table, gamma, unit, y, rows, exclusion, sides = self._bounder.certificate.evidence()
        rows = [(self._row_in_proof(row), multiplier) for row, multiplier in rows]
        evidence = semidefinite(table, gamma, unit, y, rows, exclusion, sides)
        path, vertices = self._sub.path, self._sub.vertices()
        recorder.bound(Step.SEMIDEFINITE, path, value, vertices, evidence, fixed)

    def _skip_by_diff(self, node: Node) -> float | None:
        """A guess at the node's bound if cuts will not prune it, judging by the root."""
        diff = self._context.learnt.get("diff")
        if diff is None or not 0 < node.depth < self._diff_depth:
            return None
        guess = self._bounder.basic(node.warm) - diff
        return guess if guess > self._goal() else None

    def _rounds(self, node: Node) -> Iterator[Bound | None]:
        bounder, root = self._bounder, node.depth == 0
        basic = bounder.basic(b"") if root and self._diff_depth > 1 else None
        warm = node.warm or self._last_warm
        while True:
            yield from self._with_pauses(node, bounder.rounds(warm, self._goal, root))
            given_up_at = self._goal()
            yield self._round_and_prove(node)
            if not given_up_at < bounder.model.estimate < self._goal():
                break
            warm = bounder.save()  # the new incumbent has put the goal within reach
        if basic is not None:
            self._context.learnt["diff"] = basic - bounder.model.estimate

    def _with_pauses(self, node: Node, turns: Iterator[float]) -> Iterator[Bound | None]:
        """The bounder's turns, each of some rounds, with the work that is due between them."""
        is_root, done = node.depth == 0, 0
        # Each of these is the number of rounds after which that work is next due.
        list_due = LIST_PAUSE if self._incumbent.lists and not is_root else math.inf
        tight_due = TIGHT_PAUSE
        rounding_due = FIRST_PAUSE if is_root else 4 * FIRST_PAUSE
        for turn, (bound, rounds) in enumerate(self._counted(turns)):
            done += rounds
            # Most nodes end with their first turn, and each yield passes through much Python.
            if bound < math.inf or is_root or turn > 0:
                yield self._proven(bound)
            if done >= list_due:
                list_due = done + LIST_PAUSE
                if self._has_wanted():
                    return
            if done >= tight_due:
                tight_due = done + TIGHT_PAUSE
                if tight := self._try_tight():
                    yield tight
            if done >= rounding_due:
                rounding_due *= 2
                yield self._round_and_prove(node)

    def _counted(self, turns: Iterator[float]) -> Iterator[tuple[float, int]]:
        """Each turn's bound and its number of rounds, whose work is added to the engine's."""
        model = self._bounder.model
        before = model.rounds
        for bound in turns:
            # A fall-back changes the model, and each model counts its own rounds.
            rounds = model.rounds - before if self._bounder.model is model else 1
            model = self._bounder.model
            before = model.rounds
            self._context.seconds += rounds * self._round_seconds()
            yield bound, rounds

    def _has_wanted(self) -> bool:
        """Whether a solution of the node belongs in the list, so that no bound will prune it."""
        x = self._heuristics.glance(self._bounder.model)
        self._incumbent.offer(x)
        value = self._sub.instance.value(x) if x else None
        return value is not None and value > self._incumbent.cutoff

    def _try_tight(self) -> Bound | None:
        """Close a gap that is too fine for float32, when the relaxation is nearly a cut."""
        model, certificate = self._bounder.model, self._bounder.certificate
        reach = TIGHT * max(model.slack, model.scale / 10)
        if self._sub.instance.step > reach:
            return None
        if abs(model.estimate - self._goal()) < reach and (nearest := certificate.nearest_cut()):
            self._incumbent.offer(nearest)
            value = self._sub.instance.value(nearest)
            if value is not None and self._sub.from_centre(value) < model.estimate - reach:
                return None
            # The certificate leaves that cut out, so it shows no more than that nothing is better.
            return self._proven(certificate.around_cut(self._goal()), self._incumbent.cutoff)
        return None

    def _round_and_prove(self, node: Node) -> Bound | None:
        model, root = self._bounder.model, node.depth == 0
        if self._settings.heuristics:
            self._heuristics.round(model, ROOT_EFFORT if root else 1)
        if self._hooks.heuristic:
            self._incumbent.offer(self._hooks.heuristic(self._relaxed_sides()))
        if (
            not root
            and not self._fixes
            and 0 < model.estimate - self._goal() < self._near_leaf * model.scale
        ):
            return None
        ceiling = self._sub.from_centre(node.bound)
        self._least = self._bounder.certificate.least(ceiling, 5 if root else 0)
        return self._proven(self._least)

    def _relaxed_sides(self) -> list[float]:
        """A vertex 0 that nothing is tied to, as in Max-Cut, is at right angles to all others. The
        sides are then measured along the direction in which the vectors spread most."""
        model, instance = self._bounder.model, self._sub.instance
        has_fields = instance.form.edges.products < len(instance.form.edges.head)
        if has_fields or instance.row_count or self._sub.fixed() or instance.n == 1:
            return model.relaxed_sides()
        import numpy as np

        from biqbin._engines.dense.relaxation import vectors_of

        vectors = vectors_of(model, instance.n)[1:]
        heights = vectors @ np.linalg.eigh(vectors.T @ vectors)[1][:, -1]
        return [0, *((1 - heights.clip(-1, 1)) / 2).tolist()]

    def _fixed_joins(self) -> bytes:
        """The joins that the certificate proves. Under rows, many variables are nearly decided."""
        proven = self._skipped_at is None and self._least < math.inf
        if not (proven and self._fixes):
            return b""
        fixed = self._bounder.certificate.fixed_sides(self._goal(), self._least)
        joins = b"".join(join(*self._sub.originals_of(0, v), side) for v, side in fixed)
        if joins and self._context.recorder:
            self._record(self._incumbent.cutoff, self._context.recorder, joins)
        return joins
