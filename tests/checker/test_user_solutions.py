"""The checker values a solution on the user's own problem, and says what it takes on trust."""

import networkx
import pytest
from support import run

import biqbin
from biqbin import Problem
from biqbin._checker.solutions import value_of
from biqbin._checker.steps import Rejected
from biqbin._cli.verify import verified
from biqbin._problem import encoding
from biqbin._problem.higher import reduction
from biqbin._solver import persistence


def prove(problem, tmp_path):
    biqbin.solve(problem, proof=tmp_path / "proof.h5")
    return str(tmp_path / "proof.h5")


def test_a_polynomial_cannot_claim_a_value_that_its_point_lacks(tmp_path, monkeypatch):
    problem, write_proof = Problem.polynomial({(0, 1, 2): -8}), persistence.Persistence.write_proof
    assert verified(problem, prove(problem, tmp_path)).value == -8

    def forged(files, state, conclusion, ranks):
        bits, value, _ = conclusion.encoded_best
        best = [0] * len(bits), value, [0, 0, 0]
        return write_proof(files, state, conclusion._replace(encoded_best=best), ranks)

    monkeypatch.setattr(persistence.Persistence, "write_proof", forged)
    with pytest.raises(Rejected, match="does not have the stated value"):
        verified(problem, prove(problem, tmp_path))


def test_a_fault_in_the_encoding_of_rows_is_caught(tmp_path, monkeypatch):
    """The solver's own audit shares the fault here, as it would share a wrong tolerance."""
    problem = Problem(None, [1], bounds=(0, 9), sense="max")
    problem.add_constraint([1], "<=", 4)
    monkeypatch.setattr(encoding._Encoder, "_add_hard", lambda *_: None)
    monkeypatch.setattr(Problem, "_are_feasible", lambda *_: True)
    with pytest.raises(Rejected, match="breaks a constraint"):
        verified(problem, prove(problem, tmp_path))


def test_a_fault_in_the_encoding_of_the_objective_is_caught(tmp_path, monkeypatch):
    problem, with_helpers = Problem.polynomial({(0, 1, 2): -8}), reduction._with_helpers

    def one_less(problem, objective, *rest):
        return with_helpers(problem, objective._replace(constant=objective.constant - 1), *rest)

    monkeypatch.setattr(reduction, "_with_helpers", one_less)
    monkeypatch.setattr(Problem, "_values", lambda _, points: ([-9] * len(points), 1))
    with pytest.raises(Rejected, match="does not have the stated value"):
        verified(problem, prove(problem, tmp_path))


PATH = networkx.path_graph(3)


@pytest.mark.parametrize(
    ("problem", "good", "value", "bad"),
    [
        (Problem.colouring(PATH), [0, 1, 0], 2, [0, 0, 1]),
        (Problem.partition(PATH, 2), [0, 0, 1], 1, [0, 0, 2]),
        (Problem.qap([[0, 2], [1, 0]], [[0, 3], [5, 0]]), [1, 0], 13, [1, 1]),
        (Problem.discrete([[1, 2], [0, float("inf")]]), [1, 0], 2, [1, 1]),
        (Problem.independent_set(PATH), [1, 0, 1], 2, [1, 1, 0]),
        (Problem({(0, 0): 2}, bounds=(-3, 3)), [-3], 18, [4]),
    ],
)
def test_each_kind_of_problem_is_valued(problem, good, value, bad):
    assert value_of(problem, good) == value
    with pytest.raises(Rejected):
        value_of(problem, bad)


def test_verify_names_what_it_takes_on_trust(write, graph_file, tmp_path):
    rows = " 0.333333333333 n + k <= 4\nbounds\n k = 1\ngeneral\n n\nend\n"
    path, proof = write(f"max\n n\nst\n{rows}"), tmp_path / "proof.h5"
    assert "--proof turns off" in run(path, "--proof", proof).stderr
    verdict, *trusted = run("verify", path, proof).stdout.splitlines()
    assert "the maximum is 9" in verdict
    for step in ("rounded numbers", "removal of 1 variable", "binary digits of 1 integer"):
        assert any(line.startswith("Taken on trust") and step in line for line in trusted)
    assert len(trusted) == 3
    run(graph_file(9), "--proof", proof)
    assert len(run("verify", graph_file(9), proof).stdout.splitlines()) == 1


def test_peeling_keeps_the_heaviest_vertex_and_is_not_trusted(write, tmp_path):
    weights = [2**53, 2**53 + 1] + [1] * 3400
    lines = "".join(f"n {v + 1} {w}\n" for v, w in enumerate(weights))
    words = write(f"p edge {len(weights)} 0\n{lines}"), "--problem", "clique"
    assert f"value = {2**53 + 1}" in run(*words, "--proof", tmp_path / "proof.h5").stdout
    (verdict,) = run("verify", words[0], tmp_path / "proof.h5", *words[1:]).stdout.splitlines()
    assert f"the maximum is {2**53 + 1}" in verdict
