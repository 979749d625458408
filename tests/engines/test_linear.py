"""The linear engine, and what constraints add to the dense one."""

import logging
import math
import random
from itertools import combinations, islice, permutations, product
from unittest.mock import patch

import networkx
import numpy as np
import pytest
from generate_model import FAMILIES
from mip_peer import Linearisation as Standard
from scipy.optimize import milp
from support import answer, assert_solves, needs_mpi, random_constrained

import biqbin
from biqbin._cli.verify import verified
from biqbin._engines.dense.squares import with_squares
from biqbin._engines.linear.cuts import separate
from biqbin._engines.linear.gomory import Gomory
from biqbin._engines.linear.hulls import hulls_of
from biqbin._engines.linear.linearisation import Linearisation, linearisation_of
from biqbin._engines.linear.program import FREE, Program
from biqbin._engines.linear.refinement import Model
from biqbin._engines.linear.relaxation import Relaxation
from biqbin._engines.protocol import Context
from biqbin._engines.registry import plugin
from biqbin._formats.models.lp_writer import write as lp_lines
from biqbin._heuristics.bisection import bisections
from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.local_search import LocalSearch
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.lowering import lower
from biqbin._settings import Settings


def feasible_points(form):
    instance = Instance(form)
    values = {x: instance.value(bytes((0, *x))) for x in product((0, 1), repeat=form.n - 1)}
    return {x: value for x, value in values.items() if value is not None}


def small_forms(count):
    for seed in range(count):
        yield lower(random_constrained(np.random.default_rng(seed), 8)[0]).form
    for family, size in {
        "quadratic-knapsack": 9,
        "multi-knapsack": 9,
        "qap": 3,
        "bin-packing": 4,
    }.items():
        yield lower(FAMILIES[family](size, random.Random(0))).form


@pytest.mark.parametrize("engine", ["linear", "auto", "dense"])
@pytest.mark.parametrize("first", [0, 40])
def test_brute_force(engine, first, short_subtrees):
    for seed in range(first, first + 40):
        problem, values = random_constrained(np.random.default_rng(seed), 12)
        settings = {"enumeration": 0, "heuristics": seed % 2, "presolve": seed % 3 == 0}
        assert_solves(problem, values.tolist(), engine=engine, **settings)


def test_rows_and_cuts_hold_for_every_solution():
    rng, cuts = np.random.default_rng(0), 0
    for form in small_forms(60):
        model = Linearisation(form)
        rows, free = range(len(model.rows)), bytes([FREE]) * model.columns
        points = (rng.random(model.columns).tolist() for _ in range(5))
        found = [cut for point in points for cut in separate(model, point, rows, free)]
        cuts += len(found)
        for x, value in feasible_points(form).items():
            z = [*x, *(x[i] * x[j] for i, j in model.products)]
            assert sum(a * z[j] for j, a in model.objective.items()) == value
            for terms, least, equal, *_ in model.rows + found:
                total = sum(a * z[j] for j, a in terms.items())
                assert total == least if equal else total >= least
    assert cuts > 500


def test_any_multipliers_give_a_bound_and_true_fixings():
    rng, fixed = np.random.default_rng(1), 0
    for form in small_forms(60):
        model, points = Linearisation(form), feasible_points(form)
        program = Program(Model.of(model))
        if points:
            assert program.load(b"")
            best, guess = max(points.values()), rng.normal(size=len(model.rows))
            assert program.prove(guess, False) >= 0
            assert program.prove(guess / 10, True) >= best
            fixed += (count := program.fix_by_costs(best))
            assert count >= 0
            for x in (x for x, value in points.items() if value == best):
                assert all(side in (bit, 2) for bit, side in zip(x, program.values, strict=False))
    assert fixed > 0


def random_program(rng, n, m, density):
    problem, planted = (
        biqbin.Problem({}, rng.integers(-50, 50, n), sense="max"),
        rng.random(n) < 0.4,
    )
    for _ in range(m):
        row = rng.integers(-9, 20, n) * (rng.random(n) < density) * 10 ** rng.integers(3)
        relation = str(rng.choice(["<=", ">=", "="], p=[0.5, 0.45, 0.05]))
        problem.add_constraint(
            row, relation, int(row @ planted) + {"<=": 7, ">=": -7, "=": 0}[relation]
        )
    return problem


@pytest.mark.parametrize(("n", "m", "density"), [(30, 10, 0.5), (200, 150, 0.05), (80, 600, 0.05)])
def test_the_simplex_method_meets_highs_as_bounds_change(n, m, density):
    rng, outcomes = np.random.default_rng(n), set()
    model = Linearisation(lower(random_program(rng, n, m, density)).form)
    program = Program(Model.of(model))
    lp = Relaxation(program, 0, Interrupt())
    matrix = np.array([[row.terms.get(j, 0) for j in range(n)] for row in model.rows], float)
    sides = [
        [row.least for row in model.rows],
        [row.least if row.equal else np.inf for row in model.rows],
    ]
    for _ in range(30):
        box = rng.choice([0, 1, FREE], n, p=np.array([2, 1, n - 3]) / n)
        program.values[:n] = bytes(box.tolist())
        costs = [-model.objective.get(j, 0) for j in range(n)]
        peer = milp(costs, constraints=(matrix, *sides), bounds=(box == 1, box > 0))
        assert lp.solve(-math.inf) == (
            pytest.approx(-peer.fun, rel=1e-5) if peer.success else -math.inf
        )
        outcomes.add(peer.success)
    assert True in outcomes


def test_gomory_cuts_hold_for_every_solution_of_their_box():
    rng, count = np.random.default_rng(2), 0
    for _ in range(100):
        form = lower(random_program(rng, 9, 4, 0.7)).form
        program = Program(Model.of(Linearisation(form)))
        lp = Relaxation(program, 2, Interrupt())
        if (
            program.load(b"")
            and program.fix(0, int(rng.integers(2)))
            and lp.solve(-math.inf) > -math.inf
        ):
            cuts = Gomory(program, lp, bytes(program.values)).cuts(9)
            count += len(cuts)
            for x in (x for x in feasible_points(form) if x[0] == program.values[0]):
                assert all(
                    sum(a * x[j] for j, a in terms.items()) >= least for terms, least, *_ in cuts
                )
    assert count > 50


def capacity_model(rng):
    """Quadratic capacities, some of which count the zeros, or have a variable that opens them."""
    n = 9
    problem = biqbin.Problem(np.triu(rng.integers(-9, 9, (n, n))))
    for _ in range(rng.integers(1, 4)):
        used = rng.random(n) < 0.7
        shared = np.triu(rng.integers(0, 6, (n, n)), 1) * np.outer(used, used)
        loads = used * ((shared + shared.T).sum(1) + rng.integers(-1, 4, n))
        room = int(rng.uniform(1, 5) * loads.mean())
        if rng.random() < 0.3:
            loads[0], room = loads[0] - room, 0
        if rng.random() < 0.4:
            loads, room = (shared + shared.T).sum(1) - loads, room - loads.sum() + shared.sum()
        problem.add_constraint(loads, "<=", int(room), quadratic=-shared)
    return problem


def clustering_model(rng):
    """A variable for each pair that is apart, and a capacity for the traffic of each cluster."""
    n = 5
    index = {pair: k for k, pair in enumerate(combinations(range(n), 2))}
    index |= {pair[::-1]: k for pair, k in index.items()}
    problem = biqbin.Problem({}, rng.integers(1, 20, 10))
    for i, j, k in permutations(range(n), 3):
        if i < j and rng.random() < 0.98:
            problem.add_constraint({index[i, j]: 1, index[i, k]: -1, index[j, k]: -1}, "<=", 0)
    traffic = rng.integers(1, 9, 10)
    for i in range(n):
        others = combinations(set(range(n)) - {i}, 2)
        outside = {(index[i, j], index[i, k]): traffic[index[j, k]] for j, k in others}
        problem.add_constraint({}, ">=", int(rng.integers(0, 10)), quadratic=outside)
    return problem


@pytest.mark.parametrize("draw", [capacity_model, clustering_model])
def test_hulls_hold_every_solution(draw, short_subtrees):
    rng, columns, listed = np.random.default_rng(3), 0, 0
    for _ in range(40):
        problem = draw(rng)
        instance = Instance(lower(problem).form)
        model, points = linearisation_of(instance, False), feasible_points(instance.form)
        columns, listed = (
            columns + model.points,
            listed + sum(len(h.points) for h in hulls_of(instance).values()),
        )
        for x, value in points.items():
            z = model.lifted(bytes((0, *x)))
            assert sum(a * z[j] for j, a in model.objective.items()) == value
            for terms, least, equal, *_ in model.rows:
                total = sum(a * z[j] for j, a in terms.items())
                assert total == least if equal else total >= least
        values = sorted(map(problem.evaluate, points))
        assert_solves(problem, values, engine="linear", heuristics=False)
        best = biqbin.solve(problem, engine="linear", solutions=7).solutions
        assert [entry["objective"] for entry in best] == values[:7]
    assert 0 < columns <= listed * (0.8 if draw is clustering_model else 1)


def test_neighbourhoods_improve_a_poor_solution():
    problem = FAMILIES["set-cover"](60, random.Random(2))
    lowered = lower(problem)
    instance = Instance(lowered.form)
    incumbent = Incumbent(instance, lowered.encode([1] * problem.size))
    runs = plugin("linear").heuristic(Context(instance, incumbent, Settings(), Interrupt()))
    assert sum(islice(runs, 30)) > 0
    assert lowered.to_user(incumbent.value) == biqbin.solve(problem).objective


def test_multilevel_runs_bisect_a_renumbered_mesh():
    mesh = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(20, 90))
    order = np.random.default_rng(0).permutation(len(mesh))
    lowered = lower(biqbin.Problem.bisection([(order[u], order[v]) for u, v in mesh.edges]))
    incumbent = Incumbent(instance := Instance(lowered.form))
    assert sum(islice(bisections(instance, incumbent, 0), 40)) > 0
    assert lowered.to_user(incumbent.value) == 20


def test_squares_keep_the_solutions():
    ordering = biqbin.Problem({}, [1] * 6, size=6)
    index = {pair: k for k, pair in enumerate(combinations(range(4), 2))}
    for i, j, k in combinations(range(4), 3):
        row = np.zeros(6, int)
        row[[index[i, j], index[j, k], index[i, k]]] = 1, 1, -1
        ordering.add_constraint(row, ">=", 0)
        ordering.add_constraint(row, "<=", 1)
    boxed, changed = lower(ordering).form, 0
    assert [row.equal for row in with_squares(Instance(boxed)).form.rows] == [True] * 4
    for form in [boxed, *small_forms(60)]:
        squared = with_squares(Instance(form)).form
        changed += len(squared.rows) != len(form.rows)
        assert feasible_points(squared) == feasible_points(form)
    assert changed > 5


@pytest.mark.parametrize("density", [0, 0.05, 0.5])
@pytest.mark.parametrize("seed", range(8))
def test_the_root_is_no_weaker_than_the_standard_linearisation(density, seed):
    rng, n = np.random.default_rng(seed), 40
    q = rng.integers(-20 * (seed % 2), 30, (n, n)) * (rng.random((n, n)) < density)
    problem, planted = biqbin.Problem(q, rng.integers(-20, 60, n), sense="max"), rng.random(n) < 0.4
    for relation in rng.choice(["<=", "<=", ">=", "="], 1 + seed % 4):
        row = rng.integers(0, 30, n) * (rng.random(n) < 0.6)
        problem.add_constraint(row, str(relation), int(row @ planted))
    standard = Standard(lower(problem)).highs
    standard.setOptionValue("solve_relaxation", True)
    standard.run()
    assert biqbin.solve(problem, root=True).root_bound <= standard.getObjectiveValue() + 1e-6


SIZES = {"knapsack": 40, "multi-knapsack": 30, "quadratic-knapsack": 40, "bin-packing": 8}
SIZES |= {"unit-commitment": 6, "portfolio": 25, "set-cover": 60, "assignment": 8}
SIZES |= {"qap": 5, "tsp": 6, "scheduling": 6, "quadratic-multi-knapsack": 7}


@pytest.mark.parametrize("family", SIZES)
def test_each_family_has_the_optimum_that_highs_finds(family):
    problem = FAMILIES[family](SIZES[family], random.Random(2))
    standard = Standard(lower(problem)).highs
    standard.run()
    assert_solves(problem, [round(standard.getObjectiveValue())])


def test_a_linear_tree_goes_through_checkpoints(tmp_path, caplog):
    problem = FAMILIES["multi-knapsack"](60, random.Random(1))
    settings = {"checkpoint": tmp_path / "search.h5", "node_limit": 7}
    with caplog.at_level(logging.INFO, "biqbin"):
        results = [biqbin.solve(problem, **settings)]
    assert "the linear bound takes over" in caplog.text
    while results[-1].status == "node_limit":
        results.append(biqbin.solve(problem, resume=settings["checkpoint"], **settings))
    assert len(results) > 2
    assert_solves(problem, [results[-1].objective])


@needs_mpi
def test_a_linear_tree_under_mpi(write):
    problem = FAMILIES["multi-knapsack"](100, random.Random(2))
    result = answer(write("\n".join(lp_lines(problem)), "model.lp"), ranks=3)
    assert (result["status"], result["objective"]) == ("optimal", biqbin.solve(problem).objective)


def test_chains_of_repairs_come_near_the_best_permutation():
    problem = FAMILIES["qap"](6, random.Random(0))
    lowered, start = lower(problem), np.eye(6, dtype=int).ravel().tolist()
    search = LocalSearch(Instance(lowered.form), Interrupt(), 0)
    x = lowered.decode(search.anneal_chains(lowered.encode(start), 2e6, False, 0.35, 0.015))
    assert problem.is_feasible(x)
    assert problem.evaluate(x) < 1.02 * biqbin.solve(problem).objective < problem.evaluate(start)


@pytest.mark.parametrize("k", [4, 27])
def test_a_constant_on_all_weights_does_not_hide_a_lopsided_count(k, tmp_path):
    """It adds the same to each solution, so the root's gap should stay small beside the spread."""
    weights = np.triu(np.random.default_rng(k).integers(0, 100, (31, 31)), 1)
    chosen = (np.ix_(own, own) for own in combinations(range(31), k))
    best = max(int(weights[own].sum()) for own in chosen) + 5000 * math.comb(k, 2)
    problem = biqbin.Problem.kcluster(weights + np.triu(np.full((31, 31), 5000), 1), k)
    assert best <= biqbin.solve(problem, engine="dense", root=True).bound < best + 100
    assert biqbin.solve(problem, engine="dense", proof=tmp_path / "p").objective == best
    assert verified(problem, str(tmp_path / "p")).bound == best


@pytest.mark.parametrize("way", ["plain", "list", "proof"])
def test_wide_integers_are_whole_columns(way, tmp_path, short_subtrees):
    """Two integers of up to 9 digits, each of which a bit switches on, against brute force."""
    from biqbin._cli.verify import verified
    from biqbin._engines.linear import engine

    rng, path = np.random.default_rng(7), str(tmp_path / "proof.h5")
    settings = {"plain": {}, "list": {"solutions": 5}, "proof": {"proof": path}}[way]
    with patch.object(engine, "Relaxation", side_effect=engine.Relaxation) as made:
        for _ in range(40 if way == "plain" else 10):
            tops, gains = (
                [*rng.integers(255, 400, 2).tolist(), 1, 1],
                rng.integers(1, 30, 4) * [1, 1, -90, -90],
            )
            rows = [([1, 0, -tops[0], 0], 0), ([0, 1, 0, -tops[1]], 0)]
            rows += [([*rng.integers(-4, 12, 2), 0, 0], rng.integers(500, 2500)) for _ in range(2)]
            problem = biqbin.Problem(None, gains, sense="max", bounds=[(0, top) for top in tops])
            points = np.indices([top + 1 for top in tops]).reshape(4, -1).T
            for left, most in rows:
                problem.add_constraint(left, "<=", most)
                points = points[points @ left <= most]
            values = np.sort(points @ gains)[::-1]
            result = biqbin.solve(problem, engine="linear", heuristics=False, **settings)
            assert result.objective == values[0]
            assert way != "list" or [own["objective"] for own in result.solutions] == list(
                values[:5]
            )
            assert way != "proof" or verified(problem, path).bound == values[0]
    assert sum(bool(call.args[3]) for call in made.call_args_list) > 2
