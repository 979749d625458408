"""Write a seeded random constrained model as an LP file, of the kinds that users bring."""

from __future__ import annotations

import argparse
import math
import random
from collections.abc import Callable, Iterable
from itertools import combinations, permutations, product
from operator import mul

from biqbin import Problem
from biqbin._formats.models.lp_writer import write

Random = random.Random


def _row(size: int, terms: Iterable[tuple[int, float]]) -> list[float]:
    row: list[float] = [0] * size
    for index, value in terms:
        row[index] += value
    return row


def _ones(size: int, indices: Iterable[int]) -> list[float]:
    return _row(size, ((index, 1) for index in indices))


def _permutation(problem: Problem, n: int) -> Problem:
    for k in range(n):
        problem.add_constraint(_ones(n * n, range(k * n, k * n + n)), "=", 1)
        problem.add_constraint(_ones(n * n, range(k, n * n, n)), "=", 1)
    return problem


def knapsack(n: int, rng: Random, rows: int = 1, density: float = 0) -> Problem:
    pairs = {
        pair: rng.randint(1, 100) for pair in combinations(range(n), 2) if rng.random() < density
    }
    problem = Problem(pairs, [rng.randint(1, 100) for _ in range(n)], sense="max", size=n)
    for _ in range(rows):
        weights = [rng.randint(1, 50) for _ in range(n)]
        problem.add_constraint(weights, "<=", int(sum(weights) * rng.uniform(0.3, 0.5)))
    return problem


def bin_packing(items: int, rng: Random) -> Problem:
    bins = items // 2
    size, weights = bins * (items + 1), [rng.randint(20, 55) for _ in range(items)]
    problem = Problem({}, _ones(size, range(items * bins, size)), size=size)
    for i in range(items):
        problem.add_constraint(_ones(size, range(i * bins, (i + 1) * bins)), "=", 1)
    for b in range(bins):
        load = [(i * bins + b, weight) for i, weight in enumerate(weights)]
        problem.add_constraint(_row(size, [*load, (items * bins + b, -100)]), "<=", 0)
    return problem


def unit_commitment(periods: int, rng: Random, units: int = 6) -> Problem:
    """Units are on or off. Starting one costs extra, and it then stays on for two periods."""
    size, power = units * periods, [rng.randint(40, 200) for _ in range(units)]
    running = [round(p * rng.uniform(0.8, 1.4)) for p in power]
    starting = [rng.randint(20, 150) for _ in power]
    costs = [running[u] + starting[u] for _ in range(periods) for u in range(units)]
    saved = {(k - units, k): -starting[k % units] for k in range(units, size)}
    problem = Problem(saved, costs, size=size)
    for t in range(periods):
        demand = int(sum(power) * (0.5 + 0.2 * math.sin(t / 2) + rng.uniform(-0.1, 0.1)))
        problem.add_constraint(_row(size, enumerate(power, t * units)), ">=", demand)
    for k in range(units, size - units):
        problem.add_constraint(_row(size, [(k, 1), (k - units, -1), (k + units, -1)]), "<=", 0)
    return problem


def portfolio(n: int, rng: Random) -> Problem:
    """Risk from five factors, less return; a fixed number of assets, within a budget."""
    loadings = [[rng.gauss(0.3, 1) for _ in range(5)] for _ in range(n)]
    risk = [[round(10 * sum(map(mul, a, b))) for a in loadings] for b in loadings]
    problem = Problem(risk, [rng.randint(5, 40) - rng.randint(50, 300) for _ in range(n)])
    problem.add_constraint([1] * n, "=", 2 * n // 15)
    problem.add_constraint([rng.randint(10, 100) for _ in range(n)], "<=", 45 * (2 * n // 15))
    return problem


def set_cover(n: int, rng: Random) -> Problem:
    problem = Problem({}, [rng.randint(1, 20) for _ in range(n)], size=n)
    for _ in range(n):
        problem.add_constraint(_ones(n, rng.sample(range(n), max(3, n // 20))), ">=", 1)
    return problem


def assignment(n: int, rng: Random) -> Problem:
    return _permutation(Problem({}, [rng.randint(1, 100) for _ in range(n * n)], size=n * n), n)


def _distances(n: int, rng: Random) -> list[list[int]]:
    points = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(n)]
    return [[round(math.dist(p, q)) for p in points] for q in points]


def quadratic_assignment(n: int, rng: Random) -> Problem:
    distance = _distances(n, rng)
    flows = {pair: rng.randint(1, 9) for pair in combinations(range(n), 2) if rng.random() < 0.6}
    costs = {
        (i * n + a, j * n + b): flow * distance[a][b]
        for ((i, j), flow), (a, b) in product(flows.items(), permutations(range(n), 2))
    }
    return _permutation(Problem(costs, size=n * n), n)


def tour(n: int, rng: Random) -> Problem:
    """City i is visited at time t."""
    distance = _distances(n, rng)
    costs = {
        (i * n + t, j * n + (t + 1) % n): distance[i][j]
        for t, (i, j) in product(range(n), permutations(range(n), 2))
    }
    problem = _permutation(Problem(costs, size=n * n), n)
    problem.add_constraint(_ones(n * n, [0]), "=", 1)
    return problem


def scheduling(jobs: int, rng: Random) -> Problem:
    """Weighted tardiness on one machine, with a variable for each job and start."""
    lengths = [rng.randint(1, 5) for _ in range(jobs)]
    end = sum(lengths)
    starts = [(j, t) for j in range(jobs) for t in range(end - lengths[j] + 1)]
    due = [(rng.randint(1, end * 2 // 3), rng.randint(1, 9)) for _ in range(jobs)]
    size = len(starts)
    late = [due[j][1] * max(0, t + lengths[j] - due[j][0]) for j, t in starts]
    problem = Problem({}, late, size=size)
    for job in range(jobs):
        problem.add_constraint([int(j == job) for j, _ in starts], "=", 1)
    for now in range(end):
        problem.add_constraint([int(t <= now < t + lengths[j]) for j, t in starts], "<=", 1)
    return problem


def layers(count: int, rng: Random, spins: int = 50) -> Problem:
    """Dense spin glasses, of which each spin has a weak bond to its place in the next layer."""
    couplings = {
        (first + a, first + b): round(100 * rng.gauss(0, 1))
        for first in range(0, count * spins, spins)
        for a, b in combinations(range(spins), 2)
    }
    couplings |= {(v, v + spins): rng.randint(-5, 5) for v in range((count - 1) * spins)}
    return Problem(couplings, spin=True)


def periods(count: int, rng: Random, items: int = 30) -> Problem:
    """Each period has a quadratic knapsack, and each change between two periods has a cost."""
    size, starts = count * items, range(0, count * items, items)
    profits = {
        (first + a, first + b): rng.randint(-50, 100)
        for first in starts
        for a, b in combinations(range(items), 2)
    }
    linear = [rng.randint(1, 100) for _ in range(size)]
    for v in range(size - items):
        profits[v, v + items] = 2 * (cost := rng.randint(5, 30))
        linear[v] -= cost
        linear[v + items] -= cost
    problem = Problem(profits, linear, sense="max", size=size)
    for first in starts:
        loads = [(first + i, rng.randint(1, 50)) for i in range(items)]
        problem.add_constraint(_row(size, loads), "<=", sum(load for _, load in loads) // 3)
    return problem


def quadratic_multi_knapsack(items: int, rng: Random, sacks: int = 5) -> Problem:
    """Each item goes into one knapsack at most, and pairs in one knapsack earn a profit."""
    size, starts = items * sacks, range(0, items * sacks, items)
    weights = [rng.randint(1, 50) for _ in range(items)]
    pairs = {p: rng.randint(1, 100) for p in combinations(range(items), 2) if rng.random() < 0.75}
    profits = {(first + a, first + b): p for first in starts for (a, b), p in pairs.items()}
    linear = [rng.randint(1, 100) for _ in range(items)] * sacks
    problem = Problem(profits, linear, sense="max", size=size)
    for first in starts:
        loads = _row(size, enumerate(weights, first))
        problem.add_constraint(loads, "<=", int(0.8 * sum(weights) / sacks))
    for i in range(items):
        problem.add_constraint(_ones(size, range(i, size, items)), "<=", 1)
    return problem


FAMILIES: dict[str, Callable[[int, Random], Problem]] = {
    "knapsack": knapsack,
    "multi-knapsack": lambda n, rng: knapsack(n, rng, rows=5),
    "quadratic-knapsack": lambda n, rng: knapsack(n, rng, density=0.25),
    "bin-packing": bin_packing,
    "unit-commitment": unit_commitment,
    "portfolio": portfolio,
    "set-cover": set_cover,
    "assignment": assignment,
    "qap": quadratic_assignment,
    "tsp": tour,
    "scheduling": scheduling,
    "layers": layers,
    "periods": periods,
    "quadratic-multi-knapsack": quadratic_multi_knapsack,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument(
        "size", type=int, help="items, periods, assets, columns, cities, jobs or layers"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.size < 4:
        parser.error("the size must be at least 4")
    print(*write(FAMILIES[options.family](options.size, Random(options.seed))), sep="\n")


if __name__ == "__main__":
    main()
