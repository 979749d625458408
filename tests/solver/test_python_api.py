"""Models of other libraries, and the methods around a solve."""

import itertools
import pickle

import dimod
import networkx
import numpy as np
import pandas
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from support import all_points, random_constrained, random_weights

import biqbin
from biqbin import InputError, Problem, Result


def program(kind):
    model = QuadraticProgram()
    model.binary_var("a")
    model.binary_var("b")
    model.integer_var(-2, 4, "n") if kind == "integer" else model.binary_var("n")
    model.maximize(1.5, {"a": 2, "n": 3}, {("a", "b"): 2, ("n", "n"): -1, ("n", "b"): 1})
    model.linear_constraint({"a": 1, "b": 2, "n": 1}, "<=", 4 if kind == "integer" else 3)
    model.quadratic_constraint({}, {("a", "n"): 1}, ">=", 9 if kind == "infeasible" else 1)
    return model


@pytest.mark.parametrize("kind", ["quadratic", "integer", "infeasible"])
def test_a_program_of_qiskit_goes_there_and_back(kind):
    model = program(kind)
    ranges = (range(int(v.lowerbound), int(v.upperbound) + 1) for v in model.variables)
    points = [list(x) for x in itertools.product(*ranges) if model.is_feasible(list(x))]
    result = biqbin.solve(model)
    if kind == "infeasible":
        assert (points, result.status, result.values) == ([], "infeasible", None)
        return
    best = max(points, key=model.objective.evaluate)
    assert result.values == dict(zip("abn", best, strict=True))
    assert result.objective == model.objective.evaluate(best)


def test_a_cubic_operator_has_its_extreme_eigenvalues():
    terms = [("ZZZ", [0, 1, 3], 1.5), ("ZZ", [1, 2], -0.75), ("Z", [0], 0.5), ("Z", [2], 2)]
    operator = SparsePauliOp.from_sparse_list([*terms, ("Z", [3], 0.25), ("", [], 3)], 5)
    energies = operator.to_matrix().diagonal().real
    for sense, wanted in (("min", energies.min()), ("max", energies.max())):
        result = biqbin.solve(Problem.from_model(operator, sense))
        state = sum(2**qubit for qubit, spin in result.values.items() if spin == -1)
        assert result.objective == energies[state] == wanted and len(result.values) == 5


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (SparsePauliOp(["XZ"]), "Z0 X1 is not diagonal"),
        (SparsePauliOp(["ZZ"], [1j]), "complex"),
        ([[1]], "got a list"),
    ],
)
def test_other_models_are_refused_by_name(model, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_model(model)


def test_values_and_samples_of_dimod(tmp_path):
    s, b, n = dimod.Spin("s"), dimod.Binary("b"), dimod.Integer("n", lower_bound=-1, upper_bound=3)
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(2 * s + b + n + s * b / 2)
    result = biqbin.solve(model)
    result.save(tmp_path / "a.h5")
    assert Result.load(tmp_path / "a.h5").values == result.values == {"s": -1, "b": 0, "n": -1}
    assert Problem.from_model(model).evaluate(result.values) == -3
    glass = dimod.generators.ran_r(3, 6, seed=1)
    samples = dimod.ExactSolver().sample(glass)
    assert Problem.from_model(glass).evaluate(samples).tolist() == samples.record.energy.tolist()
    assert biqbin.solve(Problem.from_model(glass, "max")).objective == samples.record.energy.max()


def test_evaluate_takes_all_that_a_start_may_be(tmp_path):
    problem = Problem({("a", "b"): 2}, {"a": 1}, spin=True)
    result = biqbin.solve(problem)
    result.save(path := tmp_path / "result.json")
    for given in ([0, 1], (-1, 1), iter([0, 1]), np.array([-1, 1]), result, result.values, path):
        assert problem.evaluate(given) == -3
    assert problem.evaluate([[1, 1], {"b": 1, "a": -1}]) == [3, -3]
    assert problem.evaluate(np.array([[1, -1], [-1, -1]])).tolist() == [-1, 1]
    assert problem.evaluate(pandas.DataFrame({"b": [1], "a": [-1], "shots": [7]})).tolist() == [-3]
    assert problem.evaluate(pandas.Series({"b": 1, "a": -1})) == -3
    with pytest.raises(InputError, match="2 zeros and ones"):
        problem.evaluate([[1, 2]])


def test_fixing_agrees_with_brute_force_and_leaves_the_original():
    rng = np.random.default_rng(2)
    for _ in range(25):
        problem, values = random_constrained(rng, 7)
        fixed = problem.fix({1: 1}).fix({4: 0})
        points = [x for x in all_points(7).tolist() if x[1] > x[4] and problem.is_feasible(x)]
        best = max if problem.sense == "max" else min
        assert biqbin.solve(fixed).objective == best(map(problem.evaluate, points), default=None)
        assert biqbin.solve(problem).objective == best(values, default=None)


def test_every_kind_of_variable_can_be_fixed_or_says_why_not(write):
    cut = Problem.maxcut([("a", "b", 2), ("b", "c", 3), ("a", "c", 1)])
    assert biqbin.solve(cut.fix({"a": 1, "b": 1})).values == {"a": 1, "b": 1, "c": 0}
    cubic = Problem.polynomial({(0, 1, 2): 1, (0,): -1}, spin=True)
    assert biqbin.solve(cubic.fix({0: -1, 1: 1})).values == {0: -1, 1: 1, 2: 1}
    integers = Problem({(0, 0): 1, (1, 1): 1, (0, 1): -2}, bounds=(-9, 9))
    assert biqbin.solve(integers.fix({0: -4})).x == [-4, -4]
    assert biqbin.solve(Problem.discrete([[1, 5, 9], [2, 1]]).fix({0: 2})).x == [2, 1]
    assert biqbin.solve(Problem.qap(np.ones((3, 3)), np.eye(3)).fix({0: 2, 1: 0})).x == [2, 0, 1]
    read = biqbin.read(write("max\n c + a + 2 b\nst\n a + b <= 1\nbounds\n c = 2\nbin\n a b\nend"))
    assert biqbin.solve(read.fix({"a": 1, "c": 2})).values == {"c": 2, "a": 1, "b": 0}
    for problem, values, cause in (
        (cut, {"z": 1}, "no variable 'z'"),
        (integers, {0: 10}, "from -9 to 9"),
        (read, {"c": 1}, "fixed or defined"),
        (Problem.colouring(networkx.path_graph(3)), {0: 1}, "colouring cannot be fixed"),
    ):
        with pytest.raises(InputError, match=cause):
            problem.fix(values)


@pytest.mark.parametrize("name", ["a.lp", "a.mps", "a.qubo"])
def test_a_saved_problem_has_the_same_optimum(tmp_path, name):
    problem = Problem(np.random.default_rng(3).integers(-9, 9, (6, 6))).fix({2: 1})
    problem.save(tmp_path / name)
    assert biqbin.solve(biqbin.read(tmp_path / name)).objective == biqbin.solve(problem).objective
    with pytest.raises(InputError, match="names no format"):
        problem.save(tmp_path / "a.doc")


def test_each_better_solution_is_announced():
    problem, heard = Problem(np.random.default_rng(0).normal(size=(70, 70)), sense="max"), []
    result = biqbin.solve(problem, on_solution=lambda *solution: heard.append(solution))
    objectives = [objective for objective, _ in heard]
    assert objectives == sorted(set(objectives)) == problem.evaluate([x for _, x in heard])
    assert len(heard) > 1 and heard[-1] == (result.objective, result.x)


def test_verbose_prints_the_log_for_one_solve(capsys):
    biqbin.maxcut(networkx.petersen_graph(), verbose=True)
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("presolve", "incumbent", "status: optimal"))
    biqbin.maxcut(networkx.petersen_graph())
    assert capsys.readouterr() == ("", "")


def test_a_heuristic_for_max_cut_gets_something_to_round():
    graph, offered = networkx.complete_bipartite_graph(15, 17), []
    problem = Problem.maxcut(graph)

    def rounded(relaxed):
        offered.append([int(share > 0.5) for share in relaxed])

    biqbin.solve(problem, heuristic=rounded, heuristics=False, root=True)
    graph.add_edges_from(itertools.combinations(range(9), 2))
    biqbin.solve(Problem.maxcut(graph), heuristic=rounded, heuristics=False, root=True)
    assert max(problem.evaluate(offered)) == 15 * 17


def test_statistics_tell_problems_apart_but_not_their_files(write):
    first = biqbin.solve(biqbin.read(path := write("3 2\n1 2 1\n2 3 2\n"))).statistics
    same = biqbin.maxcut(np.array([[0, 1, 0], [1, 0, 2], [0, 2, 0]])).statistics
    weights = random_weights(np.random.default_rng(0), 60, "unit", 0.5)
    result = biqbin.maxcut(weights, threads=2)
    other = result.statistics
    assert first["fingerprint"] == same["fingerprint"] != other["fingerprint"]
    assert (first["instance"], first["engine"], other["engine"]) == (str(path), "presolve", "dense")
    assert list(other["phases"]) == ["reading", "presolve", "bounds", "heuristics"]
    assert 0 < other["root_seconds"] <= sum(other["phases"].values()) <= result.seconds


def test_every_kind_of_problem_can_be_sent_to_another_process(write):
    graph = networkx.petersen_graph()
    ready = Problem.clique, Problem.colouring, Problem.bisection, Problem.independent_set
    text = "min\n t + a * b * c\nst\n t - 1.5 a >= 0\n t + c >= 1\nbounds\n f = 1\nbin\n a b c\nend"
    for problem in (
        *(pose(graph) for pose in ready),
        Problem.partition(graph, 3),
        Problem.max2sat([(3, [1, -2]), (None, [2])]),
        Problem.polynomial({(0, 1, 2): -0.5}),
        Problem.qap(np.eye(3), np.eye(3)),
        Problem.discrete([[1, 5, 9], [2, 1]]),
        random_constrained(np.random.default_rng(1), 6)[0],
        biqbin.read(write(text, "a.lp")),
    ):
        value = biqbin.solve(problem).objective
        assert biqbin.solve(pickle.loads(pickle.dumps(problem))).objective == value
