"""Test the proof checker for soundness: nothing that it accepts may be false.

    python scripts/forge_proofs.py --count 100000

Each forgery is for a seeded problem that is small enough for brute force. It is either a true proof
with some fields changed, or is invented from random reasons of presolve and random steps. Most are
rejected. One that is accepted must state an interval that holds the true optimum.
"""

from __future__ import annotations

import argparse
import copy
import json
import logging
import os
import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import h5py
import numpy as np

import biqbin
from biqbin._checker import reductions
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import cut, twice
from biqbin._checker.nodes import Core, Joins
from biqbin._checker.proof import Proof
from biqbin._checker.steps import EMPTY, HEADER, Body, Rejected, headers, key_of, needed
from biqbin._cli.verify import DAMAGE
from biqbin._engines.proof.evidence import naturals, reals
from biqbin._engines.proof.recorder import ANY_BOUND, Step

# Brute force and a true proof are made once for so many forgeries.
FORGERIES_OF_A_PROBLEM = 50

Claims = dict[str, Any]


@dataclass
class OpenStep:
    """A step whose arrays can be edited. The first three are joins, vertices and further joins."""

    core: int
    kind: int
    arrays: list[tuple[bool, list[Any]]]  # each says whether it holds reals
    keys: tuple[bytes, bytes, bytes] | None = None  # by default they are made to fit the joins

    def encode(self, claims: Claims) -> bytes:
        body = b"".join((reals if real else naturals)(items) for real, items in self.arrays)
        bound = ANY_BOUND.to_bytes(16, "little", signed=True)
        keys = self.keys or self.fitting_keys(claims)
        return HEADER.pack(self.core, self.kind, bound, *keys, len(body)) + body

    def fitting_keys(self, claims: Claims) -> tuple[bytes, bytes, bytes]:
        n = len(claims["cores"][max(self.core, ~self.core)]["vertices"])
        joins, further = Joins(n, self.arrays[0][1]), self.arrays[2][1]
        branches = [further] if further else []
        if self.kind == Step.SPLIT:
            branches.append([further[0], further[1] ^ 1])
        children = [*(key_of(joins.then(branch).labels()) for branch in branches), EMPTY, EMPTY]
        return key_of(joins.labels()), children[0], children[1]


@dataclass
class Forgery:
    claims: Claims
    steps: list[OpenStep]
    x: list[int] | None


def random_problem(r: random.Random) -> biqbin.Problem:
    n, density, kind = r.randint(2, 7), r.uniform(0.2, 0.9), r.random()
    scale = r.choice((1, 1, 1, 0.25, 10**20))
    pairs = {p: scale * r.randint(-5, 5) for p in combinations(range(n), 2) if r.random() < density}
    graph = [[pairs.get((i, j), 0) for j in range(n)] for i in range(n)]
    if kind < 0.25:
        return biqbin.Problem.maxcut(graph)
    if kind < 0.55:
        model = r.choice((biqbin.Problem.independent_set, biqbin.Problem.vertex_cover))
        problem = model(graph, [r.randint(-1, 7) for _ in range(n)])
        for _ in range(r.choice((0, 0, 1))):
            problem.add_constraint({r.randrange(n): 1}, "=", r.randrange(2))
        return problem
    if kind < 0.7:
        return grouped_problem(r, scale)
    linear, sense = [scale * r.randint(-5, 5) for _ in range(n)], r.choice(("min", "max"))
    problem = biqbin.Problem(pairs, linear, 1, sense=sense, spin=r.random() < 0.2)
    for _ in range(r.randint(0, 3)):
        row = {i: r.randint(-2, 3) for i in r.sample(range(n), r.randint(1, n))}
        products = {(0, n - 1): r.randint(-2, 2)} if r.random() < 0.2 else None
        problem.add_constraint(
            row, r.choice(("=", "<=", ">=")), r.randint(0, 3), quadratic=products
        )
    return problem


def grouped_problem(r: random.Random, scale: float) -> biqbin.Problem:
    """Two one-hot groups of three, by rows or by penalties, and perhaps a further row."""
    pairs = {p: scale * r.randint(-3, 5) for p in combinations(range(7), 2) if r.random() < 0.6}
    if r.random() < 0.4:
        pairs |= {p: scale * 20 for group in ((0, 1, 2), (3, 4, 5)) for p in combinations(group, 2)}
        pairs[0, 6] = scale * 20
        return biqbin.Problem(pairs, [scale * r.randint(-9, -4) for _ in range(7)])
    problem = biqbin.Problem(pairs, [scale * r.randint(-5, 5) for _ in range(7)])
    for group in ((0, 1, 2), (3, 4, 5)):
        problem.add_constraint(dict.fromkeys(group, 1), r.choice(("=", "<=")), 1)
    for _ in range(r.randint(0, 2)):
        row = {i: r.randint(-2, 3) for i in r.sample(range(7), 4)}
        problem.add_constraint(row, r.choice(("=", "<=", ">=")), r.randint(0, 3))
    return problem


def true_proof(problem: biqbin.Problem, r: random.Random) -> Forgery:
    unconstrained = not (problem._constraints or problem._conflicts)
    engine = r.choice(["dense", "linear", *["cycles", "elimination", "sparse"] * unconstrained])
    with suppress(biqbin.InputError):
        biqbin.solve(problem, engine="onehot", root=True)
        engine = r.choice((engine, "onehot", "onehot"))
    settings = {"engine": engine, "enumeration": r.choice((0, 0, 3)), "presolve": r.random() < 0.5}
    with tempfile.TemporaryDirectory() as folder:
        biqbin.solve(problem, proof=(path := os.path.join(folder, "proof.h5")), **settings)  # type: ignore[arg-type]
        with h5py.File(path) as file:
            claims, part = json.loads(file["claims"][()].tobytes()), file["steps"][()].tobytes()
            x = file["x"][()].tolist() if "x" in file else None
    steps = [
        OpenStep(step.core, step.kind, list(_arrays(part[step.at : step.at + step.size])))
        for step in headers(memoryview(part), 0)
    ]
    return Forgery(claims, steps, x)


def _arrays(data: bytes) -> Iterator[tuple[bool, list[Any]]]:
    body = Body(memoryview(data))
    while len(body._data):
        real = body._data[4] == 255
        yield real, (body.reals() if real else body.naturals()).tolist()


def changed_number(r: random.Random, old: Any) -> Any:
    if isinstance(old, float):
        return r.choice(
            (-old, 0.0, old / 2, old * 2, old - 1, old + 1, 1e300, -1e-300, 0.999 * old)
        )
    return r.choice((0, 0, 1, old - 1, old + 1, old ^ 1, -old, 2 * old, r.randint(-2, 16), 2**61))


def edit_list(r: random.Random, items: list[Any], natural: bool = False) -> None:
    """Change, drop or repeat an item, or do so in a list or a dict inside this one."""
    if not items:
        items.append(r.randrange(4))
        return
    k, way = r.randrange(len(items)), r.random()
    if way < 0.1:
        del items[k : k + r.choice((1, 2, 5))]
    elif way < 0.2:
        items[k:k] = copy.deepcopy(items[k : k + r.choice((1, 2, 5))])
    elif isinstance(items[k], list):
        edit_list(r, items[k])
    elif isinstance(items[k], dict):
        edit_list(r, r.choice(list(items[k].values())))
    elif way < 0.23 and not natural:
        items[k] = r.choice((items[k] + 0.5, True, str(items[k]), None))
    else:
        new = changed_number(r, items[k])
        items[k] = abs(new) % 2**62 if natural else new


def mutate(forgery: Forgery, r: random.Random) -> None:
    claims, way = forgery.claims, r.random()
    if way < 0.5 and forgery.steps:
        step = r.choice(forgery.steps)
        if r.random() < 0.15:  # the header then no longer fits the joins
            step.keys = step.fitting_keys(claims)
        if r.random() < 0.1:
            step.kind = r.randrange(len(Step) + 1)
        elif r.random() < 0.05:
            step.core = r.randint(-2, 1)
        else:
            real, items = r.choice([array for array in step.arrays if array[1] or r.random() < 0.3])
            edit_list(r, items, natural=not real)
    elif way < 0.9:
        edit_list(r, claims[r.choice(("cores", "cores", "presolve"))])
    elif way < 0.94:
        claims["unit"] = str(Fraction(claims["unit"]) * r.choice((-1, 0, 2, Fraction(1, 2))))
    elif forgery.x:
        edit_list(r, forgery.x)


def overclaim(forgery: Forgery, r: random.Random) -> None:
    """Claim more than the true proof does, so that a missing check would show."""
    claims = forgery.claims
    if claims["cores"] and r.random() < 0.15:
        claims["infeasible"] = r.randint(-1, len(claims["cores"]) - 1)
    elif claims.get("bounds"):
        claims["bounds"][r.randrange(len(claims["bounds"]))] -= r.choice((1, 2, 2, 4, 10**6))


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
    values = _feasible_values(Core(core))
    # A bound that is true for this core tests the way to the core. A false one tests the steps.
    depth = r.choice((0, 1, 1, 2))
    bound = max(values, default=-(10**30)) - (depth > 0 and r.random() < 0.9)
    claims = {"unit": str(unit), "presolve": reasons, "cores": [core], "bounds": [bound]}
    return Forgery(claims, list(_random_tree(r, Core(core), [], depth)), None)


def _columns(edges: dict[tuple[int, int], Any]) -> list[list[int]]:
    return [[a for a, _ in edges], [b for _, b in edges], list(map(int, edges.values()))]


def _feasible_values(core: Core) -> list[int]:
    points = ([0, *x] for x in product((0, 1), repeat=core.n - 1))
    return [
        cut(core.edges, x)
        for x in points
        if all(row.holds(x) for row in map(core.row, range(core.row_count)))
    ]


def _random_tree(r: random.Random, core: Core, joins: list[int], depth: int) -> Iterator[OpenStep]:
    """Steps for a node. Below the given depth, nodes are enumerated, which is sound."""
    labels = Joins(core.n, joins).labels()
    if labels is None:
        return
    kind = r.choice([*Step, Step.CYCLES, Step.LINEAR]) if depth else Step.ENUMERATED
    further = [r.choice((0, r.randrange(core.n))), r.randrange(2 * core.n)]
    if kind not in (Step.SPLIT, Step.IMPLIED) and (kind == Step.ENUMERATED or r.random() < 0.3):
        further = []
    n = len(set(labels >> 1))
    evidence = _random_evidence(r, kind, core, n)
    yield OpenStep(0, kind, [(False, joins), (False, []), (False, further), *evidence])
    for turn in range(2 if kind == Step.SPLIT else bool(further)):
        yield from _random_tree(r, core, [*joins, further[0], further[1] ^ turn], depth - 1)


def _random_evidence(r: random.Random, kind: int, core: Core, n: int) -> list[tuple[bool, Any]]:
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


def verdict(problem: biqbin.Problem, forgery: Forgery) -> Proof | None:
    """The proof if the checker accepts it, exactly as `biqbin verify` would."""
    part = memoryview(b"".join(step.encode(forgery.claims) for step in forgery.steps))
    try:
        with np.errstate(all="ignore"):
            proof = Proof(problem, forgery.claims, forgery.x)
            steps = needed(headers(part, 0), forgery.claims)
            list(map(proof.checker(steps, lambda _: part), steps))
    except (Rejected, *DAMAGE):
        return None
    return proof


def is_true(proof: Proof, values: list[Fraction], sign: int) -> bool:
    """`values` are the objective's at all feasible points."""
    if proof.bound is None:
        return not values and proof.value is None
    within = all(sign * value <= sign * proof.bound for value in values)
    return within and (proof.value is None or proof.value in values)


def forge(seed: int) -> Counter[str]:
    """How the forgeries for one problem fare. FALSE counts those that were wrongly accepted."""
    r, outcomes = random.Random(seed), Counter[str]()
    problem = random_problem(r)
    points = filter(problem.is_feasible, product((0, 1), repeat=problem.size))
    values, true = list(map(problem._value, points)), true_proof(problem, r)
    assert verdict(problem, true), "a true proof is rejected"
    while outcomes.total() < FORGERIES_OF_A_PROBLEM:
        way = r.choice(("mutated", "invented"))
        try:
            forgery = copy.deepcopy(true) if way == "mutated" else invent(problem, true, r)
            if way == "mutated":
                # The solution would give most false bounds away, so it is mostly left out.
                forgery.x = forgery.x if r.random() < 0.2 else None
                if r.random() < 0.7:
                    overclaim(forgery, r)
                for _ in range(r.choice((1, 1, 2, 4))):
                    mutate(forgery, r)
            proof = verdict(problem, forgery)
        except (Rejected, *DAMAGE):
            continue  # the edits have left nothing that could even be written down
        if proof is None:
            outcomes[f"{way} and rejected"] += 1
        else:
            holds = is_true(proof, values, 1 if problem.sense == "max" else -1)
            outcomes[f"{way} and true" if holds else "FALSE"] += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--count", type=int, default=5000, help="of forgeries")
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    options, outcomes = parser.parse_args(), Counter[str]()
    logging.getLogger("biqbin").setLevel(logging.ERROR)
    for seed in range(options.seed, options.seed - options.count // -FORGERIES_OF_A_PROBLEM):
        outcomes += (found := forge(seed))
        if found["FALSE"]:
            print(f"seed {seed}: a false proof is accepted", flush=True)
    print(dict(outcomes))
    raise SystemExit(outcomes["FALSE"] > 0)


if __name__ == "__main__":
    main()
