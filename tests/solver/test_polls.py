"""No pass between a file and the form runs for long without asking whether it should stop.

Work is counted in executed lines of Python, so neither the clock nor the load has a say.
"""

import json
import random
import sys
import traceback
from contextlib import suppress
from itertools import combinations, count
from pathlib import Path

import dimod
import networkx
import numpy as np
import pytest

import biqbin
from biqbin import Problem
from biqbin._formats.names import FORMATS
from biqbin._problem.encoding import encoded, other_encoding
from biqbin._problem.lowering import lower
from biqbin._stopping import Stopped, watching

# A gap between polls may have this many lines, which take some milliseconds,
SHORT = 160_000
# or this share of the lines before it. A limit is then passed by no more than that share.
SHARE = 0.2
# A case is stopped after this many lines.
ENOUGH = 2_500_000


class Gaps:
    def __init__(self):
        self.lines, self.due, self.late = 0, SHORT, []

    def trace(self, frame, *_):
        if "zipfile" in frame.f_code.co_filename:
            return None  # It reads a whole directory in one call, as the JSON parser reads a file.
        self.lines += 1
        if self.lines == self.due:
            stack = traceback.extract_stack(frame)
            self.late.append([f"{Path(at.filename).name}:{at.lineno}" for at in stack[-6:]])
        return self.trace

    def poll(self):
        self.due = self.lines + max(SHORT, int(SHARE * self.lines))
        return self.lines > ENOUGH


def long_gaps(work):
    """The innermost calls, for each moment at which a poll was overdue."""
    polls = count()
    with suppress(Stopped), watching(lambda: next(polls) > 300):
        work()  # Modules are imported on first use, and that is no pass.
    gaps, earlier = Gaps(), sys.gettrace()
    with suppress(Stopped), watching(gaps.poll):
        sys.settrace(gaps.trace)
        try:
            work()
        finally:
            sys.settrace(earlier)
    return gaps.late


def test_a_pass_that_never_polls_is_seen():
    assert long_gaps(lambda: [-k for k in range(2 * SHORT)])


N = 6000
R = random.Random(0)
EDGES = [(i + 1, (i + step) % N + 1, R.randint(1, 9)) for i in range(N) for step in (1, 7, 31)]
NAMES = " ".join(f"x{i}" for i in range(N))
GRAPH = networkx.Graph((a, b, {"weight": w}) for a, b, w in EDGES[:N])
MATRIX = np.triu(np.random.default_rng(0).integers(1, 9, (150, 150)), 1)


def each(pattern, size=N, between="\n"):
    """The pattern for each i, with j for the next one and w for a weight."""
    parts = (pattern.format(i=i, j=(i + 1) % size, w=i % 9 + 1) for i in range(size))
    return between.join(parts) + between


def edges(pattern="{} {} {}"):
    return "".join(pattern.format(*edge) + "\n" for edge in EDGES)


def table(matrix):
    return "\n".join(" ".join(map(str, row)) for row in matrix) + "\n"


def lp(objective, rows="", rest=f"bin\n{NAMES}\n"):
    return f"min\n{objective}\nst\n{rows}{rest}end\n"


def uai(entries):
    return f"MARKOV\n{N}\n{'2 ' * N}\n{N}\n" + each("2 {i} {j}") + f"4\n{entries}\n" * N


def one_function(n, size, costs):
    return table([["a", n, size, 1, 9], [size] * n, [n, *range(n), costs]])


def cqm():
    model = dimod.CQM()
    model.add_variables("BINARY", range(N))
    for i in range(N - 1):
        model.add_constraint([(i, 2), (i + 1, 3)], "<=", 4, label=i)
    return model.to_file().read()


def npy(folder):
    np.save(folder / "saved.npy", MATRIX)
    return (folder / "saved.npy").read_bytes()


SUM = each("+ {w} x{i}")
LINKS = [(a - 1, b - 1, w) for a, b, w in EDGES if a < b]
FILES = {
    "edgelist": lambda: f"{N} {len(EDGES)}\n" + edges(),
    "edgelist with commas": lambda: edges("{},{},{} # a remark"),
    "edges": edges,
    "named": lambda: edges("a{} a{} {}"),
    "matrix": lambda: table(MATRIX),
    "biqmac": lambda: f"{N} {len(EDGES)}\n" + edges(),
    "orlib": lambda: f"1\n{N} {len(EDGES)}\n" + edges(),
    "metis": lambda: f"{N} {N}\n" + table([(i - 1) % N + 1, (i + 1) % N + 1] for i in range(N)),
    "qubo": lambda: f"p qubo 0 {N} 0 {len(LINKS)}\n" + table(LINKS),
    "json": lambda: json.dumps(networkx.node_link_data(GRAPH, edges="links")),
    "json of bqpjson": lambda: json.dumps(
        {
            "variable_ids": list(range(N)),
            "variable_domain": "spin",
            "linear_terms": [],
            "quadratic_terms": [{"id_tail": a, "id_head": b, "coeff": w} for a, b, w in LINKS],
        }
    ),
    "bqp": lambda: f"{N} {N}\nA\n{edges()}b\nF\n{edges()}c\n",
    "bc": lambda: f"1\n{N}\n1\n{N + 1}\n{'1 ' * N}\n" + edges("{0} 1 {0} {1} {2}"),
    "lp": lambda: lp(SUM + "+ [" + each("+ {w} x{i} * x{j}") + "]/2"),
    "lp of rows": lambda: lp("x0", each("{w} x{i} + 0.333333333333 x{j} <= 4", N // 3)),
    "lp of one row": lambda: lp("x0", SUM + ">= 9\n"),
    "lp of start times": lambda: lp(
        "s600", "s0 + b >= 2\n" + each("s{j} - s{i} >= -1", 601), "bin\nb\n"
    ),
    "lp of definitions": lambda: lp(each("+ t{i}", 1500), each("t{i} - 3 x{i} = 1", 1500)),
    "lp of residuals": lambda: lp(
        "[" + each("+ r{i}^2", 60) + "]", each("r{i} " + each("+ {w} x{i}", 60, " ") + "= {w}", 60)
    ),
    "lp of open integers": lambda: lp(
        "[" + each("+ {w} x{i}^2", 1000) + "]", rest="gen\n" + each("x{i}", 1000)
    ),
    "lp of logic": lambda: lp(
        "x0", rest=f"bin\n{NAMES}\ngeneral constraints\n" + each("y{i} = MAX ( x{i} , x{j} )", 300)
    ),
    "mps": lambda: (
        "NAME\nROWS\n N c\n"
        + each(" L r{i}", N // 2)
        + "COLUMNS\n M 'MARKER' 'INTORG'\n"
        + each(" x{i} r{i} 2 r{j} {w}", N // 2)
        + "QUADOBJ\n"
        + each(" x{i} x{j} {w}", N // 2)
        + "ENDATA\n"
    ),
    "opb": lambda: (
        f"min: {each('+{w} x{i} ~x{j}', between=' ')};\n" + each("+1 x{i} +2 x{j} >= 1 ;", 999)
    ),
    "opb of soft rows": lambda: "soft: ;\n" + each("[{w}] +1 x{i} +2 x{j} >= 2 ;", 1500),
    "qplib": lambda: f"a\nQBN\nminimize\n{N}\n{len(EDGES)}\n{edges()}0\n0\n0\n1e30\n" + "0\n" * 6,
    "nl": lambda: (
        f"g3 1 1 0\n{N} 0 1\n0 1\n0 0\n0 {N} 0\n0 0\n0 0 0 0 {N}\n0 0\n0 0\n0 0 0 0 0\n"
        + f"O0 0\no54\n{len(EDGES)}\n"
        + "".join(f"o2\nn{w}\no2\nv{i % N}\nv{j % N}\n" for i, j, w in EDGES)
        + "b\n"
        + "0 0 1\n" * N
    ),
    "dimacs": lambda: f"p edge {N} {len(EDGES)}\n" + edges("e {} {} {}"),
    "wcnf": lambda: edges("{2} {0} -{1} 0"),
    "wcnf of long clauses": lambda: "".join(
        f"3 {each(s + '1{i}', between=' ')}0\n" for s in ("", "-")
    ),
    "wcnf of triples": lambda: each("{w} 1{i} -1{j} 2{i} 0", N // 2),
    "mtx": lambda: (
        "%%MatrixMarket matrix coordinate real symmetric\n"
        + FILES["biqmac"]().replace(f"{N}", f"{N} {N}", 1)
    ),
    "graphml": lambda: "\n".join(networkx.generate_graphml(GRAPH)),
    "gml": lambda: "\n".join(networkx.generate_gml(GRAPH)),
    "numpy": npy,
    "dimod": lambda: dimod.BQM({}, {(a, b): w for a, b, w in LINKS}, 0, "SPIN").to_file().read(),
    "dimod of rows": cqm,
    "uai": lambda: uai("0.1 0.2 0.3 0.4"),
    "lg": lambda: uai("-1 2 0.5 -inf"),
    "pgmpy": lambda: uai("0.1 0.2 0.9 0.8"),
    "wcsp": lambda: f"a {N} 3 {N // 2} 99\n{'3 ' * N}\n" + each("2 {i} {j} 0 1\n1 2 {w}", N // 2),
    "wcsp of a wide table": lambda: "a 2 400 1 99\n400 400\n2 0 1 1 1\n5 5 0\n",
    "wcsp of a long scope": lambda: one_function(17, 2, f"0 1\n{'0 ' * 17}5"),
    "wcsp of different values": lambda: one_function(90, 90, "-1 salldiff var 9"),
    "cfn": lambda: json.dumps(
        {
            "problem": {"name": "a", "mustbe": "<99999"},
            "variables": {f"v{i}": 2 for i in range(N // 3)},
            "functions": {
                f"f{i}": {"scope": [0, i], "costs": [0, 1, 2, 4]} for i in range(1, N // 3)
            },
        }
    ),
    "qaplib": lambda: "30\n" + 2 * table(MATRIX[:30, 30:60]),
}


def test_every_format_has_a_case():
    assert {name.split()[0] for name in FILES} == set(FORMATS)


@pytest.mark.parametrize("name", FILES)
def test_readers_poll(name, write, tmp_path):
    form = name.split()[0]
    path = write(npy(tmp_path) if form == "numpy" else FILES[name]())
    problem = "maxcut" if form in ("matrix", "numpy") else None
    assert not long_gaps(lambda: lower(encoded(biqbin.read(path, form, problem=problem)).problem))


def with_rows(problem, rows, **options):
    for i in range(rows):
        problem.add_constraint({i: 2, i + 1: 3, i + 2: 0.1 * 3}, "<=", 4, **options)
    return problem


def polynomial(spin):
    terms = {tuple(R.sample(range(600), 4)): R.choice((-1, 1)) for _ in range(2000)}
    return Problem.polynomial(terms, spin=spin)


DENSE = networkx.gnp_random_graph(120, 0.5, seed=0)
PROBLEMS = {
    "integers": lambda: Problem(MATRIX[:60, :60], bounds=(0, 1000)),
    "many integers": lambda: Problem(None, [1] * N, bounds=(0, 1000)),
    "far bounds": lambda: with_rows(Problem(None, [-1] * 999, bounds=(0, 10**12)), 997),
    "rows": lambda: with_rows(Problem(size=N), N - 2),
    "soft rows": lambda: with_rows(Problem(size=999), 997, weight=2),
    "squared rows": lambda: with_rows(Problem(size=999), 997, weight=2, penalty="quadratic"),
    "indicators": lambda: with_rows(Problem(size=2000), 1990, when=(1999, 1)),
    "polynomial": lambda: polynomial(False),
    "spin polynomial": lambda: polynomial(True),
    "colouring": lambda: Problem.colouring(DENSE),
    "partition": lambda: Problem.partition(GRAPH, 3),
    "sparse clique": lambda: Problem.clique(GRAPH),
    "independent set": lambda: Problem.independent_set(GRAPH),
    "assignment": lambda: Problem.qap(MATRIX[:25, 30:55], MATRIX[:25, 60:85]),
    "tables": lambda: Problem.discrete(
        [[0, 1, 2]] * 80, dict.fromkeys(combinations(range(80), 2), MATRIX[:3, 3:6])
    ),
}


@pytest.mark.parametrize("listed", [0, 5])
@pytest.mark.parametrize("name", PROBLEMS)
def test_encodings_poll(name, listed):
    problem = PROBLEMS[name]()
    assert not long_gaps(lambda: lower(encoded(problem, listed).problem))


def test_leaving_out_slacks_polls():
    problem = Problem(None, [1] * 1500 + [0] * 1500, bounds=(0, 3))
    for i in range(1500):
        problem.add_constraint({i: 1, (i + 1) % 1500: 2, 1500 + i: 1}, "=", 4)
    assert not long_gaps(lambda: lower(other_encoding(problem).problem))
