"""Ties in objectives that have more digits than the simplex method."""

from itertools import product

import numpy as np
import pytest
from thread_ranks import solve_on_ranks

import biqbin
from biqbin import Problem
from biqbin._engines.linear import engine


def nearly_tied(rng, n=11):
    """The costs are huge multiples of the rows, so that their last digits decide."""
    rows = rng.integers(-2, 5, (rng.integers(1, 4), n)).tolist()
    costs = [0] * n
    for row in rows:
        size = int(rng.integers(1, 1000)) * 10 ** int(rng.choice([9, 14, 22]))
        costs = [cost + size * a for cost, a in zip(costs, row, strict=True)]
    noise = rng.integers(-9, 10, (n, n)) * (np.eye(n) + (rng.random((n, n)) < 0.03))
    terms = {(i, j): int(noise[i, j]) for i, j in zip(*np.nonzero(noise), strict=True)}
    problem, hidden = Problem(terms, costs, sense="max"), rng.integers(0, 2, n)
    for row in rows:
        problem.add_constraint(row, str(rng.choice(["<=", "<=", "="])), int(hidden @ row))
    points = filter(problem.is_feasible, product((0, 1), repeat=n))
    return problem, sorted(map(problem.evaluate, points), reverse=True)


@pytest.mark.parametrize("seed", range(3))
def test_refined_programs_agree_with_brute_force(seed, short_subtrees, monkeypatch):
    made, refined = [], engine.refined
    monkeypatch.setattr(engine, "REFINING_SHARE", 1)
    monkeypatch.setattr(engine, "refined", lambda *given: made.append(refined(*given)) or made[-1])
    rng = np.random.default_rng(seed)
    for k in range(25):
        problem, values = nearly_tied(rng)
        result = solve_on_ranks(problem, 1 + k % 2, engine="linear", heuristics=k % 3 == 0)
        assert (result.status, result.objective) == ("optimal", values[0])
        listed = biqbin.solve(problem, engine="linear", solutions=7).solutions
        assert [solution["objective"] for solution in listed] == values[:7]
    assert sum(model is not None for model in made) > 10


@pytest.mark.parametrize("size", [10**9, 10**17, 10**28])
def test_an_assignment_with_huge_ties_takes_few_nodes(size):
    """All 14! assignments are within a few units of each other, and one is the cheapest."""
    m, rng = 14, np.random.default_rng(1)
    left, right = (rng.integers(1, 99, m).tolist() for _ in range(2))
    pairs = product(range(m), repeat=2)
    problem = Problem(None, [size * (left[i] + right[j]) + (i != j) for i, j in pairs])
    for i in range(m):
        problem.add_constraint({i * m + j: 1 for j in range(m)}, "=", 1)
        problem.add_constraint({j * m + i: 1 for j in range(m)}, "=", 1)
    result = biqbin.solve(problem, engine="linear", node_limit=20_000)
    assert (result.status, result.objective) == ("optimal", size * (sum(left) + sum(right)))
