"""Several engines on one node, each with a share of the work that follows its prospects.

The next slice of work goes to the contender that is furthest behind its share, and a contender
that has not begun counts its quoted root as work done. So the cheapest engine starts, and an
expensive one joins only when as much has been spent in vain. Slices grow with the work so far.
"""

from __future__ import annotations

import math
from collections.abc import Generator

from biqbin._engines.protocol import Context, Node, Quote
from biqbin._engines.registry import is_in_time, plugin, quotes
from biqbin._log import log
from biqbin._records import replace
from biqbin._search.scheduler.contender import Contender
from biqbin._search.scheduler.station import Site, Station, site_after

# A slice is this share of all the work so far.
SLICE = 0.1
# The prior h of `Contender` is at most this many typical fields of a vertex, which is about what
# the trees of dense Max-Cut graphs show.
HEIGHT_IN_FIELDS = 0.4
# It is also so small that the best root is taken to need at least exp(2.5) nodes, but no smaller
# than it would be for a gap of one step.
LEAST_EXPONENT = 2.5
# An estimate that lies 2^8 times as far ahead as the work so far is trusted half as much.
TRUSTED_DOUBLINGS = 8
# A rival whose estimate is merely a guess keeps at least this weight, where the best has 1.
LEAST_WEIGHT = 0.02
# A root can close a wide gap late, so one that is under way keeps this weight times its promise.
LEAST_WEIGHT_IN_ROOT = 0.1
# While another root is under way, an engine waits until this share of its quote has been spent.
LEAST_STAKE = 0.4
# Beside a tree it waits for this share, since a tree's first estimate rests on a poor incumbent.
LEAST_STAKE_BESIDE_TREE = 0.1
# The best tree is hopeless if it needs more than this many times the work so far.
HOPELESS = 1000
# The promise of the untried engines then counts this many times.
DOUBT = 3
# For `--root`, the other engines may each take this many times the work of the first to finish.
ROOT_ONLY_FACTOR = 2
# They may take this many seconds more.
ROOT_ONLY_SECONDS = 1


class Contest:
    def __init__(self, node: Node, context: Context) -> None:
        self._node, self._context = node, context
        # Engines start from this bound and not from each other's, so each shows what it can do.
        self._start = replace(node)
        settings = context.settings
        # A limit on nodes is about one tree, and below the root a wrong choice costs little.
        self.grows_trees = not (node.depth or settings.node_limit or settings.root)
        self.contenders: dict[str, Contender] = {}

    def enter(self, site: Site, path: bytes, offers: dict[str, Quote]) -> None:
        """Add the engines that have quoted, unless they have begun on a larger graph."""
        context = self._context
        timely = {name: q for name, q in offers.items() if is_in_time(q, context.settings)}
        for name, quote in (timely if timely or self.contenders else offers).items():
            old = self.contenders.get(name)
            if old is None or not old.seconds:
                if quote.is_shared and not self._node.depth:
                    quote = quote._replace(root_seconds=quote.root_seconds / context.root_speed_up)
                station, node = Station(name, site, context), replace(self._start, path=path)
                self.contenders[name] = Contender(station, quote, node, context)

    def share_joins(self, source: Contender) -> None:
        """Let the others work on what is left after the joins that one engine's root has proven."""
        context, path = self._context, source.station.last_path
        if path != source.root.path or self._node.depth:
            site = site_after(context, path)
            offers = quotes(site.instance, context.settings, context.hooks)
            offers.pop(source.station.name, None)
            self.enter(site, path, offers)

    def decide(self) -> Generator[None, None, Contender]:
        """Work until an engine has solved the node, or the most promising has finished its root."""
        while True:
            weights = self.weights()
            best = max(weights, key=weights.__getitem__)
            runners = self._for_root_only() if best.has_root else self.runners(weights)
            if not runners:
                return best
            contender = self.next_turn({c: weights[c] for c in runners})
            yield from self.run_slice(contender)
            if contender.is_finished:
                return contender

    def runners(self, weights: dict[Contender, float]) -> list[Contender]:
        """The contenders that may be given work."""
        waiting = [c for c in weights if self.grows_trees or not c.has_root]
        return [c for c in waiting if weights[c]] or waiting[:1]

    def run_slice(self, contender: Contender) -> Generator[None, None, None]:
        """A slice ends early with a root or a plan, since that is news for the weights."""
        until, stage = contender.seconds + self.slice_seconds(), _stage(contender)
        while _stage(contender) == stage:
            contender.advance()
            self._node.bound = min(self._node.bound, contender.root.bound)
            if contender.is_finished:
                return
            yield
            if contender.seconds + contender.next_round_seconds > until:
                break
        if contender.has_root and not stage[0]:
            self.share_joins(contender)

    def slice_seconds(self) -> float:
        return SLICE * self._seconds()

    def next_turn(self, weights: dict[Contender, float]) -> Contender:
        spent, is_root_running = self._seconds(), any(c.seconds and not c.has_root for c in weights)
        stake = LEAST_STAKE if is_root_running else LEAST_STAKE_BESIDE_TREE

        def lateness(contender: Contender) -> tuple[bool, float]:
            work = contender.seconds or contender.quote.root_seconds
            work += contender.next_round_seconds
            # Early estimates are noisy, so they alone cannot start a root that is far dearer.
            is_premature = not contender.seconds and 0 < spent < stake * work
            return is_premature, work / (weights[contender] or LEAST_WEIGHT)

        return min(weights, key=lateness)

    def weights(self) -> dict[Contender, float]:
        """Each contender's claim to the work, from 0 to 1.

        It is the chance that the contender finishes first, by the estimates of the work left.
        """
        contenders, height = self.contenders.values(), self._prior_height()
        left = {c: max(c.seconds_left(height), 1e-9) for c in contenders}
        if min(left.values()) == math.inf:
            return dict.fromkeys(contenders, 0)
        if self._context.incumbent.x is None:
            return {c: c.quote.promise**2 for c in contenders}  # Without a solution, no gap counts.
        belief = self._beliefs(left)
        weights = {c: self._weight(c, left, belief) for c in contenders}
        log.debug("contest: %s", _Shown(left, weights))
        return weights

    def _beliefs(self, left: dict[Contender, float]) -> dict[Contender, float]:
        """How far each estimate is believed. If all tried engines fail, the others gain credit."""
        best_tried = min((seconds for c, seconds in left.items() if c.has_root), default=0)
        doubt = DOUBT if best_tried > HOPELESS * self._seconds() else 1
        # An engine is held to its promise until it has finished its root or has made a plan.
        untried = (c for c in left if not c.has_root and c.planned_seconds() is None)
        return dict.fromkeys(left, 1.0) | {c: min(1, doubt * c.quote.promise) for c in untried}

    def _weight(
        self, own: Contender, left: dict[Contender, float], belief: dict[Contender, float]
    ) -> float:
        if left[own] == math.inf:
            return 0
        # A rival wins if its estimate is true, and if this one does not turn out shorter after all.
        defeat = max(belief[rival] * (1 - self._odds(left[own], left[rival])) for rival in left)
        weight = belief[own] * (1 - defeat)
        if own.has_exact_plan:
            return weight**2  # Part of an exact plan is worth nothing, so one behind gets less.
        return max(weight, _least_weight(own))

    def _odds(self, own: float, other: float) -> float:
        """From 0 to 1, this says how likely an estimate is to turn out shorter than another."""
        if own <= other:
            return 1
        doublings = math.log2(1 + other / max(self._seconds(), 1e-4))
        return math.pow(other / own, 1 / (1 + doublings / TRUSTED_DOUBLINGS))

    def _prior_height(self) -> float:
        instance = self._context.instance
        gaps = [gap for c in self.contenders.values() if (gap := c.final_gap()) is not None]
        height = min(
            HEIGHT_IN_FIELDS * instance.typical_field, min(gaps, default=math.inf) / LEAST_EXPONENT
        )
        return max(height, instance.step / LEAST_EXPONENT)

    def _seconds(self) -> float:
        return sum(c.seconds for c in self.contenders.values())

    def _for_root_only(self) -> list[Contender]:
        """With `--root` the bound is the answer, so all engines that can afford a root get one."""
        if not self._context.settings.root:
            return []
        first = min(c.seconds for c in self.contenders.values() if c.has_root)
        allowed = ROOT_ONLY_FACTOR * first + ROOT_ONLY_SECONDS
        return [
            c
            for c in self.contenders.values()
            if not c.has_root
            and max(c.seconds, c.quote.root_seconds) + (c.planned_seconds() or 0) < allowed
        ]


def _least_weight(contender: Contender) -> float:
    if contender.seconds and not contender.has_root:
        return max(LEAST_WEIGHT, LEAST_WEIGHT_IN_ROOT * contender.quote.promise)
    return LEAST_WEIGHT


def _stage(contender: Contender) -> tuple[bool, bool]:
    return contender.has_root, contender.has_exact_plan


class _Shown:
    """The state of a contest, which is put into words only if the log wants it."""

    def __init__(self, left: dict[Contender, float], weights: dict[Contender, float]) -> None:
        self._left, self._weights = left, weights

    def __str__(self) -> str:
        return "; ".join(
            f"{plugin(c.station.name).title} has had {c.seconds:.2g} s and {c.nodes} nodes, "
            f"needs {left:.2g} s, weight {self._weights[c]:.2f}"
            for c, left in self._left.items()
        )
