"""Whatever choice of an encoding the checker accepts keeps the optimum."""

import copy
import math
import random
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from itertools import combinations, product

import networkx
import numpy as np
import pytest
from forging.edits import edit_list
from support import run

import biqbin
from biqbin import Problem
from biqbin._checker.encodings import check_choices
from biqbin._checker.steps import Rejected
from biqbin._cli.verify import DAMAGE, verified
from biqbin._store.proofs import stored_choices


def accepts(problem, choices):
    with suppress(Rejected, *DAMAGE), np.errstate(all="ignore"):
        check_choices(problem, choices)
        return True
    return False


def test_an_accepted_peeling_keeps_a_heaviest_clique(monkeypatch):
    monkeypatch.setattr("biqbin._problem.models.independent.MOST_NON_EDGES", -1)
    r, outcomes = random.Random(0), Counter()
    for seed in range(150):
        graph = networkx.gnp_random_graph(8, r.uniform(0.2, 0.7), seed)
        weights = [r.randint(-1, 6) for _ in graph]
        problem, cliques = (
            Problem.clique(graph, weights),
            [[], *networkx.enumerate_all_cliques(graph)],
        )
        values = [sum(weights[v] for v in own) for own in cliques]
        for _ in range(30):
            clique = r.choice(cliques) if r.random() < 0.8 else r.sample(range(8), 3)
            kept = sorted({*clique, *r.sample(range(8), r.randrange(7))})
            outcomes[is_accepted := accepts(problem, {"peeling": [clique, kept]})] += 1
            left = [v for v, own in zip(values, cliques, strict=True) if set(own) <= set(kept)]
            assert not is_accepted or max(left) == max(values)
    assert min(outcomes[True], outcomes[False]) > 300


@pytest.mark.parametrize(
    ("clique", "colours", "reason"),
    [
        ([0, 2], [0, 1, 0, 1, 2], "clique is none"),
        ([0, 0], [0, 1, 0, 1, 2], "clique is none"),
        ([0, -1], [0, 1, 0, 1, 2], "clique is none"),
        ([0, 1], [0, 1, 0, 1, 0], "colouring is none"),
        ([0, 1], [0, 1, 0, 1], "colouring is none"),
    ],
)
def test_a_colouring_needs_a_true_clique_and_a_true_colouring(clique, colours, reason):
    problem = Problem.colouring(networkx.cycle_graph(5))
    assert accepts(problem, {"clique": [0, 1], "colouring": [0, 1, 0, 1, 2]})
    with pytest.raises(Rejected, match=reason):
        check_choices(problem, {"clique": clique, "colouring": colours})


def open_integers(rng):
    """Three integers without bounds, and the values of all solutions that can be optimal."""
    points = np.array(list(product(range(-14, 15), repeat=3)))
    linear = rng.integers(-9, 10, 3)
    if rng.random() < 0.5:
        factor, rows = rng.integers(-3, 4, (3, 3)), []
        matrix = factor.T @ factor + np.eye(3, dtype=int)
    else:
        # No single row of this diamond bounds any variable.
        matrix = rng.integers(-2, 3, (3, 3))
        rows = [(np.array(signs), rng.integers(1, 14)) for signs in product((-1, 1), repeat=3)]
    problem = Problem(matrix, linear, bounds=(-math.inf, math.inf))
    for a, limit in rows:
        problem.add_constraint(a, "<=", limit)
        points = points[points @ a <= limit]
    return problem, points, ((points @ matrix) * points).sum(1) + points @ linear


def test_accepted_ranges_hold_an_optimum(tmp_path):
    r, rng, outcomes = random.Random(1), np.random.default_rng(1), Counter()
    for _ in range(30):
        problem, points, values = open_integers(rng)
        biqbin.solve(problem, proof=(path := str(tmp_path / "proof.h5")))
        assert verified(problem, path).bound == values.min()
        optima, true = points[values == values.min()], stored_choices(path)
        for _ in range(60):
            ranges = copy.deepcopy(true["ranges"])
            r.choice(ranges["ends"])[r.choice((1, 2))] = r.randint(-6, 6)
            with suppress(*DAMAGE):
                for _ in range(r.randrange(3)):
                    edit_list(r, ranges["steps"])
            outcomes[is_accepted := accepts(problem, {"ranges": ranges})] += 1
            ends = ranges["ends"]
            assert not is_accepted or any(all(a <= x[i] <= b for i, a, b in ends) for x in optima)
    assert min(outcomes[True], outcomes[False]) > 50


def test_the_grid_of_a_makespan_is_checked(write, tmp_path):
    rows = " 3 x + 4 y - t <= 0\n -3 x - 4 y - t <= -7\n"
    path, proof = write(f"min\n t\nst\n{rows}binary\n x y\nend\n"), tmp_path / "proof.h5"
    run(path, "--proof", proof)
    output = run("verify", path, proof).stdout
    assert "the minimum is 4" in output and "grids" not in output


def test_a_follower_must_be_decided_by_its_leader(tmp_path):
    turn, rng = np.where(np.roll(np.eye(3), 1, 1), 0, np.inf), np.random.default_rng(2)
    pairwise = {pair: rng.integers(0, 9, (3, 3)) for pair in combinations(range(4), 2)}
    problem = Problem.discrete([[0, 1, 2]] * 4, pairwise | {(0, 1): turn})
    best = biqbin.solve(problem, proof=(path := str(tmp_path / "proof.h5"))).objective
    assert verified(problem, path).bound == best
    ((follower, (leader, values)),) = problem._labelling._followers.items()
    problem._labelling._followers[follower] = leader, [*values[1:], values[0]]
    with pytest.raises(Rejected, match="not decided"):
        check_choices(problem, stored_choices(path))


def test_verify_runs_without_highs(write, tmp_path):
    rows = " x + y <= 5\n x - y <= 4\n - x + y <= 3\n - x - y <= 2\n"
    text = f"max\n 2 x + y\nst\n{rows}bounds\n x free\n y free\ngeneral\n x y\nend\n"
    path, proof = write(text), tmp_path / "proof.h5"
    run(path, "--proof", proof)
    code = "import sys; sys.modules['highspy'] = None; import runpy; "
    code += "runpy.run_module('biqbin', run_name='__main__')"
    words = sys.executable, "-c", code, "verify", path, proof
    output = subprocess.run(words, capture_output=True, text=True, timeout=60, check=True).stdout
    assert "the maximum is 9" in output
