"""The dense engine's search below a node in compiled code."""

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
    rng, path = np.random.default_rng(1), str(tmp_path / "proof.h5")
    for _ in range(2):
        problem = biqbin.Problem.maxcut(random_weights(rng, 75, kind, 0.6))
        result = biqbin.solve(problem, proof=path, **WEAK)
        proof = verified(problem, path)
        assert proof.value == proof.bound == result.objective
        again = biqbin.solve(problem, start=result.x, heuristics=False, **WEAK)
        assert (again.status, again.objective) == ("optimal", result.objective)
    assert any(subtree.searched for subtree in subtrees)


def test_open_nodes_keep_their_warm_starts(subtrees, graph_file, monkeypatch):
    problem = biqbin.read(graph_file(90))
    whole = biqbin.solve(problem, **WEAK)
    assert sum(subtree.searched for subtree in subtrees) > whole.nodes / 2
    subtrees.clear()
    monkeypatch.setattr("biqbin._engines.dense.engine.LONGEST_SUBTREE", 0.003)
    in_pieces = biqbin.solve(problem, **WEAK)
    assert any(subtree.searched and subtree.open_nodes for subtree in subtrees)
    assert all(warm for subtree in subtrees for _, warm in subtree.starts)
    assert in_pieces.objective == whole.objective
    assert in_pieces.nodes == pytest.approx(whole.nodes, rel=0.3)


def test_a_limit_on_nodes_is_kept_exactly(graph_file):
    assert biqbin.solve(biqbin.read(graph_file(160)), node_limit=200, **WEAK).nodes == 200


def test_a_search_that_is_stopped_again_and_again_loses_no_node(subtrees, graph_file, tmp_path):
    problem, checkpoint = biqbin.read(graph_file(100)), tmp_path / "search.h5"
    files = {"checkpoint": checkpoint, "proof": str(tmp_path / "proof.h5")}
    result, limit = biqbin.solve(problem, node_limit=3, **files, **WEAK), 0.1
    while result.status != "optimal":
        result = biqbin.solve(problem, resume=checkpoint, time_limit=limit, **files, **WEAK)
        limit *= 1.5
    assert any(subtree.searched for subtree in subtrees)
    assert verified(problem, files["proof"]).bound == result.objective
