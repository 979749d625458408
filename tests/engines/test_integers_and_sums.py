"""The convex engine and the subset engine against brute force."""

import logging
import os
from itertools import islice, product

import numpy as np
import planted
import pytest
from support import all_points, answer, assert_solves, needs_mpi
from thread_ranks import solve_on_ranks

import biqbin
from biqbin._engines.protocol import Context, Node
from biqbin._engines.subsets.engine import SubsetEngine
from biqbin._formats.models.lp_writer import write as lp_lines
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.encoding import encoded
from biqbin._problem.lowering import lower
from biqbin._settings import Settings

# Set INTEGER_DRAWS for a longer run.
DRAWS = int(os.environ.get("INTEGER_DRAWS", "80"))


def convex_model(rng):
    """A sum of squares in integers, perhaps singular, with a binary variable and with rows."""
    n, scale = int(rng.integers(2, 5)), int(rng.choice([1, 1, 10**6]))
    ranges = [(int(low), int(low + rng.integers(3, 10))) for low in rng.integers(-6, 4, n)]
    ranges[-1] = (0, 1) if rng.random() < 0.3 else ranges[-1]
    a = rng.integers(-6, 7, (n + rng.integers(-1, 3), n))
    q, c = scale * a.T @ a, rng.integers(-60 * scale, 60 * scale, n)
    problem = biqbin.Problem(q, c, bounds=ranges)
    points = np.array(list(product(*(range(low, high + 1) for low, high in ranges))))
    for _ in range(rng.choice([0, 0, 1, 2])):
        row, relation = rng.integers(-4, 6, n), str(rng.choice(["<=", ">=", "="]))
        left = points @ row
        rhs = int(rng.choice(left)) + int(rng.random() < 0.2) if len(left) else 0
        problem.add_constraint(row, relation, rhs)
        points = points[{"<=": left <= rhs, ">=": left >= rhs, "=": left == rhs}[relation]]
    return problem, (((points @ q) * points).sum(1) + points @ c).tolist()


def one_square(rng):
    n = int(rng.integers(4, 13))
    numbers = rng.integers(1, 10 ** rng.integers(1, 9), n) * rng.choice([1, -1], n)
    target, spin = int(rng.integers(-99, 99) * rng.integers(2)), bool(rng.integers(2))
    problem = biqbin.Problem(
        np.outer(numbers, numbers), -2 * target * numbers, target**2, spin=spin
    )
    sums = (2 * all_points(n) - 1 if spin else all_points(n)) @ numbers
    return problem, ((sums - target) ** 2).tolist()


def equalities(rng):
    points, costs = all_points(11), rng.integers(-9, 9, 11)
    problem, planted = biqbin.Problem({}, costs), rng.integers(0, 2, 11)
    for _ in range(rng.integers(1, 4)):
        row = rng.integers(-5, 10 ** rng.integers(1, 12), 11)
        rhs = int(row @ planted + (rng.random() < 0.1))
        problem.add_constraint(row, "=", rhs)
        points = points[points @ row == rhs]
    return problem, (points @ costs).tolist()


def by_hand(rng):
    """A QUBO of a convex model, whose digits and terms come in any order and may be negated."""
    while (model := convex_model(rng))[0]._constraints:
        pass
    plain = encoded(model[0]).problem
    order, turned = rng.permutation(plain.size).tolist(), rng.integers(0, 2, plain.size).tolist()
    (terms, constant), products = plain._objective.in_binary(), {}
    linear = [0] * plain.size
    for (i, j), value in (list(terms.items())[k] for k in rng.permutation(len(terms))):
        (a, b), (c, d) = (turned[i], 1 - 2 * turned[i]), (turned[j], 1 - 2 * turned[j])
        products[order[i], order[j]], constant = value * b * d, constant + value * a * c
        linear[order[i]] += value * b * c
        linear[order[j]] += value * a * d
    return biqbin.Problem(products, linear, constant), model[1]


CASES = [
    ("convex", convex_model),
    ("convex", by_hand),
    ("subsets", one_square),
    ("subsets", equalities),
]


@pytest.fixture(autouse=True)
def short_lists(monkeypatch, short_subtrees):
    monkeypatch.setattr("biqbin._engines.subsets.engine.MOST_NUMBERS", 7)
    monkeypatch.setattr("biqbin._engines.subsets.engine.QUICK_NUMBERS", 4)


def taken(engine, draw, seed, count, **settings):
    """The drawn problems that the engine does not refuse, which must be most of them."""
    rng, found = np.random.default_rng(seed), []
    for problem, values in (draw(rng) for _ in range(count)):
        try:
            biqbin.solve(problem, engine=engine, root=True, **settings)
            found.append((problem, values))
        except biqbin.InputError as error:
            assert "does not go with" in str(error)
    assert len(found) > count / 2
    return found


@pytest.mark.parametrize(("engine", "draw"), CASES)
def test_brute_force(engine, draw):
    for k, (problem, values) in enumerate(taken(engine, draw, 1, DRAWS)):
        assert_solves(problem, values, engine=engine, presolve=k % 2, heuristics=k % 3 == 0)


@pytest.mark.parametrize(("engine", "draw"), [case for case in CASES if case[1] is not by_hand])
def test_lists(engine, draw):
    for k, (problem, values) in enumerate(taken(engine, draw, 2, DRAWS // 2, solutions=3)):
        wanted, ranked = [2, 25, "optimal"][k % 3], sorted(values)
        best = [v for v in ranked if v == ranked[0]] if wanted == "optimal" else ranked[:wanted]
        result = solve_on_ranks(problem, 1 + k % 2, solutions=wanted, engine=engine)
        assert [entry["objective"] for entry in result.solutions] == best


@pytest.mark.parametrize(("engine", "draw"), CASES)
def test_it_resumes_the_search_of_another_engine_and_the_other_way_round(engine, draw, tmp_path):
    settings = {"enumeration": 0, "presolve": False, "heuristics": False}
    settings["checkpoint"] = tmp_path / "search.h5"
    for k, (problem, values) in enumerate(taken(engine, draw, 3, DRAWS // 4)):
        first, second = [engine, "dense"][:: 1 - k % 2 * 2]
        biqbin.solve(problem, node_limit=3, engine=first, **settings)
        assert_solves(problem, values, resume=settings["checkpoint"], engine=second, **settings)


def least_squares(rng, n, top, noise):
    a, x = rng.integers(-9, 10, (n + 3, n)), rng.integers(-top // 4, top + top // 4, n)
    b = a @ x + rng.integers(-noise, noise, n + 3)
    return biqbin.Problem(a.T @ a, -2 * b @ a, int(b @ b), bounds=(0, top)), a, b


@pytest.mark.parametrize("top", [100, 10**7])
def test_the_root_is_as_strong_as_the_continuous_relaxation(top, caplog):
    from scipy.optimize import lsq_linear

    problem, a, b = least_squares(np.random.default_rng(4), 12, top, 30)
    with caplog.at_level(logging.INFO, "biqbin"):
        result = biqbin.solve(problem)
    assert result.status == "optimal" and "the convex bound" in caplog.text
    assert result.root_bound >= 2 * lsq_linear(a, b, (0, top), method="bvls").cost * (1 - 1e-9)


def test_a_square_is_at_least_0():
    numbers = np.random.default_rng(5).integers(1, 10**9, 60)
    problem = biqbin.Problem(np.outer(numbers, numbers), spin=True)
    assert biqbin.solve(problem, root=True).root_bound >= 0


@needs_mpi
def test_under_mpi(write):
    problem = least_squares(np.random.default_rng(6), 16, 30, 90)[0]
    result = answer(write("\n".join(lp_lines(encoded(problem).problem)), "model.lp"), ranks=2)
    assert (result["status"], result["objective"]) == ("optimal", biqbin.solve(problem).objective)


def test_a_flood_of_solutions_is_offered_in_slices(monkeypatch):
    """The row has 705,432 solutions, and no bound tells them apart."""
    monkeypatch.setattr("biqbin._engines.subsets.engine.MOST_NUMBERS", 23)
    problem = biqbin.Problem(None, [1] * 22)
    problem.add_constraint([1] * 22, "=", 11)
    instance = Instance(lower(problem).form)
    engine = SubsetEngine(Context(instance, Incumbent(instance), Settings(), Interrupt()))
    assert list(islice(engine.bounds(Node(b"", instance.highest, 0)), 3)) == [None] * 3
    assert 0 < engine._tree.nodes < 5000


@pytest.mark.parametrize("part", range(2))
def test_singular_and_indefinite_costs_against_brute_force(part, tmp_path):
    seeds = range(150 * part, 150 * part + 150)
    ways = [planted.check(seed, tmp_path, kinds=[planted.counts]) for seed in seeds]
    assert {"counts plain", "counts plain with a proof", "counts list"} <= set(ways)


@pytest.mark.parametrize("wanted", [None, 12])
def test_long_and_short_positions_against_brute_force(wanted, short_subtrees):
    rng = np.random.default_rng(5)
    for _ in range(25):
        factor = rng.integers(-5, 6, (2, 3))
        risk = np.kron([[1, -1], [-1, 1]], factor.T @ factor + np.diag(rng.integers(-1, 2, 3)))
        gains, budget = rng.integers(-40, 30, 6), rng.integers(2, 12)
        problem = biqbin.Problem(risk, gains, bounds=(0, 3))
        problem.add_constraint([1] * 6, "<=", budget)
        points = np.array([t for t in np.ndindex(*[4] * 6) if sum(t) <= budget])
        values = sorted(((points @ risk) * points).sum(1) + points @ gains)
        result = biqbin.solve(problem, engine="convex", solutions=wanted, presolve=False)
        listed = [solution["objective"] for solution in result.solutions or ()]
        assert result.objective == values[0] and (not wanted or listed == values[:wanted])


def test_binary_portfolios_against_brute_force(short_subtrees):
    rng, points = np.random.default_rng(6), np.arange(2**14)[:, None] >> np.arange(14) & 1
    for k in range(30):
        factor = rng.integers(-2, 7, (3, 14))
        risk = factor.T @ factor + np.diag(rng.integers(0, 40, 14))
        gains, relation = rng.integers(0, 200, 14), ("=", "<=")[k % 2]
        problem = biqbin.Problem(risk, -gains)
        problem.add_constraint([1] * 14, relation, 5)
        own = points[points.sum(1) == 5 if relation == "=" else points.sum(1) <= 5]
        optimum = (((own @ risk) * own).sum(1) - own @ gains).min()
        assert biqbin.solve(problem, engine="convex", heuristics=False).objective == optimum
