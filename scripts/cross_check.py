"""Solve seeded random problems with extreme numbers, constraints and settings, and compare the
value and every bound with brute force in exact fractions.

    python scripts/cross_check.py --count 100000 --seed 0
"""

from __future__ import annotations

import argparse
import logging
import os
import random
import tempfile
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import islice, product
from math import lcm, ulp
from typing import Any

import biqbin
from biqbin._cli.verify import verified
from biqbin._native.runtime import instruction_sets
from biqbin._problem.lowering import lower
from biqbin._problem.numbers import Number, exact
from biqbin._settings import FIELDS, flag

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
_FOLDER = tempfile.TemporaryDirectory()
REFUSALS = ("goes neither with", "33 digits", "exact penalty", "--engine")


def random_problem(r: random.Random) -> biqbin.Problem:
    n, number, density = r.randint(1, 9), r.choice(NUMBERS), r.random()

    def pairs(number: Callable[[random.Random], Number], share: float) -> Any:
        return {(i, j): number(r) for j in range(n) for i in range(j) if r.random() < share}

    edges, linear, kind = pairs(number, density), [number(r) for _ in range(n)], r.random()
    graph = [[edges.get((i, j), 0) for j in range(n)] for i in range(n)]
    if kind < 0.25:
        problem = biqbin.Problem.maxcut(graph)
    elif kind < 0.35:
        models = biqbin.Problem.independent_set, biqbin.Problem.clique, biqbin.Problem.vertex_cover
        problem = r.choice(models)(graph, linear)
    else:
        about: Any = {"sense": r.choice(("min", "max")), "spin": r.random() < 0.4, "size": n}
        problem = biqbin.Problem(edges, linear, float(number(r)), **about)
    planted = [r.choice((-1 if problem._basis == "spin" else 0, 1)) for _ in range(n)]
    for _ in range(r.choice((0, 0, 0, 1, 1, 2, 3))):
        number = r.choice([NUMBERS[0], r.choice(NUMBERS)])
        row, products = [number(r) * (r.random() < 0.8) for _ in range(n)], pairs(number, 0.2)
        products = products if r.random() < 0.2 else {}
        rhs: Any = sum(a * x for a, x in zip(row, planted, strict=True))
        rhs += sum(v * planted[i] * planted[j] for (i, j), v in products.items())
        rhs += number(r) * (r.random() < 0.2)
        problem.add_constraint(row, r.choice(("=", "<=", ">=")), rhs, quadratic=products)
    return problem


def random_settings(r: random.Random, problem: biqbin.Problem) -> dict[str, Any]:
    settings: dict[str, Any] = {"seed": r.randrange(99), "enumeration": r.choice((0, 0, 3, 22))}
    for name, entry in FIELDS.items():
        if entry.metadata["parse"] is flag and r.random() < (0.3 if entry.default else 0.05):
            settings[name] = not entry.default
        elif "|" in entry.metadata["shown"] and name != "solutions" and r.random() < 0.25:
            settings[name] = r.choice(entry.metadata["shown"].split("|"))
    if r.random() < 0.5 and settings.get("bound") != "ipm":
        plain = not (problem._constraints or problem._conflicts)
        settings["engine"] = r.choice(["linear", *["cycles", "elimination", "sparse"] * plain])
    settings["instruction_set"] = r.choice(instruction_sets())
    if settings.get("constraints") == "penalty":  # long numbers need many slack variables
        settings["time_limit"] = 0.5
    x = [r.randrange(2) for _ in range(problem.size)]
    for name, value in {
        "node_limit": r.randint(1, 3),
        "memory": 0.001,
        "solutions": r.choice([1, 2, 7, 40, "optimal"]),
        "gap": r.choice([0, 0.05, 0.5, 3]),
        "absolute_gap": r.choice([0, 1, 10]),
        "target": problem.evaluate(x),
        "known_value": problem.evaluate(x),
        "start": x if problem.is_feasible(x) else None,
    }.items():
        if r.random() < 0.1:
            settings[name] = value
    return settings


def best_values(problem: biqbin.Problem, most: int) -> list[Fraction]:
    """The objective is summed here. Feasibility is by the documented rule, in `is_feasible`."""
    first, second, numbers, constant, basis = problem._objective
    scale = lcm(*(exact(value).denominator for value in numbers))
    terms = list(zip(first, second, (int(exact(v) * scale) for v in numbers), strict=True))
    factors: dict[str, Callable[[int, int, bool], int]] = {
        "cut": lambda a, b, _: a ^ b,
        "binary": lambda a, b, _: a & b,
        "spin": lambda a, b, same: 2 * a - 1 if same else (2 * a - 1) * (2 * b - 1),
    }
    factor = factors[basis]
    values = [
        (sum(v * factor(x[i], x[j], i == j) for i, j, v in terms), x)
        for x in product((0, 1), repeat=problem.size)
    ]
    ranked = sorted(values, reverse=problem.sense == "max")
    wanted = (
        v for v, x in ranked if not (problem._is_cut and x[:1] == (1,)) and problem.is_feasible(x)
    )
    return [Fraction(v, scale) + exact(constant) for v in islice(wanted, most)]


def check_list(problem: biqbin.Problem, result: biqbin.Result) -> None:
    """Where coefficients are as they were meant, since noise breaks ties at random."""
    wanted, listed = result.settings["solutions"], [s["x"] for s in result.solutions]
    assert len(set(map(tuple, listed))) == len(listed) and all(map(problem.is_feasible, listed))
    if result.solutions_complete and result.gap == 0 and not lower(problem).change:
        values = best_values(problem, 2**problem.size if wanted == "optimal" else wanted)
        values = [v for v in values if v == values[0] or wanted != "optimal"]
        assert list(map(problem._objective.at, listed)) == values


def check(seed: int) -> str:
    """The status. Raises AssertionError if anything that was shown is false."""
    r = random.Random(seed)
    problem = random_problem(r)
    settings = random_settings(r, problem)
    if r.random() < 0.4 and not settings.get("solutions"):
        settings["proof"] = os.path.join(_FOLDER.name, "proof.h5")
    try:
        result = biqbin.solve(problem, **settings)
    except biqbin.InputError as error:
        assert any(reason in str(error) for reason in REFUSALS), error
        return "refused"
    if "proof" in settings:
        assert not result.message.startswith("cannot"), result.message
        proof = verified(problem, settings["proof"])
        assert (proof.bound is None) == (result.status == "infeasible")
        assert result.status != "optimal" or proof.bound == proof.value
    if settings.get("solutions"):
        check_list(problem, result)
    best, sign = next(iter(best_values(problem, 1)), None), 1 if problem.sense == "max" else -1
    limited = {"time_limit", "node_limit", "root", "heuristic_only"} & settings.keys()
    if result.status == "gap_limit":
        relative = exact(settings.get("gap", 0)) * abs(exact(result.objective or 0))
        assert exact(result.gap or 0) <= 2 * ulp(result.bound or 0) + max(
            relative, settings.get("absolute_gap", 0)
        ) * (1 + 1e-15)
    if result.status == "target":
        assert sign * (result.objective - settings["target"]) >= -ulp(settings["target"])
    limited |= {result.status} & {"gap_limit", "target"}
    assert limited or result.status in ("optimal", "infeasible", "precision_limit"), result
    if best is None:
        assert result.x is None and result.status != "optimal", result
        return result.status
    assert result.status != "infeasible", result
    for bound in (result.bound, result.root_bound, *(row[2] for row in result.history)):
        # A bound that has met the optimum is shown as the objective is: as the nearest float.
        assert bound is not None and (sign * exact(bound) >= sign * best or bound == float(best))
    if result.x is not None:
        assert problem.is_feasible(result.x) and problem.evaluate(result.x) == result.objective
    if result.status == "optimal":
        assert result.x is not None and result.gap is not None
        missed = abs(problem._objective.at(result.x) - best)
        noisy = any(len(repr(v)) > 15 and isinstance(v, float) for v in problem._objective.values)
        mass = sum(abs(exact(value)) for value in problem._objective.values)
        shown = 2 * exact(result.gap) + exact(ulp(result.objective or 0))  # both ends are floats
        assert missed == 0 or (noisy and missed <= min(shown, mass / 10**12))
    return result.status


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    options, statuses = parser.parse_args(), Counter[str]()
    logging.getLogger("biqbin").setLevel(logging.ERROR)
    for seed in range(options.seed, options.seed + options.count):
        try:
            statuses[check(seed)] += 1
        except Exception as error:
            statuses["WRONG"] += 1
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
    print(dict(statuses))
    raise SystemExit(statuses["WRONG"] > 0)


if __name__ == "__main__":
    main()
