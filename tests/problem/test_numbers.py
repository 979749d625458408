"""Numbers at the edge of what can be held, and the one rule of feasibility."""

import numpy as np
import pytest
from support import all_points

import biqbin
from biqbin import Problem
from biqbin._native.instance import Instance
from biqbin._problem.form import Edges, Form


def test_scales_that_are_far_apart_are_solved_exactly():
    for result, optimum in (
        (biqbin.qubo([[-1, 1e34], [0, -2]]), -2),
        (biqbin.maxcut([[0, -(10**40), 0], [0, 0, 5], [0, 0, 0]]), 5),
    ):
        assert (result.status, result.objective, result.gap) == ("optimal", optimum, 0)
    assert biqbin.qubo([[-1e200, 0, 0], [0, -1e-200, 1], [0, 0, -1e-201]]).x == [1, 1, 0]


def test_a_rounded_problem_is_refused_or_not_called_optimal():
    with pytest.raises(biqbin.InputError, match="33 digits"):
        biqbin.qubo([[-1, 10**40 + 1], [0, -(10**40)]])
    tails = np.diag(np.pi ** -np.arange(0, 90, 3.0))
    result = biqbin.qubo(-tails)
    assert result.status == "precision_limit" and result.bound <= result.objective
    assert "33 digits" in result.message


def test_a_typed_thirteenth_digit_counts():
    assert biqbin.qubo([[-1.0, 9], [0, -1.0000000000001]]).x == [0, 1]
    assert biqbin.qubo([[-1.0000000000001, 9], [0, -1.0]]).x == [1, 0]


def test_the_penalty_at_a_heavy_hub_does_not_overflow():
    """A wheel, whose rim presolve cannot take apart."""
    n = 2**17 + 9
    rim = [(v, 1 + (v + step - 1) % (n - 1)) for v in range(1, n) for step in (1, 3)]
    edges = dict.fromkeys([(0, v) for v in range(1, n)] + [tuple(sorted(e)) for e in rim], 1)
    result = biqbin.solve(Problem.independent_set(edges, {0: 2**109}), heuristic_only=True)
    assert result.objective == result.bound == 2**109


def test_a_cut_function_that_is_too_heavy_is_never_held():
    with pytest.raises(OverflowError):
        Instance(Form(3, Edges([0, 1], [1, 2], [2**122, -(2**122)])))


def test_an_equality_of_floats_holds_where_it_was_computed():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a, x = rng.normal(size=10), rng.integers(0, 2, 10)
        problem = Problem(linear=rng.integers(-9, 10, 10))
        problem.add_constraint(a, "=", a @ x)
        assert problem.is_feasible(x) and biqbin.solve(problem).x == x.tolist()


def test_whole_floats_have_no_tolerance():
    problem = Problem(linear=[-5, -1, -1])
    problem.add_constraint([1e12, 1.0, 1.0], "<=", 1e12)
    assert biqbin.solve(problem).x == [1, 0, 0]
    with pytest.raises(biqbin.InputError, match="breaks a constraint"):
        biqbin.solve(problem, start=[1, 1, 0])


@pytest.mark.parametrize("digits", [12, 13, 15, 17])
@pytest.mark.parametrize("share", [1 / 3, 2 / 3, 1 / 7, 2**0.5])
@pytest.mark.parametrize("relation", ["=", "<=", ">="])
def test_rounded_rows_mean_what_their_authors_meant(digits, share, relation):
    problem = Problem(linear=[1] * 6, sense="max" if relation == "<=" else "min")
    row, rhs = (float(f"{value:.{digits}g}") for value in (share, 3 * share))
    problem.add_constraint([row] * 6, relation, rhs)
    assert biqbin.solve(problem).objective == 3


def test_number_partitioning_is_enumerated():
    numbers = np.random.default_rng(1).integers(10**8, 10**9, 24)
    sums = (all_points(12) @ numbers[:12])[:, None] + all_points(12) @ numbers[12:]
    best, total = int(abs(2 * sums - numbers.sum()).min()), int(numbers.sum())
    exact = numbers.astype(object)
    result = biqbin.qubo(4 * np.outer(exact, exact) - np.diag(4 * total * exact), node_limit=99)
    assert (result.status, result.objective + total**2) == ("optimal", best**2)
