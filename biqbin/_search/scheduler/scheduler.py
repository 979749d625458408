"""Which engine evaluates a node, and what its rivals do meanwhile.

The winner of a contest hands its open nodes to the worker's queue, from which they are shipped and
saved like any others. At the root of a core the losers stay on as rivals with private trees. They
keep a small share of the work, which grows again if the winner's tree outgrows its estimate.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable

from biqbin._engines.protocol import Context, Node, Quote
from biqbin._engines.registry import candidates, is_able, plugin, quotes
from biqbin._log import INFO, log
from biqbin._search.scheduler.contender import Contender
from biqbin._search.scheduler.contest import Contest
from biqbin._search.scheduler.station import Rounds, Site, Station, site_after
from biqbin._search.tally import Tally

# The weight of the winner's tree counts this many times, since it can be shipped and saved.
WINNER_BONUS = 2
# A rival's tree replaces the winner's once it has this many times the winner's weight.
TAKEOVER_LEAD = 10
# It must also have had this many seconds, divided by the number of workers that could share it.
TAKEOVER_SECONDS = 10


class Scheduler:
    def __init__(
        self,
        context: Context,
        tally: Tally,
        queued: Callable[[], Iterable[Node]],
        level: int = INFO,
    ) -> None:
        """`queued` gives the worker's open nodes. Choices are logged at `level`."""
        self._context, self._tally, self._queued, self._level = context, tally, queued, level
        self._candidates = candidates(context.instance, context.settings, context.hooks)
        # Each engine has a station on the whole core, and one on its latest smaller graph.
        self._stations: dict[tuple[str, bool], Station] = {}
        # These are the contest at the root and its winner, if there are rivals.
        self._rivalry: tuple[Contest, Contender] | None = None
        self._rivals_due = 0.0  # This is the winner's work at which its rivals are asked again.

    def evaluate(self, node: Node) -> Rounds:
        """Like `Station.evaluate`, with whichever engines the node calls for."""
        context = self._context
        # A proof cannot change its premise midway, so a forced engine gets another one's node only
        # as the smaller graph that it leaves. No engine takes that under a premise.
        is_foreign = (
            context.recorder
            and node.path
            and (node.engine, node.base) != (*self._candidates[:1], 0)
        )
        if len(self._candidates) == 1 and not (is_foreign and self._may_have_premises):
            return (yield from self._run(self._on_core(self._candidates[0]), node))
        if station := self._station_for(node):
            seconds = station.seconds
            children = yield from self._run(station, node)
            if children and station.engine.shrinks_nodes:
                return (yield from self._choose_again(station, node, children, seconds))
            return children
        site = site_after(context, node.path)
        if not (offers := quotes(site.instance, context.settings, context.hooks)):
            site = Site(context.instance)
            offers = quotes(site.instance, context.settings, context.hooks)
        if len(offers) == 1:
            station = self._keep(Station(next(iter(offers)), site, context))
            return (yield from self._run(station, node))
        contest = Contest(node, context)
        contest.enter(site, node.path, offers)
        return (yield from self._hold(contest, node))

    @property
    def _may_have_premises(self) -> bool:
        is_plain = plugin(self._candidates[0]).proves_contractions
        return not (is_plain or self._context.instance.form.constrained)

    @property
    def leaves_symmetry(self) -> bool:
        """Whether the engine that was chosen last leaves symmetry to the search."""
        stations = (own for own in self._stations.values() if own.name == self._tally.engine)
        return not any(station.engine.looks_beyond_nodes for station in stations)

    def _on_core(self, name: str) -> Station:
        known = self._stations.get((name, False))
        return known or self._keep(Station(name, Site(self._context.instance), self._context))

    def _keep(self, station: Station) -> Station:
        self._stations[station.name, bool(station.site.prefix)] = station
        self._tally.engine = station.name
        return station

    def _station_for(self, node: Node) -> Station | None:
        """None if the node names no engine that can go on with it."""
        known, context = self._stations.get((node.engine, bool(node.base))), self._context
        if known and (not node.base or known.serves(node)):
            return known
        station = Station(node.engine, site_after(context, node.path[: node.base]), context)
        is_fit = is_able(node.engine, station.site.instance, context.settings, context.hooks)
        return self._keep(station) if is_fit and station.serves(node) else None

    def _run(self, station: Station, node: Node) -> Rounds:
        nodes = station.nodes
        if self._rivalry:
            children = yield from self._beside_rivals(station, station.evaluate(node))
        else:
            children = yield from station.evaluate(node)
        self._tally.extra_nodes += station.nodes - nodes - 1
        return children

    def _choose_again(
        self, station: Station, node: Node, children: list[Node], seconds_before: float
    ) -> Rounds:
        """Hold a contest for a node that its engine has just branched, and may have shrunk."""
        contest = Contest(node, self._context)
        holder = Contender(station, Quote(0, 0, 1), node, self._context)
        holder.branched(children, station.seconds - seconds_before, 1)
        contest.contenders[station.name] = holder
        contest.share_joins(holder)
        before = self._context.seconds
        children = yield from self._hold(contest, node)
        if self._rivalry:
            self._rivalry[1].seconds += self._context.seconds - before
        return children

    def _hold(self, contest: Contest, node: Node) -> Rounds:
        winner = yield from contest.decide()
        station, children = self._keep(winner.station), winner.hand_over()
        self._tally.extra_nodes += max(winner.nodes - 1, 0)
        for child in children:
            child.bound = min(child.bound, node.bound)
        if not node.depth:
            title, n = plugin(station.name).title, station.site.instance.n
            log.log(
                self._level,
                "%s %s %d vertices",
                title,
                "takes over" if children else "has solved",
                n,
            )
        if children and contest.grows_trees and len(contest.contenders) > 1:
            winner.open_nodes, winner.root.bound = self._queued, node.bound
            self._rivalry = contest, winner
        return children

    def _beside_rivals(self, station: Station, rounds: Rounds) -> Rounds:
        """Charge the rounds of a node to the winner, and let its rivals keep up between them."""
        assert self._rivalry
        contest, winner = self._rivalry
        while True:
            if winner.seconds >= self._rivals_due:
                yield from self._serve_rivals(contest, winner)
            seconds, nodes = station.seconds, station.nodes
            try:
                next(rounds)
            except StopIteration as end:
                children: list[Node] = end.value
                return children
            finally:
                winner.seconds += station.seconds - seconds
                winner.nodes += station.nodes - nodes
            yield

    def _serve_rivals(self, contest: Contest, winner: Contender) -> Generator[None, None, None]:
        tally = self._tally
        while tally.takeover is None:
            weights = contest.weights()
            weights[winner] *= WINNER_BONUS
            turn = contest.next_turn({c: weights[c] for c in weights if weights[c] or c is winner})
            if turn is winner:
                break
            yield from contest.run_slice(turn)
            tally.ceiling = turn.bound if tally.ceiling is None else min(tally.ceiling, turn.bound)
            is_far_ahead = turn.has_root and weights[turn] > TAKEOVER_LEAD * weights[winner]
            is_tried = turn.seconds * self._context.workers > TAKEOVER_SECONDS
            if turn.is_finished or (is_far_ahead and is_tried):
                tally.takeover, tally.engine = turn.hand_over(), turn.station.name
                tally.extra_nodes += turn.nodes
                words = "takes the search over" if tally.takeover else "has finished first"
                log.log(self._level, "%s %s", plugin(turn.station.name).title, words)
                yield
        self._rivals_due = winner.seconds + contest.slice_seconds()
