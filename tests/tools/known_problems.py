"""Seeded random problems whose best values are known by other means than the solver.

Small ones are enumerated in exact fractions. Those of 30 to 60 variables are either banded, for
dynamic programming, or linear, for HiGHS. Each objective is summed here, from its own terms.
Others are read from the files that the package `oracle` draws.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from oracle import model_files, table_files

import biqbin
from biqbin import Problem
from biqbin._problem.numbers import Number, exact

Point = Sequence[int]
Pairs = dict[tuple[int, int], Any]

NUMBERS: list[Callable[[random.Random], Number]] = [
    lambda r: r.randint(-9, 9),
    lambda r: r.choice((-1, 1)),
    lambda r: r.randint(-(10**18), 10**18),
    lambda r: r.randint(-9, 9) * 10 ** r.randint(0, 30),
    lambda r: r.randint(-9, 9) * 10 ** r.choice((0, 40, 200)),
    lambda r: r.randint(-9, 9) * 10**36 + r.choice((0, 0, 0, 1)),
    lambda r: r.randint(-9, 9) * 10**25 + r.randint(-9, 9),
    lambda r: r.gauss(0, 1),
    lambda r: r.gauss(0, 1) * 10.0 ** r.randint(-20, 5),
    lambda r: r.randint(-9, 9) * 0.1,
    lambda r: r.randint(-9, 9) / 3,
    lambda r: float(f"{r.randint(-9, 9) / 7:.12g}"),
    lambda r: r.choice((-1, 1)) * (1 + r.randint(0, 3) * 1e-13),
    lambda r: r.randint(-9, 9) * r.choice((1e-250, 1e34, 1.0)),
    lambda r: Fraction(r.randint(-9, 9), r.randint(1, 9)),
]

# LP and MPS files can hold the most, so they are drawn most often.
FILE_ENDINGS = (*["lp", "mps"] * 5, *model_files.FORMATS, *table_files.FORMATS)


class Known(NamedTuple):
    problem: Problem
    value: Callable[[Point], Fraction]
    best: Callable[[int], list[Fraction]]  # gives so many best values, with their repeats
    point: list[Any] | None  # it is often feasible, and may serve as a start or a target
    noise: Fraction = Fraction(0)  # denoising may cost so much of the optimum
    blur: Fraction = Fraction(0)  # a file's rounded numbers leave each value in doubt by so much


def _sum(pairs: Pairs, linear: Sequence[Any], constant: Any = 0) -> Callable[[Point], Fraction]:
    products = [(i, j, exact(v)) for (i, j), v in pairs.items() if v]
    singles = [(i, exact(v)) for i, v in enumerate(linear) if v]

    def value(x: Point) -> Fraction:
        terms = [v * k for i, j, v in products if (k := x[i] * x[j])]
        return sum([*terms, *(v * x[i] for i, v in singles if x[i])], exact(constant))

    return value


def _enumerated(
    problem: Problem, value: Callable[[Point], Fraction], ranges: list[tuple[int, int]]
) -> Callable[[int], list[Fraction]]:
    """Feasibility is by the documented rule, in `is_feasible`."""

    @cache
    def ranked() -> list[Fraction]:
        points = product(*(range(low, high + 1) for low, high in ranges))
        once = (x for x in points if not (problem._is_cut and x[0]))
        return sorted(map(value, filter(problem.is_feasible, once)), reverse=problem.sense == "max")

    return lambda most: ranked()[:most]


def small(r: random.Random) -> Known:
    """Extreme numbers, in every basis, with integers and with hard and soft constraints."""
    kind, number, density = r.random(), r.choice(NUMBERS), r.random()
    n, sense = r.randint(1, 4 if kind > 0.8 else 8), r.choice(("min", "max"))

    def pairs(number: Callable[[random.Random], Number], share: float) -> Pairs:
        ends = ((i, j) for j in range(n) for i in range(j + (kind > 0.8)))
        return {pair: number(r) for pair in ends if r.random() < share}

    edges, linear, constant = (
        pairs(number, density),
        [number(r) for _ in range(n)],
        float(number(r)),
    )
    graph = [[edges.get((i, j), 0) for j in range(n)] for i in range(n)]
    ranges, spin, objective = [(0, 1)] * n, 0.6 < kind <= 0.8, _sum(edges, linear, constant)
    if kind < 0.2:
        problem, cut = Problem.maxcut(graph), _sum(edges, ())
        total = cut([1] * n)

        def objective(x: Point) -> Fraction:
            return (total - cut([2 * side - 1 for side in x])) / 2

    elif kind < 0.3:
        model = r.choice((Problem.independent_set, Problem.clique, Problem.vertex_cover))
        problem, objective = model(graph, linear), _sum({}, linear)
    elif kind <= 0.8:
        problem = Problem(edges, linear, constant, sense=sense, spin=spin, size=n)
    else:
        ranges = [(low := r.randint(-3, 2), low + r.randint(0, 4)) for _ in range(n)]
        problem = Problem(edges, linear, constant, sense=sense, size=n, bounds=ranges)

    def own(x: Point) -> Point:
        return [2 * side - 1 for side in x] if spin else x

    point, soft = [r.randint(*limits) for limits in ranges], []
    for _ in range(r.choice((0, 0, 0, 1, 1, 2, 3))):
        is_soft = r.random() < 0.25
        some = r.choice([NUMBERS[0], NUMBERS[0] if is_soft else r.choice(NUMBERS)])
        row = [some(r) * (r.random() < 0.8) for _ in range(n)]
        products, y = pairs(some, 0.2) if r.random() < 0.2 else {}, own(point)
        rhs: Any = sum(a * v for a, v in zip(row, y, strict=True))
        rhs += sum(v * y[i] * y[j] for (i, j), v in products.items()) + some(r) * (r.random() < 0.2)
        relation, penalty = r.choice(("=", "<=", ">=")), r.choice(("linear", "quadratic"))
        weight = r.choice((1, 3, 0.25)) if is_soft else None
        problem.add_constraint(
            row, relation, rhs, quadratic=products, weight=weight, penalty=penalty
        )
        if weight:
            soft.append((_sum(products, row, -rhs), relation, exact(weight), penalty))

    def value(x: Point) -> Fraction:
        total, sign = objective(own(x)), 1 if problem.sense == "min" else -1
        for excess, relation, weight, penalty in soft:
            over = excess(own(x))
            miss = max(over * (relation != ">="), -over * (relation != "<="))
            total += sign * weight * miss ** (1 + (penalty == "quadratic"))
        return total

    numbers = [*edges.values(), *linear]
    is_noisy = any(isinstance(v, float) and len(repr(v)) > 15 for v in numbers)
    noise = is_noisy * sum(abs(exact(v)) for v in numbers) / Fraction(10**12)
    return Known(problem, value, _enumerated(problem, value, ranges), point, noise)


def banded(r: random.Random) -> Known:
    """A renumbered band of products, perhaps with a limit on the number of ones."""
    n, width, top = r.randint(30, 60), r.randint(2, 5), r.choice((1, 9, 1000))
    band = {(i, j): r.randint(-top, top) for j in range(n) for i in range(max(j - width, 0), j)}
    linear, name = [r.randint(-top, top) for _ in range(n)], r.sample(range(n), n)
    products = {(name[i], name[j]): v for (i, j), v in band.items()}
    singles = [v for _, v in sorted(zip(name, linear, strict=True))]
    problem, most = Problem(products, singles), r.choice((None, None, r.randint(2, 8)))
    if most:
        problem.add_constraint([1] * n, "<=", most)

    def best(count: int) -> list[Fraction]:
        """A state is the last few variables, as bits, and the number of ones so far."""
        table = {(0, 0): [0]}
        for j in range(n):
            weights = [band.get((j - 1 - k, j), 0) for k in range(width)]
            following = defaultdict[tuple[int, int], list[int]](list)
            for (bits, ones), values in table.items():
                gain = linear[j] + sum(w for k, w in enumerate(weights) if bits >> k & 1)
                following[2 * bits % 2**width, ones] += values
                if most is None or ones < most:
                    state = (2 * bits + 1) % 2**width, ones + bool(most)
                    following[state] += (value + gain for value in values)
            table = {state: sorted(values)[:count] for state, values in following.items()}
        return list(map(Fraction, sorted(v for values in table.values() for v in values)[:count]))

    return Known(problem, _sum(products, singles), best, [0] * n)


def knapsacks(r: random.Random) -> Known:
    """Up to three capacities and a few conflicts. HiGHS lists solutions by excluding each."""
    import numpy as np
    from scipy.optimize import milp

    n = r.randint(30, 45)
    rows = [[r.randint(10, 60) for _ in range(n)] for _ in range(r.randint(1, 3))]
    profits = [sum(column) // len(rows) + r.randint(0, 40) for column in zip(*rows, strict=True)]
    limits = [sum(row) // r.randint(2, 5) for row in rows]
    for pair in (r.sample(range(n), 2) for _ in range(r.randrange(6))):
        rows.append([int(i in pair) for i in range(n)])
        limits.append(1)
    problem, value = Problem(None, profits, sense="max"), _sum({}, profits)
    for row, limit in zip(rows, limits, strict=True):
        problem.add_constraint(row, "<=", limit)
    values: list[Fraction] = []

    def best(count: int) -> list[Fraction]:
        while len(values) < count:
            about = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
            found = milp(-np.array(profits), constraints=(rows, -np.inf, limits), **about)
            x = found.x.round().astype(int).tolist()
            values.append(value(x))
            rows.append([2 * bit - 1 for bit in x])
            limits.append(sum(x) - 1)
        return values[:count]

    return Known(problem, value, best, [0] * n)


def from_file(r: random.Random, ending: str, folder: str) -> Known:
    """The oracle decides what is feasible, and checks the values of continuous variables too."""
    draw = table_files.FORMATS.get(ending)
    drawn = draw(r) if draw else model_files.draw_model(r, ending)
    for name, content in drawn.files.items():
        Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
    path = Path(folder, next(iter(drawn.files)))
    problem = biqbin.read(path, "qaplib" if ending == "qaplib" else None)
    assert problem.sense == drawn.sense
    keys = range(problem.size) if draw else problem.names or range(problem.size)

    def value(x: Point) -> Fraction:
        found = drawn.value(dict(zip(keys, x, strict=True)))
        assert found is not None, f"{x} is infeasible"
        return found

    points = [
        [x[key] for key in problem.names] if keys is problem.names else [*x.values()]
        for x in drawn.points
    ]
    ranked = sorted(map(value, points), reverse=drawn.sense == "max")
    point = [int(v) if v % 1 == 0 else float(v) for v in r.choice(points)] if points else None
    return Known(problem, value, lambda most: ranked[:most], point, 2 * drawn.blur, drawn.blur)
