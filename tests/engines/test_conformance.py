"""What every engine must do, on each kind of problem that it takes."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from functools import cache
from itertools import chain, product, repeat

import numpy as np
import pytest
from support import MPIRUN, ROOT, assert_solves, needs_mpi, random_graph, random_weights
from thread_ranks import solve_on_ranks

import biqbin
from biqbin import Problem
from biqbin._cli.verify import verified
from biqbin._engines.registry import GENERAL
from biqbin._problem.models.discrete import from_factors
from biqbin._problem.models.factors import Factor
from biqbin._settings import ENGINES
from biqbin._solver.limits import Limits

# Nothing but the engine itself may solve a problem.
ALONE = {"presolve": False, "heuristics": False, "enumeration": 0}


def graph(rng):
    return Problem.maxcut(random_weights(rng, 10, "mixed", 0.7))


def knapsacks(rng):
    problem = Problem(np.triu(rng.integers(-2, 9, (9, 9))), sense="max")
    for row in rng.integers(1, 9, (2, 9)):
        problem.add_constraint(row, "<=", 20)
    return problem


def independent_set(rng):
    return Problem.independent_set(random_graph(rng, 10, 0.4), rng.integers(1, 9, 10).tolist())


def tables(rng):
    pairwise = {(u, v): rng.integers(0, 9, (3, 3)) for v in range(5) for u in range(v)}
    return Problem.discrete(rng.integers(0, 9, (5, 3)), pairwise)


def least_squares(rng):
    a = rng.integers(-4, 5, (5, 3)) + 6 * np.eye(5, 3, dtype=int)
    return Problem(a.T @ a, -2 * a.T @ rng.integers(0, 30, 5), bounds=(0, 7))


def partition(rng):
    numbers = rng.integers(1, 10**6, 10)
    return Problem.maxcut(np.outer(numbers, numbers))


def polynomial(rng):
    terms = {tuple(rng.choice(7, 3, replace=False).tolist()): rng.integers(-9, 9) for _ in range(7)}
    return Problem.polynomial(terms | {(i,): 1 for i in range(7)})


def larger_tables(rng):
    """It is small, since the engines that take no tables get a variable for each entry."""
    sizes, scopes = np.array([3, 2, 2, 2]), [(0, 1, 2), (3, 2, 1), (3, 0), (1, 0), (3,)]
    factors = [Factor(own, rng.integers(0, 9, sizes[[*own]].prod()).tolist()) for own in scopes]
    return Problem._like(from_factors(sizes.tolist(), factors, "min", None))


def layers(rng):
    weights = np.kron(np.eye(2, dtype=int), np.ones((5, 5), int)) * rng.integers(1, 30, (10, 10))
    weights[range(5), range(5, 10)] = 3
    upper = np.triu(weights * rng.choice([-1, 1], (10, 10)), 1)
    return Problem(upper + np.diag(rng.integers(-20, 20, 10)))


KINDS = graph, knapsacks, independent_set, tables, least_squares, partition, polynomial
KINDS += larger_tables, layers


@cache
def case(kind, seed):
    """A problem, and its values at all feasible points, the best first."""
    problem = kind(np.random.default_rng(seed))
    ranges = (problem._range(i) for i in range(problem.size))
    points = product(*(range(low, high + 1) for low, high in ranges))
    once = (x for x in points if not (problem._is_cut and x[0]) and problem.is_feasible(x))
    return problem, sorted(map(problem.evaluate, once), reverse=problem.sense == "max")


def takes(engine, problem, **settings):
    try:
        biqbin.solve(problem, engine=engine, time_limit=0, **ALONE | settings)
    except biqbin.InputError as error:
        assert f"--engine {engine} does not go with" in str(error)
        return False
    return True


def cases(engine, seeds=2, **settings):
    """An engine may refuse an option by name, but it must take some kind of problem."""
    found = [case(kind, seed) for kind in KINDS for seed in range(seeds)]
    assert any(takes(engine, problem) for problem, _ in found)
    if not (found := [pair for pair in found if takes(engine, pair[0], **settings)]):
        pytest.skip(f"{engine} refuses {', '.join(settings)}")
    return found


def assert_holds_optimum(result, values):
    sign = 1 if result.sense == "max" else -1
    assert sign * result.bound >= sign * values[0]
    assert result.objective is None or result.objective in values


@pytest.mark.parametrize("engine", ENGINES)
class TestEveryEngine:
    def test_the_optimum(self, engine, short_subtrees):
        for problem, values in cases(engine, 3):
            assert_holds_optimum(assert_solves(problem, values, engine=engine, **ALONE), values)
            assert_solves(problem, values, engine=engine)

    @pytest.mark.parametrize("wanted", [7, "optimal"])
    def test_lists(self, engine, wanted, short_subtrees):
        for problem, values in cases(engine, solutions=wanted):
            result = biqbin.solve(problem, engine=engine, solutions=wanted, **ALONE)
            best = values[: values.count(values[0]) if wanted == "optimal" else wanted]
            assert [entry["objective"] for entry in result.solutions] == best
            assert result.solutions_complete

    def test_resuming_with_the_general_engine_and_from_it(self, engine, tmp_path, short_subtrees):
        path = tmp_path / "search.h5"
        for problem, values in cases(engine, 1):
            for first, second in (engine, engine), (engine, GENERAL), (GENERAL, engine):
                result = biqbin.solve(problem, engine=first, checkpoint=path, node_limit=2, **ALONE)
                assert_holds_optimum(result, values)
                assert_solves(problem, values, engine=second, resume=path, **ALONE)

    def test_a_stop_at_any_poll_leaves_a_true_bound(self, engine, monkeypatch, short_subtrees):
        for (problem, values), polls in product(cases(engine, 1), (1, 3, 6, 10)):
            late = chain([None] * polls, repeat("time_limit"))
            monkeypatch.setattr(Limits, "reason", lambda _, late=late: next(late))
            assert_holds_optimum(biqbin.solve(problem, engine=engine, **ALONE), values)

    def test_proofs(self, engine, tmp_path):
        path = str(tmp_path / "proof.h5")
        for problem, values in cases(engine, 1, proof=path):
            biqbin.solve(problem, engine=engine, proof=path, **ALONE)
            assert verified(problem, path).bound == values[0]

    def test_threads(self, engine, short_subtrees):
        for problem, values in cases(engine, 1):
            result = solve_on_ranks(problem, 3, engine=engine, **ALONE)
            assert (result.status, result.objective) == ("optimal", values[0])

    @needs_mpi
    def test_mpi(self, engine):
        kinds = [kind for kind in KINDS if takes(engine, case(kind, 0)[0])]
        command = [MPIRUN, "-n", "3", sys.executable, __file__, engine]
        command += (kind.__name__ for kind in kinds)
        paths = os.pathsep.join(str(ROOT / folder) for folder in ("", "tests", "tests/tools"))
        options = {"env": os.environ | {"PYTHONPATH": paths}, "text": True, "timeout": 300}
        found = json.loads(subprocess.check_output(command, **options))
        assert found == [["optimal", case(kind, 0)[1][0]] for kind in kinds]


def test_only_the_registry_may_import_any_of_them():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (contract,) = (c for c in contracts["contracts"] if c["type"] == "protected")
    assert set(contract["protected_modules"]) == {f"biqbin._engines.{name}" for name in ENGINES}


def test_the_engine_of_the_guide_conforms(tmp_path):
    """It is added to a copy of the package, just as CONTRIBUTING.md says."""
    for name in ("biqbin", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    guide = (ROOT / "CONTRIBUTING.md").read_text()
    path, code = re.search(r"`(biqbin/\S+\.py)`:\s+```python\n(.*?)```", guide, re.DOTALL).groups()
    (tmp_path / path).parent.mkdir()
    (tmp_path / path).write_text(code)
    settings = tmp_path / "biqbin" / "_settings.py"
    settings.write_text(settings.read_text().replace('"buckets",\n', '"buckets",\n"greedy",\n'))
    command = [sys.executable, "-m", "pytest", "tests/engines/test_conformance.py", "-k", "greedy"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and re.search(r"[67] passed", done.stdout), done.stdout


def solve_under_mpi(engine, *kinds):
    from mpi4py import MPI

    from biqbin._engines.subtree import engine as subtrees
    from biqbin._parallel import ranks

    # Even these small problems are shared out, in short subtrees.
    ranks.ALONE_UP_TO, subtrees.FIRST_SECONDS, subtrees.LONGEST_SUBTREE = 0, 3e-7, 3e-7
    problems = (globals()[kind](np.random.default_rng(0)) for kind in kinds)
    results = [biqbin.solve(p, MPI.COMM_WORLD, engine=engine, **ALONE) for p in problems]
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps([(result.status, result.objective) for result in results]))


if __name__ == "__main__":
    solve_under_mpi(*sys.argv[1:])
