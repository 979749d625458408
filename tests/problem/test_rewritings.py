"""One problem, however it is written."""

import random
from itertools import product

import networkx
import numpy as np
import pytest
from generate_model import FAMILIES
from rewrite import compare
from support import assert_solves

import biqbin
from biqbin import Problem
from biqbin._heuristics.primal import PrimalHeuristic
from biqbin._problem.slacks import without_slacks
from biqbin._search.scheduler.station import Station


def lattice(rng):
    edges = networkx.grid_2d_graph(16, 16, periodic=True).edges
    return Problem.maxcut([(str(a), str(b), round(rng.gauss(0, 100))) for a, b in edges])


def dense(rng, n):
    return [(a, b, rng.randint(50, 99)) for a in range(n) for b in range(a)]


PROBLEMS = {
    "lattice": lattice,
    "dense": lambda rng: Problem.maxcut(dense(rng, 40)),
    "count": lambda rng: Problem.kcluster(dense(rng, 40), 5),
    "independent set": lambda _: Problem.independent_set(networkx.gnp_random_graph(70, 0.1, 1)),
    "knapsacks": lambda rng: FAMILIES["multi-knapsack"](25, rng),
    "cover": lambda rng: FAMILIES["set-cover"](30, rng),
}


@pytest.fixture
def counted_seconds(monkeypatch):
    """A clock that shows the work that engines and heuristics have counted."""
    total, count, step = [0.0], Station._count, PrimalHeuristic.step

    def counted(station, overhead):
        total[0] -= station.seconds
        count(station, overhead)
        total[0] += station.seconds

    def stepped(primal):
        seconds = step(primal)
        total[0] += seconds
        return seconds

    monkeypatch.setattr(Station, "_count", counted)
    monkeypatch.setattr(PrimalHeuristic, "step", stepped)
    return lambda: total[0]


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_rewriting_has_the_same_optimum_for_similar_work(name, counted_seconds):
    outcomes = list(compare(PROBLEMS[name](random.Random(1)), limit=600, clock=counted_seconds))
    assert len(outcomes) > 7 and outcomes[0].seconds > 0
    assert [outcome for outcome in outcomes if outcome.verdict] == []


def with_slacks(rng):
    """Each row has a variable of its own. It is no slack if it has a cost or too large a step."""
    ranges = [(int(low), int(low + rng.integers(0, 4))) for low in rng.integers(-2, 2, 5)]
    costs = [*rng.integers(-9, 9, 3).tolist(), 0, int(rng.random() < 0.2)]
    problem = Problem({(0, 1): int(rng.integers(-3, 3))}, costs, bounds=ranges)
    for slack in (3, 4):
        unit = rng.choice([1, 0.5, 3]).item()
        row = {i: unit * int(rng.integers(-2, 3)) for i in range(3)}
        row[slack] = unit * rng.choice([1, -1, -1, 2]).item()
        products = {(1, 2): unit} if rng.random() < 0.3 else None
        problem.add_constraint(row, "=", unit * int(rng.integers(-2, 3)), quadratic=products)
    points = product(*(range(low, high + 1) for low, high in ranges))
    return problem, sorted(map(problem.evaluate, filter(problem.is_feasible, points)))


def test_slacks_are_left_out_and_come_back(tmp_path):
    rng, marked, path = np.random.default_rng(1), 0, tmp_path / "search.h5"
    for k in range(150):
        problem, values = with_slacks(rng)
        marked += without_slacks(problem) is not None
        result = assert_solves(problem, values)
        listed = biqbin.solve(problem, solutions=50).solutions or ()
        assert [solution["objective"] for solution in listed] == values[:50]
        if values and k % 5 == 0:
            first, then = ("auto", "linear")[:: 1 if k % 2 else -1]
            assert_solves(problem, values, engine=first, checkpoint=path, start=result)
            assert_solves(problem, values, engine=then, resume=path)
            assert_solves(problem, values, engine=then, start=path)
    assert marked > 100
