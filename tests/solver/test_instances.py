"""Published optima, where the public instances lie beside the repository."""

import csv

import pytest
from support import INSTANCES, needs_instances

import biqbin
from biqbin._cli.main import main
from biqbin._engines.dense import fast

pytestmark = needs_instances


@pytest.fixture(scope="module")
def optima():
    with open(INSTANCES / "optima.tsv") as file:
        return {
            row["instance"]: float(row["optimum"]) for row in csv.DictReader(file, delimiter="\t")
        }


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("rudy/g05_60.*", {}),
        ("rudy/*_100.4", {}),
        ("be/be100.[12].*", {}),
        ("beasley/bqp250-1.*", {}),
        ("torus/t2g10_*", {}),
        ("ising/ising*-100_5555", {}),
        ("gka/gka[1-5][abc].sparse", {}),
        ("biqbin_bqp/test.dat", {}),
        ("biqcrunch/*/example.*", {}),
        ("max2sat/[dnptu]*", {}),
        ("kcluster/json/kcluster[48]0*_1.json", {}),
        ("kcluster/edges/kcluster80_025_20_1", {"problem": "kcluster", "k": 20}),
        ("dimacs_clique/complement/MANN_a9.clq", {"problem": "mis"}),
    ],
)
def test_known_optima(optima, pattern, options):
    paths = list(INSTANCES.glob(pattern))
    assert paths
    for path in paths:
        result = biqbin.solve(biqbin.read(path, **options))
        assert (result.status, result.objective) == (
            "optimal",
            optima[str(path.relative_to(INSTANCES))],
        )


@pytest.mark.parametrize(
    ("pattern", "problem"),
    [
        ("biqmac_sparse/bqp50-*", None),
        ("dimacs_clique/[ch]*.clq", "clique"),
        ("dimacs_clique/*/[ch]*", "mis"),
    ],
)
def test_presolve_alone_solves(optima, pattern, problem):
    paths = list(INSTANCES.glob(pattern))
    assert paths
    for path in paths:
        presolved = biqbin.presolve(biqbin.read(path, problem=problem))
        assert (presolved.problem.size, presolved.bound) == (
            0,
            optima[str(path.relative_to(INSTANCES))],
        )


def test_the_peers_parameter_files_are_accepted():
    for params in (INSTANCES / "biqbin_params").iterdir():
        assert main([str(INSTANCES / "rudy" / "g05_60.1"), str(params)]) == 0


def test_rows_with_large_multipliers_keep_a_small_tree():
    """Their entries in M are far beyond what a product in 16 bits can hold."""
    problem = biqbin.read(INSTANCES / "qplib" / "QPLIB_5944.qplib")
    result = biqbin.solve(problem, engine="dense", node_limit=100)
    assert (result.status, result.objective) == ("optimal", 1829)


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_stays_small_after_the_interior_point_method_has_taken_a_node(monkeypatch, seed):
    monkeypatch.setattr(fast, "CERTIFYING", fast.CERTIFYING._replace(failure_depth=-1e9))
    problem = biqbin.read(INSTANCES / "qplib" / "QPLIB_5944.qplib")
    assert biqbin.solve(problem, engine="dense", node_limit=100, seed=seed).status == "optimal"
