"""What modelling tools write besides plain rows is read rightly, or is refused by its name."""

import math

import pytest
from support import answer, run

import biqbin
from biqbin._cli.main import main


def values_of(path, **options):
    result = biqbin.solve(biqbin.read(path, **options))
    assert result.status == "optimal"
    return result.objective, dict(zip(result.names or range(len(result.x)), result.x, strict=True))


def lp(objective, rows="", rest=""):
    return f"maximize\n {objective}\nsubject to\n {rows}\n{rest}\nend\n"


def mps(columns, rest, rows=" G r\n"):
    return f"NAME\nROWS\n N cost\n{rows}COLUMNS\n M 'MARKER' 'INTORG'\n{columns}{rest}ENDATA\n"


XY = "bounds\n -4 <= x <= 3\n y <= 5\n r free\ngeneral\n x y\n"
LOGIC = "general constraints\n "


@pytest.mark.parametrize(
    ("text", "optimum", "values"),
    [
        (lp("- x + y - 0.1 r", "", XY + LOGIC + "r = ABS ( x )"), 8.6, {"x": -4, "r": 4}),
        (lp("r - 0.5 x - 0.6 y", "", XY + LOGIC + "r = MAX ( x , y , 1 )"), 4, {"r": 5, "x": -4}),
        (lp("3 r - x - y", "", XY + LOGIC + "r = MIN ( x , y , 2.5 )"), 2, {"r": 2, "y": 2}),
        (lp("5 r - a - b", "", "bin\n a b\n" + LOGIC + "r = AND ( a , b )"), 3, {"r": 1}),
        (lp("2 a + b - 4 r", "", "bin\n a b\n" + LOGIC + "r = OR ( a , b )"), 0, {"r": 0}),
        (lp("- 2 x + y", "", XY + "sos\n s: S1:: x:1 y:2"), 8, {"x": -4, "y": 0}),
        (lp("n", "n <= 3", "bounds\n 4 <= n <= 9\ngeneral\n n\nsemi-continuous\n n"), 0, {"n": 0}),
        (lp("3 a * b * c - a - b", "", "bin\n a b c"), 1, {"c": 1}),
        (
            lp("[ - e ^ 2 ]", "e + 0.7 n = 2", "bounds\n e free\n n <= 9\ngen\n n"),
            -0.01,
            {"e": -0.1},
        ),
        (lp("- t", "t - 2 a >= 1\n t + 2 a >= 4", "bounds\n t <= 1e20\nbin\n a"), -3, {"t": 3}),
        (lp("a + k", "a + 2 s = 4", "bounds\n k = 2.5\nbin\n a"), 3.5, {"k": 2.5, "s": 1.5}),
        ("maximize 2 a + b subject to c: a + b <= 1 binary a b end", 2, {"a": 1, "b": 0}),
        (mps(" x cost 1 r 1\n", "RHS\n B r -7\nBOUNDS\n UP B x -2\n"), -7, {"x": -7}),
        (mps(" x cost 1 r 1\n", "RHS\n B r 1\n") + "IMPORTANCES\n x 3\n", 1, {"x": 1}),
    ],
)
def test_every_variable_of_a_model_gets_its_value(write, tmp_path, capsys, text, optimum, values):
    path, proof = str(write(text)), str(tmp_path / "proof.h5")
    objective, found = values_of(path)
    assert objective == optimum and values.items() <= found.items()
    assert main([path, "--proof", proof]) == main(["verify", path, proof]) == 0
    assert f"imum is {optimum}, and the solution is optimal" in capsys.readouterr().out
    assert biqbin.read(path).evaluate(found.values()) == optimum


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (lp("x", "", XY + "sos\n s: S2:: x:1 y:2"), "a.lp", "type 2 .SOS2. cannot be solved"),
        (lp("x", "", XY + LOGIC + "r = EXP ( x )"), "a.lp", "general constraint 'EXP'"),
        ("maximize multi-objectives\n one: Priority=1\n x\nst\nend\n", "a.lp", "multiple obj"),
        (mps(" x r 1\n", "", " N other 2 1 0 0\n G r\n"), "a.mps", "multiple objectives"),
        (mps(" x r 1\n", "PWLOBJ\n x 1 1\n"), "a.mps", "piecewise-linear"),
        ("a 2 2 1 9\n2 2\n2 0 1 -1 salldiff var 3\n", "a.wcsp", "soft all-different"),
        ("a 2 2 1 9\n2 2\n2 0 1 -1 sgcc var 3\n", "a.wcsp", "the formula 'sgcc'"),
        ("3\n" + "0 1 2\n" * 6, "a.dat", "pass --problem qap"),
        ("0 1 2 5\n1 0 3 6\n2 3 0 7\n5 6 7 0\n", "a.txt", "--problem maxcut"),
    ],
)
def test_what_cannot_be_solved_is_named(write, text, name, cause):
    with pytest.raises(biqbin.InputError, match=cause):
        biqbin.read(write(text, name))


ALL_DIFFERENT = """{"problem": {"name": "a", "mustbe": "<99"}, "variables": {"u": 2, "v": 2},
"functions": {"f": {"scope": ["u"], "costs": [0, 5]}, "g": {"scope": ["v"], "costs": [0, 3]},
"h": {"scope": ["u", "v"], %s}}}"""
SCIP = "* Obj. scale : {}\n* Obj. offset : {}\nmin: -3 x1 ;\n+1 x1 >= 0 ;\n"


@pytest.mark.parametrize(
    ("text", "name", "optimum"),
    [
        (SCIP.format(-1, -10), "a.opb", 13),
        (SCIP.format(0.01, 1000), "a.opb", 9.97),
        ("soft: 9 ;\n[2] +1 x1 >= 1 ;\n[5] +1 x1 +1 x2 = 0 ;\n", "a.wbo", 2),
        ("p wcnf+ 3 4 99\n4 1 0\n5 2 0\n6 3 0\n99 1 2 3 <= 2\n", "a.wcnf", 11),
        ("4 1 0\n5 2 0\nh 1 2 <= 1\n", "a.wcnf", 5),
        ("MARKOV\n1\n2\n1\n1 0\n2\n1.5 4\n", "a.LG", -4),
        ("MARKOV\n1\n3\n1\n1 0\n3\n-1.5 -inf -4\n", "a.LG", 1.5),
        (ALL_DIFFERENT % '"type": "salldiff", "params": {"metric": "var", "cost": 99}', "a.cfn", 3),
        (
            ALL_DIFFERENT % '"type": "knapsack", "params": {"capacity": 2, "weights": [2, 1]}',
            "a.cfn",
            5,
        ),
        (
            "a 40 2 1 9\n"
            + "2 " * 40
            + f"\n40 {' '.join(map(str, range(40)))} 4 1\n"
            + "1 " * 40
            + "2\n",
            "a.wcsp",
            2,
        ),
    ],
)
def test_the_optimum_of_an_export(write, text, name, optimum):
    assert values_of(write(text, name))[0] == optimum


def test_evidence_beside_a_network_counts(write):
    path = write("MARKOV\n2\n2 2\n1\n2 0 1\n4\n0.5 0.25 0.125 0.125\n", "a.uai")
    write("1 1 1\n", "a.uai.evid")
    assert values_of(path) == (pytest.approx(math.log(4)), {0: 0, 1: 1})
    assert values_of(path, evidence="none")[0] == pytest.approx(math.log(2))
    assert answer(path, write("1\n1 0 1\n", "other.evid"))["x"][0] == 1
    with pytest.raises(biqbin.InputError, match=r"bad, line 1: .* out of range"):
        biqbin.read(path, evidence=write("1 0 2\n", "bad"))


def test_conditional_tables_that_do_not_sum_to_one(write, caplog):
    network = "BAYES\n2\n2 2\n2\n1 0\n2 0 1\n2\n0.5 0.5\n4\n{}\n"
    path = write(network.format("0.9 0.3 0.1 0.7"), "a.uai")
    with pytest.raises(biqbin.InputError, match=r"line 9: .* pass --format pgmpy"):
        biqbin.read(path)
    assert biqbin.read(path, "pgmpy").evaluate([1, 0]) == pytest.approx(-math.log(0.15))
    assert "do not sum to 1" in run(write(network.format("0.9 0.3 0.2 0.2")), "-q").stderr


def test_a_limit_on_the_total_holds_in_proofs_and_conversions(write, tmp_path):
    tight, loose = (
        write(f"a 2 2 2 {top}\n2 2\n1 0 3 0\n1 1 3 0\n", f"{top}.wcsp") for top in (6, 7)
    )
    proof, converted = tmp_path / "proof.h5", tmp_path / "converted.lp"
    assert answer(loose, "--proof", proof)["objective"] == 6
    assert run("verify", tight, proof).stdout.startswith("Rejected")
    assert answer(tight, "--proof", proof)["status"] == "infeasible"
    assert "infeasible" in run("verify", tight, proof).stdout
    assert main(["convert", str(tight), str(converted)]) == 0
    assert biqbin.solve(biqbin.read(converted)).status == "infeasible"


def test_a_list_with_a_helper_and_an_open_range_is_complete(write):
    text = lp("- t", "t - 2 x >= -6\n t + 2 x >= 6", "bounds\n x free\ngeneral\n x")
    result = biqbin.solve(biqbin.read(write(text)), solutions=31)
    assert result.solutions_complete
    assert sorted(entry["x"][0] for entry in result.solutions) == list(range(-12, 19))


def test_a_conflict_is_explained_beside_a_free_helper(write):
    rows = "a: t - 3 x >= 0\n b: t + 2 y >= 2\n many: x + y >= 2\n few: x + y <= 1"
    problem = biqbin.read(write(lp("- t", rows, "bounds\n t free\nbinary\n x y")))
    assert biqbin.solve(problem, explain=True).conflict == ["many", "few"]


def test_settings_of_the_published_method_draw_a_warning(graph_file, write):
    path, keys = graph_file(5), write("triag_iter = 3\n", "params")
    for words in (["--triag-iter", 3], [keys]):
        assert "no effect without --bound ipm: triag_iter" in run(path, *words, "-q").stderr
        assert not run(path, *words, "--bound", "ipm", "-q").stderr
