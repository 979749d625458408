"""Proofs that are made up from random reasons of presolve and random steps."""

from __future__ import annotations

import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import biqbin
from biqbin._checker import reductions
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import twice
from biqbin._checker.nodes import Core, Joins
from biqbin._checker.steps import Rejected
from biqbin._engines.proof.recorder import Step
from forging.editable import Array, Forgery, OpenStep
from forging.edits import edit_list, feasible_values


def invent(problem: biqbin.Problem, true: Forgery, r: random.Random) -> Forgery:
    """Random reasons that the checker takes, and a random tree on what they leave."""
    shift, unit = int(not problem._is_cut), Fraction(true.claims["unit"])
    n, factor = problem.size + shift, (1 if problem.sense == "max" else -1) / (2 * unit)
    edges = {pair: int(w) for pair, w in twice(problem._objective, shift, factor)[0].items()}
    constraints, reasons = Constraints.of(problem), list[int]()
    conflicts = constraints.conflicts
    as_set = bool(problem._conflicts) and r.random() < 0.9
    reasons += [reductions.AS_SET, 0, 0, 0, 0] * as_set
    for _ in range(r.choice((0, 0, 3, 10, 30))):
        kind = r.randint(2, 7) if as_set else r.randrange(2)
        reason = [kind, *(r.randrange(n) * (r.random() < 0.8) for _ in range(3)), r.randrange(2)]
        try:
            reductions.presolved(edges, conflicts, set(), reasons + reason)
            reasons += reason
        except Rejected:
            pass
    _, left, conflicts = reductions.presolved(edges, conflicts, set(), reasons)
    rows = [] if as_set else [row for rows in constraints.rows.values() for row in rows]
    stored = [[_columns(row.edges), int(row.constant), row.equal] for row in rows]
    literals = [
        p for pair in sorted(map(sorted, conflicts.tolist())) if pair[0] != pair[1] for p in pair
    ]
    core = {"vertices": list(range(n)), "edges": _columns(left), "conflicts": literals}
    core |= {"rows": stored, "bare_rows": stored}
    if r.random() < 0.3:
        edit_list(r, r.choice((stored, stored, literals)))
    values = feasible_values(Core(core))
    # A bound that is true for this core tests the way to the core. A false one tests the steps.
    depth = r.choice((0, 1, 1, 2))
    bound = max(values, default=-(10**30)) - (depth > 0 and r.random() < 0.9)
    claims = {"unit": str(unit), "presolve": reasons, "cores": [core], "bounds": [bound]}
    return Forgery(claims, list(_random_tree(r, Core(core), [], depth)), None)


def _columns(edges: dict[tuple[int, int], Any]) -> list[list[int]]:
    return [[a for a, _ in edges], [b for _, b in edges], list(map(int, edges.values()))]


def _random_tree(r: random.Random, core: Core, joins: list[int], depth: int) -> Iterator[OpenStep]:
    """Steps for a node. Below the given depth, nodes are enumerated, which is sound."""
    labels = Joins(core.n, joins).labels()
    if labels is None:
        return
    kind = (
        r.choice([*range(Step.DEFINITION), Step.CYCLES, Step.LINEAR]) if depth else Step.ENUMERATED
    )
    further = [r.choice((0, r.randrange(core.n))), r.randrange(2 * core.n)]
    if kind not in (Step.SPLIT, Step.IMPLIED) and (kind == Step.ENUMERATED or r.random() < 0.3):
        further = []
    n = len(set(labels >> 1))
    evidence = _random_evidence(r, kind, core, n)
    arrays = [(False, joins), (False, []), (False, further), *evidence]
    yield OpenStep(0, kind, [Array("reals" if real else "naturals", own) for real, own in arrays])
    for turn in range(2 if kind == Step.SPLIT else bool(further)):
        yield from _random_tree(r, core, [*joins, further[0], further[1] ^ turn], depth - 1)


def _random_evidence(r: random.Random, kind: int, core: Core, n: int) -> list[tuple[bool, Any]]:
    """Each array says whether it holds reals."""
    size = float(max(map(abs, core.edges.values()), default=1))

    def multipliers(count: int) -> tuple[bool, list[float]]:
        return True, [
            size * r.choice((-1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 9)) for _ in range(count)
        ]

    def below(limit: int, count: int) -> list[int]:
        return [r.randrange(max(limit, 1)) for _ in range(count)]

    count, rows = r.randrange(3), core.row_count
    if kind == Step.IMPLIED:
        return [(False, below(rows, 1))]
    if kind == Step.ELIMINATED:
        return [(False, r.choice((r.sample(range(n), n), below(n, n))))]
    if kind == Step.CYCLES:
        sizes = [r.randint(1, 4) for _ in range(count)]
        return [(False, [0]), multipliers(count), (False, sizes), (False, below(2 * n, sum(sizes)))]
    if kind == Step.LINEAR:
        choices = [
            [[0, *below(rows, 1)], [1, *below(rows, 1), *below(2 * core.n, 1)]]
            + [[k, *below(2 * core.n, 2)] for k in (2, 3)]
            for _ in range(count)
        ]
        origins = list(map(r.choice, choices))
        head, items = [r.random() < 0.8, *map(len, origins)], [k for o in origins for k in o]
        return [(False, head), (False, items), multipliers(count)]
    if kind == Step.SEMIDEFINITE:
        cuts = [
            (False, below(2 * n * n, count)),
            (False, below(2, count)),
            (False, below(3, count)),
        ]
        held = [(False, below(rows, used := r.randrange(2))), multipliers(used)]
        excluded = [(True, [size * r.choice((0, 0, 1, -1))]), (False, below(2, n))]
        y = True, [size * r.uniform(-0.2, 1) for _ in range(n)]
        return [multipliers(1), *cuts, *[(False, [])] * 6, y, *held, *excluded]
    return []
