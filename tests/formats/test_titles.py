"""A line that could be data is read or refused. Only other lines are titles, and each is named."""

import io
import json
import struct
import zipfile

import dimod
import pytest

import biqbin

LIMIT = "-1 x1 -1 x2 -1 x3 >= -1 ;\n"  # with the row before it, there is no solution
MPS = """NAME demo
ROWS
 N cost
 L room
COLUMNS
 a cost -3 room 2
 b cost -4 room 3
RHS
 rhs room 4
BOUNDS
 BV bnd a
 BV bnd b
ENDATA
"""
LP = "Maximize\n obj: 3 a + 4 b\nSubject To\n room: 2 a + 3 b <= 4\nBinaries\n a b\nEnd\n"
BQPJSON = {
    "version": "1.0.0",
    "variable_ids": [4, 9],
    "variable_domain": "boolean",
    "scale": 0.5,
    "offset": 3,
    "linear_terms": [{"id": 4, "coeff": -2}, {"id": 9, "coeff": 1}],
    "quadratic_terms": [{"id_tail": 4, "id_head": 9, "coeff": -6}],
}
SAMPLES = {
    "a.opb": "min: -3 x1 -4 x2 ;\n-2 x1 -3 x2 >= -4 ;\n",
    "a.mps": MPS,
    "a.lp": LP,
    "a.qubo": "p qubo 0 2 1 1\n0 0 -1\n0 1 -3\n",
    "a.col": "p edge 2 1\ne 1 2\n",
    "a.wcnf": "p wcnf 2 1\n4 1 -2 0\n",
    "a.txt": "3 2\n1 2 1\n2 3 3\n",
    "a.csv": "source,target,weight\nOslo,Bern,4\n",
    "named.txt": "Oslo Bern 1\nBern Rome 3\n",
    "a.bqp": "2 0\nF\n1 2 -2\nc\n",
    "a.bc": "1\n0\n1\n3\n0 1 1 2 2\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 4\n",
    "a.gml": "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]\n",
    "a.json": json.dumps(BQPJSON, indent=1) + "\n",
    "a.qplib": "a\nQBB\nminimize\n3\n1\n3 3 4\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n0\n",
}


def optimum(write, text, name, **options):
    result = biqbin.solve(biqbin.read(write(text, name), **options))
    return result.objective if result.status == "optimal" else result.status


@pytest.mark.parametrize("name", SAMPLES)
def test_each_title_is_named_and_a_markdown_fence_is_none(write, name):
    text = f"Results of the second run\nsaved by the planning team\n\n```text\n{SAMPLES[name]}```\n"
    titles = [
        note for note in biqbin.read(write(text, name))._reading.notes if "for a title" in note
    ]
    assert titles == [
        "took line 1 for a title: 'Results of the second run'",
        "took line 2 for a title: 'saved by the planning team'",
    ]
    assert optimum(write, text, name) == optimum(write, SAMPLES[name], name)


@pytest.mark.parametrize(
    "first",
    [
        "1 x1 1 x2 1 x3\n>= 2 ;",
        "1 x1\n1 x2 1 x3 >= 2 ;",
        "1 x1 1 x2 1 x3 ≥ 2 ;",
        "@demand +1 x1 +1 x2 +1 x3 >= 2 ;",
        "A title\n1 ~x1 1 ~x2 1 ~x3 ≤ 1;",
        "1 oil 1 gas\n1 x3 >= 3 ;\n-1 oil >= 0 ;",
    ],
)
def test_the_first_row_of_an_opb_file_counts(write, first):
    assert optimum(write, f"{first}\n{LIMIT}", "a.opb") == "infeasible"


@pytest.mark.parametrize(
    ("text", "name", "line"),
    [
        (f"1 x1 1 x2 > 1 ;\n{LIMIT}", "a.opb", 1),
        (f"x1 + x2 >= 2 ;\n{LIMIT}", "a.opb", 1),
        (f"5 oil\n{LIMIT}", "a.opb", 1),
        (f"Minimise: 1 x1 ;\n{LIMIT}", "a.opb", 1),
        (f"first: a + b <= 0\n{LP}", "a.lp", 1),
        (f"Binaries\n c\n{LP}", "a.lp", 1),
        (f"{LP}Generals\n c\n", "a.lp", 8),
        (f"{LP} a b\n", "a.lp", 8),
        (f"Minimize\n a\n{LP}", "a.lp", 2),
        (LP.replace("2 a", "2 a + c/2"), "a.lp", 4),
        (f"{MPS}QUADOBJ\n a b 9\nENDATA\n", "a.mps", 14),
        (MPS.replace("ROWS", " MAX\nROWS"), "a.mps", 2),
        ("1 1 -5\n" + SAMPLES["a.qubo"], "a.qubo", 1),
        ("E 1 3\ne 1 2\n", "a.col", 1),
        ("v 1 9\n" + SAMPLES["a.col"], "a.col", 1),
        ("H 1 2 0\nh -1 0\n4 1 0\n", "a.wcnf", 1),
        ("1 2 5 the first edge\n2 3 1\n3 4 1\n", "a.txt", 1),
        ("l 9 5\n\n2 3 1\n3 4 1\n", "a.txt", 1),
        ("Oslo Bern 5\n\nRome Riga 1\nRiga Kyiv 1\n", "a.txt", 1),
        ("Rome,Riga,1\n" + SAMPLES["a.csv"], "a.csv", 1),
    ],
)
def test_a_line_that_could_be_data_is_never_skipped(write, text, name, line):
    with pytest.raises(biqbin.InputError, match=f"line {line}:"):
        biqbin.read(write(text, name))


def test_mps_comments_exponents_and_senses(write):
    commented = MPS.replace(" L room", " L room $ a remark").replace("room 3", "room 3 $b")
    for text in (commented, MPS.replace("room", "$room"), MPS.replace("-4", "-0.4D+1")):
        assert optimum(write, text, "a.mps") == -4
    assert optimum(write, MPS.replace("ROWS", " OBJSENSE MAX\nROWS"), "a.mps") == 0
    assert optimum(write, MPS.replace("BV bnd b", "UI bnd b 0.0d0"), "a.mps") == -3


@pytest.mark.parametrize("name", ["bin", "gen", "end", "st", "max", "bounds", "sos", "site/1"])
@pytest.mark.parametrize("layout", [" a {}", " {} a", " a\n {}", " {}\n a"])
def test_lp_names_that_look_like_something_else(write, name, layout):
    rows = f" room: 2 a + 3\n {name} <= 4\n {name} - a >= 0"
    text = (
        f"Maximize\n obj: 3 a + 4 {name}\nSubject To\n{rows}\nBinaries\n{layout.format(name)}\nEnd"
    )
    assert optimum(write, text, "a.lp") == 4


def test_scale_and_offset(write):
    assert optimum(write, json.dumps(BQPJSON), "a.json") == 0.5 * (3 - 7)
    assert optimum(write, json.dumps(BQPJSON | {"variable_domain": "spin"}), "a.json") == -2
    assert biqbin.read(write(json.dumps(BQPJSON), "a.json")).names == [4, 9]
    assert optimum(write, "c scale : 2.5\nc offset : 1\n" + SAMPLES["a.qubo"], "a.qubo") == -7.5
    with pytest.raises(biqbin.InputError, match="not in `variable_ids`"):
        biqbin.read(write(json.dumps(BQPJSON | {"variable_ids": [4]}), "a.json"))


def test_a_constrained_model_of_dimods_first_format(write):
    """Its parts are files of whole models, which dimod still writes one by one."""
    x, y, count = dimod.Binary("x"), dimod.Binary(("y", 1)), dimod.Integer("n", upper_bound=5)
    rows = {'"a/b"': (x + y, 1, b"<="), '"c"': (count - 3 * y, 0, b"<=")}
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as parts:
        parts.writestr("objective", (count * count - 7 * count - 2 * x + 1.5).to_file().read())
        for label, (left, rhs, sense) in rows.items():
            parts.writestr(f"constraints/{label}/lhs", left.to_file().read())
            parts.writestr(f"constraints/{label}/rhs", struct.pack("<d", rhs))
            parts.writestr(f"constraints/{label}/sense", sense)
    header = json.dumps({"num_variables": 3, "num_constraints": 2}).encode()
    data = b"DIMODCQM\1\3" + struct.pack("<I", len(header)) + header + archive.getvalue()
    result = biqbin.solve(biqbin.read(write(data, "a.cqm")))
    assert result.objective == -10.5
    assert dict(zip(result.names, result.x, strict=True)) == {"x": 0, ("y", 1): 1, "n": 3}
