"""Rounds of the bundle method at one node, until it is pruned or given up."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from biqbin._bound.certificate import Certificate
from biqbin._bound.lowrank import LowRank
from biqbin._bound.model import Model
from biqbin._bound.subproblem import Subproblem
from biqbin._native.runtime import Watch
from biqbin._settings import Settings
from biqbin._tune import tune

ROOT_ROUNDS = tune("ROOT_ROUNDS", 15)  # at least: all other nodes inherit the root's cuts
NODE_ROUNDS = tune("NODE_ROUNDS", 4)  # at least, since progress is measured over SPAN rounds
COLD_ROUNDS = tune("COLD_ROUNDS", 8)  # at least, without a warm start
MOST_ROUNDS = 400
SPAN = tune("SPAN", 2)
HORIZON = tune("HORIZON", 16.0)  # give up if the goal is more rounds away, at the latest pace
ROOT_HORIZON = tune("ROOT_HORIZON", 16.0)
NEEDED_SLACK = tune("NEEDED_SLACK", 0.85)  # the share of the slack that a certificate uses up
SHARPEN = tune("SHARPEN", 0.8)  # the barrier's floor shrinks so in each round under the goal
GROW_AFTER = tune("GROW_AFTER", 6)  # failed certificates between two rises of the rank
MOST_UNDER = tune("MOST_UNDER", 30)
AIM = tune("AIM", 0.3)
BASIC_ROUNDS = 3  # enough for the relaxation without cuts, from a warm start


class Bounder(ABC):
    """Goals and bounds are measured from the subproblem's centre."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.certificate = Certificate(model)

    @abstractmethod
    def basic(self, warm: bytes) -> float:
        """Solve the relaxation without cuts, and estimate its value."""

    @abstractmethod
    def rounds(self, warm: bytes, goal: Callable[[], float], root: bool) -> Iterator[float]:
        """Yield a proven bound, mostly infinite, after each round. Stop when it is hopeless."""


class LowRankBounder(Bounder):
    model: LowRank

    def __init__(self, sub: Subproblem, settings: Settings, watch: Watch, seed: int) -> None:
        super().__init__(LowRank(sub, settings, watch, seed))
        if sub.load(b""):
            self.model.find_penalties()

    def basic(self, warm: bytes) -> float:
        self.model.load(warm, False)
        for _ in range(BASIC_ROUNDS if warm else 2 * BASIC_ROUNDS):
            self.model.iterate(self.model.estimate)
        return self.model.estimate

    def rounds(self, warm: bytes, goal: Callable[[], float], root: bool) -> Iterator[float]:
        model = self.model
        model.load(warm)
        least = ROOT_ROUNDS if root else NODE_ROUNDS if warm else COLD_ROUNDS
        horizon = ROOT_HORIZON if root else HORIZON
        estimates: list[float] = []
        failures = under = 0
        while len(estimates) < MOST_ROUNDS and under < MOST_UNDER:
            model.iterate(goal())
            estimates.append(model.estimate)
            gap = model.estimate - goal()
            if gap < -NEEDED_SLACK * model.slack:
                STATS["tries"] += 1
                yield self.certificate.below(goal())
                failures += 1
                if failures % GROW_AFTER == 0:
                    model.grow()
                    STATS["grow"] += 1
            else:
                yield math.inf
            if gap < 0:
                under += 1
                model.sharpen(SHARPEN)
            elif len(estimates) >= least:
                pace = (estimates[-1 - SPAN] - estimates[-1]) / SPAN
                if not gap + AIM * model.slack < horizon * pace:
                    return
            model.separate()
            STATS["rounds"] += 1
            STATS["cuts"] += model.cuts


import collections

STATS = collections.Counter()


def make_bounder(sub: Subproblem, settings: Settings, watch: Watch, seed: int) -> Bounder:
    if settings.bound == "ipm":
        from biqbin._bound.published import PublishedBounder  # loads SciPy's LAPACK

        return PublishedBounder(sub, settings, watch, seed)
    return LowRankBounder(sub, settings, watch, seed)
