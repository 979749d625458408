"""Rewrite problems in ways that keep their optima, and compare the answers and the times.

    python scripts/rewrite.py model.lp graph.txt
    python scripts/rewrite.py brock200_2.clq --problem clique --ways penalties spins

Each way starts from the problem in bits, with whole coefficients. It is SLOW if it takes more than
three times as long as the original and a second more, and WRONG if its result contradicts that.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import starmap
from typing import NamedTuple

import biqbin
from biqbin import Problem
from biqbin._problem.encoding import encoded
from biqbin._problem.form import Edges
from biqbin._problem.lowering import lower, raise_edges

FACTOR, EXTRA_SECONDS = 3, 1
# This upper bound stands for none.
WIDE = 10**9

# A key is the sorted variables of a term, so () is the constant.
Polynomial = dict[tuple[int, ...], int]


class Row(NamedTuple):
    """The polynomial is at least 0, or is 0."""

    left: Polynomial
    equal: bool

    @property
    def is_linear(self) -> bool:
        return all(len(key) < 2 for key in self.left)


@dataclass(frozen=True)
class Model:
    """The objective is maximised. Its optimum is the first model's times the scale."""

    size: int
    objective: Polynomial
    rows: list[Row]
    optimum: list[int]
    scale: int = 1
    spin: bool = False
    # These variables are integers from 0 to so much.
    tops: dict[int, int] = field(default_factory=dict)

    def problem(self) -> Problem:
        bounds = [(0, self.tops.get(i, 1)) for i in range(self.size)] if self.tops else None
        terms = _by_degree(self.objective)
        problem = Problem(*terms, sense="max", size=self.size, spin=self.spin, bounds=bounds)
        for left, equal in self.rows:
            quadratic, linear, constant = _by_degree(left)
            problem.add_constraint(linear, "=" if equal else ">=", -constant, quadratic=quadratic)
        return problem

    def substituted(self, forms: Callable[[int], Polynomial], factor: int = 1) -> Model:
        """Each variable becomes a linear form over the factor. All is multiplied by its square."""

        def within(polynomial: Polynomial) -> Polynomial:
            padded = ([*map(forms, key), {(): factor}, {(): factor}][:2] for key in polynomial)
            return _total(zip(starmap(_product, padded), polynomial.values(), strict=True))

        rows = [Row(within(left), equal) for left, equal in self.rows]
        scale = self.scale * factor**2
        return replace(self, objective=within(self.objective), rows=rows, scale=scale)


def _by_degree(terms: Polynomial) -> tuple[Polynomial | None, dict[int, int], int]:
    linear = {key[0]: a for key, a in terms.items() if len(key) == 1}
    return {key: a for key, a in terms.items() if len(key) == 2} or None, linear, terms.get((), 0)


def _total(parts: Iterable[tuple[Polynomial, int]]) -> Polynomial:
    total: defaultdict[tuple[int, ...], int] = defaultdict(int)
    for polynomial, factor in parts:
        for key, a in polynomial.items():
            total[key] += factor * a
    return {key: a for key, a in total.items() if a}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    """The square of a bit is that bit."""
    return _total(
        ({tuple(sorted({*p, *q})): a}, b) for p, a in left.items() for q, b in right.items()
    )


def _row(left: Polynomial, equal: bool) -> Row:
    divisor = math.gcd(*left.values()) or 1
    return Row({key: a // divisor for key, a in left.items()}, equal)


def model_of(problem: Problem, x: list[int]) -> Model:
    """`x` is an optimal solution."""

    def polynomial(edges: Edges, constant: int) -> Polynomial:
        terms = raise_edges(edges, Fraction(1))
        return _total(
            [({(): constant}, 1), *(({tuple(sorted({i, j})): 1}, int(a)) for i, j, a in terms)]
        )

    encoding = encoded(problem, 1)
    lowered = lower(encoding.problem, anchored=True)
    form, sides = lowered.form, lowered.encode(encoding.encode(problem._solution(x)))
    rows = [_row(polynomial(edges, constant), equal) for edges, constant, equal in form.rows]
    literals = [{(): p & 1, (p // 2 - 1,): 1 - 2 * (p & 1)} for p in form.conflicts]
    pairs = zip(literals[0::2], literals[1::2], strict=True)
    rows += (Row(_total([({(): 1}, 1), (p, -1), (q, -1)]), False) for p, q in pairs)
    return Model(form.n - 1, polynomial(form.edges, 0), rows, list(sides[1:]))


def renumbered(model: Model, rng: random.Random) -> Model:
    number = rng.sample(range(model.size), model.size)
    rows = rng.sample(model.rows, len(model.rows))
    return replace(model, rows=rows).substituted(lambda i: {(number[i],): 1})


def complemented(model: Model, rng: random.Random) -> Model:
    turned = [rng.randrange(2) for _ in range(model.size)]
    return model.substituted(lambda i: {(): turned[i], (i,): 1 - 2 * turned[i]})


def scaled(model: Model, rng: random.Random) -> Model:
    rows = [Row(_total([(left, rng.randint(1, 10**6))]), equal) for left, equal in model.rows]
    return replace(model, objective=_total([(model.objective, 10**7)]), rows=rows, scale=10**7)


def pinned(model: Model, rng: random.Random) -> Model:
    i = rng.randrange(model.size)
    return replace(model, rows=[*model.rows, Row({(i,): 1, (): -model.optimum[i]}, True)])


def repeated(model: Model, rng: random.Random) -> Model | None:
    again = rng.sample(model.rows, (len(model.rows) + 1) // 2)
    return replace(model, rows=[*model.rows, *again]) if again else None


def penalties(model: Model, _: random.Random) -> Model | None:
    """Linear equalities become squares, and conflicts become products."""
    weight, parts, rows = sum(map(abs, model.objective.values())) + 1, [(model.objective, 1)], []
    for row in model.rows:
        left, sizes = row.left, [abs(a) for key, a in row.left.items() if key]
        is_conflict = (
            sizes == [1, 1] and sum(a for key, a in left.items() if a < 0 or not key) == -1
        )
        if row.is_linear and row.equal:
            parts.append((_product(left, left), -weight))
        elif row.is_linear and is_conflict:  # Its left side is -1, 0 or 1.
            parts.append((_product(left, _total([(left, 1), ({(): 1}, -1)])), -weight))
        else:
            rows.append(row)
    return replace(model, objective=_total(parts), rows=rows) if len(parts) > 1 else None


def slacks(model: Model, _: random.Random) -> Model | None:
    rows, tops = list(model.rows), dict[int, int]()
    for k, row in enumerate(rows):
        if row.is_linear and not row.equal:
            rows[k] = Row(row.left | {(model.size + len(tops),): -1}, True)
            tops[model.size + len(tops)] = sum(a for key, a in row.left.items() if a > 0 or not key)
    return replace(model, size=model.size + len(tops), rows=rows, tops=tops) if tops else None


def widened(model: Model, rng: random.Random) -> Model:
    """Some bits become integers whose bound stands for none, and rows keep them bits."""
    chosen = rng.sample(range(model.size), (model.size + 9) // 10)
    rows = [*model.rows, *(Row({(): 1, (i,): -1}, False) for i in chosen)]
    return replace(model, rows=rows, tops=dict.fromkeys(chosen, WIDE))


def spins(model: Model, _: random.Random) -> Model:
    return replace(model.substituted(lambda i: {(): 1, (i,): 1}, 2), spin=True)


def cut(model: Model, rng: random.Random) -> Model | None:
    """The fields become edges to a new spin, which has any number."""
    if model.rows:
        return None
    model, n = spins(model, rng), model.size
    terms = {(*key, n) if len(key) == 1 else key: a for key, a in model.objective.items()}
    return renumbered(replace(model, size=n + 1, objective=terms), rng)


WAYS: dict[str, Callable[[Model, random.Random], Model | None]] = {
    way.__name__: way
    for way in (
        renumbered,
        complemented,
        scaled,
        pinned,
        repeated,
        penalties,
        slacks,
        widened,
        spins,
        cut,
    )
}


class Outcome(NamedTuple):
    way: str
    seconds: float
    verdict: str  # It is empty, SLOW or WRONG.


def compare(
    problem: Problem,
    ways: Iterable[str] = WAYS,
    seed: int = 0,
    limit: float = 60,
    clock: Callable[[], float] = time.perf_counter,
) -> Iterator[Outcome]:
    """The original comes first, and is the only one unless it is solved within the limit."""
    began, original = clock(), biqbin.solve(problem, time_limit=limit)
    allowed = FACTOR * (clock() - began) + EXTRA_SECONDS
    yield Outcome("original", clock() - began, "" if original.status == "optimal" else "SLOW")
    if original.status != "optimal" or original.x is None:
        return
    model = model_of(problem, original.x)
    optimum = sum(a for key, a in model.objective.items() if all(model.optimum[i] for i in key))
    for way in ways:
        if other := WAYS[way](model, random.Random(seed)):
            posed, value, began = other.problem(), other.scale * optimum, clock()
            try:
                result = biqbin.solve(posed, callback=partial(_is_past, clock, began + allowed))
            except biqbin.InputError:  # Penalties can need more digits than the solver has.
                yield Outcome(way, math.inf, "SLOW")
                continue
            seconds, found = (
                clock() - began,
                value if result.objective is None else result.objective,
            )
            is_true = result.bound is not None and found <= value <= result.bound
            is_quick = result.status == "optimal" and seconds <= allowed
            yield Outcome(way, seconds, "WRONG" if not is_true else "" if is_quick else "SLOW")


def _is_past(clock: Callable[[], float], end: float, _: object) -> bool:
    return clock() > end


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("files", nargs="+")
    parser.add_argument("--problem")
    parser.add_argument("-k", type=int)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60, help="for the original")
    options, misses = parser.parse_args(), 0
    for path in options.files:
        problem = biqbin.read(path, problem=options.problem, k=options.k)
        outcomes = list(compare(problem, options.ways, options.seed, options.time_limit))
        misses += sum(bool(outcome.verdict) for outcome in outcomes)
        words = (f"{way} {seconds:.2f} {verdict}".strip() for way, seconds, verdict in outcomes)
        print(f"{os.path.basename(path)}: {', '.join(words)}", flush=True)
    raise SystemExit(misses > 0)


if __name__ == "__main__":
    main()
