"""Small seeded problems for each engine, with their values by brute force and their proofs."""

from __future__ import annotations

import json
import os
import random
import tempfile
from contextlib import nullcontext, suppress
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple
from unittest.mock import patch

import h5py
import numpy as np
import planted

import biqbin
from biqbin._checker.solutions import value_of
from biqbin._checker.steps import Rejected
from biqbin._problem.encoding import encoded, other_encoding
from biqbin._problem.plan import Plan
from biqbin._store.proofs import stored_choices
from forging.editable import Forgery, opened_steps

Settings = dict[str, Any]


class Proven(NamedTuple):
    """The problem is in bits. `values` are the objective's at all feasible points."""

    problem: Any
    values: list[Any]
    proof: Forgery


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


def _small(r: random.Random) -> tuple[biqbin.Problem, list[Any], Settings]:
    problem = random_problem(r)
    unconstrained = not (problem._constraints or problem._conflicts)
    engine = r.choice(["dense", "linear", *["cycles", "elimination", "sparse"] * unconstrained])
    with suppress(biqbin.InputError):
        biqbin.solve(problem, engine="onehot", root=True)
        engine = r.choice((engine, "onehot", "onehot"))
    points = filter(problem.is_feasible, product((0, 1), repeat=problem.size))
    return problem, list(map(problem._value, points)), {"engine": engine}


def _knapsacks(rng: np.random.Generator) -> planted.Model:
    """Its relaxation is weak, so the linear engine derives cuts."""
    matrix = np.triu(rng.integers(1, 30, (11, 11)) * (rng.random((11, 11)) < rng.choice([0, 0.2])))
    loads = rng.integers(1, 30, (rng.integers(1, 4), 11))
    rows = [(a, "<=", int(a.sum() // 2)) for a in loads]
    return planted.Model(matrix + np.diag(loads[0] + rng.integers(0, 6, 11)), rows)


def _one_sum(rng: np.random.Generator) -> planted.Model:
    """This is number partitioning, or a market split."""
    a = rng.integers(1, rng.choice([20, 5000]), 11)
    if rng.random() < 0.5:
        return planted.Model(a.sum() * np.diag(a) - np.outer(a, a), [])
    return planted.Model(np.diag(rng.integers(-9, 9, 11)), [planted.row(rng, a, "=")])


def _sets(rng: np.random.Generator) -> planted.Model:
    """This is a heaviest independent set, by penalties or by rows."""
    profits, apart = np.diag(rng.integers(1, 9, 12)), np.triu(rng.random((12, 12)) < 0.4, 1)
    if rng.random() < 0.5:
        return planted.Model(profits - 9 * apart, [])
    return planted.Model(
        profits, [(np.bincount(pair, minlength=12), "<=", 1) for pair in np.argwhere(apart)]
    )


def _squares(rng: np.random.Generator) -> planted.Model:
    """These are two squared rows that some point keeps."""
    matrix, x = np.zeros((12, 12), np.int64), rng.integers(0, 2, 12)
    for a in rng.integers(1, 10**4, (2, 12)):
        matrix -= np.outer(a, a) - np.diag(2 * (a @ x) * a)
    return planted.Model(matrix, [])


_MODELS = {
    planted.blocks: ["blocks"],
    planted.symmetric: ["dense", "dense", "linear"],
    planted.counts: ["convex"],
    planted.penalised: ["auto"],
    _knapsacks: ["linear", "linear"],
    _one_sum: ["subsets"],
    _sets: ["clique"],
    _squares: ["auto"],
}


def _planted(kind: Any, r: random.Random) -> tuple[biqbin.Problem, list[Any], Settings]:
    rng = np.random.default_rng(r.getrandbits(32))
    model = kind(rng).disguised(rng)
    settings = {"engine": r.choice(_MODELS[kind]), "enumeration": 0, "heuristics": r.random() < 0.5}
    settings["presolve"] = settings["engine"] == "auto" or r.random() < 0.3
    return model.problem(), model.values(), settings


def _tables(r: random.Random) -> tuple[biqbin.Problem, list[Any], Settings]:
    """The tables are on two variables or on three, in a file of weighted constraints."""
    sizes, arity = [r.randint(2, 4) for _ in range(5)], r.choice((2, 3))
    scopes = [(v,) for v in range(5)] + r.sample(list(combinations(range(5), arity)), 6)
    lines = [("tables", 5, 4, len(scopes), 999), sizes]
    for scope in scopes:
        tuples = list(product(*(range(sizes[v]) for v in scope)))
        lines.append((len(scope), *scope, 0, len(tuples)))
        lines += ((*own, 999 if r.random() < 0.1 else r.randrange(20)) for own in tuples)
    with tempfile.NamedTemporaryFile("w", suffix=".wcsp") as file:
        print("\n".join(" ".join(map(str, line)) for line in lines), file=file, flush=True)
        problem = biqbin.read(file.name)
    values: list[Fraction] = []
    for point in product(*map(range, sizes)):
        with suppress(Rejected):
            values.append(value_of(problem, list(point)))
    return problem, values, {"engine": r.choice(("buckets", "onehot")), "enumeration": 0}


def _polynomial(r: random.Random) -> tuple[biqbin.Problem, list[Any], Settings]:
    terms = {tuple(r.sample(range(7), r.randint(1, 3))): r.randint(-9, 9) for _ in range(12)}
    problem = biqbin.Problem.polynomial(terms, spin=r.random() < 0.3)
    values = list(map(problem._value, product((0, 1), repeat=problem.size)))
    return problem, values, {"engine": "buckets", "enumeration": 0}


FAMILIES: dict[str, Any] = {"small": _small, "tables": _tables, "polynomial": _polynomial}
FAMILIES |= {kind.__name__.strip("_"): partial(_planted, kind) for kind in _MODELS}
# These families have the most kinds of step.
_OFTEN = ["small"] * 3 + ["counts", "symmetric"]


def proven_problem(r: random.Random, family: str = "") -> Proven:
    while True:
        make = FAMILIES[family or r.choice([*FAMILIES, *_OFTEN])]
        problem, values, own = make(r)
        settings = {"enumeration": r.choice((0, 0, 3)), "presolve": r.random() < 0.5} | own
        rng = np.random.default_rng(r.getrandbits(32))
        # An engine may refuse a problem.
        with suppress(biqbin.InputError), nullcontext() if make is _small else planted.eager(rng):
            in_bits, proof = _proof(problem, settings)
            return Proven(in_bits, values, proof)


def _proof(problem: biqbin.Problem, settings: Settings) -> tuple[Any, Forgery]:
    any_size = patch("biqbin._structure.shape._SQUARED_VERTICES", range(10, 65))
    with tempfile.TemporaryDirectory() as folder, any_size:
        biqbin.solve(problem, proof=(path := os.path.join(folder, "proof.h5")), **settings)
        choices = stored_choices(path) or {}
        with h5py.File(path) as file:
            claims, part = json.loads(file["claims"][()].tobytes()), file["steps"][()].tobytes()
            x = file["x"][()].tolist() if "x" in file else None
    encoding: Any = (other_encoding if "tables" in choices else encoded)(
        problem, plan=Plan(choices)
    )
    return encoding.problem, Forgery(claims, opened_steps(part), x)
