"""Graphical models and assignments: UAI, WCSP, CFN, QAPLIB and dimod's discrete models."""

import math
from itertools import product

import dimod
import numpy as np
import pytest
from support import INSTANCES, answer, assert_solves, needs_instances

import biqbin
from biqbin._cli.verify import verified
from biqbin.sampler import BiqBinSampler

UAI = "MARKOV\n3\n2 2 3\n2\n1 0\n2 1 2\n\n2\n0.4 0.6\n\n6\n0.1 0 0.3\n2.5 0.2 1e-02\n"
# A constant, a unary function, and a table that the last function shares.
WCSP = "small 3 3 4 100\n2 3 3\n0 5 0\n1 0 1 1\n1 0\n-2 1 2 7 2\n0 0 100\n2 1 3\n2 2 1 7 -1\n"
CFN = """# a comment
{"problem": {"name": "small", "mustbe": "<50.0"},
 "variables": {"colour": ["red", "green", "blue"], "size": 2, "shade": 3},
 "functions": {
  "base": {"scope": [], "costs": [1.5]},
  "twin": {"scope": ["shade", "size"], "costs": "fit"},
  "like": {"scope": ["colour"], "defaultcost": 2, "costs": ["green", -0.5, 2, "inf"]},
  "fit": {"scope": [0, "size"], "costs": [1, 2, 60, 0.25, 0, 3]}}}
"""
QAP = "3\n\n0 5 2\n5 0 3\n2 3 0\n\n0 8 15\n8 0 13\n15 13 0\n"


def solved(write, text, name, **options):
    result = biqbin.solve(biqbin.read(write(text, name), **options))
    return result.objective, result.x


def test_uai(write):
    for name in ("model.uai", "model"):
        assert solved(write, UAI, name) == (pytest.approx(-math.log(1.5)), [1, 1, 0])
    assert not biqbin.read(write(UAI)).is_feasible([0, 0, 1])


def test_wcsp(write):
    assert solved(write, WCSP, "model.wcsp")[0] == 5 + 3 + 7
    problem = biqbin.read(write(WCSP), format="wcsp")
    assert not problem.is_feasible([0, 0, 0]) and problem.evaluate([0, 1, 2]) == 5 + 1 + 7 + 3


def test_cfn(write):
    for name in ("model.cfn", "model"):
        assert solved(write, CFN, name) == (1.5, [1, 1, 1])
    problem = biqbin.read(write(CFN))
    assert problem.names == ["colour", "size", "shade"]
    assert not problem.is_feasible([1, 0, 0]) and not problem.is_feasible([2, 0, 0])


def test_cfn_without_quotes_tags_or_names(write):
    terse = "{{small >-9.0} [[a b] 3] [{[0 1] 1 [b 2 4.5]} {[1] [0 2 -1]}]}"
    assert solved(write, terse, "model.cfn") == (3.5, [1, 2])


def test_qaplib(write):
    result = answer(write(QAP), "--problem", "qap")
    assert (result["objective"], result["x"]) == (2 * (5 * 8 + 2 * 15 + 3 * 13), [0, 1, 2])
    assert solved(write, QAP.replace("3\n", "3 218\n", 1), "a.dat", problem="qap")[0] == 218


@pytest.mark.parametrize(
    ("text", "name"), [(UAI, "a.uai"), (WCSP, "a.wcsp"), (CFN, "a.cfn"), (QAP, "a.dat")]
)
def test_files_as_they_are_saved(text, name, write):
    options = {"problem": "qap"} if text is QAP else {}
    clean = solved(write, text, name, **options)
    saved = "My first model\n\n# a remark\n" + text.replace(" ", "\t").replace("\n", "\r\n")
    assert solved(write, saved.encode("utf-16"), name, **options) == clean


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (UAI.replace("2 1 2\n", "3 0 1 2\n"), "a.uai", "line 11: factor 1 needs 12 entries"),
        (UAI.replace("6\n0.1", "5\n0.1"), "a.uai", "line 11: factor 1 needs 6 entries"),
        (UAI.replace("0.4", "-0.4"), "a.uai", "line 9: factor 0 has a negative entry"),
        (UAI.replace("0.3", "x"), "a.uai", "line 12: expected a number"),
        (UAI[:-8], "a.uai", "cut short"),
        (UAI + "7\n", "a.uai", "line 14: '7' comes after the end"),
        (WCSP.replace("2 1 3\n", "2 3 3\n"), "a.wcsp", "line 8: a value 3 is out of range"),
        (WCSP.replace("7 -1", "-1 >= 1 2"), "a.wcsp", "line 9: cost function 4 is the formula"),
        (WCSP.replace("2 2 1 7", "2 0 1 7"), "a.wcsp", "line 9: .* another shape"),
        ("big 2 9 1 5\n9000000 9000000\n2 0 1 0 0\n", "a.wcsp", "more than 2000000 values"),
        ("MARKOV\n2\n9000 9000\n1\n2 0 1\n", "a.uai", "line 5: .* size limit"),
        (CFN.replace('["green"', '["pink"'), "a.cfn", "line 7: 'pink' is no variable or value"),
        (CFN.replace('"costs": "fit"', '"costs": "fat"'), "a.cfn", "line 6: no function 'fat'"),
        (
            CFN.replace('[0, "size"]', "[0, 1, 2]"),
            "a.cfn",
            "line 8: the function 'fit' needs 18 costs",
        ),
        (CFN.replace(", 0, 3]", "]"), "a.cfn", "line 8: .* needs 6 costs, and has 4"),
    ],
)
def test_bad_input(text, name, message, write):
    with pytest.raises(biqbin.InputError, match=message):
        biqbin.read(write(text, name))


def test_dimod(write):
    rng, model = np.random.default_rng(1), dimod.DQM()
    sizes = {"a": 3, ("b", 1): 2, "c": 4, "d": 1}
    for name, size in sizes.items():
        model.add_variable(size, name)
        model.set_linear(name, rng.integers(-9, 9, size) / 4)
    for u, v in (("a", "c"), ("c", ("b", 1)), ("d", "a")):
        model.set_quadratic(u, v, rng.integers(-9, 9, (sizes[u], sizes[v])))
    model.offset = 2.5
    points = product(*map(range, sizes.values()))
    best = min(model.energy(dict(zip(sizes, x, strict=True))) for x in points)
    first = BiqBinSampler().sample_dqm(model).first
    assert first.energy == model.energy(first.sample) == best
    problem = biqbin.read(write(model.to_file().read()))
    assert problem.names == list(sizes) and biqbin.solve(problem).objective == best


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], []], {}), "has no values"),
        (([[1, 2], [3]], {(0, 1): [[1, 2]]}), "2 rows of 1 costs"),
        (([[1, 2], [3]], {(0, 2): [[1], [2]]}), "a variable that unary lacks"),
        (([[1, math.nan]], {}), "unary"),
        (([1, 2], {}), "lists of costs"),
    ],
)
def test_bad_tables(arguments, message):
    with pytest.raises(biqbin.InputError, match=message):
        biqbin.Problem.discrete(*arguments)


@needs_instances
def test_a_public_protein():
    result = biqbin.solve(biqbin.read(INSTANCES / "graphical" / "pdb1ajj.uai.xz"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(65.11296, abs=1e-4))


@pytest.mark.parametrize(
    ("limit", "totals"), [(9, [6, 7, 7, 8]), (8, [6, 7, 7]), (7, [6]), (6, [])]
)
def test_the_upper_bound_forbids_a_total_that_reaches_it(write, tmp_path, limit, totals):
    wcsp = f"total 2 2 2 {limit}\n2 2\n1 0 3 1\n1 4\n1 1 3 1\n0 4\n"
    problem = biqbin.read(write(wcsp, "total.wcsp"))
    for settings in ({}, {"presolve": False}, {"constraints": "penalty"}):
        assert_solves(problem, totals, **settings)
    assert [entry["objective"] for entry in biqbin.solve(problem, solutions=9).solutions] == totals
    assert_solves(problem, totals, proof=tmp_path / "proof.h5")
    assert verified(problem, tmp_path / "proof.h5").bound == (6 if totals else None)
