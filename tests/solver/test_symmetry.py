"""Twins, groups and orbital branching."""

import logging
import subprocess
import sys
from collections import Counter
from itertools import combinations, product
from unittest.mock import patch

import numpy as np
import planted
import pytest
from support import ROOT, cut_values, random_weights

import biqbin
from biqbin import Problem
from biqbin._native.instance import Instance
from biqbin._problem.lowering import lower
from biqbin._search.scheduler.orbits import NodeSymmetry
from biqbin._structure.colour_refinement import count_alike
from biqbin._structure.odd_sums import PARTS, with_odd_squares
from biqbin._structure.symmetry import LiteralGraph, orbit_of


def graph(vertices, are_adjacent, rng=None):
    """With a generator, the graph is renumbered and switched."""
    weights = np.array([[int(a != b and are_adjacent(a, b)) for a in vertices] for b in vertices])
    if rng:
        order, signs = rng.permutation(len(weights)), rng.choice([-1, 1], len(weights))
        weights = weights[np.ix_(order, order)] * np.outer(signs, signs)
    return weights


def rook(side, rng=None):
    return graph(
        list(product(range(side), repeat=2)), lambda a, b: a[0] == b[0] or a[1] == b[1], rng
    )


def paley(p, rng=None):
    return graph(range(p), lambda a, b: pow(a - b, p // 2, p) == 1, rng)


def form_of(weights):
    return lower(Problem.maxcut(weights)).form


@pytest.mark.parametrize("part", range(2))
def test_planted_symmetry_against_brute_force(part, tmp_path):
    seeds = range(120 * part, 120 * part + 120)
    with patch.object(
        NodeSymmetry, "_paths", autospec=True, side_effect=NodeSymmetry._paths
    ) as orbital:
        ways = Counter(planted.check(seed, tmp_path, kinds=[planted.symmetric]) for seed in seeds)
    assert {f"symmetric {way}" for way in ("plain", "list", "resume", "threads")} <= ways.keys()
    assert orbital.call_count > 5


def test_twins_are_joined(caplog):
    parts = Problem.maxcut(graph(list(product(range(9), repeat=2)), lambda a, b: a[0] != b[0]))
    with caplog.at_level(logging.INFO, "biqbin"):
        assert biqbin.solve(parts).objective == 1620
        assert "twins 72" in caplog.text
        caplog.clear()
        biqbin.solve(parts, symmetry=False, node_limit=1)
        assert "twins" not in caplog.text


def test_joining_twins_keeps_the_optimum():
    rng, joined = np.random.default_rng(0), 0
    for _ in range(150):
        base = random_weights(rng, 7, "mixed", 0.9) + np.diag(rng.integers(-2, 3, 7))
        copied, signs = rng.integers(0, 7, 13), rng.choice([-1, 1], 13)
        weights = (
            base[np.ix_(copied, copied)] * np.outer(signs, signs) * (1 - np.eye(13, dtype=int))
        )
        reduced = biqbin.presolve(Problem.maxcut(weights))
        joined += "twins" in reduced.removed
        assert biqbin.solve(reduced.problem, presolve=False).objective == cut_values(weights).max()
    assert joined > 30


def test_the_group_of_a_switched_graph_moves_any_edge_to_any_other():
    weights = paley(13, np.random.default_rng(1))
    generators, (u, v) = (
        LiteralGraph(form_of(weights)).generators(),
        np.argwhere(weights)[0].tolist(),
    )
    orbit = orbit_of(2 * u, 2 * v + int(weights[u, v] > 0), generators)
    assert sorted(orbit) == [
        (2 * a, 2 * b + (w > 0)) for (a, b), w in np.ndenumerate(np.triu(weights)) if w
    ]


def test_a_false_generator_is_dropped():
    rotation = [(p + 2) % 10 for p in range(10)]
    path = LiteralGraph(form_of(graph(range(5), lambda a, b: abs(a - b) == 1)))
    cycle = LiteralGraph(form_of(graph(range(5), lambda a, b: (a - b) % 5 in (1, 4))))
    with patch("biqbin._structure.symmetry.automorphisms", return_value=[rotation]):
        assert (len(path.generators()), len(cycle.generators())) == (0, 1)


def test_colour_refinement_sees_the_signs_of_a_lattice():
    def are_neighbours(a, b):
        return sorted(min((p - q) % 12, (q - p) % 12) for p, q in zip(a, b, strict=True)) == [0, 1]

    rng = np.random.default_rng(2)
    torus = graph(list(product(range(12), repeat=2)), are_neighbours, rng)
    signs = np.triu(rng.choice([-1, 1], torus.shape), 1)
    assert count_alike(Instance(form_of(torus))) == 144
    assert count_alike(Instance(form_of(torus * (signs + signs.T)))) == 0


@pytest.mark.parametrize(
    "weights",
    [
        paley(13),
        paley(13, np.random.default_rng(3)),
        graph(range(15), lambda a, b: a // 5 == b // 5),
    ],
)
def test_odd_squares_never_lower_a_cut(weights):
    instance = Instance(form_of(weights))
    forms = [(Instance(form), offset) for form, offset, _ in with_odd_squares(instance)]
    assert forms
    for x, (other, offset) in product(map(bytes, product((0, 1), repeat=len(weights))), forms):
        assert offset + other.value(x) >= 2 * PARTS * instance.value(x)


@pytest.mark.parametrize(
    ("weights", "optimum"),
    [
        (rook(9), 360),
        (graph(list(combinations(range(9), 3)), lambda a, b: len({*a, *b}) == 4), 432),
    ],
)
def test_graphs_with_a_flat_top_are_proven(weights, optimum):
    result = biqbin.solve(Problem.maxcut(weights))
    assert (result.status, result.objective) == ("optimal", optimum)


def test_the_library_is_loaded_only_for_symmetry_and_stays_usable():
    code = """
import sys, numpy, planted, biqbin
from support import random_weights
from solver.test_symmetry import paley
with planted.eager(numpy.random.default_rng(2)):
    for weights in random_weights(numpy.random.default_rng(0), 61, "unit", 0.5), paley(61):
        is_over = lambda progress: progress.nodes > 200
        biqbin.solve(biqbin.Problem.maxcut(weights), callback=is_over)
        print("igraph._igraph" in sys.modules, "matplotlib" in sys.modules)
import igraph
print(igraph.Graph.Ring(5).count_automorphisms())
"""
    paths = [str(ROOT / folder) for folder in ("", "tests", "tests/tools")]
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {paths}\n{code}"]
    assert subprocess.check_output(command, text=True).split() == [
        "False",
        "False",
        "True",
        "False",
        "10",
    ]
