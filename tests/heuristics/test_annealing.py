from itertools import count

import networkx
import numpy as np
import pytest
from generate import edge_list, generate, with_fields
from support import answer, cut_values, needs_mpi, random_weights

import biqbin
from biqbin._heuristics.annealing import Annealing
from biqbin._heuristics.incumbent import Incumbent
from biqbin._heuristics.primal import FREE_SECONDS, PrimalHeuristic
from biqbin._heuristics.regions import Blocks, crossed, value_of
from biqbin._native.adjacency import adjacency_of
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt, instruction_sets
from biqbin._problem.form import Edges, Form


def instance_of(n, edges, factor=2):
    head, tail, weights = zip(*edges, strict=True)
    return Instance(Form(n, Edges(head, tail, [factor * weight for weight in weights])))


def annealed(instance, seconds, name="auto", method=Annealing.improve):
    best = Incumbent(instance)
    for spent in method(Annealing(adjacency_of(instance), name, Interrupt(), 0), best):
        if (seconds := seconds - spent) < 0:
            return best.value


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize("kind", ["unit", "mixed", "large", "huge"])
@pytest.mark.parametrize("method", [Annealing.improve, Annealing.temper])
def test_small_graphs_reach_their_optima(name, kind, method):
    for seed in range(4):
        weights = random_weights(np.random.default_rng(seed), 12, kind, 0.6).astype(object)
        edges = [(a, b, int(weights[a, b])) for a in range(12) for b in range(a)]
        optimum = 2 * cut_values(weights).max()
        assert annealed(instance_of(12, edges), 0.005, name, method) >= optimum - optimum // 10**12


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize(("family", "size"), [("t2pm", 20), ("t2g", 20), ("w09", 300)])
@pytest.mark.parametrize("fields", [False, True])
def test_each_kind_of_lane_comes_close_to_the_best(name, family, size, fields, write):
    graph = with_fields(*generate(family, size, 1), 1) if fields else generate(family, size, 1)
    problem = biqbin.read(write(edge_list(*graph)))
    if family == "w09":
        best = biqbin.solve(problem, root=True, time_limit=1)
    else:
        best = biqbin.solve(problem)
    assert annealed(instance_of(*graph), 0.05, name) >= 0.997 * 2 * best.objective


def test_recombination_never_loses_and_blocks_keep_values():
    instance, rng = instance_of(*generate("t2g", 12, 0)), np.random.default_rng(0)
    graph = adjacency_of(instance)
    cuts = [crossed(graph, [bytes(rng.integers(0, 2, 144).tolist())]) for _ in range(3)]
    for other in cuts[1:]:
        pair = [cuts[0], other]
        assert instance.value(crossed(graph, pair)) >= max(map(instance.value, pair))
    blocks = Blocks(graph, cuts)
    turned = bytes(rng.integers(0, 2, blocks.n).tolist())
    assert instance.value(blocks.lift(turned)) == instance.value(cuts[0]) + value_of(blocks, turned)


def test_the_share_of_the_time_follows_the_gap():
    instance = instance_of(*generate("t2pm", 20, 0))

    def seconds(bounding, fields, at_root=False):
        incumbent = Incumbent(instance, floor=instance.highest)
        primal = PrimalHeuristic(instance, incumbent, "auto", Interrupt(), 0)
        primal.keep_up(bounding, instance.highest + round(fields * instance.typical_field), at_root)
        return primal.seconds

    assert seconds(FREE_SECONDS, 1000) == 0
    near, root, hopeless = (seconds(FREE_SECONDS + 0.05, *a) for a in ([1], [1000, True], [1000]))
    assert 0 < near < 0.002 < root < 0.05 < hopeless


def test_heuristics_alone_repeat_themselves_and_prove_nothing():
    graph = networkx.random_regular_graph(6, 600, seed=1)
    first, second = (biqbin.maxcut(graph, heuristic_only=True) for _ in range(2))
    assert (first.status, first.nodes, first.x) == ("root_only", 0, second.x)
    assert 0.75 * 1800 < first.objective < first.bound


def test_a_limit_that_has_passed_still_leaves_a_real_cut():
    weights = random_weights(np.random.default_rng(0), 400, "mixed", 1)
    result = biqbin.maxcut(weights, time_limit=0)
    assert result.status == "time_limit"
    assert result.objective > 0.5 * biqbin.maxcut(weights, heuristic_only=True).objective


@needs_mpi
@pytest.mark.parametrize("limit", [[], ["--time-limit", 1]])
def test_all_ranks_run_heuristics(limit, write):
    path = write(edge_list(*generate("t2pm", 30, 0)))
    result = answer(path, "--heuristic-only", *limit, ranks=3)
    assert (result["status"], result["nodes"]) == ("time_limit" if limit else "root_only", 0)
    assert limit or result["objective"] >= 0.97 * biqbin.solve(biqbin.read(path)).objective


def test_an_infinite_limit_runs_the_heuristics_until_they_are_stopped():
    weights, calls = random_weights(np.random.default_rng(0), 40, "mixed", 1), count()
    settings = {"time_limit": float("inf"), "callback": lambda _: next(calls) == 4}
    assert biqbin.maxcut(weights, heuristic_only=True, **settings).status == "interrupted"
