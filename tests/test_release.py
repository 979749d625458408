"""What has been released. Later releases add to these lists, and never take from them."""

import dataclasses
import gzip
import inspect
import json
import shutil

import pytest
from stored_problems import PROBLEMS, PROBLEMS_4, problem_and_settings
from support import STORED, answer, run, unpack

import biqbin
from biqbin import Presolved, Problem, Progress, Result
from biqbin._cli.main import main
from biqbin._cli.verify import verified
from biqbin.sampler import BiqBinSampler

# Positional parameters in their order, then after * the keywords.
SIGNATURES = {
    biqbin.solve: "problem comm=None * start=None callback=None heuristic=None fixing=None",
    biqbin.maxcut: "weights",
    biqbin.qubo: "Q",
    biqbin.read: "path format=None * problem=None k=None sense=None index=None",
    biqbin.presolve: "problem",
    Problem: "quadratic=None linear=None constant=0 * sense='min' spin=False size=None names=None "
    "bounds=None",
    Problem.add_constraint: "self linear relation rhs * quadratic=None name='' weight=None "
    "penalty='linear' when=None",
    Problem.discrete: "unary pairwise=None sense='min'",
    Problem.polynomial: "terms sense='min' spin=False",
    Problem.qap: "flow distance",
    Problem.partition: "graph k",
    Problem.clustering: "distances near far k=2",
    Problem.colouring: "graph",
    Problem.evaluate: "self x",
    Problem.is_feasible: "self x",
    Problem.maxcut: "graph",
    Problem.bisection: "graph",
    Problem.kcluster: "graph k",
    Problem.independent_set: "graph weights=None",
    Problem.clique: "graph weights=None",
    Problem.vertex_cover: "graph weights=None",
    Problem.max2sat: "clauses size=0",
    Presolved: "original",
    Presolved.restore: "self x",
    Progress: "seconds nodes open objective bound gap busy estimated_nodes=None "
    "estimated_seconds=None",
    Result.save: "self path",
    Result.load: "path",
    BiqBinSampler.sample: "self bqm",
    BiqBinSampler.sample_cqm: "self cqm",
    BiqBinSampler.sample_dqm: "self dqm",
    BiqBinSampler.sample_hising: "self h J",
    BiqBinSampler.sample_hubo: "self H",
    BiqBinSampler.sample_poly: "self polynomial",
}
RESULT = """status sense objective bound root_bound gap x nodes seconds ranks seed version message
    names search_seconds rank_nodes rank_busy history settings environment solutions
    solutions_complete conflict"""
SETTINGS = {
    "time_limit": "1:00",
    "node_limit": 1000,
    "memory": 64,
    "threads": 2,
    "patience": 30,
    "checkpoint_every": 5,
    "seed": 3,
    "gap": 0.01,
    "absolute_gap": 0.5,
    "target": 2,
    "solutions": 2,
    "max_solutions": 10,
    "known_value": 1,
    "enumeration": 26,
    "violated_ineq": 0.1,
    **dict.fromkeys(["init_bundle_iter", "max_bundle_iter", "max_outer_iter", "extra_iter"], 4),
    **dict.fromkeys(["triag_iter", "pent_iter", "hept_iter", "pent_trials", "hepta_trials"], 2),
    **dict.fromkeys(["tri_ineq", "pent_ineq", "hepta_ineq"], 100),
}
SWITCHES = """root heuristic_only presolve heuristics pentagonal heptagonal warm_start
    adjust_tri_ineq explain"""
CHOICES = {
    "branching": "auto pair vertex most-fractional least-fractional",
    "diff": "auto always never",
    "constraints": "multipliers penalty",
    "engine": "auto dense sparse cycles elimination linear",
    "solutions": "optimal",
    "threads": "all",
    "bound": "lowrank ipm",
    "instruction_set": "auto baseline",
}
READING = "--format --problem -k --index --maximize --minimize"
FORMATS = """edgelist edges biqmac orlib metis qubo json bqp bc lp qplib dimacs wcnf named matrix
    mps opb mtx graphml gml numpy dimod uai wcsp cfn qaplib"""
OPTIONS = {
    "": f"--version --quiet -q --json --output --start --checkpoint --resume --proof --progress "
    f"{READING}",
    "verify": READING,
    "convert": f"--to {READING}",
    "plot": "-o --output",
    "serve": "--data --port",
    "admin": "--data",
}


@pytest.fixture
def triangle(write):
    return write("3 3\n1 2 1\n2 3 1\n1 3 1\n")


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_signatures(function):
    positional, _, keywords = (part.split() for part in SIGNATURES[function].partition("*"))
    parameters = inspect.signature(function).parameters.values()
    shown = [str(p.replace(annotation=p.empty)) for p in parameters]
    assert shown[: len(positional)] == positional and set(keywords) <= set(shown)
    added = [p for p, text in zip(parameters, shown, strict=True) if text not in positional]
    assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in added)


def test_names_and_attributes():
    names = "InputError Presolved Problem Progress Result SolverError maxcut presolve qubo read"
    assert {*names.split(), "solve"} <= set(biqbin.__all__) and biqbin.__version__
    assert issubclass(biqbin.InputError, ValueError)
    assert issubclass(biqbin.SolverError, RuntimeError)
    assert [entry.name for entry in dataclasses.fields(Result)][:23] == RESULT.split()
    problem = Problem([[1]], names=["a"])
    assert (problem.size, problem.sense, problem.names) == (1, "min", ["a"])
    presolved = biqbin.presolve(problem)
    assert (presolved.problem.size, presolved.bound, sum(presolved.removed.values())) == (0, 0, 1)
    assert (presolved.fixed, list(presolved.joined)) == ({"a": 0}, [])
    info = BiqBinSampler().sample_qubo({(0, 0): 1}).info
    assert {"status", "bound", "root_bound", "gap", "nodes", "seconds", "message"} <= set(info)
    assert info["solutions_complete"] is True


def test_settings_as_keywords_options_and_toml(triangle, write):
    given = [*SETTINGS.items(), *((n, v) for n, text in CHOICES.items() for v in text.split())]
    for name, value in given:
        assert biqbin.solve(biqbin.read(triangle), **{name: value}).objective == 2
        assert main([str(triangle), "--" + name.replace("_", "-"), str(value)]) == 0
        assert main([str(triangle), str(write(f"{name} = {value!r}", "a.toml"))]) == 0
    for name in SWITCHES.split():
        for prefix, value in (("--", True), ("--no-", False)):
            assert biqbin.solve(biqbin.read(triangle), **{name: value}).settings[name] == value
            assert main([str(triangle), prefix + name.replace("_", "-")]) == 0


@pytest.mark.parametrize("command", OPTIONS)
def test_options(command):
    words = run(*command.split(), "--help").stdout.replace(",", " ").split()
    assert set(OPTIONS[command].split()) <= set(words)
    assert "--format" not in OPTIONS[command] or set(FORMATS.split()) <= set(words)


def test_problems_and_conversions(triangle, tmp_path):
    optima = {"maxcut": 2, "bisection": 2, "mis": 1, "clique": 3, "cover": 2, "kcluster": 1}
    optima |= {"partition": 1, "colouring": 3, "qubo": 0, "ising": -1}
    for name, optimum in optima.items():
        problem = biqbin.read(
            triangle, "edgelist", problem=name, k=2 if name in ("kcluster", "partition") else None
        )
        assert biqbin.solve(problem).objective == optimum
    for suffix in ("txt", "mc", "edges", "edgelist", "qubo", "json", "bc", "lp", "mps"):
        assert main(["convert", str(triangle), str(tmp_path / f"out.{suffix}")]) == 0
        assert biqbin.solve(biqbin.read(tmp_path / f"out.{suffix}")).objective == 2


def test_assignments_and_polynomials_in_files(write):
    for name, text, optimum in [("qap", "2\n0 1\n1 0\n0 3\n3 0\n", 6), ("hubo", "1 2 3 -2\n", -2)]:
        assert answer(write(text), "--problem", name)["objective"] == optimum
    assert answer(write("1 2 3 5\n"), "--problem", "hising")["objective"] == -5


def test_json_keys_and_exit_statuses(triangle):
    assert {*RESULT.split(), "format", "format_version"} <= set(answer(triangle))
    assert run(triangle, "--time-limit", 0).returncode == 0
    assert run(triangle, "--nonsense").returncode == run("missing.txt").returncode == 2
    assert run("verify", triangle, STORED / "proof-1.h5").returncode == 1


def test_statuses(graph_file):
    problem = biqbin.read(graph_file(130))
    for status, settings in {
        "time_limit": {"time_limit": 0},
        "node_limit": {"node_limit": 1},
        "root_only": {"root": True},
        "gap_limit": {"gap": "50%"},
        "target": {"target": 1},
        "interrupted": {"callback": lambda _: True},
    }.items():
        assert biqbin.solve(problem, **settings).status == status
    problem.add_constraint({0: 1}, "=", 2)
    assert biqbin.solve(problem).status == "infeasible"


def test_files_of_format_version_1_still_open(tmp_path):
    """tests/stored holds files as releases wrote them. Never write them anew."""
    graph = STORED / "graph.txt"
    problem = biqbin.read(graph)
    expected = biqbin.solve(problem).objective
    resumed = biqbin.solve(problem, resume=STORED / "checkpoint-1.h5")
    assert (resumed.objective, resumed.nodes - sum(resumed.rank_nodes)) == (expected, 2)
    for name in ("result-1.json", "result-1.h5"):
        result = Result.load(STORED / name)
        assert problem.evaluate(result.x) == result.objective == expected
    assert run("verify", graph, STORED / "proof-1.h5").returncode == 0
    with gzip.open(STORED / "journal-1.gz") as old, open(tmp_path / "p.h5.journal", "wb") as new:
        shutil.copyfileobj(old, new)
    biqbin.solve(problem, resume=STORED / "checkpoint-of-proof-1.h5", proof=tmp_path / "p.h5")
    assert "optimal" in run("verify", graph, tmp_path / "p.h5").stdout


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_results_gain_their_list_of_solutions(version):
    for suffix in ("json", "h5"):
        result = Result.load(STORED / f"result-{version}.{suffix}")
        assert result.solutions == [{"objective": result.objective, "x": result.x}]
        assert result.solutions_complete and len(result.x) == 72


def test_files_of_format_version_2_still_open():
    graph = STORED / "graph.txt"
    resumed = biqbin.solve(biqbin.read(graph), resume=STORED / "checkpoint-2.h5")
    assert resumed.objective == Result.load(STORED / "result-2.h5").objective
    assert "optimal" in run("verify", graph, STORED / "proof-2.h5").stdout


def test_results_proofs_and_progress_of_format_version_3(tmp_path):
    graph = STORED / "graph.txt"
    problem, keys = biqbin.read(graph), json.loads((STORED / "progress-1.json").read_text())
    expected = biqbin.solve(problem, solutions=3, progress=tmp_path / "progress")
    for name in ("result-3.json", "result-3.h5"):
        result = Result.load(STORED / name)
        assert result.solutions_complete and result.x == result.solutions[0]["x"]
        for entry, own in zip(result.solutions, expected.solutions, strict=True):
            assert entry["objective"] == problem.evaluate(entry["x"]) == own["objective"]
    for name in ("result-3.json", "result-3.h5", "proof-3.h5"):
        assert (
            biqbin.solve(problem, start=STORED / name, time_limit=0).objective == result.objective
        )
    assert "optimal" in run("verify", graph, STORED / "proof-3.h5").stdout
    assert keys.keys() <= json.loads((tmp_path / "progress").read_text()).keys()


def test_proof_parts_of_version_1_and_journals_of_version_2(tmp_path):
    graph, folder = STORED / "graph.txt", unpack("proofs-3.tar.xz", tmp_path)
    assert "optimal" in run("verify", graph, folder / "parted.h5").stdout
    assert "is between" in run("verify", graph, folder / "stopped.h5").stdout
    biqbin.solve(biqbin.read(graph), resume=folder / "checkpoint.h5", proof=folder / "stopped.h5")
    assert "optimal" in run("verify", graph, folder / "stopped.h5").stdout
    proof = verified(problem_and_settings("linear")[0], str(folder / "linear.h5"))
    assert proof.value == proof.bound is not None


@pytest.mark.parametrize("name", PROBLEMS)
def test_checkpoints_of_format_version_3(tmp_path, name):
    folder, (problem, settings) = unpack("searches-3.tar.xz", tmp_path), problem_and_settings(name)
    result = biqbin.solve(problem, resume=folder / f"{name}.h5", **settings)
    found = {"status": result.status, "objectives": [e["objective"] for e in result.solutions]}
    assert found == json.loads((folder / "answers.json").read_text())[name]


FILES_4 = "makespan.lp removed.lp far.lp constant.lp listed.wcsp network.uai"


@pytest.mark.parametrize("name", [*PROBLEMS_4, *FILES_4.split()])
def test_searches_results_and_proofs_of_the_release_with_format_version_4(tmp_path, name):
    """They also name each engine that this release added."""
    folder, is_file = unpack("searches-4.tar.xz", tmp_path), name not in PROBLEMS_4
    problem, settings = (biqbin.read(folder / name), {}) if is_file else problem_and_settings(name)
    checkpoint, proof = folder / f"{name}.checkpoint.h5", folder / f"{name}.proof.h5"
    result = biqbin.solve(problem, resume=checkpoint, **settings)
    found = {"status": result.status, "objectives": [e["objective"] for e in result.solutions]}
    assert found == json.loads((folder / "answers.json").read_text())[name]
    stored = Result.load(folder / f"{name}.json")
    assert problem.evaluate(stored.x) == stored.objective == result.objective
    if "solutions" not in settings:
        checked = verified(problem, str(proof))
        assert float(checked.value) == float(checked.bound) == result.objective
        for start in (folder / f"{name}.json", proof):
            assert biqbin.solve(problem, start=start, node_limit=1).objective == result.objective


def test_a_stored_search_whose_claim_is_false_is_rejected(tmp_path):
    """That release gave the row a tolerance of 6,173, and so found 6,175,925."""
    path = unpack("searches-4.tar.xz", tmp_path) / "wrong.lp"
    checked = run("verify", path, f"{path}.proof.h5")
    assert checked.returncode == 1 and "breaks a constraint" in checked.stdout
    resumed = run(path, "--resume", f"{path}.checkpoint.h5")
    assert resumed.returncode == 2 and "too wide a tolerance" in resumed.stderr
    assert answer(path)["objective"] == 6172839


@pytest.mark.parametrize("suffix", ["json", "h5"])
def test_results_of_format_version_4(suffix):
    result = Result.load(STORED / f"result-4.{suffix}")
    assert (result.status, result.conflict) == ("infeasible", ["many", "few"])
