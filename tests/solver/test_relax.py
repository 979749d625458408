"""The relaxation alone, against Clarabel."""

import clarabel
import networkx
import numpy as np
import pytest
from scipy import sparse
from support import random_constrained, random_weights

import biqbin
from biqbin import Problem
from biqbin._engines.dense import relaxation


def by_clarabel(weights):
    """The least sum of y such that Diag(y) less a quarter of the Laplacian is semidefinite."""
    n, laplacian = len(weights), np.diag(weights.sum(1)) - weights
    columns, rows = np.tril_indices(n)
    diagonal = np.flatnonzero(rows == columns)
    matrix = sparse.csc_matrix((-np.ones(n), (diagonal, range(n))), (len(rows), n))
    side = -laplacian[rows, columns] / 4 * np.where(rows == columns, 1, 2**0.5)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones, nothing = [clarabel.PSDTriangleConeT(n)], sparse.csc_matrix((n, n))
    return (
        clarabel.DefaultSolver(nothing, np.ones(n), matrix, side, cones, settings).solve().obj_val
    )


@pytest.mark.parametrize("kind", ["unit", "mixed", "real", "spread"])
@pytest.mark.parametrize("n", [2, 7, 30])
def test_the_bound_and_the_vectors_are_those_of_goemans_and_williamson(kind, n):
    weights = random_weights(np.random.default_rng(n), n, kind).astype(float)
    size = abs(weights).max() or 1
    found, wanted = biqbin.relax(Problem.maxcut(weights)), size * by_clarabel(weights / size)
    assert found.bound == pytest.approx(wanted, rel=1e-6, abs=1e-6 * size)
    assert np.allclose(np.linalg.norm(found.vectors, axis=1), np.ones(n))
    value = (weights * (1 - found.vectors @ found.vectors.T)).sum() / 4
    assert value == pytest.approx(wanted, rel=1e-4, abs=1e-4 * size)


def test_the_pentagon_is_closed_by_cuts():
    pentagon = Problem.maxcut(networkx.cycle_graph(5))
    assert biqbin.relax(pentagon).bound == pytest.approx(2.5 * (1 + np.cos(np.pi / 5)), rel=1e-7)
    assert 4 <= biqbin.relax(pentagon, cuts=True).bound < 4.01


def test_the_model_for_large_graphs_comes_close(monkeypatch):
    problem = Problem.maxcut(random_weights(np.random.default_rng(0), 150, "unit", 0.1))
    exact = biqbin.relax(problem).bound
    monkeypatch.setattr(relaxation, "INTERIOR_POINT_UP_TO", 0)
    assert exact * (1 - 1e-7) < biqbin.relax(problem).bound < exact * (1 + 1e-3)


@pytest.mark.parametrize("cuts", [False, True])
def test_the_bound_holds_under_constraints(cuts):
    rng = np.random.default_rng(5)
    for _ in range(20):
        problem, values = random_constrained(rng, 8)
        found = biqbin.relax(problem, cuts)
        if len(values):
            assert (
                found.bound >= max(values) if problem.sense == "max" else found.bound <= min(values)
            )
            assert len(found.vectors) == 9
