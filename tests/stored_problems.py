"""The problems whose searches are in tests/stored/searches-*.tar.xz, as the releases posed them.

A checkpoint opens only if its problem still lowers to the same form, so there is one for each way
in which numbers are scaled and models are encoded. Never change an entry.
"""

import random
from itertools import combinations

from biqbin import Problem


def _pairs(r, n, number, share=1.0):
    return {pair: number() for pair in combinations(range(n), 2) if r.random() < share}


def _qubo(number):
    def make(r):
        return Problem(_pairs(r, 40, lambda: number(r)), [number(r) for _ in range(40)])

    return make


def _whole(r):
    return int(19 * r.random()) - 9


def _knapsack(r):
    problem = Problem(None, [40 + _whole(r) for _ in range(30)], sense="max")
    for _ in range(3):
        problem.add_constraint([30 + 2 * _whole(r) for _ in range(30)], "<=", 400)
    return problem


def _sparse_graph(r):
    return Problem.maxcut(_pairs(r, 130, lambda: _whole(r), 0.06))


def _integers(r):
    problem = Problem(_pairs(r, 8, lambda: r.random() - 0.5), bounds=(-3, 9))
    problem.add_constraint([r.random() for _ in range(8)], "<=", 7.25)
    return problem


def _soft_rows(r):
    problem = Problem(_pairs(r, 24, lambda: _whole(r)))
    products = _pairs(r, 24, lambda: 1, 0.02)
    problem.add_constraint(None, "=", 2, quadratic=products, weight=1.5, penalty="quadratic")
    problem.add_constraint([_whole(r) for _ in range(24)], "<=", -9, weight=2)
    return problem


def _cluster(r):
    return Problem.kcluster(_pairs(r, 36, lambda: 1, 0.5), 12)


# For each name, what makes the problem, and the settings that its search had.
PROBLEMS = {
    "floats": (_qubo(lambda r: r.random() - 0.5), {}),
    "noisy": (_qubo(lambda r: _whole(r) * 0.1 / 3), {}),
    "two-scales": (_qubo(lambda r: _whole(r) * 10 ** (40 * (r.random() < 0.5))), {}),
    "tails": (_qubo(lambda r: (r.random() - 0.5) * 10.0 ** (-25 * (r.random() < 0.1))), {}),
    "list": (_knapsack, {"solutions": 3}),
    "all-optima": (_qubo(lambda r: _whole(r) // 7), {"solutions": "optimal"}),
    "linear": (_knapsack, {}),
    "sparse": (_sparse_graph, {}),
    "integers": (_integers, {}),
    "soft": (_soft_rows, {}),
    "penalty": (_cluster, {"constraints": "penalty"}),
    "colouring": (lambda r: Problem.colouring(_pairs(r, 22, lambda: 1, 0.5)), {}),
    "partition": (lambda r: Problem.partition(_pairs(r, 16, lambda: _whole(r)), 3), {}),
}


def _polynomial(spin):
    def make(r):
        terms = {tuple(sorted(r.sample(range(14), 3 + k % 2))): _whole(r) for k in range(30)}
        return Problem.polynomial(terms, spin=spin)

    return make


def _tables(r):
    def costs():
        return [_whole(r) for _ in range(4)]

    pairwise = _pairs(r, 12, lambda: [costs() for _ in range(4)], 0.7)
    return Problem.discrete([costs() for _ in range(12)], pairwise)


def _assignment(r):
    return Problem.qap(*([[abs(_whole(r)) for _ in range(6)] for _ in range(6)] for _ in range(2)))


def _convex(bounds):
    def make(r):
        squares = _pairs(r, 4, lambda: _whole(r) // 4) | {(i, i): 9 for i in range(4)}
        return Problem(squares, [9 * _whole(r) for _ in range(4)], bounds=bounds)

    return make


def _indicators(r):
    problem = Problem(_pairs(r, 20, lambda: _whole(r)))
    for i in range(6):
        problem.add_constraint([r.random() for _ in range(20)], "<=", 4.5, when=(i, 1))
    return problem


def _split(r):
    problem = Problem(None, [_whole(r) for _ in range(16)])
    row = [int(90 * r.random()) for _ in range(16)]
    problem.add_constraint(row, "=", sum(row[::2]))
    return problem


def _thirds(r):
    problem = Problem(_pairs(r, 4, lambda: _whole(r)), bounds=(0, 40), sense="max")
    problem.add_constraint([1 / 3, 2 / 3, 0.1 * 3, 0.142857142857], "<=", 5)
    return problem


# These are in searches-4.tar.xz, beside some problems that are files.
PROBLEMS_4 = {
    "cubic": (_polynomial(False), {}),
    "spins": (_polynomial(True), {"engine": "buckets"}),
    "tables": (_tables, {"engine": "onehot"}),
    "table-list": (_tables, {"solutions": 4}),
    "assignment": (_assignment, {}),
    "clique": (lambda r: Problem.clique(_pairs(r, 60, lambda: 1, 0.7)), {"engine": "clique"}),
    "convex": (_convex((-20, 20)), {"engine": "convex"}),
    "open": (_convex((None, None)), {}),
    "indicators": (_indicators, {}),
    "subsets": (_split, {"engine": "subsets"}),
    "thirds": (_thirds, {}),
}


def problem_and_settings(name):
    make, settings = (PROBLEMS | PROBLEMS_4)[name]
    return make(random.Random(name)), settings
