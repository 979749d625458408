"""Indicator constraints, integers without stated bounds, continuous helpers, and `--explain`."""

import math
import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from support import answer, assert_solves, needs_mpi, run

import biqbin
from biqbin._cli.verify import verified

# Set IMPLIED_DRAWS for a longer run.
DRAWS = int(os.environ.get("IMPLIED_DRAWS", "60"))
HOLDS = {"<=": np.less_equal, ">=": np.greater_equal, "=": np.equal}


def assert_all_ways(problem, values, folder, listed=6):
    """The optimum, a list, and a proof."""
    ranked = sorted(values, reverse=problem.sense == "max")
    result = assert_solves(problem, ranked, proof=folder / "proof.h5")
    assert verified(problem, folder / "proof.h5").bound == pytest.approx(result.objective)
    assert_solves(problem, ranked)
    if listed:
        found = biqbin.solve(problem, solutions=listed).solutions
        assert [entry["objective"] for entry in found] == pytest.approx(ranked[:listed])


def sum_of(coefficients, names):
    return " ".join(f"{a:+} {name}" for a, name in zip(coefficients, names, strict=True))


def test_indicators_in_python_and_in_files(write, tmp_path):
    rng, names = np.random.default_rng(1), ["a", "b", "c", "p", "q"]
    for _ in range(DRAWS // 2):
        points = np.array(list(product(*[range(2)] * 3, range(-2, 4), range(6))))
        costs, lp, mps = rng.integers(-9, 9, 5), [], []
        problem = biqbin.Problem({}, costs, names=names, bounds={"p": (-2, 3), "q": (0, 5)})
        for r in range(4):
            row, relation = rng.integers(-3, 4, 5), str(rng.choice(list(HOLDS)))
            rhs, v, value = int(rng.integers(-5, 6)), int(rng.integers(3)), int(rng.integers(2))
            problem.add_constraint(row, relation, rhs, when=(names[v], value))
            points = points[HOLDS[relation](points @ row, rhs) | (points[:, v] != value)]
            lp.append(f" r{r}: {names[v]} = {value} -> {sum_of(row, names)} {relation} {rhs}")
            mps.append(({"<=": "L", ">=": "G", "=": "E"}[relation], row, rhs, names[v], value))
        values = (points @ costs).tolist()
        assert_all_ways(problem, values, tmp_path)
        lines = ["min", sum_of(costs, names), "st", *lp, "bounds", "-2 <= p <= 3", "q <= 5"]
        assert_solves(
            biqbin.read(write("\n".join([*lines, "bin", "a b c", "gen", "p q", "end"]), "m.lp")),
            values,
        )
        lines = [
            "NAME",
            "ROWS",
            " N cost",
            *(f" {m[0]} r{r}" for r, m in enumerate(mps)),
            "COLUMNS",
        ]
        for j, name in enumerate(names):
            lines += [
                f" {name} cost {costs[j]}",
                *(f" {name} r{r} {m[1][j]}" for r, m in enumerate(mps)),
            ]
        lines += ["RHS", *(f" side r{r} {m[2]}" for r, m in enumerate(mps)), "BOUNDS"]
        lines += [*(f" BV B {name}" for name in "abc"), " LI B p -2", " UI B p 3", " UI B q 5"]
        lines += ["INDICATORS", *(f" IF r{r} {m[3]} {m[4]}" for r, m in enumerate(mps)), "ENDATA"]
        assert_solves(biqbin.read(write("\n".join(lines), "m.mps")), values)


@pytest.mark.parametrize(
    ("when", "cause"),
    [(("n", 1), "not a binary"), (("z", 2), "0 or 1"), (("w", 1), "'w'"), ("z", "0 or 1")],
)
def test_a_bad_condition(when, cause):
    problem = biqbin.Problem(names=["z", "n"], bounds={"n": (0, 5)})
    with pytest.raises(biqbin.InputError, match=cause):
        problem.add_constraint({"n": 1}, "<=", 2, when=when)


@pytest.mark.parametrize("kind", ["rows", "convex", "cover"])
def test_integers_without_bounds(kind, tmp_path):
    """Brute force looks far beyond where any of these models has its best solutions."""
    rng = np.random.default_rng(2)
    everywhere = np.array(list(product(range(-60, 61), repeat=2)))
    for _ in range(DRAWS // 3):
        q, c, low = np.zeros((2, 2), int), rng.integers(1, 9, 2), None
        rows = [(rng.integers(-3, 4, 2), int(rng.integers(0, 9)))]
        if kind == "rows":  # No single one of these bounds a variable.
            signs = product((1, -1), repeat=2)
            rows += [(rng.integers(1, 4, 2) * sign, int(rng.integers(0, 12))) for sign in signs]
        elif kind == "convex":
            a = rng.integers(-2, 3, (2, 2))
            q, c = a.T @ a + np.eye(2, dtype=int), rng.integers(-30, 30, 2)
        else:
            low, rows = 0, [(-rng.integers(1, 5, 2), int(-rng.integers(5, 30))) for _ in range(2)]
        problem = biqbin.Problem(q, c, bounds=(low, math.inf))
        points = everywhere if low is None else everywhere[everywhere.min(1) >= 0]
        for row, rhs in rows:
            problem.add_constraint(row, "<=", rhs)
            points = points[points @ row <= rhs]
        assert_all_ways(problem, (((points @ q) * points).sum(1) + points @ c).tolist(), tmp_path)


def test_both_values_of_an_indicator_give_a_bound():
    problem = biqbin.Problem({}, {"n": 1, "z": -3}, sense="max", bounds={"n": (0, None)})
    problem.add_constraint({"n": 1}, "<=", 2, when=("z", 0))
    with pytest.raises(biqbin.InputError, match="'n' needs a finite upper bound"):
        biqbin.solve(problem)
    problem.add_constraint({"n": 1}, "<=", 9, when=("z", 1))
    assert_solves(problem, [6])


HELPERS = {
    "maximum": lambda e: (
        [f"2 y {e()} >= 1", f"3 y {e()} >= 0", f"y {e()} >= -4"],
        "+ 1.5 y",
        "y free",
    ),
    "product": lambda e: (["y - a <= 0", "y - b <= 0", "y - a - b >= -1"], "- 7 y", "y <= 1"),
    "absolute": lambda e: ([f"y - z {e()} = 0.5"], "+ 2 y + 3 z", "y >= 0"),
    "slack": lambda e: ([f"0.25 y {e()} >= 2"], "+ 0.5 y", "y <= 30"),
    "idle": lambda e: ([f"y {e()} >= 1", f"2 y {e()} <= 5"], "", "y free"),
    "sequence": lambda e: (
        [f"y {e()} >= 0.5", f"z - y {e()} >= 1", f"z {e()} >= 0"],
        "+ z",
        "y >= 0",
    ),
}


def best_helpers(rows, cost, bounds, x):
    """The helpers' least cost at a point, from a linear program, or None if they have no values."""

    def parts(text):
        words, total = text.replace("- ", "-").replace("+ ", "+").split(), dict.fromkeys("abcyz", 0)
        factor = 1
        for word in words:
            if word[-1] in total:
                total[word[-1]] += factor * (-1 if word[0] == "-" else 1)
            factor = 1 if word[-1] in total else float(word)
        return [total["y"], total["z"]], sum(
            total[v] * value for v, value in zip("abc", x, strict=True)
        )

    matrix, limits = [], []
    for row in rows:
        *left, relation, rhs = row.split()
        own, rest = parts(" ".join(left))
        for sign in {"<=": [1], ">=": [-1], "=": [1, -1]}[relation]:
            matrix.append([sign * a for a in own])
            limits.append(sign * (float(rhs) - rest))
    y = {"y free": (None, None), "y <= 1": (0, 1), "y <= 30": (0, 30), "y >= 0": (0, None)}[bounds]
    return linprog(parts(cost)[0], matrix, limits, bounds=[y, (0, None)]).fun


@pytest.mark.parametrize("kind", HELPERS)
def test_continuous_helpers(kind, write, tmp_path):
    rng = np.random.default_rng(3)
    for _ in range(DRAWS // 10):
        rows, cost, bounds = HELPERS[kind](lambda: sum_of(rng.integers(-5, 6, 3) / 2, "abc"))
        costs, values = rng.integers(-4, 5, 3), []
        lines = ["min", f"{sum_of(costs, 'abc')} {cost}", "st", *rows, "bounds", bounds, "c <= 3"]
        problem = biqbin.read(write("\n".join([*lines, "bin", "a b", "gen", "c", "end"]), "m.lp"))
        for x in product(range(2), range(2), range(4)):
            if (least := best_helpers(rows, cost, bounds, x)) is not None:
                values.append(float(Fraction(costs @ x + least).limit_denominator(1000)))
        assert_all_ways(problem, values, tmp_path, 0 if kind == "sequence" else 99)


def test_a_helper_shows_its_value_and_can_start_a_solve(write, tmp_path):
    path = write("min\n span - a\nst\n 4 span - 3 a >= 0\n 8 span + a >= 1\nbin\n a\nend\n", "m.lp")
    printed = run(path, "--output", tmp_path / "result.h5").stdout
    assert "( a=1 span=0.75 )" in printed
    assert biqbin.Result.load(tmp_path / "result.h5").x == [1, 0.75]
    for start in (write(printed, "answer.txt"), tmp_path / "result.h5"):
        assert answer(path, "--start", start)["objective"] == -0.25


@pytest.mark.parametrize(
    ("cost", "rows", "cause"),
    [
        ("y + [ y * a ]", "y - a >= 0", "in a product"),
        ("- y", "y - a >= 0\n y + a >= 0", "nothing bounds it"),
        ("y + z", "2 y + z - a >= 1\n y + 2 z + a >= 1", "no known grid"),
    ],
)
def test_any_other_continuous_variable_is_refused_by_name(cost, rows, cause, write):
    with pytest.raises(
        biqbin.InputError, match=f"line 2: 'y' is continuous.*{cause}.*State a step"
    ):
        biqbin.read(
            write(f"min\n a + {cost}\nst\n {rows}\nbin\n a\nend\n".replace("+ -", "-"), "m.lp")
        )


def test_a_conflict_cannot_hold_and_has_no_row_to_spare():
    rng, explained = np.random.default_rng(4), 0
    points = np.array(list(product(range(2), range(2), range(2), range(-1, 3))))
    for _ in range(DRAWS):
        problem, keeps = biqbin.Problem({}, [1, 2, 3, 4], bounds={3: (-1, 2)}), {}
        for r in range(9):
            row, rhs, when = (
                rng.integers(-3, 4, 4),
                int(rng.integers(-2, 3)),
                (0, 1) if r == 8 else None,
            )
            problem.add_constraint(row, "<=", rhs, name=f"r{r}", when=when)
            keeps[f"r{r}"] = (points @ row <= rhs) | (bool(when) & (points[:, 0] == 0))
        result = biqbin.solve(problem, explain=True)
        assert (result.conflict is None) == np.all(list(keeps.values()), 0).any()
        for dropped in [None, *result.conflict] if result.conflict else ():
            kept = [keeps[name] for name in result.conflict if name != dropped]
            assert np.all([np.ones(len(points), bool), *kept], 0).any() == (dropped is not None)
        explained += bool(result.conflict)
    assert explained > DRAWS / 3


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
def test_a_conflict_has_the_rows_that_bound_an_integer(write, tmp_path, ranks):
    rows = "spare: a + n >= 0\n cap: n - 2 a <= 3\n need: n + a >= 7\n"
    path = write(f"min\n n\nst\n {rows}bin\n a\ngen\n n\nend\n", "m.lp")
    done = run(path, "--explain", "--output", tmp_path / "result.h5", ranks=ranks)
    assert "Status = infeasible" in done.stdout and "Conflict = ( cap need )" in done.stdout
    assert biqbin.Result.load(tmp_path / "result.h5").conflict == ["cap", "need"]


def test_a_helper_stays_one_when_its_integer_is_fixed(write):
    text = (
        "min\n t + x\nst\n 4 t - 3 n >= 0\n 2 t - n >= 0\nbounds\n n = 31\nbin\n x\ngen\n n\nend\n"
    )
    assert biqbin.solve(biqbin.read(write(text, "a.lp"))).objective == 23.25


@pytest.mark.parametrize("size", range(91, 99))
def test_a_result_is_feasible_where_floats_are_coarser_than_its_helper(size, write):
    rows = " 2 t - 46.790655774 n - 0.631669898761 x >= 0\n t + x >= 1\n"
    text = f"min\n t - x\nst\n{rows}bounds\n {size} <= n <= 99\nbin\n x\ngen\n n\nend\n"
    problem = biqbin.read(write(text, "a.lp"))
    result = biqbin.solve(problem)
    assert problem.is_feasible(result.x)
    assert biqbin.solve(problem, start=result).objective == result.objective
    lower = [
        value - 1e-9 * (name == "t") for name, value in zip(result.names, result.x, strict=True)
    ]
    assert not problem.is_feasible(lower)
