"""Data that brings its own names."""

import dimod
import networkx
import numpy as np
import pandas as pd
import pytest

import biqbin
from biqbin import Problem
from biqbin.sampler import BiqBinSampler


def test_keys_are_names():
    result = biqbin.qubo({("a", "b"): 3, ("b", "b"): -1, ("a", "a"): -2})
    assert dict(zip(result.names, result.x, strict=True)) == {"a": 1, "b": 0}
    assert biqbin.maxcut({("a", "b"): 3, ("b", "c"): 1}).names == ["a", "b", "c"]


def test_a_model_of_dimod():
    bqm = dimod.generators.gnp_random_bqm(list("abcdef"), 0.7, "SPIN", random_state=3)
    best = dimod.ExactSolver().sample(bqm).first.energy
    assert biqbin.qubo(bqm).objective == pytest.approx(best)


@pytest.mark.parametrize("labels", [list("abcd"), [0, 1, 2, 3], [3, 1, 0, 2]])
def test_frames_go_by_their_labels(labels):
    q = np.random.default_rng(0).integers(-9, 10, (4, 4))
    frame, series = pd.DataFrame(q, labels, labels), pd.Series([1, -2, 3, 4], labels)
    mixed = Problem(frame[labels[::-1]], series.iloc[::-1])
    assert mixed.evaluate([1, 1, 0, 0]) == q[:2, :2].sum() - 1
    assert (
        biqbin.maxcut((frame + frame.T)[labels[::-1]]).objective == biqbin.maxcut(q + q.T).objective
    )
    with pytest.raises(biqbin.InputError, match="labels"):
        Problem(frame.rename(columns={labels[0]: "z"}, index={labels[1]: "y"}))


def test_a_matrix_that_is_symmetric_up_to_rounding():
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(12, 30)))
    assert (matrix != matrix.T).any()
    assert biqbin.maxcut(matrix).objective == biqbin.maxcut(np.triu(matrix)).objective
    matrix[0, 1] += 1e-9
    with pytest.raises(biqbin.InputError, match="neither symmetric"):
        biqbin.maxcut(matrix)


def test_a_loop_is_covered_and_never_independent():
    graph = networkx.path_graph(3)
    graph.add_edge(0, 0)
    assert biqbin.solve(Problem.vertex_cover(graph)).objective == 2
    assert biqbin.solve(Problem.independent_set(graph)).objective == 1


def test_the_sampler_passes_start_heuristic_and_fixing():
    bqm = dimod.generators.ran_r(1, 30, seed=1)
    sampler, calls = BiqBinSampler(), []
    best = sampler.sample(bqm).first
    assert sampler.sample(bqm, start=best.sample, time_limit=0).first.energy == best.energy
    fixed = sampler.sample(
        bqm, fixing=lambda _: {0: 1, 1: 0}, heuristic=calls.append, heuristics=False
    )
    assert (fixed.first.sample[0], fixed.first.sample[1]) == (1, -1) and calls
