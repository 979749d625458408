"""Terms of any degree against brute force, through Python, the sampler and each format."""

import logging
import math
import os
from itertools import product

import dimod
import numpy as np
import pytest
from support import all_points, answer, assert_solves, needs_mpi, run
from thread_ranks import solve_on_ranks

import biqbin
from biqbin._cli.verify import verified
from biqbin._problem.encoding import encoded
from biqbin._solver.conversion import convert
from biqbin.sampler import BiqBinSampler

# Set POLYNOMIAL_DRAWS for a longer run.
DRAWS = int(os.environ.get("POLYNOMIAL_DRAWS", "40"))
HOLDS = {"<=": np.less_equal, ">=": np.greater_equal, "=": np.equal}
N = 7
POINTS = all_points(N)


def random_terms(rng, count):
    keys = (tuple(rng.integers(0, N, rng.integers(0, 7)).tolist()) for _ in range(count))
    return {key: int(rng.integers(-9, 10)) for key in keys}


def values_of(terms, spin):
    points = 2 * POINTS - 1 if spin else POINTS
    return sum((v * points[:, list(key)].prod(1) for key, v in terms.items()), np.zeros(2**N, int))


def random_polynomial(rng, most_rows=2):
    spin, sense = bool(rng.integers(2)), str(rng.choice(["min", "max"]))
    terms = random_terms(rng, rng.integers(1, 14)) | {(0, 3, N - 1): 3}
    problem, values = biqbin.Problem.polynomial(terms, sense, spin), values_of(terms, spin)
    feasible = np.ones(2**N, bool)
    for _ in range(rng.integers(most_rows + 1)):
        row, relation = random_terms(rng, 4) | {(1, 2, 4): 2}, str(rng.choice(list(HOLDS)))
        left = values_of(row, spin)
        rhs, kind = int(rng.choice(left)), rng.random()
        holds = HOLDS[relation](left, rhs)
        if kind < 0.15:
            problem.add_constraint(row, relation, rhs, weight=2)
            values = values + (2 if sense == "min" else -2) * abs(left - rhs) * ~holds
        elif kind < 0.3:
            problem.add_constraint(row, relation, rhs, when=(5, 1))
            feasible &= holds | (POINTS[:, 5] == 0)
        else:
            problem.add_constraint(row, relation, rhs)
            feasible &= holds
    return problem, values[feasible].tolist()


def solved(problem, values, **settings):
    """The bucket engine is only for problems that are left with a helper."""
    try:
        return assert_solves(problem, values, **settings)
    except biqbin.InputError as error:
        assert "no terms of higher degree" in str(error)
        return None


@pytest.mark.parametrize("engine", ["auto", "buckets", "linear"])
@pytest.mark.parametrize("seed", [1, 2])
def test_brute_force(engine, seed, short_subtrees, monkeypatch):
    monkeypatch.setattr("biqbin._engines.buckets.engine.FIRST_STATES", 4)
    monkeypatch.setattr("biqbin._structure.factors.HELPER_STATES", 4 if seed == 1 else 128)
    rng = np.random.default_rng(seed)
    settings = ({"presolve": k % 2, "heuristics": k % 3 == 0} for k in range(DRAWS))
    results = [solved(*random_polynomial(rng), engine=engine, **own) for own in settings]
    assert sum(map(bool, results)) > DRAWS / 2


def test_lists_hold_each_solution_once(short_subtrees):
    rng = np.random.default_rng(3)
    for k in range(DRAWS):
        problem, values = random_polynomial(rng)
        result = solve_on_ranks(problem, 1 + k % 2, solutions=20, engine="buckets")
        assert [e["objective"] for e in result.solutions] == sorted(
            values, reverse=problem.sense == "max"
        )[:20]
        assert all(len(entry["x"]) == N for entry in result.solutions)


def test_proofs_starts_and_checkpoints(tmp_path):
    rng, proof, checkpoint = np.random.default_rng(4), tmp_path / "proof.h5", tmp_path / "search.h5"
    for k in range(DRAWS // 4):
        problem, values = random_polynomial(rng, 0)
        result = assert_solves(problem, values, proof=proof)
        assert verified(problem, proof).bound == result.objective
        assert biqbin.solve(problem, start=proof, time_limit=0).objective == result.objective
        first, second = ["auto", "dense"][:: 1 - k % 2 * 2]
        settings = {"enumeration": 0, "heuristics": False, "checkpoint": checkpoint}
        biqbin.solve(problem, node_limit=2, engine=first, **settings)
        assert_solves(problem, values, resume=checkpoint, engine=second, **settings)


def test_hubo_and_opb_files(write):
    rng = np.random.default_rng(5)
    for _ in range(DRAWS):
        terms, row, base = (
            {(0, 1, 6): 1} | random_terms(rng, 10),
            random_terms(rng, 4),
            rng.integers(2),
        )
        path = write(
            "".join(f"{' '.join(str(i + base) for i in key)} {v}\n" for key, v in terms.items())
        )
        for name in ("hubo", "hising"):
            assert_solves(
                biqbin.read(path, problem=name), values_of(terms, name == "hising").tolist()
            )
        sums = (
            " ".join(
                f"{v:+} " + " ".join(f"~x{i + 1}" if i % 2 else f"x{i + 1}" for i in key)
                for key, v in part.items()
            )
            for part in (terms, {(2,): 1} | row)
        )
        path = write("min: {} ;\n{} >= 0 ;\n".format(*sums), "model.opb")
        assert_solves(
            biqbin.read(path),
            values_of(terms, False)[values_of({(2,): 1} | row, False) >= 0].tolist(),
        )


def test_clauses_of_any_length(write):
    rng = np.random.default_rng(6)
    for _ in range(DRAWS):
        clauses = [
            rng.integers(1, N + 1, k) * rng.choice([1, -1], k) for k in rng.integers(1, 7, 14)
        ]
        weights, is_hard = rng.integers(1, 9, 14), rng.random(14) < 0.3
        holds = np.array([(POINTS[:, abs(c) - 1] == (c > 0)).any(1) for c in clauses])
        texts = [" ".join(map(str, [*clause, 0])) for clause in clauses]
        values = ((weights * ~is_hard) @ holds)[holds[is_hard].all(0)].tolist()
        for header, top in ((f"p wcnf {N} 14 99\n", 99), ("", "h")):
            lines = (
                f"{top if h else w} {t}\n" for h, w, t in zip(is_hard, weights, texts, strict=True)
            )
            assert_solves(biqbin.read(write(header + "".join(lines), "f.wcnf")), values)
        wrapped = " ".join(texts).replace(" -", "\n-")
        assert_solves(
            biqbin.read(write(f"p cnf {N} 14\n{wrapped}\n%\n0\n", "f.cnf")), holds.sum(0).tolist()
        )


@pytest.mark.parametrize("suffix", ["wcsp", "cfn", "uai"])
def test_factors_of_any_arity(suffix, write):
    rng = np.random.default_rng(7)
    for k in range(DRAWS):
        sizes = rng.integers(1, 5, 5).tolist()
        scopes = [rng.permutation(5)[: rng.integers(1, 5)].tolist() for _ in range(4)]
        tables = [rng.choice([0, 1, 2, 5, 99], [sizes[v] for v in scope]) for scope in scopes]
        pairs = list(zip(scopes, tables, strict=True))
        totals = [
            sum(t[tuple(x[v] for v in s)] for s, t in pairs) for x in product(*map(range, sizes))
        ]
        if suffix == "wcsp":
            words = ["model 5 4 4 99\n", *sizes]
            for scope, table in pairs:
                words += ["\n", len(scope), *scope, 0, table.size]
                words += (word for at, cost in np.ndenumerate(table) for word in (*at, cost))
        elif suffix == "cfn":
            words = [
                '{"problem": {"name": "m", "mustbe": "<99"}, "variables":',
                sizes,
                ', "functions": [',
            ]
            words += (f'{{"scope": {scope}, "costs": {t.ravel().tolist()}}}' for scope, t in pairs)
            words.append("]}")
        else:
            words = ["MARKOV 5", *sizes, 4, *(word for s in scopes for word in (len(s), *s))]
            words += (w for t in tables for w in (t.size, *(np.exp(-t) * (t < 99)).ravel()))
        problem = biqbin.read(write(" ".join(map(str, words)), f"model.{suffix}"))
        values = sorted(int(total) for total in totals if total < 99)
        assert_solves(problem, values)
        listed = biqbin.solve(problem, solutions=9).solutions if k % 4 == 0 else None
        assert listed is None or [entry["objective"] for entry in listed] == values[:9]


@pytest.mark.parametrize("form", ["lp", "mps", "qubo"])
def test_convert_writes_a_quadratic_model_with_the_same_optimum(form, write):
    rng = np.random.default_rng(8)
    for _ in range(DRAWS // 5):
        problem, values = random_polynomial(rng, 0)
        result = biqbin.solve(biqbin.read(write("\n".join(convert(problem, form)[0]), f"m.{form}")))
        best = min(values) if problem.sense == "min" else max(values)
        assert problem.evaluate(result.x[:N]) == best
        assert form == "qubo" or result.objective == best


def test_the_sampler():
    terms, sampler = {("a", "b", 3): 2, ("b", 3, "c", "d"): -1, ("a",): 0.5, (): 1}, BiqBinSampler()
    for vartype in ("SPIN", "BINARY"):
        polynomial = dimod.BinaryPolynomial(terms, vartype)
        best = sampler.sample_poly(polynomial).first
        assert best.energy == polynomial.energy(best.sample)
        assert best.energy == dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    assert sampler.sample_hubo(terms).first.energy == 0
    assert len(sampler.sample_hising({"a": 1}, {("a", "b", "c"): 1}, solutions="optimal")) == 2


def test_the_size_grows_with_the_degrees():
    for spin in (False, True):
        terms = {tuple(range(100)): -150} | {(i,): 1 for i in range(100)}
        problem = biqbin.Problem.polynomial(terms, spin=spin)
        assert encoded(problem, 1).problem.size < 200
        assert_solves(problem, [-250 if spin else -50])


def test_derivatives_decide_variables_before_any_helper_is_made():
    problem = biqbin.Problem.polynomial(
        {("a", "b", "c"): -2, ("a",): 3, ("b", "c", "d"): 1, ("d",): -2}
    )
    assert encoded(problem).problem.size == 4 < encoded(problem, 1).problem.size
    assert_solves(problem, [-2])


def test_a_large_polynomial_stays_in_tables_and_keeps_its_limits(monkeypatch):
    monkeypatch.setattr("biqbin._problem.higher.tabling.AUXILIARY_SECONDS", 1)
    monkeypatch.setattr("biqbin._engines.tables.parities.LEAST_SHARE", 2)  # or that would solve it
    rng = np.random.default_rng(9)
    planted = rng.choice([1, -1], 3000)
    keys = [tuple(rng.choice(3000, 3, replace=False).tolist()) for _ in range(2000)]
    problem = biqbin.Problem.polynomial(
        {key: -int(planted[list(key)].prod()) for key in keys}, spin=True
    )
    result = biqbin.solve(problem, time_limit=600, target=-1700)
    assert result.bound == -2000 <= result.objective == problem.evaluate(result.x) <= -1700
    assert result.status == "target"
    assert biqbin.solve(problem, time_limit=600, absolute_gap=500).status == "gap_limit"
    assert biqbin.solve(problem, time_limit=600, callback=lambda _: True).status == "interrupted"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: biqbin.Problem.polynomial({"ab": 1}), "must be a tuple"),
        (lambda: biqbin.Problem.polynomial({(0, 1, 2): math.nan}), "finite"),
        (lambda: biqbin.Problem(size=3).add_constraint({(0, 1, 5): 1}, "=", 0), "5, which"),
        (
            lambda: biqbin.Problem(size=3, bounds=(0, 5)).add_constraint({(0, 1, 2): 1}, "=", 0),
            "binary",
        ),
        (lambda: biqbin.Problem.polynomial({tuple(range(11)): 1}), "the limit"),
    ],
)
def test_bad_terms(make, cause, monkeypatch):
    monkeypatch.setattr("biqbin._problem.products.MOST_FACTORS", 10)
    with pytest.raises(biqbin.InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("3 2\n1 2 3 1\n1 2 -1\n", "line 1: this is a header"), ("1 2 3 1\n1 x 2\n", "line 2")],
)
def test_bad_files(text, cause, write):
    assert cause in run(write(text), "--problem", "hubo").stderr


def three_spins(rng, n):
    return "".join(
        f"{' '.join(map(str, rng.choice(n, 3, replace=False)))} {rng.integers(-9, 9)}\n"
        for _ in range(2 * n)
    )


def test_the_scheduler_picks_the_bucket_engine_unaided(write, caplog):
    problem = biqbin.read(write(three_spins(np.random.default_rng(10), 40)), problem="hising")
    with caplog.at_level(logging.INFO, "biqbin"):
        assert biqbin.solve(problem).status == "optimal"
    assert "bucket elimination" in caplog.text


@needs_mpi
def test_under_mpi(write):
    path = write(three_spins(np.random.default_rng(11), 50))
    result = answer(path, "--problem", "hising", ranks=2)
    assert result["objective"] == biqbin.solve(biqbin.read(path, problem="hising")).objective
