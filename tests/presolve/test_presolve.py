"""Each rule, alone and with the others, keeps the optimum and maps back to an optimal solution."""

from collections import Counter

import networkx
import numpy as np
import pytest
import scipy.sparse
from generate import generate
from support import (
    all_points,
    assert_solves,
    cut_values,
    quadratic_values,
    random_constrained,
    random_graph,
    random_weights,
)

import biqbin
from biqbin import Problem
from biqbin._engines import registry
from biqbin._engines.registry import plugin
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.parity import with_parities
from biqbin._presolve.reduce import RULES, reduce
from biqbin._problem.lowering import lower

CUT_RULES = ["degree", "first order", "second order", "roof duality", "probing", "blocks"]
SET_RULES = ["domination", "folding", "roof duality", "probing", "blocks"]


def brute_force(form):
    instance = Instance(form)
    points = (bytes([0, *bits]) for bits in all_points(form.n - 1).tolist())
    scored = [(value, x) for x in points if (value := instance.value(x)) is not None]
    return max(scored, default=(None, None))


def check(problems, rules):
    used = Counter()
    for problem in problems:
        form = lower(problem).form
        optimum, reduction = brute_force(form)[0], reduce(form, Interrupt(), rules)
        solved = [brute_force(core.form) for core in reduction.cores]
        used.update(reduction.removed, blocks=len(solved) > 1)
        if optimum is None:
            assert (None, None) in solved
            continue
        assert reduction.offset + sum(value for value, _ in solved) == optimum
        assert Instance(form).value(reduction.lift([x for _, x in solved])) == optimum
        assert all(core.bound >= v for core, (v, _) in zip(reduction.cores, solved, strict=True))
    return used


def unconstrained(seed, kind):
    rng = np.random.default_rng(seed)
    for k in range(60):
        n = int(rng.integers(1, 11))
        weights = random_weights(rng, n, kind, rng.uniform(0.15, 0.9))
        linear = random_weights(rng, n + 1, kind, 1)[0, 1:]
        yield Problem(np.triu(weights), linear) if k % 2 else Problem.maxcut(weights)


def sets(seed):
    rng = np.random.default_rng(seed)
    for k in range(120):
        n = int(rng.integers(2, 12))
        model = Problem.independent_set if k % 2 else Problem.vertex_cover
        yield model(
            random_graph(rng, n, rng.uniform(0.1, 0.8)), rng.integers(0, 6, n) if k % 3 else None
        )


@pytest.mark.parametrize("rule", CUT_RULES)
@pytest.mark.parametrize("kind", ["mixed", "spread", "huge"])
def test_a_cut_rule_alone(rule, kind):
    assert check(unconstrained(1, kind), [rule])[rule] > 0


@pytest.mark.parametrize("rule", SET_RULES)
def test_a_set_rule_alone(rule):
    assert check(sets(2), [rule])[rule] > 0


@pytest.mark.parametrize("seed", range(6))
def test_rules_together(seed):
    rules = [
        rule
        for rule in RULES
        if seed == 0 or np.random.default_rng([seed, len(rule)]).random() < 0.7
    ]
    for kind in ("unit", "mixed", "two scales", "real"):
        assert check(unconstrained(seed, kind), rules)
    assert check(sets(seed), rules)


def test_constraints_keep_their_variables():
    rng, problems = np.random.default_rng(3), []
    for _ in range(150):
        n = int(rng.integers(3, 11))
        problem = Problem(np.triu(random_weights(rng, n, "mixed", 0.3)), rng.integers(-9, 9, n))
        for _ in range(rng.integers(1, 3)):
            terms = {int(i): int(rng.integers(-2, 4)) for i in rng.choice(n, 3)}
            problem.add_constraint(
                terms, str(rng.choice(["=", "<=", ">="])), int(rng.integers(0, 3))
            )
        problems.append(problem)
    assert check(problems, RULES)["substitution"] > 0
    used = check(problems, set(RULES) - {"substitution"})
    assert used["degree"] > 0 and used["blocks"] > 0


def tied_models(seed):
    """Rows fix and tie variables, outright and in chains, beside rows that are left over."""
    rng = np.random.default_rng(seed)
    for _ in range(300):
        n, spin = int(rng.integers(4, 11)), bool(rng.integers(2))
        problem = Problem(np.triu(random_weights(rng, n, "mixed", 0.5), 1), size=n, spin=spin)
        hidden = rng.choice([-1 if spin else 0, 1], n).tolist()
        for length in rng.choice([1, 2, 2, 2, 3, 4], rng.integers(1, 7)):
            own = rng.permutation(n)[:length].tolist()
            terms = {(i,): int(rng.choice([-3, -1, 1, 1, 2])) for i in own}
            terms |= {tuple(own[:2]): 1} if length > 1 and rng.random() < 0.3 else {}
            side = sum(a * np.prod([hidden[i] for i in key]).item() for key, a in terms.items())
            relation = str(rng.choice(["=", "<=", ">="]))
            problem.add_constraint(terms, relation, side + (rng.random() < 0.05))
        yield problem


@pytest.mark.parametrize("rounds", [1, 30])
@pytest.mark.parametrize("rules", [["substitution"], RULES])
def test_substitution(rules, rounds, monkeypatch):
    monkeypatch.setattr("biqbin._presolve.normal_form.MOST_ROUNDS", rounds)
    assert check(tied_models(1), rules)["substitution"] > 300


def test_an_equality_that_holds_several_scales_is_split():
    rng, problems = np.random.default_rng(7), []
    for _ in range(200):
        problem = Problem(np.triu(random_weights(rng, 9, "mixed", 0.5)))
        row = rng.integers(-3, 4, 9) * np.repeat([1, *rng.choice([4, 7, 10**4, 10**9], 2)], 3)
        problem.add_constraint(row, "=", int(row @ rng.integers(0, 2, 9) + (rng.random() < 0.2)))
        problems.append(problem)
    check(problems, ["substitution"])
    problem = Problem(size=8)
    problem.add_constraint([10**9, 10**9, -(10**9), -(10**9), 1, 2, 3, 2], "=", 4)
    (core,) = reduce(lower(problem).form, Interrupt(), ["substitution"]).cores
    assert core.form.rows.lengths == [4, 4]


def test_rows_that_repeat_or_always_hold_are_dropped():
    problem = Problem(size=6)
    for _ in range(3):
        problem.add_constraint([1, 2, 3, 4, 5, 6], "<=", 9)
    problem.add_constraint([1, 2, 3, 4, 5, 6], "=", 9)
    problem.add_constraint([1, 2, 3, 4, 6, 5], "<=", 9)
    problem.add_constraint([1, 1, 1, 1, 1, 1], "<=", 6)
    (core,) = reduce(lower(problem).form, Interrupt(), ["substitution"]).cores
    assert len(core.form.rows) == 3


def test_pinned_and_tied_spins_leave_no_constraints():
    bonds = np.triu(random_weights(np.random.default_rng(2), 30, "mixed", 1), 1)
    problem = Problem(bonds, spin=True)
    problem.add_constraint({0: 1}, "=", 1)
    problem.add_constraint({3: 1, 9: 1}, "=", 0)
    problem.add_constraint({(4, 9): 1}, "=", 1)
    problem.add_constraint({0: 2, 5: 1}, "<=", 1)
    (core,) = reduce(lower(problem).form, Interrupt(), ["substitution", "degree"]).cores
    assert core.form.n == 27 and not core.form.constrained


def disguised_sets(seed):
    """Penalty QUBOs of independent sets, as cuts with the anchor anywhere, and switched."""
    rng = np.random.default_rng(seed)
    for k in range(100):
        n = int(rng.integers(5, 11))
        penalties = -9 * np.triu(rng.random((n, n)) < 0.5, 1)
        form = lower(Problem(penalties, rng.integers(1, 9, n), sense="max")).form
        order = rng.permutation(n + 1) if k % 2 else np.arange(n + 1)
        signs, weights = rng.choice([-1, 1], n + 1), np.zeros((n + 1, n + 1), int)
        for a, b, weight in zip(*form.edges, strict=True):
            weights[order[a], order[b]] += weight * signs[a] * signs[b]
        yield Problem.maxcut(weights + weights.T)


@pytest.mark.parametrize("rules", [["penalties"], RULES])
def test_penalties_become_conflicts(rules, monkeypatch):
    monkeypatch.setattr("biqbin._presolve.reduce._SET_SHARE", 0)
    check(disguised_sets(1), rules)
    forms = (lower(problem).form for problem in disguised_sets(1))
    cores = (reduce(form, Interrupt(), ["penalties"]).cores[0] for form in forms)
    assert sum(bool(core.form.conflicts) for core in cores) > 50


def test_presolve_alone_gives_an_equivalent_problem():
    rng = np.random.default_rng(4)
    problems = [*unconstrained(5, "mixed"), *(random_constrained(rng, 8)[0] for _ in range(30))]
    for problem in [*problems, *list(sets(6))[:30]]:
        presolved, expected = biqbin.presolve(problem), biqbin.solve(problem, presolve=False)
        rest = biqbin.solve(presolved.problem)
        assert (rest.status, rest.objective) == (expected.status, expected.objective)
        if rest.x is not None:
            x = presolved.restore(rest.x)
            assert problem.is_feasible(x) and problem.evaluate(x) == expected.objective
            sign = 1 if problem.sense == "max" else -1
            assert sign * presolved.bound >= sign * expected.objective


def test_blocks_are_solved_one_by_one_under_one_bound():
    rng = np.random.default_rng(7)
    parts = [random_weights(rng, 13, "unit", 0.9) for _ in range(4)]
    weights = np.zeros((50, 50), int)
    for start, part in zip((0, 12, 24, 37), parts, strict=True):
        weights[start : start + 13, start : start + 13] += part
    optimum = sum(cut_values(part).max() for part in parts)
    assert assert_solves(Problem.maxcut(weights), [optimum]).nodes == 4
    stopped = biqbin.maxcut(weights, node_limit=2)
    assert stopped.status == "node_limit"
    assert stopped.objective <= optimum < stopped.bound


def test_a_noisy_image_needs_no_search():
    def picture(side):
        line = scipy.sparse.eye(side, k=1, dtype=int)
        fields = np.random.default_rng(1).integers(-150, 150, side * side)
        return -50 * scipy.sparse.kronsum(line, line), fields

    (pairs, fields), spins = picture(4), 2 * all_points(16) - 1
    energies = spins @ fields + quadratic_values(pairs.toarray(), spins)
    assert biqbin.solve(Problem(pairs, fields, spin=True)).objective == energies.min()
    result = biqbin.solve(Problem(*picture(96), spin=True))
    assert (result.status, result.nodes) == ("optimal", 0)


def test_cover_of_a_large_bipartite_graph_is_its_matching():
    graph = networkx.bipartite.gnmk_random_graph(3000, 3000, 12000, seed=1)
    matching = networkx.bipartite.hopcroft_karp_matching(graph, range(3000))
    assert assert_solves(Problem.vertex_cover(graph), [len(matching) // 2]).nodes == 0


def test_a_core_past_the_dense_limit_gets_a_solution_a_bound_and_a_reason(monkeypatch):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(generate("t3g", 4, 0)[1])
    optimum = biqbin.maxcut(graph).objective
    monkeypatch.setattr(
        registry, "plugin", lambda name: plugin(name)._replace(most_vertices=lambda _: 30)
    )
    result = biqbin.maxcut(graph, engine="dense")
    assert (result.status, result.nodes) == ("root_only", 0)
    assert 0.9 * optimum < result.objective <= optimum < result.bound
    assert "a core of 60 vertices" in result.message
    assert "dense limit" in result.message


def test_parity_keeps_the_solutions_and_decides_variables():
    rng, decided = np.random.default_rng(22), 0
    for _ in range(300):
        problem, planted = biqbin.Problem(size=8), rng.integers(0, 2, 8)
        for _ in range(rng.integers(1, 5)):
            row = rng.integers(-3, 4, 8) * 2 ** rng.integers(0, 4, 8)
            problem.add_constraint(row, "=", int(row @ planted + (rng.random() < 0.2)))
        form = lower(problem).form
        before, after = Instance(form), Instance(with_parities(form))
        decided += after.row_count > before.row_count
        for point in all_points(8).tolist():
            assert before.value(bytes([0, *point])) == after.value(bytes([0, *point]))
    assert decided > 100


def test_an_odd_ring_of_sums_of_words_is_infeasible_by_parity():
    problem = biqbin.Problem(size=9 * 30)
    for i in range(9):
        words = {30 * w + k: 2**k for w in (i, (i + 1) % 9) for k in range(30)}
        problem.add_constraint(words, "=", 10**9 + (i == 0))
    assert assert_solves(problem, []).nodes <= 1


def test_the_struction_keeps_the_optimum_and_finds_its_way_back():
    rng, removed = np.random.default_rng(21), 0
    for _ in range(300):
        n = int(rng.integers(8, 40))
        graph = random_graph(rng, n, rng.uniform(3, 7) / n)
        weights = rng.integers(1, rng.choice([2, 4, 50]), n).tolist()
        problem = biqbin.Problem.independent_set(graph, weights)
        form = lower(problem).form
        removed += reduce(form, Interrupt(lambda: False), ("struction",)).removed.get(
            "struction", 0
        )
        assert_solves(problem, [biqbin.solve(problem, presolve=False, engine="dense").objective])
    assert removed > 1000
