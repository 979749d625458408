"""For each kind of step, a proof of a false optimum is rejected."""

import json
import random

import h5py
import numpy as np
import pytest
from support import all_points, random_weights

import biqbin
from biqbin import Problem
from biqbin._checker import cuts, reductions
from biqbin._checker.constraints import Constraints
from biqbin._checker.functions import Row, cut, summed
from biqbin._checker.proof import Proof
from biqbin._checker.steps import Body, Rejected, headers, needed
from biqbin._engines.proof.evidence import naturals, reals
from biqbin._engines.proof.recorder import ANY_BOUND, Recorder, Step, semidefinite
from biqbin._engines.protocol import join


def check(problem, claims, steps, x=None):
    """Returns the kinds of the steps. Their own claims of a bound count for nothing."""
    proof, part = Proof(problem, claims, x), memoryview(bytes(steps))
    used = needed((step._replace(bound=ANY_BOUND) for step in headers(part, 0)), claims)
    list(map(proof.checker(used, lambda _: part), used))
    return {step.kind for step in used}


def proven(problem, folder, **settings):
    biqbin.solve(problem, proof=folder / "p.h5", **{"presolve": False, "enumeration": 0} | settings)
    with h5py.File(folder / "p.h5") as file:
        return json.loads(file["claims"][()].tobytes()), file["steps"][()].tobytes()


def random_problem(rng, constrained, kind):
    if not constrained:
        return Problem.maxcut(random_weights(rng, 16, kind, 0.4))
    problem = Problem(np.triu(random_weights(rng, 14, kind, 0.3)), rng.integers(-20, 5, 14))
    problem.add_constraint(rng.integers(1, 9, 14), "<=", 22)
    problem.add_constraint([1] * 5 + [0] * 9, "=", 1)
    return problem


@pytest.mark.parametrize(
    ("step", "constrained", "kind", "settings"),
    [
        (Step.SEMIDEFINITE, False, "mixed", {}),
        (Step.SEMIDEFINITE, False, "real", {}),
        (Step.SEMIDEFINITE, False, "mixed", {"engine": "sparse"}),
        (Step.SEMIDEFINITE, True, "mixed", {"engine": "dense"}),
        (Step.IMPLIED, True, "mixed", {"engine": "dense", "heuristics": False}),
        (Step.ENUMERATED, True, "mixed", {"engine": "dense", "enumeration": 22}),
        (Step.CYCLES, False, "mixed", {"engine": "cycles"}),
        (Step.CYCLES, False, "huge", {"engine": "cycles"}),
        (Step.ELIMINATED, False, "mixed", {"engine": "elimination"}),
        (Step.LINEAR_TREE, True, "mixed", {"engine": "linear"}),
    ],
    ids=str,
)
def test_true_steps_do_not_show_a_lower_bound_or_infeasibility(
    tmp_path, step, constrained, kind, settings
):
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(12):
        problem = random_problem(rng, constrained, kind)
        claims, steps = proven(problem, tmp_path, **settings)
        kinds |= check(problem, claims, steps)
        for false in ({"bounds": [claims["bounds"][0] - 1]}, {"infeasible": 0}):
            with pytest.raises(Rejected):
                check(problem, claims | false, steps)
    assert step in kinds


class Forger:
    """Steps for: maximise x + y + z with x + y <= 1. The optimum is 2, or 4 as a cut."""

    def __init__(self, folder):
        self.problem = Problem(None, [1, 1, 1], sense="max")
        self.problem.add_constraint([1, 1, 0], "<=", 1)
        self.problem.add_constraint([1, 1, 1], ">=", 0)
        self.claims = proven(self.problem, folder)[0] | {"bounds": [2]}
        self.steps = bytearray()
        self.recorder = Recorder(4, 0, self.steps.extend)

    def leaf(self, path=b"", kind=Step.ENUMERATED, evidence=b"", fixed=b""):
        self.recorder.bound(kind, path, ANY_BOUND, (), evidence, fixed)

    def linear(self, *rows, fixed=b""):
        sizes, items = [1, *(len(row) for row, _ in rows)], [k for row, _ in rows for k in row]
        evidence = naturals(sizes) + naturals(items) + reals([y for _, y in rows])
        self.leaf(b"", Step.LINEAR, evidence, fixed)

    def cycles(self, gamma, walk, fixed=b""):
        evidence = naturals([0]) + reals([gamma]) + naturals([len(walk)]) + naturals(walk)
        self.leaf(b"", Step.CYCLES, evidence, fixed)

    def rejected(self, reason):
        with pytest.raises(Rejected, match=reason):
            check(self.problem, self.claims, self.steps)


@pytest.fixture
def forger(tmp_path):
    return Forger(tmp_path)


NO_Z = join(0, 3, 0)  # under this join the false bound holds


def test_a_tree_must_cover_all_solutions(forger):
    forger.recorder.split(b"", 0, 3)
    forger.leaf(NO_Z)
    forger.rejected("a leaf is missing")
    forger.recorder.split(join(0, 3, 1), 0, 3)  # its own child
    forger.rejected("a leaf is missing")


def test_a_step_must_be_for_the_node_that_it_names(forger):
    forger.leaf()
    root = forger.steps[21:37]
    forger.steps.clear()
    forger.leaf(NO_Z)
    forger.steps[21:37] = root
    forger.rejected("mislabelled")


@pytest.mark.parametrize("row", [0, 2])
def test_a_join_must_follow_from_its_row(forger, row):
    forger.recorder.implied(b"", NO_Z, [row])
    forger.leaf(NO_Z)
    forger.rejected("does not follow from its row")


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda f: f.leaf(kind=Step.TRIVIAL), "not below"),
        (lambda f: f.leaf(kind=Step.ELIMINATED, evidence=naturals([1, 0])), "lacks a vertex"),
        (lambda f: f.linear(((cuts.ROW, 0), -2)), "negative"),
        (lambda f: f.linear(((cuts.LITERALS, 6, 6), -2), ((cuts.CLIQUE, 2, 4), 2)), "negative"),
        (lambda f: f.linear(((cuts.CLIQUE, 2, 4, 6), 2)), "lacks a conflict"),
        (lambda f: f.linear(((cuts.CLIQUE, 2, 4), 2), fixed=NO_Z), "does not follow"),
        (lambda f: f.cycles(2, [1, 3]), "even number"),
        (lambda f: f.cycles(-2, [0, 3]), "negative"),
        (lambda f: f.cycles(0, [0, 3], NO_Z), "does not follow"),
        (
            lambda f: f.leaf(b"", Step.SEMIDEFINITE, semidefinite(b"", b"", 0, [0] * 4)),
            "semidefinite",
        ),
        (
            lambda f: f.leaf(b"", Step.SEMIDEFINITE, semidefinite(b"", b"", 0, [0] * 4, [(0, -1)])),
            "negative",
        ),
        (
            lambda f: f.leaf(
                b"",
                Step.SEMIDEFINITE,
                semidefinite(b"", b"", 0, [0] * 4, (), 1, bytes([0, 1, 0, 1])),
            ),
            "not below",
        ),
    ],
)
def test_forged_certificates(forger, forge, reason):
    forge(forger)
    forger.leaf(NO_Z)
    forger.rejected(reason)


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("conflicts", [2, 4, 2, 6, 4, 6], "a conflict does not follow"),
        ("rows", [[[[0], [3], [-2]], 0, False]], "a row does not follow"),
        ("rows", [[[[0, 0, 0], [1, 2, 3], [2, 2, 2]], 0, True]], "a row does not follow"),
        ("edges", [[0, 0], [1, 2], [2, 2]], "not what is left"),
        ("vertices", [0, 1, 2, 2], "a vertex twice"),
    ],
)
def test_forged_cores(forger, key, value, reason):
    forger.claims["cores"][0][key] = value
    forger.leaf()
    forger.rejected(reason)


def test_a_solution_must_be_feasible(forger):
    with pytest.raises(Rejected, match="breaks a constraint"):
        Proof(forger.problem, forger.claims | {"value": "3"}, [1, 1, 1])


def test_no_row_is_taken_that_cuts_a_solution_off():
    r, taken, points = random.Random(0), 0, [[0, *x] for x in all_points(3).tolist()]
    for _ in range(3000):
        a, problem = [r.randint(-2, 2) for _ in range(3)], Problem(size=3)
        problem.add_constraint(a, r.choice(["<=", ">=", "="]), r.randint(-2, 2))
        factor = r.choice([-2, -1, 1, 2])
        terms = [(0, v + 1, factor * w + r.choice([0, 0, 0, 1])) for v, w in enumerate(a)]
        row = Row(
            summed([*terms, (1, 2, r.choice([0, 0, 1, -1]))]), r.randint(-4, 4), r.random() < 0.3
        )
        if Constraints.of(problem).imply(row, {}):
            taken += 1
            assert all(row.holds(x) for x in points if problem.is_feasible(x[1:]))
    assert 300 < taken < 2700


@pytest.mark.parametrize("as_set", [False, True])
def test_no_step_of_presolve_is_taken_that_lowers_the_optimum(as_set):
    """Random steps on small problems, each kind of which is both taken and rejected."""
    r, n, taken, refused = random.Random(1), 6, set(), set()
    points = [[0, *x] for x in all_points(n - 1).tolist()]

    def optimum(edges, conflicts):
        fits = (x for x in points if not any(all(x[p >> 1] != p & 1 for p in c) for c in conflicts))
        return max(cut(edges, x) for x in fits)

    for _ in range(2500):
        pairs = [(a, b) for a in range(n) for b in range(a + 1, n) if r.random() < 0.45]
        edges, conflicts, reasons = summed((*p, 2 * r.randint(-4, 4)) for p in pairs), [], []
        if as_set:
            edges = summed((0, v, 2 * r.randint(-1, 4)) for v in range(1, n))
            conflicts = [(2 * a, 2 * b) for a, b in pairs if a]
            conflicts = np.array([*conflicts, [2 * r.randrange(1, n)] * 2])
            reasons = [reductions.AS_SET, 0, 0, 0, 0]
        best = optimum(edges, conflicts)
        for _ in range(6):
            kind = r.choice([2, 3, 5, 6, 7] if as_set else [0, 1, 1])
            v, a, b = (r.randrange(as_set, n) for _ in range(3))
            step = [kind, v, r.randrange(2) if kind == reductions.FIXED else a, b, r.randrange(2)]
            if kind == reductions.DROPPED:
                step = [reductions.WITNESS, a, 0, 0, 0, reductions.WITNESS, b, 0, 0, 0, *step]
            try:
                offset, left, kept = reductions.presolved(edges, conflicts, set(), reasons + step)
            except Rejected:
                refused.add(kind)
                continue
            taken.add(kind)
            reasons += step
            assert offset + optimum(left, kept) >= best
    assert taken == refused == ({2, 3, 5, 6, 7} if as_set else {0, 1})


def test_presolve_may_not_move_a_vertex_that_a_constraint_holds():
    with pytest.raises(Rejected, match="presolve"):
        reductions.presolved({(0, 1): 2}, [], {0, 1}, [reductions.ELIMINATED, 1, 0, 0, 0])


def test_arrays_come_back_as_they_were():
    r = random.Random(0)
    for bits in (0, 1, 7, 30, 61):
        for count in (0, 1, 100):
            values = [r.getrandbits(r.randint(0, bits)) for _ in range(count)]
            assert Body(memoryview(naturals(values))).naturals().tolist() == values
