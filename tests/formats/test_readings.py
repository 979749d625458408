"""Files that could be taken for something else: each is read as meant, or gets a question."""

import pytest

import biqbin

ROW = "max\n 3 a + 2 b + c\nst\n{}\nbin\n a b c\nend\n"
MPS = "NAME\nROWS\n N z\n {} r\nCOLUMNS\n a z -3 r 2\n b z -2 r 1\nRHS\n R z -10 r 2\n{}ENDATA\n"
BINARY = "BOUNDS\n BV B a\n BV B b\n"


@pytest.mark.parametrize(
    ("text", "asked", "optimum"),
    [
        ("0 0 -1\n1 1 -1\n0 1 3\n", "qubo", -1),
        ("2 3\n1 1 -2\n1 2 3\n2 2 -2\n", "qubo", -2),
        ("# offset: 7\n1 1 -2\n1 2 3\n", "ising", 2),
        ("# ObjectiveOffset 8\n2 3\n1 1 -3\n1 2 1\n2 2 -3\n", None, 4),
        ("1 2 1\n2 3 1\n3 3 9\n3 4 1\n", None, 3),
        ("depot 1 5\ndepot 2 4\n1 2 1\n", None, 9),
        ("Graph number 7\n1 2 1\n2 3 1\n", None, 2),
        ("weight,target,source,\n5,1,0,0\n7,2,1,1\n", None, 12),
        ("3 2\n1 2 1\n2 3 1\n16 -0.5 0.5 2\n17 97\n", None, 2),
        ("a b 2\nb c 3\n", None, 5),
        ("cost,from,to\n5,0,1\n7,1,2\n", None, 12),
        ("id,node1,node2\n1,5,6\n2,6,7\n", None, 2),
        ("p td 4 1\n1 2\n", "mis", 3),
        ("C top\np edge 2 2\nc-----\ne 1 2\ne 2 2\n", "cover", 1),
        ("3 2 101\n9 2 5\n9 1 5 3 4\n9 2 4\n", None, 9),
        (ROW.format(" #seats: a + b + c <= 1"), None, 3),
        (ROW.format("# seats: a + b + c <= 1"), None, 6),
        (ROW.format(" r: 1 <= a + b + c <= 2"), None, 5),
        (ROW.format(" r: 1 >= a + b\n 0 <= 2"), None, 4),
        (ROW.format(" a + b + c + s = 2\nbounds\n s <= 1"), None, 5),
        (ROW.format("\\* two\n lines *\\\n a + b <= 1\nLazy Constraints\n a + c <= 1"), None, 3),
        ("min\n z\nst\n z - 2 a + [ 3 a * b ] = 1\nbounds\n z free\nbin\n a b\nend\n", None, 0),
        ("min\n 4 k - a\nst\nbounds\n k = 2\nbin\n a\nsemi\nend\n", None, 7),
        ("max\n q - a\nst\n - q + [ 3 a * b ] >= 0\nbounds\n q free\nbin\n a b\nend\n", None, 2),
        (MPS.format("L", BINARY), None, 7),
        (MPS.format("E", "RANGES\n R r 1\n" + BINARY), None, 5),
        (MPS.format("G", BINARY + "QUADOBJ\n a b 4\n a a 2\n"), None, 8),
        ("min: -2 x1 +3 x1 ~x2 -1 x2;\n+1 ~x1 +1 ~x2 >= 1;\n", None, -1),
    ],
)
def test_read_as_meant(write, text, asked, optimum):
    assert biqbin.solve(biqbin.read(write(text), problem=asked)).objective == optimum


@pytest.mark.parametrize(
    ("text", "question", "answer", "optimum"),
    [
        ("0 0 -1\n0 1 5\n1 1 -2\n", "--problem qubo", {"problem": "qubo"}, -2),
        ("# an Ising model\n0 1 5\n1 1 -2\n", "--problem ising", {"problem": "ising"}, -7),
        ("1 2 5\n2 1 5\n", "--format matrix", {"format": "matrix"}, 5),
        ("1 2 5\n2 1 5\n", "--format edgelist", {"format": "edgelist"}, 10),
        ("0,6,4\n6,0,7\n4,7,0\n", "--format matrix", {"format": "matrix", "problem": "maxcut"}, 13),
        ("depot 1 5\n1 2 1\n", "--format named", {"format": "named"}, 6),
    ],
)
def test_two_readings_get_a_question(write, text, question, answer, optimum):
    with pytest.raises(biqbin.InputError, match=f"line .*{question}"):
        biqbin.read(write(text))
    assert biqbin.solve(biqbin.read(write(text), **answer)).objective == optimum


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROW.format(" a + b <= 1 + c\n - a >= 0"), "line 4: a row ends in one number"),
        (ROW.format(" a = 1 <-> b + c <= 1"), "line 4: .*indicator"),
        (ROW.format("#a + b <= 1"), "line 4: this is a comment, or a row"),
        (ROW.format("") + " a + b <= 1\n", "line 8: .* after End"),
        (ROW.format("sos\n s1: S2 :: a:1 b:2"), "line 5: .*SOS"),
        (MPS.format("L", BINARY + "QUADOBJ\n a b 4\n b a 4\n"), "line 14: .*one triangle"),
        (MPS.format("L", ""), "line 6: 'a' is continuous"),
        ("1,2,3\n#DIV/0!,2,3\n", "line 2: .*spreadsheet's error"),
        (",source,target,weight\n0,1,2,\n1,2,3,\n", "line 2: .*lacks a vertex or its weight"),
        ('from,to,w\na,"b\nc",1\na,d,1\n', "line 2: a quote is not closed"),
        ("1 2 1e-400\n", "line 1: expected a number"),
        ("1 2 {'cost': 4}\n", "line 1: .*`weight`"),
    ],
)
def test_data_is_never_dropped(write, text, message):
    with pytest.raises(biqbin.InputError, match=message):
        biqbin.read(write(text))


def test_the_quick_way_reads_as_the_careful_one(write):
    values = ["1", "-2", "+3", "0.5", "1e3", ".25", "9" * 20, "0.12345678901234567890", "-0"]
    text = "".join(f"{k} {k + 1}\t{value}\n" for k, value in enumerate(values, 1))
    quick, careful = biqbin.read(write(text)), biqbin.read(write(text + "# end\n"))
    assert list(quick._objective.terms()) == list(careful._objective.terms())


def test_long_runs_of_blanks(write):
    assert biqbin.read(write(ROW.format(" a" + " " * 10**6 + "+ b <= 1\n" + " " * 10**6))).size == 3


def test_a_word_after_the_header_is_skipped_only_if_the_count_fits(tmp_path):
    rows = "".join(f"{v} {v + 1} 2\n" for v in range(1, 31))
    (tmp_path / "a.txt").write_text("31 30 J\n" + rows)
    (tmp_path / "b.txt").write_text("31 29 J\n" + rows)
    assert biqbin.solve(biqbin.read(tmp_path / "a.txt")).objective == 60
    with pytest.raises(biqbin.InputError, match="line 1"):
        biqbin.read(tmp_path / "b.txt")
