"""Proofs verify, and each way to spoil one is rejected for its own reason."""

import ast
import shutil

import h5py
import numpy as np
import pytest
from generate import edge_list, generate
from support import ROOT, answer, cut_values, needs_mpi, random_weights, run

import biqbin
from biqbin._checker.proof import CERTIFIED, Rejected, check
from biqbin._cli.main import main
from biqbin._store.proofs import FORMAT_VERSION
from biqbin._store.sealed import seal


def verdict(problem, path):
    with h5py.File(path) as file:
        return check(problem, file)


@pytest.mark.parametrize("kind", ["unit", "mixed", "large", "huge", "spread", "real"])
@pytest.mark.parametrize(
    "settings",
    [
        {"enumeration": 0},
        {"enumeration": 6, "heuristics": False},
        {"bound": "ipm", "enumeration": 4},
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


def test_a_tight_real_relaxation_is_proven_by_excluding_its_cut(tmp_path):
    problem = biqbin.Problem.maxcut(random_weights(np.random.default_rng(2), 40, "real", 0.2))
    biqbin.solve(problem, proof=tmp_path / "proof.h5")
    proven = verdict(problem, tmp_path / "proof.h5")
    with h5py.File(tmp_path / "proof.h5") as file:
        assert proven.value == proven.bound and len(file["exclusion"]) > 0


@pytest.mark.parametrize(
    "limit",
    [{"node_limit": 1}, {"node_limit": 6}, {"time_limit": 0}, {"heuristic_only": True}],
    ids=str,
)
def test_a_stopped_run_proves_its_bound(graph_file, tmp_path, limit):
    problem = biqbin.read(graph_file(110))
    result = biqbin.solve(problem, proof=tmp_path / "proof.h5", **limit)
    assert verdict(problem, tmp_path / "proof.h5")[:2] == (result.objective, result.bound)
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
    with pytest.raises(biqbin.InputError, match="without constraints"):
        biqbin.solve(biqbin.read(graph, problem="mis"), proof=proof)
    biqbin.solve(biqbin.read(graph), checkpoint=checkpoint, node_limit=1)
    with pytest.raises(biqbin.InputError, match="ran without --proof"):
        biqbin.solve(biqbin.read(graph), resume=checkpoint, proof=proof)


@pytest.fixture(scope="module")
def proven(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proof")
    (folder / "graph").write_text(edge_list(*generate("g05", 90, 0)))
    assert biqbin.solve(biqbin.read(folder / "graph"), proof=folder / "proof.h5").nodes > 3
    return folder / "graph", folder / "proof.h5"


def drop_a_leaf(file):
    file["tree"].resize(len(file["tree"]) - 1, axis=0)


def negate_a_multiplier(file):
    file["gamma"][5] *= -1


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


def split_a_spin_with_itself(file):
    file["tree"][0, 2] = file["tree"][0, 1]


def call_the_root_trivial(file):
    file["tree"][0, 0] = 3


def call_the_root_tiny(file):
    file["tree"][0, 0] = 2


def drop_the_multipliers(file):
    del file["gamma"]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (drop_a_leaf, "a leaf is missing"),
        (negate_a_multiplier, "a multiplier is negative"),
        (shorten_a_cut, "even support"),
        (repeat_a_vertex, "even support"),
        (lower_y, "not positive semidefinite"),
        (raise_y, "not below the claimed bound"),
        (plant_a_nan, "NaN"),
        (flip_the_solution, "does not have the stated value"),
        (raise_the_value, "does not have the stated value"),
        (lower_the_bound, "not below the claimed bound"),
        (split_a_spin_with_itself, "a split names"),
        (call_the_root_trivial, "not below the claimed bound"),
        (call_the_root_tiny, "too large to enumerate"),
        (drop_the_multipliers, "damaged"),
    ],
)
def test_a_spoiled_proof_is_rejected(proven, tmp_path, capsys, spoil, reason):
    graph, copy = str(proven[0]), str(shutil.copy(proven[1], tmp_path))
    assert main(["verify", graph, copy]) == 0
    with h5py.File(copy, "r+") as file:
        spoil(file)
    assert main(["verify", graph, copy]) == 1
    assert "checksum" in capsys.readouterr().out
    with open(copy, "r+b") as raw:
        seal(raw, "proof", FORMAT_VERSION)
    assert main(["verify", graph, copy]) == 1
    assert reason in capsys.readouterr().out


def test_a_proof_of_another_graph_is_rejected_though_its_claims_fit(proven, graph_file, tmp_path):
    other, copy = biqbin.read(graph_file(90, 1)), shutil.copy(proven[1], tmp_path)
    with h5py.File(copy, "r+") as file:
        file.attrs["value"] = file.attrs["bound"] = str(other.evaluate(file["x"][()]))
    with pytest.raises(Rejected, match="not positive semidefinite"):
        verdict(other, copy)


def test_no_worse_solution_passes_as_optimal(tmp_path):
    rng, path = np.random.default_rng(3), tmp_path / "proof.h5"
    for kind in ("mixed", "large", "real"):
        weights = random_weights(rng, 12, kind, 0.8)
        problem, values = biqbin.Problem.maxcut(weights), cut_values(weights)
        biqbin.solve(problem, proof=path, enumeration=0)
        second = int(np.argsort(values)[-3])  # each cut is listed twice
        with h5py.File(path, "r+") as file:
            assert CERTIFIED in file["tree"][:, 0]
            file["x"][:] = x = [second >> k & 1 for k in range(12)]
            file.attrs["value"] = file.attrs["bound"] = str(problem._objective.at(x))
        with pytest.raises(Rejected, match="not below the claimed bound"):
            verdict(problem, path)


def test_the_checker_imports_nothing_of_the_solver():
    tree = ast.parse((ROOT / "biqbin" / "_checker" / "proof.py").read_text())
    imports = [
        ast.unparse(node) for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert imports and not any("biqbin" in line for line in imports)


def test_a_huge_graph_with_one_edge_needs_no_matrix(write, tmp_path):
    graph = write("200000 1\n1 2 5\n")
    answer(graph, "--proof", tmp_path / "p.h5")
    assert "the maximum is 5" in run("verify", graph, tmp_path / "p.h5").stdout


def test_every_rank_gives_the_verdict(proven, graph_file, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "1")
    assert main(["verify", str(graph_file(90, 1)), str(proven[1])]) == 1
