"""Tables of three or more variables, which the form keeps without auxiliary variables."""

import logging
import math
from itertools import product

import numpy as np
import pytest
from support import assert_solves
from thread_ranks import solve_on_ranks

import biqbin
from biqbin import Problem
from biqbin._problem.encoding import encoded
from biqbin._problem.higher import tabling
from biqbin._problem.lowering import lower
from biqbin._problem.models.discrete import from_factors
from biqbin._problem.models.factors import Factor, Load


def graphical_model(rng):
    """The scopes overlap in several variables, and may fall into parts that share none."""
    sizes = rng.choice([1, 2, 2, 3, 3, 4], 7).tolist()
    unit, share_forbidden = rng.choice([1, 0.125, 0.1]).item(), rng.choice([0, 0, 0.1, 0.4])
    pools = [range(7)] if rng.random() < 0.7 else [range(4), range(4, 7)]
    factors = []
    for arity in (3, *rng.integers(1, 5, 7)):
        pool = pools[rng.integers(len(pools))]
        scope = tuple(rng.permutation(pool)[:arity].tolist())
        costs = rng.integers(-9, 20, math.prod(sizes[v] for v in scope)).tolist()
        own = [None if rng.random() < share_forbidden else round(c * unit, 3) for c in costs]
        factors.append(Factor(scope, own))
    loads = [Load([(v, 0, 1 + v) for v in range(5)], 5)] * (rng.random() < 0.3)
    sense = rng.choice(["min", "max"]).item()
    limit = int(rng.integers(-10, 40)) if rng.random() < 0.2 else None
    return Problem._like(from_factors(sizes, factors, sense, None, limit, loads))


def polynomial(rng):
    keys = [tuple(rng.permutation(8)[:degree].tolist()) for degree in (3, *rng.integers(0, 6, 14))]
    terms = {key: int(rng.integers(1, 9) * rng.choice([-1, 1])) / 4 for key in keys}
    return Problem.polynomial(terms, rng.choice(["min", "max"]).item(), rng.random() < 0.5)


def cases(count):
    """Each problem, with its values at all feasible points, the best first."""
    for seed in range(count):
        problem = (graphical_model if seed % 3 else polynomial)(np.random.default_rng(seed))
        ranges = (range(problem._range(i)[1] + 1) for i in range(problem.size))
        points = filter(problem.is_feasible, product(*ranges))
        yield problem, sorted(map(problem.evaluate, points), reverse=problem.sense == "max")


@pytest.fixture(autouse=True)
def polynomials_in_tables(monkeypatch):
    monkeypatch.setattr(tabling, "prefers_tables", lambda *_: True)


def test_the_form_has_no_auxiliary_variables():
    for problem, _ in cases(9):
        form = lower(encoded(tabling.with_tables(problem)).problem).form
        bits = sum(
            high + 1 if high != 1 else 1 for _, high in map(problem._range, range(problem.size))
        )
        assert form.tables and form.n <= 1 + bits


@pytest.mark.parametrize("engine", ["auto", "onehot", "buckets"])
def test_the_optimum(engine, short_subtrees):
    for k, (problem, values) in enumerate(cases(60)):
        assert_solves(problem, values, engine=engine, heuristics=k % 4 == 0, presolve=k % 5 > 0)


@pytest.mark.parametrize("engine", ["onehot", "buckets"])
def test_lists(engine, short_subtrees):
    for problem, values in cases(30):
        result = solve_on_ranks(problem, 2, engine=engine, solutions=12)
        assert [solution["objective"] for solution in result.solutions or ()] == values[:12]


def test_annealing_heeds_the_tables():
    statuses = [
        biqbin.solve(problem, heuristic_only=True, target=values[0], time_limit=60).status
        for problem, values in cases(12)
        if values
    ]
    assert len(statuses) > 4 and set(statuses) <= {"target", "optimal"}


@pytest.mark.parametrize(("first", "then"), [("onehot", "linear"), ("linear", "auto")])
def test_a_search_goes_on_in_the_way_that_it_began(first, then, tmp_path, short_subtrees, caplog):
    path = tmp_path / "search.h5"
    for problem, values in cases(15):
        begun = biqbin.solve(problem, engine=first, node_limit=1, heuristics=False, checkpoint=path)
        with caplog.at_level(logging.WARNING):
            assert_solves(problem, values, engine=then, resume=path)
        if begun.x is not None:
            assert_solves(problem, values, engine=then, start=path)
    assert ("as it began" in caplog.text) == (first == "onehot")


def test_a_pair_within_a_larger_table_does_not_weaken_the_bound():
    """One table wants two bits equal, and the other wants them to differ."""
    factors = [Factor((0, 1, 2), [0, 0, 1, 1, 1, 1, 0, 0]), Factor((1, 0), [1, 0, 0, 1])]
    problem = Problem._like(from_factors([2] * 3, factors, "min", None))
    assert biqbin.solve(problem, engine="onehot", root=True, heuristics=False).bound == 1
