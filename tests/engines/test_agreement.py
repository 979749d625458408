"""The engines for sparse graphs against brute force and each other, on numbers of every kind."""

import random

import networkx
import numpy as np
import pytest
from generate import edge_list, generate, with_fields
from support import answer, assert_solves, cut_values, needs_mpi, random_weights

import biqbin
from biqbin._native.runtime import instruction_sets

ENGINES = ["cycles", "elimination", "sparse"]


def problem_of(n, edges):
    weights = np.zeros((n, n), object)
    for a, b, weight in edges:
        weights[a, b] = weights[b, a] = weights[a, b] + weight
    return biqbin.Problem.maxcut(weights)


def lattice(family, side, seed):
    graph = generate(family, side, seed)
    return with_fields(*graph, seed) if seed % 2 else graph


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", ["unit", "mixed", "large", "huge", "spread", "two scales", "real"])
def test_brute_force(engine, kind):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        weights = random_weights(rng, int(rng.integers(5, 13)), kind)
        values = cut_values(weights if kind == "real" else weights.astype(object)).tolist()
        settings = {"presolve": seed % 4 == 0, "heuristics": seed % 3 == 0, "seed": seed}
        settings["instruction_set"] = instruction_sets()[seed % len(instruction_sets())]
        result = assert_solves(biqbin.Problem.maxcut(weights), values, engine=engine, **settings)
        assert result.root_bound >= result.objective


@pytest.mark.parametrize(
    ("family", "side"), [("t2g", 8), ("t2pm", 8), ("grid_g", 12), ("t3g", 3), ("pm1s", 50)]
)
@pytest.mark.parametrize("seed", range(4))
def test_the_engines_agree(family, side, seed):
    problem = problem_of(*lattice(family, side, seed))
    optimum = biqbin.solve(problem, engine="dense").objective
    for engine in [*ENGINES, "auto"]:
        assert_solves(problem, [optimum], engine=engine, heuristics=seed < 2, presolve=seed != 2)


@pytest.mark.parametrize("name", instruction_sets())
@pytest.mark.parametrize("largest", [1, 100, 10**6, 10**15, 10**25])
@pytest.mark.parametrize("memory", [256, 0.003])
def test_elimination_in_each_width_of_entry_and_within_a_small_budget(name, largest, memory):
    rng = random.Random(largest)
    n, edges = generate("t2pm", 6, 1)
    problem = problem_of(n, [(a, b, rng.randint(-largest, largest)) for a, b, _ in edges])
    optimum = biqbin.solve(problem, engine="cycles").objective
    settings = {"heuristics": False, "presolve": False, "instruction_set": name, "memory": memory}
    result = assert_solves(problem, [optimum], engine="elimination", **settings)
    assert result.nodes == 1 or memory < 1
    assert result.nodes > 1 or memory > 1 or largest < 10**15


def test_a_renumbered_strip_is_found_to_be_narrow():
    rng, length, width = random.Random(0), 300, 12
    name = rng.sample(range(length * width), length * width)
    pairs = [(v, v + step) for v in range((length - 1) * width) for step in (1, width)]
    graph = {(name[a], name[b]): rng.choice((-1, 1)) for a, b in pairs}
    graph = networkx.Graph((a, b, {"weight": w}) for (a, b), w in graph.items())
    result = biqbin.maxcut(graph, engine="elimination", memory=0.1, time_limit=100)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.objective == biqbin.maxcut(graph, engine="cycles").objective


@pytest.mark.parametrize("family", ["t2g", "t2pm", "grid_g"])
def test_lattices_past_the_dense_limit_are_proven(family, write):
    path = write(edge_list(*generate(family, 70, 5)))
    results = [biqbin.solve(biqbin.read(path), seed=seed, time_limit=100) for seed in (0, 1)]
    assert {(result.status, result.objective) for result in results} == {
        ("optimal", results[0].objective)
    }


@pytest.mark.parametrize("first", [*ENGINES, "auto", "dense"])
def test_any_engine_resumes_the_search_of_any_other(first, tmp_path):
    problem, checkpoint = problem_of(*generate("g05", 24, 3)), tmp_path / "search.h5"
    optimum = biqbin.solve(problem).objective
    weak = {"pentagonal": False, "heptagonal": False, "heuristics": False, "enumeration": 0}
    biqbin.solve(problem, engine=first, checkpoint=checkpoint, node_limit=2, memory=0.01, **weak)
    for second in [*ENGINES, "dense"]:
        assert_solves(problem, [optimum], engine=second, resume=checkpoint)


@needs_mpi
@pytest.mark.parametrize("engine", [*ENGINES, "auto"])
def test_under_mpi(engine, write):
    size, density = {"elimination": (50, 0.15), "cycles": (70, 0.11)}.get(engine, (130, 0.06))
    path = write(edge_list(*generate("pm1s", size, 2, density)))
    options = "--no-pentagonal", "--no-heptagonal", "--no-heuristics", "--memory", 0.02
    result = answer(path, "--engine", engine, *options, ranks=3)
    assert result["status"] == "optimal"
    assert result["objective"] == biqbin.solve(biqbin.read(path), engine="dense").objective


@pytest.mark.parametrize("engine", ENGINES)
def test_what_only_the_dense_engine_can_do_is_refused(engine):
    problem = biqbin.Problem([[1, 2], [0, 1]])
    with pytest.raises(biqbin.InputError, match=f"--engine {engine} does not go with --bound ipm"):
        biqbin.solve(problem, engine=engine, bound="ipm")
    problem.add_constraint([1, 1], "=", 1)
    with pytest.raises(biqbin.InputError, match="constraints"):
        biqbin.solve(problem, engine=engine)
