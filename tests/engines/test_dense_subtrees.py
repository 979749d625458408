"""The dense engine's search below a node in compiled code."""

from itertools import count

import numpy as np
import pytest
from support import random_weights

import biqbin
from biqbin._cli.verify import verified
from biqbin._engines.dense.engine import DenseEngine

# Without the larger cuts, small graphs have trees.
WEAK = {"engine": "dense", "pentagonal": False, "heptagonal": False}


@pytest.fixture
def subtrees(monkeypatch):
    """Every subtree that the engine has searched."""
    found, search = [], DenseEngine._search_below

    def noted(*arguments):
        found.append(search(*arguments))
        return found[-1]

    monkeypatch.setattr(DenseEngine, "_search_below", noted)
    return found


@pytest.mark.parametrize("kind", ["unit", "mixed", "large", "huge"])
def test_the_checker_accepts_every_step(subtrees, tmp_path, kind):
    rng, path, tries = np.random.default_rng(1), str(tmp_path / "proof.h5"), count()
    while not any(subtree.searched for subtree in subtrees):
        assert next(tries) < 20
        problem = biqbin.Problem.maxcut(random_weights(rng, 75, kind, 0.6))
        result = biqbin.solve(problem, proof=path, **WEAK)
        proof = verified(problem, path)
        assert proof.value == proof.bound == result.objective
        again = biqbin.solve(problem, start=result.x, heuristics=False, **WEAK)
        assert (again.status, again.objective) == ("optimal", result.objective)


def test_open_nodes_keep_their_warm_starts(subtrees, graph_file, monkeypatch):
    """The whole tree is left to subtrees, and it is far too large for the first of them."""
    monkeypatch.setattr("biqbin._engines.dense.engine.SUBTREE_WITHIN", 1e9)
    biqbin.solve(biqbin.read(graph_file(160)), callback=lambda _: bool(subtrees), **WEAK)
    assert len(subtrees[0].starts) == len(subtrees[0].open_nodes) > 0
    assert all(warm for _, warm in subtrees[0].starts)


def test_a_search_in_short_subtrees_finds_the_same_optimum(graph_file, monkeypatch):
    problem = biqbin.read(graph_file(90))
    whole = biqbin.solve(problem, **WEAK)
    monkeypatch.setattr("biqbin._engines.dense.engine.LONGEST_SUBTREE", 0.003)
    in_pieces = biqbin.solve(problem, heuristics=False, **WEAK)
    assert (in_pieces.status, in_pieces.objective) == ("optimal", whole.objective)


def test_a_limit_on_nodes_is_kept_exactly(graph_file):
    assert biqbin.solve(biqbin.read(graph_file(160)), node_limit=200, **WEAK).nodes == 200


def test_a_search_that_is_stopped_again_and_again_loses_no_node(graph_file, tmp_path):
    problem, checkpoint = biqbin.read(graph_file(100)), tmp_path / "search.h5"
    files = {"checkpoint": checkpoint, "proof": str(tmp_path / "proof.h5")}
    result, limit = biqbin.solve(problem, node_limit=3, **files, **WEAK), 0.1
    while result.status != "optimal":
        result = biqbin.solve(problem, resume=checkpoint, time_limit=limit, **files, **WEAK)
        limit *= 1.5
    assert verified(problem, files["proof"]).bound == result.objective
