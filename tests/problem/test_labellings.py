"""Partitions, clusterings and colourings against brute force."""

from itertools import combinations

import networkx
import numpy as np
import pytest
from support import answer, needs_mpi, random_graph, random_weights

import biqbin
from biqbin import Problem


def partitions(n, k):
    """Each once, with its parts numbered as they first appear."""
    found = [()]
    for _ in range(n):
        found = [(*x, c) for x in found for c in range(min(max(x, default=-1) + 2, k))]
    return found


def assert_ranks(problem, values):
    result, listed = biqbin.solve(problem), biqbin.solve(problem, solutions=15).solutions
    assert (result.status, result.objective) == ("optimal", min(values.values()))
    assert values[tuple(result.x)] == result.objective
    assert [values[tuple(entry["x"])] for entry in listed] == sorted(values.values())[:15]
    assert len({tuple(entry["x"]) for entry in listed}) == len(listed)
    relabelled = [max(result.x) - label for label in result.x]
    assert biqbin.solve(problem, start=relabelled, time_limit=0).objective == result.objective


@pytest.mark.parametrize("k", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("seed", range(3))
def test_partitions(k, seed):
    w = random_weights(np.random.default_rng(seed), 7)
    pairs = list(combinations(range(7), 2))
    values = {x: sum(w[a, b] for a, b in pairs if x[a] == x[b]) for x in partitions(7, k)}
    assert_ranks(Problem.partition(w, k), values)


@pytest.mark.parametrize("k", [2, 3])
def test_clustering(k):
    places = np.array([0, 0, 3, 9, 11, 20, 26])
    d, pairs = abs(places[:, None] - places), list(combinations(range(7), 2))
    values = {
        x: sum(max(d[a, b] - 8 if x[a] == x[b] else 5 - d[a, b], 0) for a, b in pairs)
        for x in partitions(7, k)
    }
    assert_ranks(Problem.clustering(d, 5, 8, k), values)


@pytest.mark.parametrize("seed", range(8))
def test_colourings(seed):
    graph = random_graph(np.random.default_rng(seed), 7, 0.1 * (seed + 1))
    proper = (x for x in partitions(7, 7) if all(x[a] != x[b] for a, b in graph.edges))
    assert_ranks(Problem.colouring(graph), {x: max(x) + 1 for x in proper})


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
def test_from_the_command_line(write, ranks):
    """Groetzsch's graph has no triangle, and needs four colours."""
    path = write("".join(f"{a + 1} {b + 1}\n" for a, b in networkx.mycielski_graph(4).edges))
    assert answer(path, "--problem", "colouring", ranks=ranks)["objective"] == 4
    result = answer(path, "--problem", "partition", "-k", 3, ranks=ranks)
    assert (result["objective"], set(result["x"])) == (1, {0, 1, 2})
