"""Rank 0's way through a solve: presolve, then one search for each core."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from biqbin._errors import SolverError
from biqbin._keeper import Keeper
from biqbin._limits import Limits
from biqbin._lowering import Lowered
from biqbin._native.instance import Instance
from biqbin._native.runtime import Watch
from biqbin._numbers import exact
from biqbin._parallel.coordinator import Coordinator
from biqbin._parallel.team import Team
from biqbin._presolve.reduce import reduce, unreduced
from biqbin._presolve.reduction import Core, Reduction
from biqbin._problem import Problem
from biqbin._result import Progress, Result
from biqbin._search.incumbent import Incumbent
from biqbin._search.node import Node
from biqbin._search.outset import DENSE_LIMIT, is_refuted, walk
from biqbin._settings import Settings
from biqbin._tally import Tally

log = logging.getLogger("biqbin")

SHOW_EVERY = 0.1  # seconds
LONG_WALK_EDGES = 3_000_000  # effort times edges, for a core that gets no search: a few seconds
MOST_EFFORT = 200


class Leader:
    def __init__(
        self,
        problem: Problem,
        lowered: Lowered,
        settings: Settings,
        team: Team,
        limits: Limits,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self._problem, self._lowered, self._settings = problem, lowered, settings
        self._team, self._limits = team, limits
        self._tally = Tally(problem, lowered, limits, team.post.size, callback)
        self._keeper = Keeper(problem, lowered, settings)
        self._watch = Watch(self._poll)
        self._reduction = Reduction(0, 0, b"", [], {})
        self._ready = False  # to show progress
        self._shown = -math.inf
        self._infeasible = False
        self._message = ""

    def solve(self, starts: list[list[int]]) -> Result:
        """`starts` are feasible solutions in the user's variables."""
        self._prepare(starts)
        cores = sorted(self._reduction.cores, key=lambda core: core.form.n)
        for core in cores:
            if not (core.finished or self._infeasible or self._stop_reason()):
                self._solve_core(core, last=core is cores[-1])
        least = self._lowered.least
        self._infeasible |= least is not None and self._reduction.bound < least
        self._keeper.save(self._reduction, self._tally.nodes)
        status = "infeasible" if self._infeasible else self._stop_reason() or "root_only"
        result = self._tally.result(self._reduction, starts, status, self._settings)
        message = "" if result.status == "optimal" else self._message
        return replace(result, message=self._keeper.write_proof(self._reduction, result) or message)

    def _prepare(self, starts: list[list[int]]) -> None:
        form, settings = self._lowered.form, self._settings
        if settings.resume:
            self._reduction, self._tally.earlier_nodes = self._keeper.load()
        elif settings.presolve:
            self._reduction = reduce(form, self._watch)
            _log_presolve(self._reduction)
        else:
            self._reduction = unreduced(form)
        self._keeper.open_journal()
        cores = self._reduction.cores
        if cores and self._problem._greedy and settings.heuristics and not self._watch():
            large = sum(core.form.n for core in cores) > form.n / 2
            greedy = [self._problem._greedy()] if large else []
            starts += filter(self._problem.is_feasible, greedy)
        whole = [self._lowered.encode(x) for x in starts]
        for core in cores:
            if core.finished:
                self._infeasible |= core.x is None and self._lowered.least is None
                continue
            instance = Instance(core.form)
            incumbent = Incumbent(instance, core.x)
            for x in (*map(core.restrict, whole), bytes(core.form.n)):
                incumbent.offer(x)
            if settings.heuristics and (len(cores) > 1 or core.form.constrained):
                walk(instance, incumbent, self._watch, settings.seed, 1)
            core.x, core.value = incumbent.x, incumbent.value
        self._watch()  # raises what a callback raised within a walk
        self._ready = True
        self._show()

    def _solve_core(self, core: Core, last: bool) -> None:
        if core.value == core.bound:
            core.frontier = []
        elif self._settings.heuristic_only:
            self._message = "only heuristics were asked for"
            self._walk(core, endless=last and self._settings.time_limit is not None)
        elif core.form.n > DENSE_LIMIT:
            self._message = (
                f"a core of {core.form.n} vertices is past the dense limit of {DENSE_LIMIT}, so it "
                "got local search and the roof dual bound, but no proof of optimality"
            )
            self._walk(core, endless=False)
        elif core.x is None and core.frontier is None and is_refuted(core.form, self._watch):
            self._infeasible = True
        else:
            hoped = self._hoped_floor(core) if last and core.frontier is None else None
            core.floor = core.floor if hoped is None else hoped
            self._search(core)
            if core.finished and core.floor is not None and core.value != core.bound:
                self._retry_without_floor(core)
            self._infeasible |= core.finished and core.x is None

    def _hoped_floor(self, core: Core) -> int | None:
        """The value at which the last core may prune, if the others are solved."""
        lowered, known = self._lowered, self._settings.known_value
        wanted = [] if lowered.least is None else [lowered.least]
        if known is not None:
            wanted.append(math.floor((exact(known) - lowered.offset) / lowered.unit))
        if not wanted:
            return None
        instance = Instance(core.form)
        floor = (max(wanted) - (self._reduction.bound - core.bound) - 1) // instance.step
        return max(min(floor * instance.step, core.bound), instance.lowest - instance.step)

    def _retry_without_floor(self, core: Core) -> None:
        """No solution passed the floor."""
        least = self._lowered.least
        if least is not None and self._reduction.bound < least:
            return
        log.warning("no solution reaches the known value; searching again without it")
        core.floor = core.frontier = None
        self._search(core)

    def _walk(self, core: Core, endless: bool) -> None:
        instance = Instance(core.form)
        incumbent = Incumbent(instance, core.x)
        size = len(core.form.edges.head) + len(core.form.conflicts) + core.form.n
        effort = max(1, min(LONG_WALK_EDGES // size, MOST_EFFORT, core.form.n))
        for turn in count():
            seed, doubled = self._settings.seed + turn, effort << min(turn, 8)
            walk(instance, incumbent, self._watch, seed, doubled)
            core.x, core.value = incumbent.x, incumbent.value
            if self._watch() or not endless or core.value == core.bound:
                return

    def _search(self, core: Core) -> None:
        settings, tally = self._settings, self._tally
        if core.frontier is None:
            core.frontier = [Node(b"", core.bound, core.bound)]
        allowed = 1 if settings.root else self._nodes_left()

        def supervise(coordinator: Coordinator) -> None:
            try:
                self._supervise(core, coordinator, allowed)
            except Exception as error:
                self._team.failure = self._team.failure or error
                coordinator.stop(False)

        began = time.monotonic()
        done = self._team.search(core, settings, allowed, supervise, self._keeper.add_records)
        tally.search_seconds += time.monotonic() - began
        for rank, (nodes, busy) in done.by_rank.items():
            tally.rank_nodes[rank] += nodes
            tally.rank_busy[rank] += busy
        _update(core, done)
        if self._team.failure or done.error:
            raise self._team.failure or SolverError(done.error)
        if core.bound <= done.incumbent.cutoff:
            core.frontier = []
        elif done.snapshot is not None:
            core.frontier = done.snapshot

    def _supervise(self, core: Core, coordinator: Coordinator, allowed: int | None) -> None:
        self._limits.interrupted |= coordinator.halted
        if self._limits.reason() or (allowed is not None and coordinator.nodes >= allowed):
            coordinator.stop(snapshot=self._settings.checkpoint is not None)
        elif coordinator.snapshot is not None:
            _update(core, coordinator)
            core.frontier, coordinator.snapshot = coordinator.snapshot, None
            # With no node left, the search is about to end and be saved anyway.
            if core.frontier:
                self._keeper.save(self._reduction, self._tally.nodes + coordinator.nodes)
        elif self._keeper.is_due():
            coordinator.take_snapshot()
        if not self._team.failure:
            self._show(core, coordinator)

    def _nodes_left(self) -> int | None:
        limit = self._settings.node_limit
        return None if limit is None else limit - sum(self._tally.rank_nodes)

    def _stop_reason(self) -> str | None:
        left = self._nodes_left()
        return self._limits.reason() or ("node_limit" if left is not None and left <= 0 else None)

    def _poll(self) -> bool:
        if self._ready:
            self._show()
        return self._limits.reason() is not None

    def _show(self, core: Core | None = None, search: Coordinator | None = None) -> None:
        if time.monotonic() < self._shown + SHOW_EVERY:
            return
        nodes, open_nodes, busy = self._tally.nodes, 0, 1
        if core and search:
            _update(core, search)
            nodes, open_nodes, busy = nodes + search.nodes, search.open, search.busy_ranks
        values = [core.value for core in self._reduction.cores if core.value is not None]
        complete = len(values) == len(self._reduction.cores)
        value = self._reduction.offset + sum(values) if complete else None
        self._tally.show(value, self._reduction.bound, nodes, open_nodes, busy)
        self._shown = time.monotonic()


def _update(core: Core, search: Coordinator) -> None:
    core.x, core.value = search.incumbent.x, search.incumbent.value
    core.bound = min(core.bound, search.bound)
    if core.root_bound is None and search.root_bound is not None:
        core.root_bound = max(search.root_bound, core.bound)


def _log_presolve(reduction: Reduction) -> None:
    sizes = [core.form.n for core in reduction.cores]
    if not reduction.removed and len(sizes) == 1:
        log.info("presolve removed nothing")
        return
    rules = ", ".join(f"{rule} {number}" for rule, number in reduction.removed.items()) or "none"
    left = f"{len(sizes)} core(s), the largest of {max(sizes)} vertices" if sizes else "nothing"
    removed = sum(reduction.removed.values())
    log.info("presolve removed %d of %d vertices (%s); left: %s", removed, reduction.n, rules, left)
