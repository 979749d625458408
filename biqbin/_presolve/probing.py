"""What roof duality decides, outright or after trying a vertex on both sides."""

from __future__ import annotations

from collections.abc import Container

from biqbin._heuristics.local_search import LocalSearch
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.roof import Network
from biqbin._problem.form import Form

Join = tuple[int, int, int]  # two vertices, and 1 if they are on opposite sides

# Roof duality gives this in place of a side for a vertex that it leaves undecided.
_OPEN = 2
# Work is counted in arcs, of which about 3e8 take a second. Probing ends after this much work
# without a result, which is 1 % of a dense root.
_FRUITLESS_WORK = 500_000
# It also ends after this much work in all.
_TOTAL_WORK = 500_000_000
# Building the network again counts as this much work for each edge.
_WORK_OF_AN_EDGE = 200
# With more edges than this, two probes would end the trial. So such a graph is not probed if it is
# also dense.
_MANY_EDGES = 50_000
# It is dense above this mean degree, at which one vertex seldom decides another.
_DENSE_DEGREE = 100
# Probes are held against a solution that comes from this many sweeps of annealing.
_SWEEPS = 20


class Prober:
    def __init__(self, rules: Container[str], merges: bool, interrupt: Interrupt) -> None:
        """Without `merges`, every join is with vertex 0."""
        self._rules, self._merges, self._interrupt = rules, merges, interrupt
        self._budget = _TOTAL_WORK
        self._turn = 0

    def joins(self, form: Form) -> tuple[str, list[Join]]:
        """The rule that applied, and joins that hold together in some optimal solution."""
        instance = Instance(form)
        network = Network(instance, self._interrupt)
        if "roof duality" in self._rules:
            found = [(0, v, side) for v, side in enumerate(network.sides()) if v and side != _OPEN]
            if found:
                return "roof duality", found
        self._budget -= _WORK_OF_AN_EDGE * instance.edge_count
        is_dense = instance.edge_count > max(_MANY_EDGES, _DENSE_DEGREE * instance.n // 2)
        if "probing" not in self._rules or self._budget < 0 or is_dense:
            return "", []
        found = self._probe(instance, network)
        self._budget -= network.work
        return "probing", found

    def _probe(self, instance: Instance, network: Network) -> list[Join]:
        best = LocalSearch(instance, self._interrupt, 0).anneal(bytes(instance.n), _SWEEPS) or b""
        value = instance.value(best) or 0
        # These agree with the best solution, and going against any of them cannot beat it.
        kept: list[Join] = []
        limit = network.work + _FRUITLESS_WORK
        for _ in range(1, instance.n):
            if network.work > min(limit, self._budget) or self._interrupt():
                break
            self._turn += 1
            v = 1 + self._turn % (instance.n - 1)
            probes = network.probe(v, 0), network.probe(v, 1)
            sides = [sides for _, sides in probes]
            for whole in (x for x in sides if _OPEN not in x):
                if (reached := instance.value(whole) or 0) > value:
                    best, value = whole, reached
            if probes[1 - best[v]][0] <= value:
                kept.append((0, v, best[v]))
                limit = network.work + _FRUITLESS_WORK
            elif not kept and (found := self._common(v, *sides)):
                return found
        return kept

    def _common(self, v: int, if_zero: bytes, if_one: bytes) -> list[Join]:
        return [
            (0 if a == b else v, u, a)
            for u, (a, b) in enumerate(zip(if_zero, if_one, strict=True))
            if a != _OPEN != b and u not in (0, v) and (a == b or self._merges)
        ]
