"""A node by cycle packing: separate, iterate, round, and fix edges until it shrinks no more."""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import partial
from itertools import count

from biqbin._engines.cycles import warm
from biqbin._engines.cycles.packing import Packing
from biqbin._engines.cycles.separation import Separator
from biqbin._engines.proof.evidence import naturals, reals
from biqbin._engines.proof.recorder import Recorder, Step
from biqbin._engines.protocol import Bound, Node, Split
from biqbin._engines.shared.contracting import ContractingEngine

# A round has this many iterations.
ITERATIONS = 30
# Without a warm start, this many rounds look only for short cycles.
SHORT_ROUNDS = 3
# A short cycle lies within this many vertices of where its search begins.
SHORT_REACH = 32
# A later search for cycles settles at most this many vertices.
REACH = 300
# The searches of a round scan this many arcs for each term of a sweep.
SEARCH_SHARE = 0.3
# At first, a new cycle must be violated by this much.
FIRST_VIOLATION = 0.02
# The threshold is halved whenever next to nothing is found, down to this.
LEAST_VIOLATION = 1e-5
# The node is contracted again when this many edges for each vertex are fixed.
SHRINK = 0.25
# There is a dive after each so many rounds.
DIVE_EVERY = 6
# A dive keeps the edges that are nearer than this to 0 or 1. The values take turns.
DIVE_TOLERANCES = 0.03, 0.3, 0.12
# Dives get this share of the time.
DIVE_SHARE = 0.15
# The root branches when, at the latest pace, pruning is more than this many rounds away for each
# round done.
ROOT_HORIZON = 12
# For any other node the same limit is this.
HORIZON = 3
# The pace is measured over at least this many rounds.
LEAST_ROUNDS = 4
# A proof gets a bound that does not prune only after this many rounds, and after each doubling.
FIRST_RECORD = 16
# A sweep takes this many seconds for each term.
TERM_SECONDS = 2.2e-9
# Separation takes this many seconds for each arc that it scans.
ARC_SECONDS = 2.5e-8


class CycleEngine(ContractingEngine):
    shrinks_nodes = True

    edge_seconds = 5e-7
    _packing: Packing

    def split(self, node: Node) -> Split:
        originals, (a, b, likelier) = self.contraction.originals, self._packing.branching_edge()
        if self._context.settings.warm_start:
            self._last_warm = self._save()
        path, guess = self.contraction.path, self.contraction.offset + self._packing.estimate
        return Split(path, originals[a], originals[b], likelier, guess, self._last_warm)

    def _load(self, start: bytes) -> None:
        self._packing = Packing(self.contraction.instance, self._context.interrupt)
        if start:
            warm.load(self._packing, start, self.contraction.labels)

    def _save(self) -> bytes:
        return warm.save(self._packing, self.contraction.originals)

    def _rounds(self, node: Node, cold: bool) -> Generator[Bound | None, None, bytes]:
        context, contraction, packing = self._context, self.contraction, self._packing
        separator = Separator(packing, contraction.graph.hub, context.seed + node.depth)
        step, least = contraction.instance.step, FIRST_VIOLATION
        horizon, estimates = HORIZON if node.depth else ROOT_HORIZON, [math.inf]
        dived_at = context.seconds
        separator.span()
        for done in count(1):
            before = TERM_SECONDS * packing.work + ARC_SECONDS * separator.work
            if self._separate(separator, least, cold and done <= SHORT_ROUNDS) * 500 < packing.n:
                least = max(least / 2, LEAST_VIOLATION)
            packing.iterate(ITERATIONS)
            value = contraction.offset + packing.prove(bool(context.recorder)) // step * step
            bound = Bound(value, partial(self._record, value, b""))
            # A certificate is large, so a proof gets one only now and then.
            due = not context.recorder or (done >= FIRST_RECORD and done.bit_count() == 1)
            yield bound if due or value <= context.incumbent.cutoff else None
            cut = separator.span()
            context.seconds += TERM_SECONDS * packing.work + ARC_SECONDS * separator.work - before
            self._rounder.offer(contraction, cut)
            if done % DIVE_EVERY == 0:
                joins = separator.confident_joins(
                    DIVE_TOLERANCES[done // DIVE_EVERY % len(DIVE_TOLERANCES)]
                )
                self._rounder.dive(contraction, joins, DIVE_SHARE * (context.seconds - dived_at))
                dived_at = context.seconds
            yield bound if value <= context.incumbent.cutoff else None
            wanted = self._wanted()
            fixed = packing.fixed_joins(wanted)
            estimates.append(min(estimates[-1], packing.estimate))
            span = max(LEAST_ROUNDS, done // 3)
            pace = (estimates[max(0, done - span)] - estimates[-1]) / span
            stalled = not estimates[-1] - wanted < horizon * (done + LEAST_ROUNDS) * pace
            if stalled or (len(fixed) // 8 >= SHRINK * packing.n and done > 1):
                fixed = fixed if len(fixed) // 8 >= SHRINK * packing.n / 4 else b""
                if context.recorder and fixed:
                    self._record(context.incumbent.cutoff, fixed, context.recorder)
                elif context.recorder:
                    yield bound
                return fixed
        raise AssertionError

    def _record(self, value: int, fixed: bytes, recorder: Recorder) -> None:
        node, (shift, gammas, sizes, walks) = self.contraction, self._packing.evidence()
        evidence = naturals([shift]) + reals(gammas) + naturals(sizes) + naturals(walks)
        recorder.bound(Step.CYCLES, node.path, value, node.originals, evidence, node.lifted(fixed))

    def _separate(self, separator: Separator, least: float, short: bool) -> int:
        packing = self._packing
        added = separator.from_tree(least, 0 if short else packing.n)
        if short:
            return added + separator.from_searches(least, SHORT_REACH, 100 * packing.m)
        budget = SEARCH_SHARE * (packing.term_count + packing.m)
        return added + separator.from_searches(least, REACH, budget)
