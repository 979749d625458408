"""The decomposition: against brute force, and on models that only it can solve."""

import logging
import os
import subprocess
import sys
from collections import Counter
from itertools import combinations, product

import numpy as np
import planted
import pytest
from support import INSTANCES, MPIRUN, ROOT, needs_instances, needs_mpi

import biqbin
from biqbin import Problem
from biqbin._engines.blocks.couplings import ordered_twins
from biqbin._native.instance import Instance
from biqbin._problem.lowering import lower
from biqbin._structure.blocks import blocks_of


def blocks_in(problem):
    return blocks_of(Instance(lower(problem).form))


@pytest.mark.parametrize("part", range(3))
def test_planted_blocks_against_brute_force(part, tmp_path):
    seeds = range(60 * part, 60 * part + 60)
    ways = Counter(planted.check(seed, tmp_path, kinds=[planted.blocks]) for seed in seeds)
    assert {f"blocks {way}" for way in ("plain", "list", "resume", "threads")} <= ways.keys()
    assert ways["blocks refused"] < 10


@needs_mpi
def test_ranks_share_the_blocks():
    paths = os.pathsep.join(str(ROOT / folder) for folder in ("", "tests", "tests/tools"))
    command = [MPIRUN, "-n", "3", sys.executable, __file__]
    output = subprocess.check_output(
        command, env=os.environ | {"PYTHONPATH": paths}, text=True, timeout=600
    )
    assert int(output) > 30


def periods(rng, count, items, copies):
    """Each period holds a few items under a dense cost, and pays for each copy that it trades.

    The optimum comes from dynamic programming over the counts. The bits are in a random order.
    """
    places = rng.permutation(count * items * copies).reshape(count, items, copies)
    matrix, rows = np.zeros((places.size,) * 2, int), []
    points = np.array([t for t in product(range(copies + 1), repeat=items) if sum(t) <= 4])
    fees = rng.integers(5, 40, items)
    moves, best = np.abs(points[:, None] - points) @ fees, np.zeros(len(points), int)
    for t, own in enumerate(places):
        factor, gains = rng.integers(-4, 5, (4, items)), rng.integers(0, 90, items)
        cost = factor.T @ factor + 1
        matrix[np.ix_(own.ravel(), own.ravel())] += np.kron(cost, np.ones((copies, copies), int))
        matrix[own, own] -= gains[:, None]
        rows.append(dict.fromkeys(own.ravel().tolist(), 1))
        for i, k in product(range(items if t else 0), range(copies)):
            planted._add_cut(matrix, places[t - 1, i, k], own[i, k], fees[i])
        best = (best + moves * bool(t)).min(1) + ((points @ cost) * points).sum(1) - points @ gains
    problem = Problem(matrix)
    for row in rows:
        problem.add_constraint(row, "<=", 4)
    return problem, best.min()


def test_the_scheduler_finds_the_periods_unaided(caplog):
    problem, optimum = periods(np.random.default_rng(0), 12, 8, 3)
    with caplog.at_level(logging.INFO, "biqbin"):
        result = biqbin.solve(problem)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert "decomposition" in caplog.text


def test_copies_that_are_linked_alike_are_put_in_order():
    found = blocks_in(periods(np.random.default_rng(1), 3, 4, 3)[0])
    assert [len(own) for own in found.vertices] == [13] * 3 and len(found.links.head) == 24
    assert Counter(map(len, ordered_twins(found, True))) == {3: 12}
    assert Counter(map(len, ordered_twins(found, False))) == {1: 36}


def test_rows_across_dense_clusters_become_links():
    rng = np.random.default_rng(2)
    problem = Problem(np.kron(np.eye(3, dtype=int), rng.integers(1, 9, (6, 6))), sense="max")
    for i in range(6):
        problem.add_constraint({i: 1, 6 + i: 1, 12 + i: 1}, "<=", 1)
    found = blocks_in(problem)
    assert (len(found.forms), len(found.linking_rows), len(found.links.head)) == (3, 6, 0)


def test_a_dense_graph_has_no_blocks():
    rng = np.random.default_rng(3)
    edges = [(u, v, 1) for u, v in combinations(range(60), 2) if rng.random() < 0.5]
    assert blocks_in(Problem.maxcut(edges)) is None


@needs_instances
@pytest.mark.parametrize(
    "name", ["bqp_a010_t10_orig_b004_l0.001.lp.xz", "uqo_a010_t10_orig_b004_l0.001.qs.xz"]
)
def test_a_portfolio_of_qoblib(name):
    result = biqbin.solve(biqbin.read(INSTANCES / "qoblib" / "portfolio" / name))
    assert (result.status, result.objective) == ("optimal", -8397)


def solve_under_mpi():
    """Prints how many errands the other ranks have run."""
    import tempfile
    from pathlib import Path
    from unittest.mock import patch

    from mpi4py import MPI

    from biqbin._parallel.errands import Errands

    comm = MPI.COMM_WORLD
    with (
        tempfile.TemporaryDirectory() as own,
        patch.object(Errands, "serve", autospec=True, side_effect=Errands.serve) as serve,
    ):
        folder = Path(comm.bcast(own))
        for seed in range(30):
            planted.check(seed, folder, comm, [planted.blocks])
        served = comm.allreduce(serve.call_count)
    if comm.rank == 0:
        print(served)


if __name__ == "__main__":
    solve_under_mpi()
