"""--count, --levels and --cutoff. cross_check.py tries them on problems of every kind."""

import json
import math
from collections import Counter

import networkx
import numpy as np
import pytest
from generate import generate
from support import answer, cut_values, needs_mpi, random_constrained, random_weights

import biqbin
from biqbin import Problem, Result
from biqbin._cli.main import main
from biqbin._counting import decomposition
from biqbin._solver import counting


def spectrum(result):
    return [(level["objective"], level["count"]) for level in result.levels]


def torus(side, seed=1):
    return Problem.maxcut(generate("t2pm", side, seed)[1])


@pytest.fixture(params=["eliminated", "listed", "split", "short of memory"])
def method(request, monkeypatch):
    if request.param in ("listed", "split"):
        monkeypatch.setattr(decomposition, "LONGEST", -1)
    if request.param == "split":
        monkeypatch.setattr(counting, "MOST_LISTED", 3)
    if request.param == "short of memory":
        monkeypatch.setattr(counting, "TABLE_BUDGET", 1e-5)
        monkeypatch.setattr(decomposition, "TRIAL_SHARE", 0)


def test_levels_agree_with_brute_force(method):
    rng = np.random.default_rng(0)
    for draw in range(30):
        if draw % 2:
            problem, values = random_constrained(rng, 9)
        else:
            weights = random_weights(rng, 11, "unit" if draw % 4 else "mixed", 0.3)
            problem, values = Problem.maxcut(weights), cut_values(weights)[::2]
        wanted = sorted(Counter(values.tolist()).items(), reverse=problem.sense == "max")
        result = biqbin.solve(problem, count=True, levels=4)
        assert spectrum(result) == wanted[:4]
        for level in result.levels:
            assert problem.is_feasible(level["x"])
            assert problem.evaluate(level["x"]) == level["objective"]
        assert biqbin.solve(problem, count=True).count == (wanted[0][1] if wanted else 0)


def test_a_count_is_the_length_of_the_list(method):
    problem = torus(6, 3)
    listed = biqbin.solve(problem, solutions="optimal")
    assert biqbin.solve(problem, count=True, threads=2).count == len(listed.solutions) > 10


def test_counts_and_witnesses_of_many_words():
    """The 3-colourings of a ladder are known, and so are the cuts of a cycle."""
    ladder, differ = networkx.ladder_graph(150), np.eye(3)
    problem = Problem.discrete([[0] * 3] * 300, dict.fromkeys(ladder.edges, differ))
    result = biqbin.solve(problem, count=True, levels=3)
    assert result.count == 6 * 3**149
    assert [problem.evaluate(level["x"]) for level in result.levels] == [0, 1, 2]
    cycle = biqbin.maxcut(networkx.cycle_graph(301), count=True, levels=40)
    assert spectrum(cycle) == [(300 - 2 * k, math.comb(301, 2 * k + 1)) for k in range(40)]


def test_wide_branches_multiply_in_many_words():
    """Three ladders hang on one triangle of rungs, so large counts meet in one bucket."""
    graph = networkx.disjoint_union_all([networkx.ladder_graph(60)] * 3)
    graph = networkx.relabel_nodes(graph, {120: 0, 240: 0, 180: 60, 300: 60})
    graph = networkx.convert_node_labels_to_integers(graph)
    problem = Problem.discrete([[0] * 3] * len(graph), dict.fromkeys(graph.edges, np.eye(3)))
    result = biqbin.solve(problem, count=True, levels=2)
    assert result.count == 6 * 3 ** (3 * 59) and problem.evaluate(result.levels[1]["x"]) == 1


def test_spins_without_fields_count_both_signs():
    triangle = {(0, 1): 1, (1, 2): 1, (0, 2): 1}
    assert spectrum(biqbin.solve(Problem(triangle, spin=True), count=True, levels=9)) == [
        (-1, 6),
        (3, 2),
    ]


def test_levels_of_integers_without_bounds():
    circle = Problem({(0, 0): 1, (1, 1): 1}, bounds=(None, None))
    wanted = sorted(Counter(a * a + b * b for a in range(-9, 9) for b in range(-9, 9)).items())
    assert spectrum(biqbin.solve(circle, count=True, levels=12)) == wanted[:12]


@pytest.mark.parametrize("name", ["result.json", "result.h5"])
@pytest.mark.parametrize("size", [3, 70, 20_000])
def test_a_count_of_any_size_is_stored(tmp_path, name, size):
    result = biqbin.solve(Problem({}, {0: 1}, size=size), count=True, levels=2)
    result.save(tmp_path / name)
    loaded = Result.load(tmp_path / name)
    assert loaded.count == 2 ** (size - 1) and loaded.levels == result.levels


def test_a_run_that_stops_short_has_no_count_and_can_be_resumed(tmp_path):
    problem, saved = torus(8), tmp_path / "saved.h5"

    def once_proven(progress):
        return progress.gap == 0

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("biqbin._solver.reporting._SHOW_EVERY", 0)
        stopped = biqbin.solve(problem, count=True, checkpoint=saved, callback=once_proven)
    assert (stopped.status, stopped.count, stopped.gap) == ("interrupted", None, 0)
    assert "there is no count" in stopped.message
    resumed = biqbin.solve(problem, count=True, resume=saved)
    assert resumed.count == len(biqbin.solve(problem, solutions="optimal").solutions)


def test_a_list_that_is_cut_off_says_so():
    result = biqbin.solve(Problem(size=5), solutions="optimal", max_solutions=3)
    assert "cut off" in result.message and not result.solutions_complete


def test_the_command_prints_both(write, capsys):
    assert main([str(write("3 3\n1 2 1\n2 3 1\n1 3 1\n")), "--count", "--levels", "5"]) == 0
    printed = capsys.readouterr().out
    assert "Count = 3\nLevels = 2\n2, count 3: (" in printed and "0, count 1: (" in printed


@needs_mpi
def test_ranks_count_alike(write):
    weights = np.triu(random_weights(np.random.default_rng(4), 44, "unit", 0.7))
    rows = [f"{a + 1} {b + 1} 1" for a, b in np.argwhere(weights)]
    path = write("\n".join([f"44 {len(rows)}", *rows]))
    found = answer(path, "--count", "--levels", 3, ranks=3)
    serial = biqbin.maxcut(weights, count=True, levels=3)
    assert spectrum(Result._from_dict(json.loads(json.dumps(found)))) == spectrum(serial)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_only_what_beats_the_cutoff_matters(sense, tmp_path):
    rng, sign = np.random.default_rng(1), 1 if sense == "max" else -1
    problem = Problem(rng.normal(size=(26, 26)), sense=sense)
    best, second = (entry["objective"] for entry in biqbin.solve(problem, solutions=2).solutions)
    saved = tmp_path / "saved.h5"
    none = biqbin.solve(problem, cutoff=best, count=True)
    assert (none.status, none.x, none.bound, none.count) == ("cutoff", None, best, 0)
    found = biqbin.solve(problem, cutoff=second, solutions=5, levels=5, start=[0] * 26)
    assert (found.status, len(found.solutions), len(found.levels)) == ("optimal", 1, 1)
    assert biqbin.solve(problem, cutoff=best + sign, checkpoint=saved).status == "cutoff"
    assert biqbin.solve(problem, resume=saved).objective == best


def test_a_count_beside_a_constant_that_no_float_holds():
    """The weights are compressed, so the form's own value of the optimum is no whole number."""
    problem = biqbin.Problem(None, [2 * 10**40, -5], -3 * 10**200, sense="max", spin=True)
    result = biqbin.solve(problem, count=True)
    assert (result.objective, result.count) == (-3 * 10**200 + 2 * 10**40 + 5, 1)
