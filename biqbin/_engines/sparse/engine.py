"""A node by the sparse semidefinite bound: iterate and separate, and prove now and then."""

from __future__ import annotations

import math
from collections.abc import Generator
from itertools import count

from biqbin._engines.proof.recorder import Recorder, Step, semidefinite
from biqbin._engines.protocol import Bound, Context, Node, Split
from biqbin._engines.shared.contracting import ContractingEngine
from biqbin._engines.shared.fiedler import fiedler_order
from biqbin._engines.sparse import warm
from biqbin._engines.sparse.certificate import Certificate
from biqbin._engines.sparse.factor import Factor
from biqbin._engines.sparse.separation import separate

# A round has this many iterations.
ITERATIONS = 12
# The rank is a multiple of this, which suits the vector kernels.
RANK_UNIT = 32
# It is this many times the square root of the vertices. With a rank below 100, the certificate of a
# large lattice lags behind the model.
RANK_FACTOR = 5
# It is at most this.
MOST_RANK = 128
# A new cut must be violated by this much.
LEAST_VIOLATION = 0.02
# Above the goal, the barrier's slack is this share of the distance to the goal.
SLACK_OVER = 0.2
# Below the goal, the slack is this share of that distance.
SLACK_UNDER = 0.6
# For each vertex the slack is at least this, in units of the mean row norm.
LEAST_SLACK = 2e-6
# It is at most this, in the same units.
MOST_SLACK = 3e-3
# Above this measure of oscillation, the steps are too long unless it is dying down.
OSCILLATION_LIMIT = 3e-4
# The step size is then multiplied by this.
STEP_SHRINK = 0.8
# The bound is estimated again when the number of rounds has grown by this factor.
CHECK_GROWTH = 1.15
# Certificates get this share of the time, unless the goal is within reach.
PROOF_SHARE = 0.2
# The root branches when the last third of its rounds has closed less than this share of the gap.
ROOT_PROGRESS = 0.01
# Any other node branches when they have closed less than this share.
PROGRESS = 0.15
# Pairs are fixed once the gap is below this many mean row norms.
FIXING_GAP = 0.05
# That needs a dense inverse, so it is done only up to this many vertices.
FIXING_VERTICES = 5000
# The node is contracted again when this many pairs for each vertex are fixed.
SHRINK = 0.5
# A dive keeps the edges at which X is this near to a rounded cut. The values take turns.
DIVE_TOLERANCES = 0.05, 0.3, 0.15
# Dives get this share of the time.
DIVE_SHARE = 0.1
# The root gets at least this many rounds.
ROOT_ROUNDS = 20
# Any other node gets at least this many rounds.
NODE_ROUNDS = 6


class SparseEngine(ContractingEngine):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = context.settings
        self._largest = 7 if settings.heptagonal else 5 if settings.pentagonal else 3
        self._step_scale = 1.0
        # This says whether the last factorisation was too wide to fit into memory.
        self._too_wide = False
        # The last certificate took this many seconds.
        self._proof_seconds = 0.0
        self._factor: Factor

    def _load(self, start: bytes) -> None:
        # With neighbours close together in memory, each core's cache holds a region of the graph.
        self.contraction = self.contraction.renumbered(fiedler_order(self.contraction.graph))
        context, contraction = self._context, self.contraction
        n, name = contraction.instance.n, context.settings.instruction_set
        rank = min(MOST_RANK, RANK_UNIT * math.ceil(RANK_FACTOR * math.sqrt(n) / RANK_UNIT))
        self._factor = Factor(contraction.graph, rank, name, context.interrupt, context.seed)
        self._factor.step_scale = self._step_scale
        if start:
            warm.load(self._factor, start, contraction.labels)

    def _save(self) -> bytes:
        return warm.save(self._factor, self.contraction.originals)

    def split(self, node: Node) -> Split:
        factor, contraction = self._factor, self.contraction
        a, b, likelier = factor.branching_pair()
        guess = contraction.offset + contraction.instance.total / 2 + factor.estimate
        if not math.isfinite(guess):
            guess, self._last_warm = math.inf, b""
        elif self._context.settings.warm_start:
            self._last_warm, self._step_scale = self._save(), factor.step_scale
        a, b = contraction.originals[a], contraction.originals[b]
        return Split(contraction.path, a, b, likelier, guess, self._last_warm)

    def _from_centre(self, value: int) -> float:
        return (2 * (value - self.contraction.offset) - self.contraction.instance.total) / 2

    def _goal(self) -> float:
        """A bound below this prunes."""
        return self._from_centre(self.contraction.offset + self._wanted())

    def _rounds(self, node: Node, cold: bool) -> Generator[Bound | None, None, bytes]:
        context, factor = self._context, self._factor
        least, progress = (NODE_ROUNDS, PROGRESS) if node.depth else (ROOT_ROUNDS, ROOT_PROGRESS)
        # For each round with a check, this holds the best estimate of the bound until then.
        guesses: dict[int, float] = {}
        best = oscillation = math.inf
        fixes = factor.n <= FIXING_VERTICES and not context.recorder
        fixing_gap = FIXING_GAP * factor.scale if fixes else 0
        due, checked_at, proven_at = 3.0, context.seconds, context.seconds
        speed_up = 1 if node.depth else context.root_speed_up
        for done in count(1):
            before = factor.seconds
            oscillation = self._round(best, oscillation, separating=done > 2 or not cold)
            context.seconds += (factor.seconds - before) / speed_up
            yield None
            if done < due:
                continue
            self._find_solutions(len(guesses), context.seconds - checked_at)
            due, checked_at = CHECK_GROWTH * done + 1, context.seconds
            certificate = Certificate(factor, context.interrupt)
            best = guesses[done] = min(best, certificate.guess)
            gap = certificate.guess - self._goal()
            # If the certificate's estimate lags behind the model's, it will still catch up.
            lagging = factor.estimate - self._goal() < gap / 2
            since = done / 3 if lagging and not node.depth else 2 * done / 3
            earlier = min((g for k, g in guesses.items() if k <= since), default=math.inf)
            stalled = done >= least and not earlier - best > progress * abs(best - self._goal())
            if stalled or gap < 0 or PROOF_SHARE * (checked_at - proven_at) >= self._proof_seconds:
                yield self._prove(certificate, node)
                proven_at = context.seconds
            fixed, stalled = b"", stalled or self._too_wide
            if gap < 0:  # The guess was too low, as it is where the relaxation is nearly tight.
                gap = certificate.proven_at - self._goal()
            if 0 < gap < fixing_gap:
                fixed, fixing_gap = certificate.fixed_joins(self._goal()), gap / 3
            context.seconds += certificate.seconds
            if stalled or len(fixed) // 8 > SHRINK * factor.n:
                return fixed
        raise AssertionError

    def _find_solutions(self, turn: int, seconds: float) -> None:
        cut = self._factor.hyperplane()
        self._rounder.offer(self.contraction, cut)
        joins = self._factor.confident_joins(cut, DIVE_TOLERANCES[turn % len(DIVE_TOLERANCES)])
        if len(joins) // 8 > self._factor.n / 4:
            self._rounder.dive(self.contraction, joins, DIVE_SHARE * seconds)

    def _round(self, guess: float, oscillation: float, separating: bool) -> float:
        """Returns the oscillation after it."""
        factor = self._factor
        if separating:
            separate(factor, self._largest, LEAST_VIOLATION)
        size = factor.scale * factor.n
        goal = self._goal()
        slack = max(SLACK_OVER * (guess - goal), SLACK_UNDER * (goal - factor.estimate))
        factor.iterate(ITERATIONS, max(LEAST_SLACK * size, min(MOST_SLACK * size, slack)))
        now = factor.oscillation
        if now > max(OSCILLATION_LIMIT, STEP_SHRINK * oscillation):
            factor.step_scale = max(STEP_SHRINK * factor.step_scale, 0.01)
        elif now < OSCILLATION_LIMIT / 10:
            factor.step_scale = min(1, 1.01 * factor.step_scale)
        return now

    def _prove(self, certificate: Certificate, node: Node) -> Bound | None:
        instance, before = self.contraction.instance, certificate.seconds
        bound = certificate.prove(self._goal(), self._from_centre(node.bound))
        self._proof_seconds = certificate.seconds - before or self._proof_seconds
        self._too_wide = certificate.too_wide
        if not bound < math.inf:
            return None
        whole = (instance.total + math.floor(2 * bound)) // (2 * instance.step) * instance.step
        rest, value = self.contraction, self.contraction.offset + whole

        def record(to: Recorder) -> None:
            # A proof lists the vertices as the core does.
            order = sorted(range(instance.n), key=rest.originals.__getitem__)
            table, gamma = self._factor.gons(sorted(range(instance.n), key=order.__getitem__))
            evidence = semidefinite(table, gamma, 0, [certificate.y[v] for v in order])
            to.bound(Step.SEMIDEFINITE, rest.path, value, sorted(rest.originals), evidence)

        return Bound(value, record)
