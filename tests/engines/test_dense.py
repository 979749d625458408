"""The search against brute force, with the bound doing the pruning."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import BOUND_ONLY, assert_solves, cut_values, random_weights

import biqbin
from biqbin._native.runtime import instruction_sets
from biqbin._problem.lowering import lower

KINDS = ["unit", "mixed", "large", "huge", "spread", "two scales", "real"]


def cases(seed, count, kind="mixed", sizes=(2, 15)):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        weights = random_weights(rng, int(rng.integers(*sizes)), kind)
        yield biqbin.Problem.maxcut(weights), cut_values(weights).tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("settings", [BOUND_ONLY, {}, {"presolve": False}], ids=str)
def test_optimum(kind, settings):
    for problem, values in cases(1, 25, kind, (2, 12 if kind == "huge" else 15)):
        assert_solves(problem, values, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"heuristics": False},
        {"branching": "most-fractional", "heuristics": False},
        {"branching": "least-fractional", "heuristics": False},
        {"branching": "vertex", "heuristics": False},
        {"diff": "always", "heuristics": False},
        {"warm_start": False, "heuristics": False},
        {"pentagonal": False, "heptagonal": False},
        {"memory": 0.001, "heuristics": False},
        {"bound": "ipm"},
        {"bound": "ipm", "heuristics": False, "warm_start": False},
        *({"instruction_set": name, "heuristics": False} for name in instruction_sets()),
    ],
    ids=str,
)
def test_every_setting_finds_the_optimum(settings):
    for problem, values in cases(2, 12):
        assert_solves(problem, values, **BOUND_ONLY, **settings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bound", ["lowrank", "ipm"])
def test_no_bound_is_below_the_optimum(kind, bound):
    """Without heuristics the incumbent is poor, so a low bound would not be hidden by it."""
    for k, (problem, values) in enumerate(cases(3, 8, kind, (6, 12))):
        settings = {"heuristics": False, "node_limit": 1 + k % 3, "bound": bound}
        result = biqbin.solve(problem, **BOUND_ONLY, **settings)
        least = max(values) - (1e-12 if kind == "real" else 0)
        assert result.root_bound >= result.bound >= least
        assert all(row[2] >= least for row in result.history)


def test_the_bound_prunes_what_enumeration_confirms():
    rng = np.random.default_rng(4)
    for _ in range(6):
        problem = biqbin.Problem.maxcut(random_weights(rng, 26, "mixed", 0.9))
        exact = biqbin.solve(problem, enumeration=26, presolve=False, heuristics=False)
        bounded = biqbin.solve(problem, **BOUND_ONLY)
        assert (bounded.objective, exact.nodes) == (exact.objective, 1)
        assert exact.objective <= bounded.root_bound <= 1.1 * exact.objective


def test_instruction_sets_and_models_agree(graph_file):
    problem = biqbin.read(graph_file(60))
    results = [biqbin.solve(problem, instruction_set=name) for name in instruction_sets()]
    results.append(biqbin.solve(problem, bound="ipm"))
    assert len({(result.status, result.objective) for result in results}) == 1
    roots = [result.root_bound for result in results]
    assert max(roots) - min(roots) <= 3


def test_the_same_seed_gives_the_same_tree(graph_file):
    problem = biqbin.read(graph_file(130, 2))
    first, second = (biqbin.solve(problem, seed=7, node_limit=25) for _ in range(2))
    assert first.status == "node_limit"
    assert (first.x, first.root_bound, first.bound) == (second.x, second.root_bound, second.bound)
    first, second = (biqbin.solve(biqbin.read(graph_file(100, 2)), seed=7) for _ in range(2))
    assert (first.nodes, first.x) == (second.nodes, second.x)


@pytest.mark.parametrize("unit", [0.1, 1 / 3, 1e-9, 1e15, Fraction(2, 7)])
def test_a_common_factor_leaves_the_same_form(unit):
    weights = random_weights(np.random.default_rng(5), 50, "mixed", 0.8)
    whole, scaled = biqbin.maxcut(weights), biqbin.maxcut(weights * unit)
    assert scaled.status == "optimal"
    assert scaled.objective == pytest.approx(whole.objective * unit, rel=1e-12)
    first, second = (lower(biqbin.Problem.maxcut(w)).form.edges for w in (weights, weights * unit))
    steps = [np.array(list(edges.weight)) // math.gcd(*edges.weight) for edges in (first, second)]
    assert (steps[0] == steps[1]).all()


@pytest.mark.parametrize("kind", ["real", "large", "two scales", "spread"])
def test_badly_scaled_graphs_keep_a_small_tree(kind):
    weights = random_weights(np.random.default_rng(6), 50, kind, 0.7)
    result = biqbin.maxcut(weights, node_limit=300)
    assert result.status == "optimal"


def test_vertices_of_very_different_weight_keep_a_small_tree():
    rng = np.random.default_rng(7)
    sizes = 10 ** rng.integers(0, 5, 70)
    result = biqbin.maxcut(
        random_weights(rng, 70, "mixed", 0.7) * np.outer(sizes, sizes), node_limit=100
    )
    assert result.status == "optimal"


def test_the_published_method_rescues_a_node_that_float32_cannot_certify(graph_file, monkeypatch):
    from biqbin._engines.dense import fast

    class Blunt(fast.LowRank):
        """Its estimate is far too low, so none of its certificates succeeds."""

        estimate = property(lambda self: -1e9)
        has_warm_steps = False

    class Failing:
        def below(self, goal):
            return float("inf")

        least = lambda self, *_: float("inf")  # noqa: E731

    start = fast.FastBounder.__init__

    def crippled(self, *arguments):
        start(self, *arguments)
        self._certificate = Failing()

    problem = biqbin.read(graph_file(40))
    expected = biqbin.solve(problem).objective
    monkeypatch.setattr(fast, "LowRank", Blunt)
    monkeypatch.setattr(fast.FastBounder, "__init__", crippled)
    result = biqbin.solve(problem, node_limit=10)
    assert (result.status, result.objective) == ("optimal", expected)


@pytest.mark.parametrize("weights", [np.zeros((0, 0)), [[0]], np.zeros((40, 40)), np.eye(3)])
@pytest.mark.parametrize("presolve", [True, False])
def test_graphs_without_edges(weights, presolve):
    result = biqbin.maxcut(weights, presolve=presolve)
    assert (result.status, result.objective, len(result.x)) == ("optimal", 0, len(weights))


def test_weights_that_span_too_many_digits_keep_a_true_bound():
    result = biqbin.maxcut([[0, 1e200, 1e-200], [0, 0, -3.0], [0, 0, 0]])
    assert result.status == "optimal"
    assert result.bound >= result.objective == pytest.approx(1e200)


def test_the_anchor_of_a_large_qubo_is_no_penalty(monkeypatch):
    """Its row fits one direction well, and a needless implicit step along it spoils the bounds."""
    fits = []
    monkeypatch.setattr(
        "biqbin._engines.dense.penalties.fit_penalties", lambda *given: fits.append(given) or b""
    )
    rng = np.random.default_rng(8)
    matrix = np.triu(rng.integers(-100, 101, (500, 500)) * (rng.random((500, 500)) < 0.1))
    settings = {"engine": "dense", "root": True, "heuristics": False, "presolve": False}
    assert biqbin.qubo(matrix + matrix.T, **settings).status == "root_only"
    assert not fits
    biqbin.qubo(matrix[:40, :40] + 10**4 * (np.ones((40, 40), int) - 20 * np.eye(40)), **settings)
    assert fits


@pytest.mark.parametrize("kind", ["bisection", "kcluster"])
def test_trees_under_one_equality_agree_with_the_careful_rounds(kind):
    weights = np.triu(np.random.default_rng(9).random((56, 56)) < 0.5, 1).astype(int)
    size = [18] if kind == "kcluster" else []
    problem = getattr(biqbin.Problem, kind)(weights + weights.T, *size)
    weak = {"pentagonal": False, "heptagonal": False, "heuristics": False, "engine": "dense"}
    result = biqbin.solve(problem, **weak)
    assert result.objective == biqbin.solve(problem, warm_start=False).objective
