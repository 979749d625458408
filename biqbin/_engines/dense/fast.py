"""The rounds of the low-rank model: when to try a certificate, to branch early, or to fall back.

The model's estimate lies below the relaxation's value by the barrier's *slack*, and a certificate
needs about that much room. So distances to the goal are measured in slacks here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from biqbin._engines.dense.bounder import Bounder
from biqbin._engines.dense.lowrank import LowRank
from biqbin._engines.dense.subproblem import Subproblem
from biqbin._engines.dense.warm_rounds import WarmRounds
from biqbin._native.runtime import Interrupt
from biqbin._records import NamedTuple
from biqbin._settings import Settings


class EarlyBranching(NamedTuple):
    """When the bundle method stops working on a node that it has not pruned."""

    # The root gets at least this many rounds, because all other nodes inherit its cuts.
    least_root_rounds: int = 10
    # A node with a warm start gets at least this many, which is enough to measure its pace.
    least_warm_rounds: int = 3
    # A node without one gets at least this many.
    least_cold_rounds: int = 8
    # No node gets more than this many, and a long root three times as many.
    most_rounds: int = 400
    # The rate at which the estimate falls is measured over this many rounds.
    pace_rounds: int = 2
    # Branch when, at that rate, pruning is more than this many rounds away. Two children cost about
    # as much as that many rounds.
    rounds_to_prune: float = 5.5
    # Under constraints the limit is this, since their multipliers take longer to settle.
    rounds_to_prune_constrained: float = 9
    # At the root it is this.
    rounds_to_prune_root: float = 18
    # With more workers than this waiting for it, the root branches sooner.
    many_workers: int = 16
    # Beyond this many vertices a branch gains little for its cost, so the root goes on longer.
    long_root_from: int = 200
    # A root with hard rows waits this many times as long, since its certificate lags the model.
    hard_root_factor: int = 15
    # Pruning is expected once the estimate is this many slacks below the goal.
    margin: float = 0.6


class Certifying(NamedTuple):
    """What happens at a node whose estimate is below the goal, until a certificate succeeds."""

    # A certificate is tried when the estimate is this many slacks below the goal.
    room: float = 0.9
    # In each round below the goal, the barrier's least weight is multiplied by this.
    barrier_shrink: float = 0.9
    # The rank is raised after each so many failed certificates.
    failures_to_grow: int = 6
    # The node branches after this many rounds below the goal without a proof.
    stall_limit: int = 30
    # While the certificate is known to keep up with the model, a round counts only this much.
    round_weight_without_lag: float = 0.5
    # A node that stalls this many slacks below the goal is a numerical failure of float32.
    failure_depth: float = 5
    # The interior-point method is dear, and branching may cure the node too. So it takes over only
    # after one numerical failure for each so many vertices.
    vertices_a_failure: int = 100


class RankGrowth(NamedTuple):
    """Under many equalities, as in assignment models, the rank may be too low for a certificate."""

    # The certificate is checked for lag from this many equalities on.
    least_equalities: int = 5
    # The check is made after each so many rounds.
    check_every: int = 12
    # The certificate lags if it fails even this many slacks above the estimate.
    lag: float = 3
    # Two lags in a row raise the rank, unless X is nearly of low rank anyway. That shows in the
    # mean of its eigenvalues being this many times their harmonic mean.
    low_rank_unevenness: float = 12
    # The rank is raised at most this many times at a node.
    most_growths: int = 3


BRANCHING, CERTIFYING, GROWTH = EarlyBranching(), Certifying(), RankGrowth()
# From a warm start, this many rounds solve the relaxation without cuts well enough for "diff".
BASIC_ROUNDS = 3


class _Effort(NamedTuple):
    rounds_to_prune: float
    least_rounds: int
    most_rounds: int
    wait: int  # The wait for a certificate is this many times the usual one.


class FastBounder(Bounder):
    """After a fall-back, `model` and `certificate` are those of the interior-point method."""

    def __init__(
        self, sub: Subproblem, settings: Settings, interrupt: Interrupt, seed: int
    ) -> None:
        self._arguments = sub, settings, interrupt, seed
        self._sub, self._model = sub, LowRank(*self._arguments)
        super().__init__(self._model)
        self._certificate = self.certificate
        self._numerical_failures = 0
        if sub.load(b""):
            self._model.find_penalties()

    @cached_property
    def _fallback(self) -> Bounder:
        from biqbin._engines.dense.published import PublishedBounder  # This loads SciPy's LAPACK.

        return PublishedBounder(*self._arguments)

    def save(self) -> bytes:
        """The low-rank model blows up if it starts from the interior-point method's answer."""
        return self._model.save()

    def basic(self, warm: bytes) -> float:
        self.model, self.certificate = self._model, self._certificate
        self._model.load(warm, False)
        for _ in range(BASIC_ROUNDS if warm else 2 * BASIC_ROUNDS):
            self._model.iterate(self._model.estimate)
        return self._model.estimate

    def rounds(self, warm: bytes, goal: Callable[[], float], root: bool) -> Iterator[float]:
        model, certificate = self.model, self.certificate = self._model, self._certificate
        model.load(warm)
        if model.has_warm_steps:
            rounds = WarmRounds(model, certificate)
            while not rounds.has_stalled:
                yield rounds.take_turn(goal())
                if rounds.should_branch:
                    return
            model.shorten_steps()
            model.grow()
        effort = self._root_effort() if root else self._node_effort(bool(warm))
        yield from self._careful_rounds(effort, goal)

    def _careful_rounds(self, effort: _Effort, goal: Callable[[], float]) -> Iterator[float]:
        model, certificate = self._model, self._certificate
        least, wait = effort.least_rounds, effort.wait
        checks_lag = model.equalities >= GROWTH.least_equalities
        checks, lags = self._lag_checks(), True
        estimates: list[float] = []
        failures, rounds_below = 0, 0.0
        while len(estimates) < effort.most_rounds and rounds_below < wait * CERTIFYING.stall_limit:
            model.iterate(goal())
            estimates.append(model.estimate)
            gap = model.estimate - goal()
            if gap < -CERTIFYING.room * model.slack:
                yield certificate.below(goal())
                failures += lags  # Had the certificate succeeded, we would not have been resumed.
                if lags and failures > 1 and failures % wait == 0:
                    model.shorten_steps()
                if not checks_lag and failures % (wait * CERTIFYING.failures_to_grow) == 0:
                    model.grow()
            else:
                yield math.inf
            if checks_lag and len(estimates) % GROWTH.check_every == 0:
                rank, lags = model.rank, next(checks)
                if model.rank > rank:
                    least = len(estimates) + 2 * GROWTH.check_every
            if gap < 0:
                rounds_below += 1 if lags else CERTIFYING.round_weight_without_lag * wait
                model.sharpen(CERTIFYING.barrier_shrink ** (1 / wait if lags else 1))
            elif len(estimates) >= least:
                distance = gap + BRANCHING.margin * model.slack
                if not distance < effort.rounds_to_prune * _pace(estimates, wait):
                    return
            model.separate()
        yield from self._after_stall(goal)

    def _node_effort(self, is_warm: bool) -> _Effort:
        least = BRANCHING.least_warm_rounds if is_warm else BRANCHING.least_cold_rounds
        if self._sub.row_count:
            return _Effort(BRANCHING.rounds_to_prune_constrained, least, BRANCHING.most_rounds, 1)
        return _Effort(BRANCHING.rounds_to_prune, least, BRANCHING.most_rounds, 1)

    def _root_effort(self) -> _Effort:
        sub = self._sub
        wait = BRANCHING.hard_root_factor if sub.instance.form.has_hard_rows else 1
        # Conflicts and a single count gain more from branching than from a long root.
        gains_from_rounds = wait > 1 or not sub.row_count
        size = max(1, sub.n / BRANCHING.long_root_from) if gains_from_rounds else 1
        longer = 1 if self.short_root else wait * size**3
        sooner = 1 if sub.row_count else max(1, self.workers / BRANCHING.many_workers) ** 0.5
        return _Effort(
            max(BRANCHING.rounds_to_prune, BRANCHING.rounds_to_prune_root * longer / sooner),
            BRANCHING.least_root_rounds + 2 * (wait - 1),
            BRANCHING.most_rounds * (1 if longer == 1 else 3),
            wait,
        )

    def _lag_checks(self) -> Iterator[bool]:
        """Each item is one check of whether the certificate lags, which may raise the rank."""
        model, lagged_before, growths_left = self._model, False, GROWTH.most_growths
        while True:
            lags = self._certificate.below(model.estimate + GROWTH.lag * model.slack) == math.inf
            lacks_rank = lags and model.unevenness < GROWTH.low_rank_unevenness and growths_left > 0
            if lacks_rank and lagged_before:
                model.grow()
                growths_left -= 1
            lagged_before = lacks_rank and not lagged_before
            yield lags

    def _after_stall(self, goal: Callable[[], float]) -> Iterator[float]:
        """Fall back on the interior-point method if float32 has failed often enough."""
        model = self._model
        if model.estimate - goal() < -CERTIFYING.failure_depth * model.slack:
            self._numerical_failures += 1
        if self._numerical_failures * CERTIFYING.vertices_a_failure >= self._sub.n:
            self._numerical_failures = 0
            self.model, self.certificate = self._fallback.model, self._fallback.certificate
            yield from self._fallback.rounds(model.save(), goal, False)


def _pace(estimates: list[float], wait: int) -> float:
    """How far the estimate has fallen in a round, lately. A long root looks further back."""
    span = len(estimates) // 3 if wait > 1 else BRANCHING.pace_rounds
    return (estimates[-1 - span] - estimates[-1]) / span
