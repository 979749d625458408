"""Whatever the checker accepts is true. scripts/forge_proofs.py tries that at length."""

import json
import sys
from collections import Counter
from itertools import product

import h5py
import networkx
import pytest
from forge_proofs import forge
from forging.true_proofs import FAMILIES

import biqbin
from biqbin._checker import reductions, steps
from biqbin._checker.proof import Proof
from biqbin._checker.steps import Rejected
from biqbin._engines.proof.recorder import Step


def test_no_forgery_yields_a_false_claim():
    kinds, cases = (
        Counter(),
        [*product(range(12), FAMILIES), *product(range(12, 60), ("small", "symmetric"))],
    )
    outcomes = sum((forge(seed, kinds, family) for seed, family in cases), Counter())
    assert outcomes["FALSE"] == 0
    for way in ("mutated", "transplanted", "invented"):
        assert min(outcomes[f"{way} and true"], outcomes[f"{way} and rejected"]) > 100
    assert kinds.keys() >= {"penalties", "substitution", *(kind.name.lower() for kind in Step)}


@pytest.mark.parametrize(
    ("reason", "family"),
    [
        ("takes the anchor", "small"),
        ("presolve does not hold", "small"),
        ("a multiplier is negative", "small"),
        ("not below the claimed bound", "small"),
        ("does not follow from its row", "small"),
        ("does not follow from its certificate", "small"),
        ("a row does not follow", "small"),
        ("not what is left", "small"),
        ("not positive semidefinite", "small"),
        ("a leaf is missing", "small"),
        ("no symmetry", "symmetric"),
        ("not one square", "one_sum"),
        ("no function of these integers", "counts"),
        ("is mislabelled", "blocks"),
        ("has a reward", "sets"),
    ],
)
def test_the_forgeries_would_notice_a_missing_check(monkeypatch, reason, family):
    def lenient(condition, text, require=steps.require):
        require(condition or reason in text, text)

    for name, module in list(sys.modules.items()):
        if name.startswith("biqbin._checker.") and hasattr(module, "require"):
            monkeypatch.setattr(module, "require", lenient)
    assert any(forge(seed, family=family)["FALSE"] for seed in range(2000))


@pytest.fixture
def ring_and_loner(tmp_path):
    graph = networkx.cycle_graph(5)
    graph.add_node(5)
    problem = biqbin.Problem.independent_set(graph, [3, 4, 5, 4, 3, 7])
    assert biqbin.solve(problem, proof=tmp_path / "p.h5").objective == 15
    with h5py.File(tmp_path / "p.h5") as file:
        return problem, json.loads(file["claims"][()].tobytes()), file["x"][()].tolist()


def test_the_anchor_is_nobodys_twin(ring_and_loner):
    problem, claims, _ = ring_and_loner
    reasons = claims["presolve"]
    taken = next(k for k in range(0, len(reasons), 5) if reasons[k : k + 2] == [3, 6])
    reasons[taken] = reductions.TWIN
    with pytest.raises(Rejected, match="anchor"):
        Proof(problem, claims, None)


def test_the_value_must_be_within_the_bound(ring_and_loner):
    problem, claims, x = ring_and_loner
    loner = {"vertices": [0], "edges": [[], [], []], "rows": [], "bare_rows": [], "conflicts": []}
    more = {"cores": [*claims["cores"], loner], "bounds": [*claims["bounds"], -2]}
    with pytest.raises(Rejected, match="better than the claimed bound"):
        Proof(problem, claims | more, x)
    with pytest.raises(Rejected, match="called infeasible"):
        Proof(problem, claims | more | {"infeasible": 0}, x)


@pytest.mark.parametrize("reason", [[3, -1, 0, 0, 0], [3, 7, 0, 0, 0], [3, 1.0, 0, 0, 0], [3, 1]])
def test_a_reason_names_vertices_of_the_problem(ring_and_loner, reason):
    problem, claims, _ = ring_and_loner
    with pytest.raises(Rejected, match="a reason"):
        Proof(problem, claims | {"presolve": claims["presolve"] + reason}, None)
