"""The rounds of the published method (Gusmeroli et al., BiqBin, 2022), with its parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from biqbin._engines.dense.bounder import Bounder
from biqbin._engines.dense.polyhedral import Polyhedral
from biqbin._engines.dense.subproblem import Subproblem
from biqbin._native.runtime import Interrupt
from biqbin._settings import Settings

# The paper's thresholds: larger cuts come in once the worst smaller one is violated by less.
# It writes a cut as half of ours.
PENTAGONAL_BELOW = 2 * 0.2
HEPTAGONAL_BELOW = 2 * 0.4


class PublishedBounder(Bounder):
    def __init__(
        self, sub: Subproblem, settings: Settings, interrupt: Interrupt, seed: int
    ) -> None:
        self._model = Polyhedral(sub, settings, interrupt, seed)
        self._sub, self._settings = sub, settings
        super().__init__(self._model)

    def basic(self, warm: bytes) -> float:
        self._model.load(warm, False)
        return self._model.estimate

    def rounds(self, warm: bytes, goal: Callable[[], float], root: bool) -> Iterator[float]:
        model, given = self._model, self._settings
        model.load(warm)
        # Inherited cuts stand for the rounds that bring in the larger kinds.
        least = given.triag_iter + (0 if warm else given.pent_iter + given.hept_iter)
        before, last = math.inf, given.max_outer_iter + given.extra_iter
        for done in range(last + 1):
            gap = model.estimate + model.slack - goal()
            yield self.certificate.below(goal()) if gap < 0 else math.inf
            # A linear forecast, which is optimistic.
            left = (given.max_outer_iter if done < given.max_outer_iter else last) - done
            if done == last or (done >= least and not gap < left * (before - model.estimate)):
                return
            before = model.estimate
            self._separate(done if not warm else last)
            model.iterate(goal(), min(given.init_bundle_iter + done, given.max_bundle_iter))

    def _separate(self, done: int) -> None:
        model, given = self._model, self._settings
        least = 2 * given.violated_ineq
        wanted = 10 * self._sub.n if given.adjust_tri_ineq else given.tri_ineq
        worst = model.separate(3, 0, wanted, least)
        if worst >= PENTAGONAL_BELOW and done < given.triag_iter:
            return
        if given.pentagonal:
            worst = model.separate(5, 3 * given.pent_trials, given.pent_ineq, least)
        due = worst < HEPTAGONAL_BELOW or done >= given.triag_iter + given.pent_iter
        if given.heptagonal and due:
            model.separate(7, 4 * given.hepta_trials, given.hepta_ineq, least)
