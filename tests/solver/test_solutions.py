"""The K best and all optimal solutions, goals, and starts."""

import json
import logging

import numpy as np
import pytest
from generate import edge_list, generate
from support import answer, cut_values, needs_mpi, random_constrained, random_weights, run

import biqbin
from biqbin._cli.main import main
from biqbin._engines.dense import engine as dense
from biqbin._engines.protocol import Node
from biqbin._engines.shared import contracting
from biqbin._search.forecast import Forecast, Pace


def assert_lists(problem, values, wanted, result):
    """`result` is a dict of the result's keys."""
    ranked = sorted(values, reverse=problem.sense == "max")
    expected = [v for v in ranked if v == ranked[0]] if wanted == "optimal" else ranked[:wanted]
    listed = [entry["x"] for entry in result["solutions"]]
    assert [entry["objective"] for entry in result["solutions"]] == expected
    assert list(map(problem.evaluate, listed)) == expected
    assert all(map(problem.is_feasible, listed)) and len(set(map(tuple, listed))) == len(listed)
    assert result["solutions_complete"] and result["x"] == next(iter(listed), None)
    assert result["status"] == ("optimal" if ranked else "infeasible")


@pytest.fixture
def small_leaves(monkeypatch):
    """So that bounds and fixing, and not the lister, do the work on problems of this size."""
    monkeypatch.setattr(contracting, "LIST_UP_TO", 3)
    monkeypatch.setattr(dense, "LIST_DENSE_UP_TO", 3)
    monkeypatch.setattr(dense, "LIST_CONSTRAINED_UP_TO", 3)


def one_side(weights):
    return cut_values(weights)[::2].tolist()


@pytest.mark.parametrize("engine", ["auto", "dense", "cycles", "sparse", "linear"])
@pytest.mark.parametrize("wanted", [1, 5, 40, "optimal"])
def test_cuts_agree_with_brute_force(engine, wanted, small_leaves):
    rng = np.random.default_rng(1)
    for kind in ("unit", "mixed", "unit", "huge", "two scales"):
        weights = random_weights(rng, 12, kind, rng.choice([0.12, 0.3, 0.8]))
        problem = biqbin.Problem.maxcut(weights)
        result = biqbin.solve(problem, solutions=wanted, engine=engine)
        assert_lists(problem, one_side(weights), wanted, vars(result))


@pytest.mark.parametrize("engine", ["auto", "dense", "linear"])
@pytest.mark.parametrize("small", [False, True])
def test_constrained_lists_agree_with_brute_force(engine, small, request):
    rng = np.random.default_rng(2)
    if small:
        request.getfixturevalue("small_leaves")
    for wanted in [3, 25, "optimal", 5000] * 5:
        problem, values = random_constrained(rng, 7 if wanted == 5000 else 13)
        result = biqbin.solve(problem, solutions=wanted, engine=engine)
        assert_lists(problem, values.tolist(), wanted, vars(result))


def test_the_engines_of_a_sparse_graph_lose_no_solution(write, caplog):
    problem = biqbin.read(write(edge_list(*generate("w01", 70, 2))))
    with caplog.at_level(logging.INFO):
        lists = [
            biqbin.solve(problem, solutions=300, engine=e).solutions for e in ("auto", "dense")
        ]
    assert "takes over" in caplog.text
    assert [s["objective"] for s in lists[0]] == [s["objective"] for s in lists[1]]


@needs_mpi
@pytest.mark.parametrize("wanted", [30, "optimal"])
@pytest.mark.parametrize("kind", ["maxcut", "mis"])
def test_lists_under_mpi(write, wanted, kind):
    """Three graphs that share no edge, so that brute force reaches a core that ranks share."""
    rng, lines, values = np.random.default_rng(3), [], np.zeros(1, int)
    for part in range(3):
        weights = random_weights(rng, 15, "unit", 0.5)
        lines += (
            f"{15 * part + a + 1} {15 * part + b + 1} 1" for a, b in np.argwhere(np.triu(weights))
        )
        points = np.arange(2**15)[:, None] >> np.arange(15) & 1
        own = points.sum(1)[((points @ weights) * points).sum(1) == 0]
        own = own if kind == "mis" else cut_values(weights)[:: 2 if part == 0 else 1]
        values = np.sort(np.add.outer(values, np.sort(own)[-200:]), None)[-5000:]
    path = write("\n".join(lines))
    result = answer(path, "--problem", kind, "--solutions", wanted, "--engine", "dense", ranks=3)
    assert_lists(biqbin.read(path, problem=kind), values.tolist(), wanted, result)


@pytest.mark.parametrize("wanted", [20, "optimal"])
def test_a_list_goes_through_checkpoints(tmp_path, wanted, small_leaves):
    weights, path = random_weights(np.random.default_rng(4), 14, "unit", 0.25), tmp_path / "c.h5"
    problem = biqbin.Problem.maxcut(weights)
    settings = {"solutions": wanted, "node_limit": 5, "checkpoint": path}
    result = biqbin.solve(problem, **settings)
    assert (result.status, result.solutions_complete) == ("node_limit", False)
    while result.status == "node_limit":
        result = biqbin.solve(problem, resume=path, **settings)
    assert_lists(problem, one_side(weights), wanted, vars(result))
    assert biqbin.solve(problem, resume=path, **settings).solutions == result.solutions
    for other in (None, 21):
        with pytest.raises(biqbin.InputError, match=f"ran with --solutions {wanted}"):
            biqbin.solve(problem, resume=path, solutions=other)


@pytest.mark.parametrize(("most", "complete"), [(15, False), (16, True)])
def test_a_list_that_is_cut_off_says_so(most, complete):
    result = biqbin.solve(biqbin.Problem(size=4), solutions="optimal", max_solutions=most)
    assert (len(result.solutions), result.solutions_complete) == (most, complete)


@pytest.mark.parametrize("name", ["r.json", "r.h5"])
def test_lists_are_stored_whole(tmp_path, name):
    problem = biqbin.Problem(None, [10**20, 3], bounds=(-300, 300))
    result = biqbin.solve(problem, solutions=3)
    result.save(tmp_path / name)
    assert biqbin.Result.load(tmp_path / name) == result
    assert [entry["x"] for entry in result.solutions] == [[-300, -300 + k] for k in range(3)]


@pytest.mark.parametrize("goal", [("--gap", "0.7%"), ("--gap", 0.007), ("--absolute-gap", 17)])
@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=needs_mpi)])
def test_a_gap_ends_the_search(graph_file, goal, ranks):
    result = answer(graph_file(135), *goal, ranks=ranks)
    assert result["status"] == "gap_limit"
    assert 0 < result["gap"] <= (17 if goal[1] == 17 else 0.007 * result["objective"])


def test_a_search_that_stopped_at_a_gap_resumes_to_the_optimum(graph_file, tmp_path):
    problem, path = biqbin.read(graph_file(100, 1)), tmp_path / "c.h5"
    stopped = biqbin.solve(problem, gap="2%", checkpoint=path)
    again, resumed = (
        biqbin.solve(problem, gap="2%", resume=path),
        biqbin.solve(problem, resume=path),
    )
    assert (stopped.status, again.status, again.nodes) == ("gap_limit", "gap_limit", stopped.nodes)
    assert (resumed.status, resumed.objective) == ("optimal", biqbin.solve(problem).objective)


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
def test_a_target_ends_the_search(graph_file, ranks):
    result = answer(graph_file(170), "--target", 3900, ranks=ranks)
    assert result["status"] == "target" and result["objective"] >= 3900
    assert answer(graph_file(40), "--target", 3900, ranks=ranks)["status"] == "optimal"


MODELS = {
    "graph.txt": edge_list(*generate("g05", 30, 0)),
    "names.csv": 'source,target,weight\n"a b",c,2\nc,"d ""e""",3\nc,(f),1\n(f),g=1,5\n',
    "integers.lp": "max\n 3 a + 2 b - c\nst\n a + 2 b - c <= 9\nbounds\n a <= 4\n b <= 7\n"
    " -2 <= c <= 3\ngeneral\n a b c\nend\n",
}


@pytest.mark.parametrize("name", MODELS)
def test_every_output_is_a_start(write, tmp_path, capsys, name):
    path, files = str(write(MODELS[name], name)), {k: tmp_path / k for k in "johcp"}
    options = {"--json": "j", "--output": "h", "--checkpoint": "c", "--proof": "p"}
    assert main([path, *(word for o, k in options.items() for word in (o, str(files[k])))]) == 0
    printed, stored = capsys.readouterr().out, json.loads(files["j"].read_text())
    line = next(line for line in printed.splitlines() if line.startswith("Solution"))
    texts = [printed, printed.replace("\n", "\r\n").encode("utf-16"), line, str(stored["x"])]
    texts += "\n".join(map(str, stored["x"])), files["j"].read_text().encode("utf-16")
    starts = [write(text, f"start{k}") for k, text in enumerate(texts)]
    for start in [*starts, *(files[k] for k in options.values())]:
        result = biqbin.solve(
            biqbin.read(path), start=start, time_limit=0, presolve=False, heuristics=False
        )
        assert result.objective == stored["objective"], start


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Status = optimal\nSolution = ( 1 9 )\n", "line 2: '9' names no single variable"),
        ("Status = infeasible\n", "that run found no solution"),
        ("1 0\n", "a solution must be 3 zeros and ones"),
        ("( 1 0 1 )\n", "line 1: write `Solution"),
    ],
)
def test_a_bad_start_is_named(write, text, cause):
    done = run(write("1 2\n2 3\n1 3\n"), "--start", write(text, "start.txt"))
    assert done.returncode == 2 and "start.txt" in done.stderr and cause in done.stderr


def test_the_forecast_of_a_regular_tree_is_near_its_size():
    forecast, pace = Forecast(), Pace()
    assert forecast.ahead([Node(b"", 99, 99)], 0) is None
    for guess in range(90, 60, -3):
        forecast.observe(Node(b"", 99, guess, 5), Node(b"", 99, guess - 3, 6), 0)
    assert 0.3 < forecast.ahead([Node(b"", 99, 29), Node(b"", 0, 0)], 0) / (2**11 - 1) < 2
    assert [pace.seconds_for(500, t, 100 * t) for t in (1, 2)] == [None, 5]


def test_progress_has_an_estimate(graph_file):
    shown = []
    biqbin.solve(biqbin.read(graph_file(160)), node_limit=150, callback=shown.append)
    assert shown[0].estimated_nodes is None
    assert shown[-1].estimated_nodes > shown[-1].nodes + shown[-1].open
    assert shown[-1].estimated_seconds > 0


def test_a_target_is_met_by_the_users_objective_and_not_by_its_denoised_copy():
    """The first solution is worth one third less a rounding error."""
    fields = [-2.6666666666666665, 2.0, 2.3333333333333335]
    couplings = {(0, 1): 1.3333333333333333, (0, 2): -0.6666666666666666}
    problem = biqbin.Problem(couplings, fields, 1.3333333333333333, sense="max", spin=True)
    result = biqbin.solve(problem, target=0.3333333333333332, presolve=False, heuristics=False)
    assert result.objective >= 0.3333333333333332 > problem.evaluate([0, 0, 0])


def test_no_relative_gap_is_met_while_a_better_solution_could_be_worth_0():
    problem = biqbin.Problem({(0, 1): 1}, [1, 1], -1, sense="max")
    result = biqbin.solve(problem, gap=3, presolve=False, heuristics=False)
    assert result.objective > 0
