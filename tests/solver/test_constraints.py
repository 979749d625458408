"""QUBOs, constraints and the ready models against brute force."""

import networkx
import numpy as np
import pytest
from support import (
    BOUND_ONLY,
    all_points,
    assert_solves,
    cut_values,
    quadratic_values,
    random_constrained,
    random_graph,
    random_weights,
)

import biqbin
from biqbin import Problem

MODES = [BOUND_ONLY, {}, BOUND_ONLY | {"heuristics": False}, {"constraints": "penalty"}]


@pytest.mark.parametrize("settings", MODES[:3], ids=str)
@pytest.mark.parametrize("spin", [False, True])
def test_unconstrained(spin, settings):
    rng = np.random.default_rng(1)
    for k in range(20):
        n = int(rng.integers(1, 13))
        q, c = rng.integers(-20, 21, (n, n)) / 4, rng.integers(-20, 21, n) / 4
        points = 2 * all_points(n) - 1 if spin else all_points(n)
        problem = Problem(q, c, -1.5, spin=spin, sense="max" if k % 2 else "min")
        assert_solves(problem, quadratic_values(q, points) + points @ c - 1.5, **settings)


@pytest.mark.parametrize(
    "settings",
    [*MODES[:3], BOUND_ONLY | {"bound": "ipm"}, BOUND_ONLY | {"branching": "pair"}],
    ids=str,
)
def test_random_constraints(settings):
    rng, statuses = np.random.default_rng(2), set()
    for _ in range(30 if "bound" in settings else 80):
        problem, values = random_constrained(rng, int(rng.integers(2, 13)))
        statuses.add(assert_solves(problem, values, **settings).status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("settings", [{}, {"presolve": False}], ids=str)
def test_exact_penalty(settings):
    rng, statuses = np.random.default_rng(3), []
    for _ in range(80):
        problem, values = random_constrained(rng, int(rng.integers(2, 10)))
        try:
            statuses.append(
                assert_solves(problem, values, constraints="penalty", **settings).status
            )
        except biqbin.InputError as error:
            assert "quadratic" in str(error)
    assert statuses.count("optimal") > 20
    assert "infeasible" in statuses


def test_bounds_under_constraints_are_true():
    rng = np.random.default_rng(4)
    for _ in range(60):
        problem, values = random_constrained(rng, 12)
        result = biqbin.solve(problem, root=True, heuristics=False, **BOUND_ONLY)
        if len(values):
            sign = 1 if problem.sense == "max" else -1
            assert sign * result.bound >= max(sign * values)


@pytest.mark.parametrize("settings", MODES, ids=str)
def test_graph_models(settings):
    rng = np.random.default_rng(5)
    for _ in range(10):
        n = int(rng.integers(2, 13))
        points, weights = all_points(n), random_weights(rng, n)
        sizes, k = points.sum(1), int(rng.integers(0, n + 1))
        inside = quadratic_values(np.triu(weights), points)
        assert_solves(Problem.kcluster(weights, k), inside[sizes == k], **settings)
        assert_solves(Problem.bisection(weights), cut_values(weights)[sizes == n // 2], **settings)

        graph, profit = random_graph(rng, n, rng.random()), rng.integers(-1, 9, n)
        adjacency = networkx.to_numpy_array(graph, dtype=int)
        for problem, forbidden, chosen in (
            (Problem.independent_set(graph, profit), adjacency, points),
            (Problem.clique(graph, profit), 1 - adjacency - np.eye(n, dtype=int), points),
            (Problem.vertex_cover(graph, profit), adjacency, 1 - points),
        ):
            allowed = quadratic_values(forbidden, chosen) == 0
            assert_solves(problem, (points @ profit)[allowed], **settings)


@pytest.mark.parametrize("settings", MODES, ids=str)
def test_max2sat(settings):
    rng = np.random.default_rng(6)
    for _ in range(20):
        n = int(rng.integers(1, 11))
        points, clauses = all_points(n), []
        values, feasible = np.zeros(2**n, int), np.ones(2**n, bool)
        for _ in range(4 * n):
            literals = (rng.integers(1, n + 1, 2) * rng.choice([-1, 1], 2))[: rng.integers(1, 3)]
            holds = (points[:, abs(literals) - 1] == (literals > 0)).any(1)
            weight = None if rng.random() < 0.1 else int(rng.integers(-3, 10))
            clauses.append((weight, literals))
            feasible &= holds | (weight is not None)
            values += (weight or 0) * holds
        assert_solves(Problem.max2sat(clauses, n), values[feasible], **settings)


def test_the_relaxation_alone_refutes_a_problem():
    """No row fails by itself, and there are far too many points to try."""
    n = 60
    problem = Problem(np.random.default_rng(7).integers(-9, 10, (n, n)))
    problem.add_constraint([1] * 30 + [0] * 30, ">=", 20)
    problem.add_constraint([0] * 30 + [1] * 30, ">=", 20)
    problem.add_constraint([1] * n, "<=", 35)
    assert biqbin.solve(problem, node_limit=3).status == "infeasible"


@pytest.mark.parametrize("penalty", [20, 10**4, 10**8])
def test_a_folded_penalty_does_not_stall(penalty):
    n, k = 50, 12
    weights = random_weights(np.random.default_rng(8), n, "unit", 0.3)
    q = penalty * (np.ones((n, n), int) - 2 * k * np.eye(n, dtype=int)) - np.triu(weights)
    result = biqbin.qubo(q, node_limit=500)
    expected = biqbin.solve(Problem.kcluster(weights, k)).objective
    assert (result.status, result.objective) == ("optimal", -expected - penalty * k * k)


@pytest.mark.parametrize("penalty", [100, 10**6])
def test_several_folded_penalties_do_not_stall(penalty):
    groups, size = 12, 4
    q = np.triu(random_weights(np.random.default_rng(9), groups * size, "mixed", 0.5))
    rows = np.kron(np.eye(groups, dtype=int), np.ones(size, int))
    problem = Problem(q)
    for row in rows:
        problem.add_constraint(row, "=", 1)
    result = biqbin.qubo(q + penalty * (rows.T @ rows - 2 * np.diag(rows.sum(0))), node_limit=500)
    expected = biqbin.solve(problem).objective - penalty * groups
    assert (result.status, result.objective) == ("optimal", expected)


def test_decimals_in_constraints_mean_what_they_say():
    problem = Problem(linear=[1, 1, 5], sense="min")
    problem.add_constraint([0.1, 0.2, 0.1 + 0.2], "=", 0.3)
    assert biqbin.solve(problem).x == [1, 1, 0]
