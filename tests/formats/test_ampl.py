"""The .nl format and AMPL's protocol, with the real Pyomo."""

import itertools
import os
import random
import struct
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import biqbin
from biqbin import InputError
from biqbin._cli.main import main
from biqbin._cli.verify import verified

# This maximises 3 x y - 2.5 z + 7 over two bits and an integer, under 1 <= d + z <= 2.5. The
# defined variable d is 2 x + y^2 / 2.
HEADER = """3 1 1 0\t# problem small
 3 1 1 1 0\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 2 2
 0 0 {arithmetic} 1
 0 1 2 0 0
 3 3
 0 0
 0 1 0 0 0
"""
BODY = [
    *[("S", 0, 1, "priority"), ("", 2, 5)],
    *[("V", 3, 1, 0), ("", 0, 2.0), ("o", 3), ("o", 5), ("v", 1), ("s", 2), ("l", 2)],
    *[("C", 0), ("v", 3), ("O", 0, 1), ("o", 54), ("", 3), ("n", 8.0), ("o", 16), ("n", 1.0)],
    *[("o", 2), ("o", 2), ("n", 3.0), ("v", 0), ("v", 1), ("d", 1), ("", 0, 0.0)],
    *[("x", 1), ("", 2, 1.0), ("r",), ("0", 1.0, 2.5), ("b",), ("0", 0.0, 1.0), ("0", 0.0, 1.0)],
    *[("0", -3.0, 4.0), ("k", 2), ("", 1), ("", 2), ("J", 0, 3), ("", 0, 0.0), ("", 1, 0.0)],
    *[("", 2, 1.0), ("G", 0, 3), ("", 0, 0.0), ("", 1, 0.0), ("", 2, -2.5)],
]


def as_text():
    def line(letter, *values):
        return letter + " " * letter.isdigit() + " ".join(map(str, values)) + "\n"

    return "g" + HEADER.format(arithmetic=0) + "".join(line(*item) for item in BODY)


def as_binary(order):
    def packed(letter, value):
        if isinstance(value, str):
            return packed("", len(value)) + value.encode()
        kind = "d" if isinstance(value, float) else "h" if letter == "s" else "i"
        return struct.pack(order + kind, value)

    items = (letter.encode() + b"".join(packed(letter, v) for v in rest) for letter, *rest in BODY)
    return ("b" + HEADER.format(arithmetic=1 + (order == ">"))).encode() + b"".join(items)


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return pyo.SolverFactory("biqbin")


@pytest.mark.parametrize("name", ["small.nl", "small"])
@pytest.mark.parametrize("content", [as_text().encode(), as_binary("<"), as_binary(">")])
def test_text_and_binary_files_are_ordinary_inputs(tmp_path, content, name):
    (tmp_path / name).write_bytes(content)
    result = biqbin.solve(biqbin.read(tmp_path / name))
    assert (result.objective, result.x) == (12.5, [1, 1, -1])


@pytest.mark.parametrize("content", [as_text().encode(), as_binary("<")])
def test_a_file_that_is_cut_short_is_refused(tmp_path, content):
    for length in range(len(content) - 6):
        (tmp_path / "a.nl").write_bytes(content[:length])
        with pytest.raises(InputError, match=r"a\.nl"):
            biqbin.read(tmp_path / "a.nl")


def test_the_solution_file_repeats_the_options(tmp_path, monkeypatch):
    (tmp_path / "a.nl").write_text(as_text().replace("g3 1 1 0", "g3 1 3 0 1e-07"))
    monkeypatch.setenv("biqbin_options", "count cutoff = 99 time_limit '1:00'")
    assert main([str(tmp_path / "a"), "-AMPL", "cutoff=0", "wantsol=1"]) == 0
    message, _, body = (tmp_path / "a.sol").read_text().partition("\n\nOptions\n")
    assert message.endswith("optimal; objective 12.5; count 1")
    assert body.replace("\n", "|") == "5|1|3|0|1|0|3|3|1e-07|1|1|-1|objno 0 0|"
    assert main([str(tmp_path / "a.nl"), "-AMPL"]) == 0
    assert (tmp_path / "a.sol").read_text().endswith("3\n0\n1e-07\nobjno 0 476\n")
    assert main([str(tmp_path / "a.nl"), "-AMPL", "timelimit=3"]) == 2


def test_initial_values_are_a_start_if_they_are_feasible(tmp_path):
    for z, wanted in (("1.0", [4.5]), ("4.0", [])):
        (tmp_path / "a.nl").write_text(as_text().replace("x1\n2 1.0", f"x1\n2 {z}"))
        problem, heard = biqbin.read(tmp_path / "a.nl"), []
        quiet = {"presolve": False, "heuristics": False}
        biqbin.solve(problem, on_solution=lambda value, _, to=heard: to.append(value), **quiet)
        assert heard[:-1] == wanted and heard[-1] == 12.5


def random_model(seed, kind):
    r, model = random.Random(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(5), domain=pyo.Binary)
    model.n = pyo.Var(range(2), domain=pyo.Integers, bounds=(-2, 2))
    pool = [*model.x.values(), *(model.n.values() if kind == "integer" else ())]

    def polynomial(degree, terms):
        products = (r.choices(pool, k=r.randint(1, degree)) for _ in range(terms))
        return sum(r.randint(1, 40) / r.choice((-4, 4)) * pyo.prod(own) for own in products)

    degree = 2 if kind == "quadratic" else 3
    model.shared = pyo.Expression(expr=polynomial(1, 2) + 1)
    linear = sum(r.randint(1, 99) / 64 * v for v in pool)
    objective = polynomial(degree, 5) + model.shared**2 / 2 + linear
    model.cost = pyo.Objective(expr=objective, sense=r.choice((pyo.minimize, pyo.maximize)))
    model.range = pyo.Constraint(expr=(-6, polynomial(degree, 2) + model.shared, 9))
    model.sum = pyo.Constraint(expr=sum(model.x.values()) >= (6 if kind == "infeasible" else 1))
    return model, pool


def holds(row):
    return row.lslack() >= 0 and row.uslack() >= 0


def best_of(model, pool):
    values = []
    for point in itertools.product(*(range(v.lb, v.ub + 1) for v in pool)):
        for variable, value in zip(pool, point, strict=True):
            variable.value = value
        values += [model.cost()] * (holds(model.range) and holds(model.sum))
    return (min if model.cost.is_minimizing() else max)(values, default=None)


@pytest.mark.parametrize("kind", ["quadratic", "cubic", "integer", "infeasible"])
def test_a_model_of_pyomo_goes_there_and_back(solver, kind):
    model, pool = random_model(0, kind)
    best = best_of(model, pool)
    outcome = solver.solve(model, options={"time_limit": 60, "presolve": True})
    assert str(outcome.solver.termination_condition) == (kind if best is None else "optimal")
    assert best is None or (model.cost() == best and holds(model.range) and holds(model.sum))


@pytest.mark.parametrize("kind", ["quadratic", "cubic", "integer"])
def test_random_files_of_pyomo_agree_with_brute_force(tmp_path, kind):
    for seed in range(1, 9):
        model, pool = random_model(seed, kind)
        model.write(str(tmp_path / "a.nl"), io_options={"symbolic_solver_labels": True})
        problem, proof = biqbin.read(tmp_path / "a.nl"), str(tmp_path / "proof.h5")
        result = biqbin.solve(problem, proof=proof if seed < 3 else None)
        assert result.objective == best_of(model, pool)
        assert seed >= 3 or verified(problem, proof).value == result.objective
        for variable in pool if result.x else ():
            variable.value = result.values[variable.name]
        assert result.x is None or model.cost() == result.objective


def test_sets_of_type_1_and_limits(solver):
    model = pyo.ConcreteModel()
    model.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    model.cost = pyo.Objective(expr=-sum((i + 1) * model.n[i] for i in range(3)))
    model.one = pyo.SOSConstraint(var=model.n, sos=1)
    solver.solve(model)
    assert [v.value for v in model.n.values()] == [0, 0, 4]
    stopped = solver.solve(model, options={"cutoff": -12}, load_solutions=False)
    assert str(stopped.solver.termination_condition) == "maxIterations"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda m: pyo.exp(m.x), "the constraint 'odd' has the operator 'exp'"),
        (lambda m: abs(m.x - m.y), "'abs'"),
        (lambda m: m.x / (m.y + 1), "a division by a variable"),
        (lambda m: m.x**0.5, "the exponent 0.5"),
        (lambda m: 2**m.x, "a variable in an exponent"),
        (lambda m: m.real * m.real, "'real' is continuous"),
    ],
)
def test_anything_else_is_refused_by_name(solver, body, cause):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    model.real = pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=model.x + model.y)
    model.odd = pyo.Constraint(expr=body(model) <= 0.5)
    outcome = solver.solve(model, load_solutions=False, symbolic_solver_labels=True)
    assert str(outcome.solver.status) == "error" and cause in outcome.solver.message
