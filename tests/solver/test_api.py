"""The Python interface and the dimod sampler."""

import os
import signal
import unittest
from concurrent.futures import ThreadPoolExecutor

import dimod
import dimod.testing
import networkx
import numpy as np
import pytest
import scipy.sparse
from support import BOUND_ONLY, random_weights

import biqbin
from biqbin._settings import FIELDS
from biqbin._solver.keywords import SettingKeywords
from biqbin.sampler import BiqBinSampler

WEIGHTS = random_weights(np.random.default_rng(1), 40, "mixed", 0.8)


def test_all_kinds_of_graph_agree():
    named = networkx.relabel_nodes(networkx.from_numpy_array(WEIGHTS), lambda v: ("v", v))
    inputs = [
        WEIGHTS,
        WEIGHTS.tolist(),
        WEIGHTS.astype(np.float32),
        np.triu(WEIGHTS),
        np.tril(WEIGHTS),
        named,
    ]
    inputs += [
        kind(WEIGHTS)
        for kind in (scipy.sparse.csr_array, scipy.sparse.coo_matrix, scipy.sparse.dok_array)
    ]
    assert len({biqbin.maxcut(weights).objective for weights in inputs}) == 1
    assert biqbin.maxcut(named).names == list(named)


def test_q_is_taken_as_given():
    assert biqbin.qubo([[1, -3], [0, 1]]).objective == -1
    assert biqbin.qubo([[1, -3], [-3, 1]]).objective == -4
    assert biqbin.qubo({(0, 2): -1}).x[::2] == [1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: biqbin.maxcut([[0, 1], [2, 0]]), "neither symmetric nor triangular"),
        (lambda: biqbin.maxcut(np.ones((2, 3))), "square"),
        (lambda: biqbin.maxcut(networkx.DiGraph([(0, 1)])), "directed"),
        (lambda: biqbin.qubo(np.array([[np.nan]])), "finite"),
        (lambda: biqbin.qubo([[1j]]), "real number"),
        (lambda: biqbin.qubo([[1, 2], [3]]), "different lengths"),
        (lambda: biqbin.qubo([[1]], time_limt=1), "try 'time_limit'"),
        (lambda: biqbin.qubo([[1]], start=[1, 0]), "1 zeros and ones"),
        (lambda: biqbin.Problem([[1]], [1, 2]), "variables"),
        (lambda: biqbin.Problem(linear={"z": 1}, names="ab"), "'z'"),
        (lambda: biqbin.Problem([[1]]).add_constraint([1], "<", 1), "relation"),
        (lambda: biqbin.solve("graph.txt"), "biqbin.read"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(biqbin.InputError, match=message):
        call()


@pytest.mark.parametrize("error", [0, -50, 1, 40, 10**9])
def test_a_known_value_never_changes_the_answer(error):
    expected = biqbin.maxcut(WEIGHTS).objective
    result = biqbin.maxcut(WEIGHTS, known_value=expected + error, heuristics=bool(error))
    assert (result.status, result.objective) == ("optimal", expected)


def test_a_callback_sees_true_bounds_and_can_stop(graph_file):
    seen = []
    result = biqbin.solve(
        biqbin.read(graph_file(150)), callback=lambda p: seen.append(p) or p.nodes > 3
    )
    assert result.status == "interrupted"
    bounds = [progress.bound for progress in seen]
    assert bounds == sorted(bounds, reverse=True) and bounds[-1] >= result.bound > result.objective


def test_ctrl_c_returns_the_best_so_far(graph_file):
    before = signal.getsignal(signal.SIGINT)
    result = biqbin.solve(
        biqbin.read(graph_file(150)), callback=lambda _: os.kill(os.getpid(), signal.SIGINT)
    )
    assert result.status == "interrupted" and result.x is not None
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("hook", ["callback", "heuristic", "fixing"])
def test_an_exception_in_a_hook_reaches_the_caller(graph_file, hook):
    with pytest.raises(ZeroDivisionError):
        biqbin.solve(biqbin.read(graph_file(90)), **{hook: lambda _: 1 / 0})


def test_a_users_heuristic_supplies_the_solution():
    best, given = biqbin.qubo(WEIGHTS), []
    result = biqbin.qubo(
        WEIGHTS, heuristics=False, root=True, heuristic=lambda x: given.append(x) or best.x
    )
    assert result.objective == best.objective
    assert len(given[0]) == 40 and all(0 <= share <= 1 for share in given[0])


def test_a_users_fixing_rule_is_obeyed():
    q = WEIGHTS[:14, :14]
    problem = biqbin.Problem(q)
    opposite = 1 - biqbin.solve(problem).x[3]
    problem.add_constraint({3: 1}, "=", opposite)
    result = biqbin.qubo(q, fixing=lambda fixed: {3: opposite}, heuristics=False, **BOUND_ONLY)
    assert result.objective == biqbin.solve(problem).objective


def test_heuristic_only():
    result = biqbin.maxcut(WEIGHTS, heuristic_only=True)
    assert (result.status, result.nodes) == ("root_only", 0)
    assert result.objective == biqbin.maxcut(WEIGHTS).objective < result.bound


def test_threads_do_not_disturb_each_other():
    graphs = [random_weights(np.random.default_rng(seed), 50) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(biqbin.maxcut, graphs))
    assert [(r.x, r.nodes) for r in together] == [
        (r.x, r.nodes) for r in map(biqbin.maxcut, graphs)
    ]


@dimod.testing.load_sampler_bqm_tests(BiqBinSampler)
class TestSampler(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(BiqBinSampler())

    def test_ground_state(self):
        for vartype in ("SPIN", "BINARY"):
            bqm = dimod.generators.gnp_random_bqm(12, 0.7, vartype, random_state=3)
            found = BiqBinSampler().sample(bqm, seed=1)
            assert found.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
            assert found.info["status"] == "optimal"

    def test_constrained_model(self):
        (a, b), s = dimod.Binaries("ab"), dimod.Spin(("s", 1))
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.set_objective(3 * a * s - 2 * b + a * b + s + 1)
        cqm.add_constraint(a + b + s >= 2)
        cqm.add_constraint(b * s <= 1)
        exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
        found = BiqBinSampler().sample_cqm(cqm).first
        assert found.is_feasible and found.energy == exact.first.energy
        cqm.add_constraint(a + b == 0)
        empty = BiqBinSampler().sample_cqm(cqm)
        assert (len(empty), empty.info["status"]) == (0, "infeasible")

    def test_an_unbounded_integer_is_refused(self):
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.set_objective(-dimod.Integer("count"))
        with pytest.raises(biqbin.InputError, match="count"):
            BiqBinSampler().sample_cqm(cqm)


def test_a_sense_that_is_assigned_is_checked():
    problem = biqbin.Problem({(0, 1): 1}, {0: -3})
    with pytest.raises(biqbin.InputError, match="'min' or 'max'"):
        problem.sense = "maximize"
    problem.sense = "max"
    assert biqbin.solve(problem).objective == 0


def test_every_setting_is_a_typed_keyword():
    assert SettingKeywords.__annotations__.keys() == {*FIELDS, "evidence"}
