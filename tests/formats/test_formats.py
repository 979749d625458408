"""Every reader, on clean files, on files as people save them, and on bad ones."""

import gzip
import json
import random

import numpy as np
import pytest
from support import all_points, random_constrained, random_weights

import biqbin
from biqbin._cli.main import main
from biqbin._formats.names import WRITABLE

# Each sample with its sense, and its objective and constraints as functions of three variables.
CUT = "max", lambda a, b, c: 2 * (a != b) - 1.5 * (b != c), None
TRIANGLE = "max", lambda a, b, c: (a != b) + (b != c) + (a != c), None
PATH = "max", lambda a, b, c: int(a != c), None
SAMPLES = {
    "edge list": ("3 2\n1 2 2\n3 2 -1.5\n", *CUT),
    "no header": ("1 2 2\n3 2 -1.5\n", *CUT),
    "0-based": ("3 2\n0 1 2\n2 1 -1.5\n", *CUT),
    "no weights": ("3 3\n1 2\n2 3\n1 3\n", *TRIANGLE),
    "only pairs": ("1 2\n2 3\n1 3\n", *TRIANGLE),
    "biqmac": (
        "3 4\n1 1 -3\n1 2 2\n2 2 1\n3 3 5\n",
        "min",
        lambda a, b, c: -3 * a + 4 * a * b + b + 5 * c,
        None,
    ),
    "orlib": ("1\n3 2\n1 3 4\n2 2 -1\n", "max", lambda a, b, c: 8 * a * c - b, None),
    "qubo": (
        "c note\np qubo 0 3 1 1\n0 0 -2\n1 2 3\n",
        "min",
        lambda a, b, c: -2 * a + 3 * b * c,
        None,
    ),
    "bqp": (
        "3 1\nA\n1 1 1\n1 2 1\n1 3 1\nb\n1 2\nF\n1 2 3\n3 3 1\nc\n2 -4\n",
        "min",
        lambda a, b, c: 6 * a * b + c - 4 * b,
        lambda a, b, c: a + b + c == 2,
    ),
    "bc": (
        "; note\n1 = max\n1\n2\n4, -1\n2\n0 1 1 2 1.5\n0 1 3 4 2\n0 1 4 4 7\n1 1 1 1 1\n"
        "1 1 2 4 0.5\n1 1 3 3 1\n1 2 1 1 -1\n",
        "max",
        lambda a, b, c: 3 * a * b + 4 * c + 7,
        lambda a, b, c: a + b + c >= 2,
    ),
    "lp": (
        "\\ note\nMinimize\n obj: 2 a - b + [ 4 a * c - 2 b ^ 2 ] / 2 + 1\nSubject To\n"
        " r: a + 2b\n + c >= 2\n [ a*b ] <= 0\nBinary\n a b c\nEnd\n",
        "min",
        lambda a, b, c: 2 * a - 2 * b + 2 * a * c + 1,
        lambda a, b, c: a + 2 * b + c >= 2 and not a * b,
    ),
    "lp dialect": (
        "max\n 3 a*b - [ 2 c * b ]\nst\n a + b + c = 2\nbounds\n 0 <= c <= 1\nbin\n a b\ngen\n"
        " c\nend\n",
        "max",
        lambda a, b, c: 3 * a * b - 2 * b * c,
        lambda a, b, c: a + b + c == 2,
    ),
    "qplib": (
        "name\nQBL\nmaximize\n3 # variables\n1\n1\n2 1 5\n2 # default\n1\n3 -1\n0.5\n3\n1 1 1\n"
        "1 2 1\n1 3 1\n"
        "1.79769313486232E+308\n-1.79769313486232E+308\n0\n2\n0\n0\n0\n0\n0\n0\n0\n0\n0\n",
        "max",
        lambda a, b, c: 2.5 * a * b + 2 * a + 2 * b - c + 0.5,
        lambda a, b, c: a + b + c <= 2,
    ),
    "qplib without constraints": (
        "name\nQBB\nminimize\n3\n1\n3 3 4\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n0\n",
        "min",
        lambda a, b, c: 2 * c,
        None,
    ),
    "dimacs": ("c note\np edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 1 3\n", *TRIANGLE),
    "dimacs without p": ("e 1 3\n", *PATH),
    "metis": ("3 1\n3\n\n1\n", *PATH),
    "wcnf": (
        "c note\np wcnf 3 4 9\n2 1 -2 0\n-3 3 3 0\n1 2 -2 0\n9 -1 -3 0\n",
        "max",
        lambda a, b, c: 2 * (a or not b) - 3 * c + 1,
        lambda a, b, c: not (a and c),
    ),
    "json graph": (
        json.dumps(
            {
                "adjacency": {
                    "shape": [3, 3],
                    "nnz": 2,
                    "row": [0, 2],
                    "col": [2, 0],
                    "data": [1, 1],
                }
            },
            indent=1,
        ),
        *PATH,
    ),
    "json qubo": (
        json.dumps(
            {"qubo": {"shape": [3, 3], "nnz": 2, "row": [0, 1], "col": [2, 1], "data": [0.5, -1]}},
            indent=1,
        ),
        "min",
        lambda a, b, c: 0.5 * a * c - b,
        None,
    ),
    "json bqp": (
        json.dumps(
            {
                "number_of_variables": 3,
                "number_of_constrains": 1,
                "A": [[0, 0, 1.0]],
                "b": [[0, 1.0]],
                "F": [[1, 2, 2.0]],
                "c": [],
            },
            indent=1,
        ),
        "min",
        lambda a, b, c: 4 * b * c,
        lambda a, b, c: a == 1,
    ),
}
SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "trailing blanks": lambda text: (text.replace("\n", "  \n") + "\n\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "title in a code page": lambda text: ("Größe: Übung 7\n\n" + text).encode("cp1252"),
    "comment": lambda text: ("# made in 2024\n" + text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def assert_reads_as(path, sense, objective, constraint):
    problem = biqbin.read(path)
    assert (problem.sense, problem.size) == (sense, 3)
    for x in all_points(3).tolist():
        assert problem.evaluate(x) == objective(*x)
        assert problem.is_feasible(x) == (constraint is None or bool(constraint(*x)))


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("sample", SAMPLES)
def test_recognised_by_content_however_saved(write, sample, saved):
    text, *meaning = SAMPLES[sample]
    assert_reads_as(write(SAVED[saved](text)), *meaning)


@pytest.mark.parametrize(
    "sample",
    ["edge list", "only pairs", "biqmac", "orlib", "qubo", "bqp", "dimacs", "wcnf", "metis"],
)
@pytest.mark.parametrize("separator", [",", ", ", ";"])
def test_other_separators(write, sample, separator):
    text, *meaning = SAMPLES[sample]
    assert_reads_as(write(text.replace("c note\n", "").replace(" ", separator)), *meaning)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\n1,2,2\n\n3,2,-1.5\n,,\n",
        '"3","2",""\n"1","2","2"\n"3","2","-1,5"\n',
        "sep=;\n3;2;\n1;2;2,0\n3;2;\u22121,5\n",
        "3 2 % sizes\n// edges\n1\t2\t2e0 # first\n\n3.0 2.0 -1,5\n",
        "3 4\n1 2 1\n2 1 1\n3 2 -1.5\n1 1 9\n",
    ],
)
def test_edge_lists_from_spreadsheets(write, text):
    assert_reads_as(write(text), *CUT)


def test_the_log_says_what_was_assumed(write, capsys):
    assert main([str(write("a title\n0 1 1\n1 0 2\n2 2 5\n"))]) == 0
    first, *notes = capsys.readouterr().err.splitlines()
    assert "read as an edge list" in first
    for word in ("title", "0-based", "loop", "repeated"):
        assert any(word in note for note in notes)


def test_long_numbers_keep_their_digits(write):
    path = write(f"1 2 {10**30 + 1}\n2 3 10000000000000000.5\n1 3 10000000000000000.25\n")
    assert biqbin.solve(biqbin.read(path), presolve=False).x == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("3 3\n1 2 1\n2 3 1\n", "line 3: the file is cut short"),
        ("3 2\n1 2 1\n2 3", "line 3: the file is cut short"),
        ("4 4\n1 2\n2 3\n3 4\n", "line 1: .*cut short.*--format edges"),
        ("3 1\n1 2 1\n2 3 1\n", "line 3: .*only 1 edges"),
        ("3 2\n1 2 1\n2 4 1\n", "line 3: vertex 4 is out of range"),
        ("3 2\n0 2 1\n2 3 1\n", "line 2: vertex 0 is out of range"),
        ("3 2\n1 2 1\n-2 3 1\n", "line 3: vertex -2 is out of range"),
        ("3 2\n1 2.5 1\n2 3 1\n", "line 2: vertex must be a whole number"),
        ("3 2\n1 2 nan\n2 3 1\n", "line 2: 'nan' is not a finite number"),
        ("1 2 1e999\n", "line 1: '1e999' is not a finite number"),
        ("3 2\n1 2 1\n2 3 x\n", "line 3: expected a number"),
        ("3 2\n1,,1\n2,3,1\n", "line 2: vertex must be a whole number"),
        ("1 2 1,000\n", "line 1: the comma .* two ways"),
        ("1;2;2,5\n2;3;1.250\n", "line 2: beside decimal commas"),
        ("from,to,cost,length\n1,2,3,4\n", "line 1: .*which column is the weight"),
        ("1,4,\n2,3,1\n", "line 1: this is neither"),
        ("99999999999 1\n1 2 1\n", "line 1: .*size limit"),
        ("4 3\n1 2 1\n2 2 5\n2 3 1\n", "line 3: .*--format edgelist or --format biqmac"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "--format edgelist or --format metis"),
        ("2\n1 1\n1 1 1\n1 1\n1 1 2\n", "line 1: it holds 2 problems; pick one with --index"),
        ("p wcnf 3 1\n1 1 2 4 0\n", "line 2: literal 4 is out of range"),
        ("p edge 3 2\ne 1 2\n", "line 2: the file is cut short"),
        ("p qubo 0 2 0 1\n0 2 1\n", "line 2: variable 2 is out of range"),
        ("min\n a + y\nst\nbin\n a\nend\n", "line 2: 'y' is continuous"),
        (
            "max\n y\nst\ngeneral\n y\nend\n",
            "line 5: the integer variable 'y' needs a finite upper bound",
        ),
        ("min\n a * b * c\nst\nbin\n a b\nend\n", "line 2: 'c' is in a product of three"),
        ("x\nLCB\nminimize\n1\n0\n0\n0\n1e30\n0\n0\n1\n0\n", "line 2: variable 1 is continuous"),
        ('{"qubo":\n {"shape": [2, 2],', "line 2: the JSON is damaged"),
        ('{"qubo": {"shape": [1, 1], "row": [0], "col": [0], "data": [NaN]}}', "line 1: .*finite"),
        (b"\x1f\x8b\x08\x00", "gzip data is cut short"),
        (b"\x80\x04\x95\x05\x00\x00\x00\x00\x00\x00\x00]\x94K\x01a.", "line 1"),
    ],
)
def test_bad_input_names_file_line_and_cause(write, text, message):
    path = write(text)
    with pytest.raises(biqbin.InputError, match=message) as error:
        biqbin.read(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_mangled_file_is_read_or_refused_but_never_crashes(write, sample):
    rng, text, refused = random.Random(sample), SAMPLES[sample][0], 0
    pieces = ["", " ", "\n", "0", "-", "x", "9" * 30, "nan", ",", ";", '"', "[", "1e400", ".", "²"]
    for _ in range(150):
        at = rng.randrange(len(text))
        path = write(text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 2, 999]) :])
        try:
            assert biqbin.read(path).sense in ("min", "max")
        except biqbin.InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused > 0


def test_choices_override_the_content(write):
    several = write("2\n1 1\n1 1 1\n1 1\n1 1 2\n")
    assert biqbin.read(several, index=2).evaluate([1]) == 2
    loop = write("4 3\n1 2 1\n2 2 5\n2 3 1\n")
    assert biqbin.read(loop, "biqmac").evaluate([0, 1, 0, 0]) == 5
    assert biqbin.read(loop, "edgelist", sense="min").evaluate([0, 1, 0, 0]) == 2


def written(problem, form, write):
    from biqbin._solver.conversion import convert

    lines, notes = convert(problem, form)
    return biqbin.read(write("\n".join(lines) + "\n")), notes


@pytest.mark.parametrize("form", WRITABLE)
def test_what_is_written_reads_back(write, form):
    rng = np.random.default_rng(1)
    problems = [biqbin.Problem.maxcut(random_weights(rng, 6) / 8) for _ in range(4)]
    if form != "edgelist":
        problems += [
            biqbin.Problem(rng.normal(size=(5, 5)), None, 0.1, sense=s, spin=s == "max")
            for s in ("min", "max")
        ]
    if form in ("bc", "lp", "mps"):
        problems += [random_constrained(rng, 6)[0] for _ in range(20)]
        problems.append(biqbin.Problem.vertex_cover(random_weights(rng, 6)))
    for problem in problems:
        back = written(problem, form, write)[0]
        assert (back.size, back.sense) == (problem.size, problem.sense)
        for x in all_points(problem.size).tolist():
            assert back.evaluate(x) == pytest.approx(problem.evaluate(x), rel=1e-14, abs=1e-14)
            assert back.is_feasible(x) == problem.is_feasible(x)


@pytest.mark.parametrize("form", ["edgelist", "qubo", "json"])
def test_the_penalty_in_a_converted_file_is_large_enough(write, form):
    rng = np.random.default_rng(2)
    for _ in range(10):
        problem = biqbin.Problem(
            rng.integers(-9, 10, (7, 7)), sense=str(rng.choice(["min", "max"]))
        )
        problem.add_constraint(rng.integers(1, 5, 7), "<=", 9)
        problem.add_constraint([1] * 7, "=", 2)
        x = biqbin.solve(written(problem, form, write)[0]).x
        x = [bit ^ (x[-1] if form == "edgelist" else 0) for bit in x[:7]]
        assert problem.is_feasible(x)
        assert problem.evaluate(x) == biqbin.solve(problem).objective


@pytest.mark.parametrize("form", ["lp", "bc", "mps"])
def test_names_stay_text(write, form):
    for names in (["größe", "y[1,2]"], ["a\nEnd", "x + 1"], ["bin", "end"]):
        back = written(biqbin.Problem(linear=[1, -2], names=names), form, write)[0]
        assert (back.evaluate([1, 1]), back.size) == (-1, 2)
    assert written(biqbin.Problem(linear=[1], names=["größe"]), form, write)[0].names == ["größe"]
