"""Proofs of every kind of problem, by every engine, verify."""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import networkx
import numpy as np
import pytest
from generate import edge_list, generate
from support import MPIRUN, ROOT, STORED, answer, needs_mpi, random_constrained, random_weights, run

import biqbin
from biqbin._checker.steps import Rejected
from biqbin._cli.main import main
from biqbin._cli.verify import verified as verdict
from biqbin._store.sealed import seal


@pytest.mark.parametrize("kind", ["unit", "mixed", "large", "huge", "spread", "real"])
@pytest.mark.parametrize(
    "settings",
    [
        {"enumeration": 0},
        {"enumeration": 6, "heuristics": False},
        {"bound": "ipm", "enumeration": 4},
        *({"engine": e, "presolve": False} for e in ("cycles", "elimination", "sparse", "linear")),
    ],
    ids=str,
)
def test_random_proofs_verify(tmp_path, kind, settings):
    rng, path = np.random.default_rng(1), tmp_path / "proof.h5"
    for k in range(6):
        weights = random_weights(rng, int(rng.integers(1, 12)), kind)
        others = {"sense": ("min", "max")[k % 2], "spin": k > 3}
        problem = (
            biqbin.Problem(weights, weights[0], 0.5, **others)
            if k > 1
            else biqbin.Problem.maxcut(weights)
        )
        result = biqbin.solve(problem, proof=path, **settings)
        proven = verdict(problem, path)
        assert (result.status, result.message) == ("optimal", "")
        assert proven.value == proven.bound == pytest.approx(result.objective, rel=1e-15)
    assert [entry.name for entry in tmp_path.iterdir()] == ["proof.h5"]


@pytest.mark.parametrize("engine", ["auto", "dense", "linear"])
def test_constrained_proofs_verify(tmp_path, engine):
    rng, path, infeasible = np.random.default_rng(5), tmp_path / "proof.h5", 0
    for _ in range(30):
        problem, values = random_constrained(rng, 11)
        result = biqbin.solve(
            problem, proof=path, engine=engine, enumeration=int(rng.choice([0, 5]))
        )
        proven = verdict(problem, path)
        best = (max if problem.sense == "max" else min)(values, default=None)
        assert proven.value == proven.bound == result.objective == best
        infeasible += best is None
    assert infeasible


@pytest.mark.parametrize(
    ("family", "size", "asked"),
    [
        ("t2pm", 30, {}),
        ("t2g", 12, {}),
        ("t3pm", 5, {}),
        ("w01", 110, {}),
        ("planar", 2000, {"problem": "cover"}),
        ("delaunay", 600, {"problem": "mis"}),
        ("g05", 45, {"problem": "kcluster", "k": 12}),
        ("g05", 40, {"problem": "clique"}),
        ("g05", 30, {"problem": "bisection"}),
        ("g05", 14, {"problem": "colouring"}),
        ("t2pm", 4, {"problem": "partition", "k": 3}),
    ],
    ids=str,
)
def test_proofs_of_graph_problems(write, tmp_path, family, size, asked):
    problem = biqbin.read(write(edge_list(*generate(family, size, 1))), **asked)
    biqbin.solve(problem, proof=tmp_path / "p.h5")
    proven = verdict(problem, tmp_path / "p.h5")
    assert proven.value == proven.bound == biqbin.solve(problem).objective


@pytest.mark.parametrize(("engine", "has_squares"), [("linear", False), ("dense", True)])
def test_a_proof_has_the_squares_of_rows_only_if_a_step_may_name_them(
    tmp_path, engine, has_squares
):
    rng, path = np.random.default_rng(0), tmp_path / "p.h5"
    problem = biqbin.Problem(np.diag(rng.integers(1, 99, 25)), sense="max")
    problem.add_constraint(rng.integers(1, 99, 25), "<=", 500)
    result = biqbin.solve(problem, proof=path, engine=engine, checkpoint=tmp_path / "c.h5")
    assert verdict(problem, path).bound == result.objective
    with h5py.File(path) as file:
        (core,) = json.loads(file["claims"][()].tobytes())["cores"]
    assert any(any(heads) for (heads, _, _), *_ in core["rows"]) == has_squares
    assert core["bare_rows"] == []
    biqbin.solve(problem, proof=path, engine=engine, resume=tmp_path / "c.h5")
    assert verdict(problem, path).bound == result.objective


def test_weighted_sets_and_rounded_rows(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "p.h5"
    graphs = (networkx.gnp_random_graph(30, 0.1, seed) for seed in range(20))
    problems = [biqbin.Problem.vertex_cover(g, rng.integers(-1, 5, 30)) for g in graphs]
    for a in (np.full(12, 0.333333333333), rng.random(12)):
        problems.append(biqbin.Problem(rng.integers(-9, 9, (12, 12))))
        problems[-1].add_constraint(a, "=", a[:6].sum())
    for problem in problems:
        result = biqbin.solve(problem, proof=path, enumeration=0)
        assert verdict(problem, path).bound == result.objective


@needs_mpi
def test_a_large_parallel_proof_stays_in_its_parts_and_is_verified_in_parallel(
    graph_file, tmp_path
):
    graph, proof = graph_file(125), tmp_path / "p.h5"
    program = (
        "import biqbin, biqbin._store.proofs as p; from mpi4py import MPI; p.GATHERED_UP_TO = 0; "
        f"biqbin.solve(biqbin.read({str(graph)!r}), MPI.COMM_WORLD, proof={str(proof)!r})"
    )
    subprocess.run([MPIRUN, "-n", "3", sys.executable, "-c", program], check=True, cwd=ROOT)
    parts = sorted(Path(f"{proof}.parts").glob("*.steps"))
    # The load decides how the nodes are shared out, but some rank has a third of them.
    largest = max(parts, key=lambda part: part.stat().st_size)
    assert len(parts) == 3 and proof.stat().st_size < largest.stat().st_size
    done = run("verify", graph, proof, ranks=2)
    assert done.returncode == 0 and done.stdout.count("the solution is optimal") == 1
    largest.write_bytes(largest.read_bytes()[:-9000])
    done = run("verify", graph, proof, ranks=2)
    assert done.returncode == 1 and done.stdout.count("a leaf is missing") == 1
    largest.unlink()
    assert "this part of the proof is missing" in run("verify", graph, proof, ranks=2).stderr


@pytest.mark.parametrize(
    "limit",
    [
        {"gap": "1%"},
        {"node_limit": 1},
        {"node_limit": 6},
        {"time_limit": 0},
        {"heuristic_only": True},
    ],
    ids=str,
)
def test_a_stopped_run_proves_its_bound(graph_file, tmp_path, limit):
    problem = biqbin.read(graph_file(110))
    result = biqbin.solve(problem, proof=tmp_path / "proof.h5", **limit)
    proven = verdict(problem, tmp_path / "proof.h5")
    assert (proven.value, proven.bound) == (result.objective, result.bound)
    assert result.objective < result.bound


@needs_mpi
def test_a_proof_under_mpi_across_a_resume(graph_file, tmp_path):
    graph, files = (
        graph_file(100),
        ["--proof", tmp_path / "p.h5", "--checkpoint", tmp_path / "c.h5"],
    )
    assert answer(graph, *files, "--node-limit", 5, ranks=4)["status"] == "node_limit"
    assert "is between" in run("verify", graph, tmp_path / "p.h5").stdout
    answer(graph, *files, "--resume", tmp_path / "c.h5", ranks=2)
    assert "optimal" in run("verify", graph, tmp_path / "p.h5").stdout


def test_a_checkpoint_within_a_node_has_the_proof_of_that_nodes_bound(graph_file, tmp_path):
    problem, files = biqbin.read(graph_file(150)), {"proof": tmp_path / "p.h5"}

    def crash(_):
        """As soon as a proven bound has been saved."""
        if (tmp_path / "c.h5").exists():
            with h5py.File(tmp_path / "c.h5") as file:
                if file["open"]["bound_low"][0] < 2 * len(problem._objective.values):
                    raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        biqbin.solve(
            problem, checkpoint=tmp_path / "c.h5", checkpoint_every=0, callback=crash, **files
        )
    result = biqbin.solve(problem, resume=tmp_path / "c.h5", time_limit=0, **files)
    assert (
        verdict(problem, tmp_path / "p.h5").bound == result.bound < len(problem._objective.values)
    )


def test_what_cannot_be_proven_is_refused_before_solving(graph_file, tmp_path):
    graph, proof, checkpoint = graph_file(90), tmp_path / "p.h5", tmp_path / "c.h5"
    biqbin.solve(biqbin.read(graph), checkpoint=checkpoint, node_limit=1)
    with pytest.raises(biqbin.InputError, match="ran without --proof"):
        biqbin.solve(biqbin.read(graph), resume=checkpoint, proof=proof)


def drop_a_leaf(file):
    file["tree"].resize(len(file["tree"]) - 1, axis=0)


def negate_a_multiplier(file):
    file["gamma"][:200] *= -1


def shorten_a_cut(file):
    file["cuts"][0, 2] = 0


def repeat_a_vertex(file):
    file["cuts"][0, 2] = file["cuts"][0, 1]


def lower_y(file):
    file["y"][3] -= 20


def raise_y(file):
    file["y"][3] += 20


def plant_a_nan(file):
    file["y"][0] = np.nan


def flip_the_solution(file):
    file["x"][:9] = 1 - file["x"][:9]


def raise_the_value(file):
    file.attrs["value"] = file.attrs["bound"] = str(int(file.attrs["value"]) + 1)


def lower_the_bound(file):
    file.attrs["bound"] = str(int(file.attrs["bound"]) - 1)


def lower_the_bound_and_drop_the_solution(file):
    lower_the_bound(file)
    del file["x"]


def call_the_root_trivial(file):
    file["tree"].resize(1, axis=0)
    file["tree"][0, 0] = 3


def drop_the_multipliers(file):
    del file["gamma"]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (drop_a_leaf, "a leaf is missing"),
        (negate_a_multiplier, "not positive semidefinite"),
        (shorten_a_cut, "even support"),
        (repeat_a_vertex, "a vertex twice"),
        (lower_y, "not positive semidefinite"),
        (raise_y, "not below the claimed bound"),
        (plant_a_nan, "NaN"),
        (flip_the_solution, "does not have the stated value"),
        (raise_the_value, "does not have the stated value"),
        (lower_the_bound, "better than the claimed bound"),
        (lower_the_bound_and_drop_the_solution, "not below the claimed bound"),
        (call_the_root_trivial, "not below the claimed bound"),
        (drop_the_multipliers, "damaged"),
    ],
)
def test_a_spoiled_proof_of_format_2_is_rejected(tmp_path, capsys, spoil, reason):
    graph, copy = str(STORED / "graph.txt"), str(shutil.copy(STORED / "proof-2.h5", tmp_path))
    assert main(["verify", graph, copy]) == 0
    with h5py.File(copy, "r+") as file:
        spoil(file)
    assert main(["verify", graph, copy]) == 1
    assert "checksum" in capsys.readouterr().out
    with open(copy, "r+b") as raw:
        seal(raw, "proof", 2)
    assert main(["verify", graph, copy]) == 1
    assert reason in capsys.readouterr().out


def test_a_proof_of_another_graph_is_rejected(graph_file, tmp_path):
    problem = biqbin.read(graph_file(40))
    result = biqbin.solve(problem, proof=tmp_path / "p.h5")
    side, other = [v for v in range(40) if result.x[v]], biqbin.read(graph_file(40))
    first, second, weights = map(list, other._objective[:3])
    other._objective = other._objective._replace(
        first=[*first, side[0]], second=[*second, side[1]], values=[*weights, 50]
    )
    with pytest.raises(Rejected, match="not what is left of this problem"):
        verdict(other, tmp_path / "p.h5")


def test_the_checker_imports_nothing_of_the_solver():
    modules = [
        node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
        for path in (ROOT / "biqbin" / "_checker").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    ours = [name for name in modules if "biqbin" in name]
    assert ours and all(name.startswith("biqbin._checker") for name in ours)


def test_a_huge_graph_with_one_edge_needs_no_matrix(write, tmp_path):
    graph = write("200000 1\n1 2 5\n")
    answer(graph, "--proof", tmp_path / "p.h5")
    assert "the maximum is 5" in run("verify", graph, tmp_path / "p.h5").stdout
