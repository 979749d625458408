"""Small problems with planted blocks, symmetry or penalties, against brute force.

    python scripts/planted.py --count 20000
    mpirun -n 3 python scripts/planted.py --count 500 --mpi

A model is a quadratic function of bits under linear rows. Its values come from NumPy alone.
"""

from __future__ import annotations

import argparse
import logging
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import biqbin
from biqbin import Problem, Result
from biqbin._cli.verify import verified

Array = NDArray[np.int64]


class Model(NamedTuple):
    """Maximise x'Qx, with the linear terms on the diagonal, under rows a'x <= b or a'x = b."""

    matrix: Array
    rows: list[tuple[Array, str, int]]

    def values(self) -> list[int]:
        """The values of all feasible points, the best first."""
        n = len(self.matrix)
        points = np.arange(2**n)[:, None] >> np.arange(n) & 1
        for a, relation, b in self.rows:
            points = points[points @ a == b if relation == "=" else points @ a <= b]
        return sorted(((points @ self.matrix) * points).sum(1).tolist(), reverse=True)

    def problem(self) -> Problem:
        problem = Problem(self.matrix, sense="max")
        for a, relation, b in self.rows:
            problem.add_constraint(a, relation, b)
        return problem

    def disguised(self, rng: Generator) -> Model:
        """It is renumbered, and some bits are complemented, which changes all values alike."""
        n = len(self.matrix)
        order, turned = rng.permutation(n), rng.integers(0, 2, n) * (rng.random() < 0.5)
        signs, both = 1 - 2 * turned, self.matrix + self.matrix.T
        matrix = self.matrix * np.outer(signs, signs) + np.diag(signs * (both @ turned))
        rows = [((a * signs)[order], relation, int(b - a @ turned)) for a, relation, b in self.rows]
        return Model(matrix[np.ix_(order, order)], rows)


def _add_cut(matrix: Array, u: int, v: int, weight: int) -> None:
    matrix[[u, v, u], [u, v, v]] += weight, weight, -2 * weight


def row(rng: Generator, a: Array, relation: str = "") -> tuple[Array, str, int]:
    """It mostly has a solution."""
    relation = relation or str(rng.choice(["<=", "<=", "="]))
    return a, relation, int(a @ rng.integers(0, 2, len(a)) - (rng.random() < 0.1))


def blocks(rng: Generator) -> Model:
    """Each block holds some items in copies, which are often linked alike to the next block's."""
    count, copies = int(rng.integers(2, 4)), int(rng.integers(1, 4))
    items = {1: 5, 2: 3 - count % 2, 3: 2}[copies]
    count = 2 if items * copies > 5 else count
    places = np.arange(count * items * copies).reshape(count, items, copies)
    n, has_fields = places.size, rng.random() < 0.7
    matrix, rows = np.zeros((n, n), np.int64), []
    for own in places:
        weights = rng.choice([-1, 1], (items, items)) * rng.integers(1, 20, (items, items))
        for (i, u), (j, v) in combinations([(k, w) for k in range(items) for w in own[k]], 2):
            _add_cut(matrix, u, v, weights[i, j])
        matrix[own, own] += has_fields * rng.integers(-20, 20, (items, 1))
        for _ in range(rng.choice([0, 0, 1, 2])):
            a = np.zeros(n, np.int64)
            a[own] = rng.integers(-2, 4, (items, 1))
            rows.append(row(rng, a))
    strength = rng.choice([2, 8, 30])
    for (first, second), i in product(combinations(places, 2), range(items)):
        weight, partners = rng.integers(-strength, strength) * (rng.random() < 0.7), second[i]
        partners = rng.permutation(partners) if rng.random() < 0.3 else partners
        for u, v in zip(first[i], partners, strict=True):
            _add_cut(matrix, u, v, weight + (rng.random() < 0.03))
    for _ in range(rng.choice([0, 0, 1, 3])):
        a = np.zeros(n, np.int64)
        a[places[:, rng.integers(items), : rng.choice([1, copies])]] = rng.integers(
            1, 3, (count, 1)
        )
        rows.append(row(rng, a))
    return Model(matrix, rows)


def symmetric(rng: Generator) -> Model:
    """A few terms and rows, with all their images under one or two signed permutations."""
    length, cycles = [(3, 3), (4, 3), (5, 2), (6, 2), (11, 1), (13, 1), (2, 6)][rng.integers(7)]
    grid, n = np.arange(length * cycles).reshape(cycles, length), length * cycles
    moves = [
        np.roll(grid, 1, 1),
        np.roll(grid, 1, 0),
        grid[:, ::-1],
        grid[:, [1, 0, *range(2, length)]],
    ]
    images = [moves[k].ravel() for k in {0, int(rng.integers(4))}]

    def orbit(items: tuple[int, ...]) -> list[tuple[int, ...]]:
        found = [items]
        for own in found:
            found += {tuple(image[list(own)].tolist()) for image in images} - set(found)
        return found

    matrix, rows = np.zeros((n, n), np.int64), []
    for _ in range(rng.integers(2, 7)):
        weight = rng.choice([-2, -1, 1, 1, 1, 3])
        for u, v in {
            tuple(sorted(pair)) for pair in orbit(tuple(rng.choice(n, 2, replace=False).tolist()))
        }:
            _add_cut(matrix, u, v, weight)
    if rng.random() < 0.5:
        own = np.ravel(orbit((int(rng.integers(n)),)))
        matrix[own, own] += rng.integers(-3, 4)
    for _ in range(rng.choice([0, 0, 1, 2])):
        a, relation, b = row(rng, rng.choice([1, 1, 1, 2, -1], rng.integers(2, 4)))
        for members in orbit(tuple(rng.choice(n, len(a), replace=False).tolist())):
            rows.append((np.bincount(members, a, n).astype(np.int64), relation, b))
    if rng.random() < 0.2:
        rows.append((np.ones(n, np.int64), "=", n // 2))
    return Model(matrix, rows)


def counts(rng: Generator) -> Model:
    """Integers in binary or in unary digits, under a cost that is singular or indefinite."""
    sizes = [[1, 1, 1], [1, 2], [1, 2, 4], [1, 2, 2], [1, 1]]
    digits = [sizes[k] for k in rng.integers(0, 5, rng.integers(3, 5))]
    values = np.repeat(
        np.eye(len(digits), dtype=np.int64), list(map(len, digits)), 1
    ) * np.concatenate(digits)
    factor = rng.integers(-5, 6, (rng.integers(1, 4), len(digits)))
    cost = factor.T @ factor + rng.choice([0, 1, 9]) * rng.integers(-1, 2, (len(digits),) * 2)
    if rng.random() < 0.4:  # The cost sees only the difference or the sum of the first two.
        merged = np.eye(len(digits), dtype=np.int64)
        merged[:2, 1] = rng.choice([-1, 1]), 0
        cost = merged.T @ cost @ merged
    linear = rng.integers(-60, 60, len(digits)) @ values
    rows = [row(rng, rng.integers(-3, 5, len(digits)) @ values) for _ in range(rng.integers(0, 3))]
    return Model((np.diag(linear) - values.T @ cost @ values) * rng.choice([1, 10**9]), rows)


def penalised(rng: Generator) -> Model:
    """Groups, conflicts and rows with slacks as penalties, which may be light or unavoidable."""
    n, weight = 12, rng.choice([8, 40, 300, 10**5])
    matrix = np.triu(rng.integers(-9, 10, (n, n))) * np.where(
        np.eye(n), 1, rng.random((n, n)) < rng.choice([0, 0.4])
    )
    grid, squares = np.arange(9).reshape(3, 3), []
    for members in [*grid, *grid.T][: rng.choice([0, 3, 6])]:
        squares.append((np.bincount(members, minlength=n), 1))
    if rng.random() < 0.6 or not squares:
        squares.append((np.array([*rng.integers(0, 4, 9), 1, 2, 4]), int(rng.integers(0, 12))))
    for a, b in squares:
        matrix -= weight * rng.choice([1, 1, 2]) * (np.outer(a, a) - np.diag(2 * b * a))
    for _ in range(rng.choice([0, 2, 6])):
        u, v = rng.choice(9, 2, replace=False)
        matrix[u, v] -= 2 * weight
    return Model(matrix, [])


# This share of the solves without a list write a proof, which is then verified.
PROVEN_SHARE = 0.5
KINDS: dict[Callable[[Generator], Model], list[str]] = {
    blocks: ["blocks"] * 5 + ["auto"],
    symmetric: ["auto", "dense", "dense", "linear", "onehot", "cycles", "clique"],
    counts: ["convex", "auto"],
    penalised: ["auto"],
}


@contextmanager
def eager(rng: Generator) -> Iterator[None]:
    """Even such small problems get symmetry, short subtrees, short lists and all ranks."""
    changes = {
        "_search.evaluator.SYMMETRY_AFTER": 0,
        "_search.evaluator.ROOTS_BEFORE_SYMMETRY": 0,
        "_search.scheduler.station.TRIAL_FACTOR": 0,
        "_engines.subtree.engine.FIRST_SECONDS": 3e-7,
        "_engines.subtree.engine.LONGEST_SUBTREE": 3e-7,
        "_engines.convex.box_engine.LONGEST_SUBTREE": rng.choice([3e-7, 1e-5, 1]),
        "_engines.convex.engine.ENUMERATED_WITHIN": rng.choice([-1, 1]),
        "_engines.blocks.pricing.MOST_POINTS": int(rng.choice([2, 6, 1000])),
        "_engines.blocks.engine.ROUGH_SECONDS": rng.choice([1e-5, 0.1]),
        "_parallel.ranks.ALONE_UP_TO": 0,
    }
    with ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(patch(f"biqbin.{name}", value))
        if rng.random() < 0.7:  # Without its cuts and with few rounds, the dense engine branches.
            from biqbin._engines.dense.fast import BRANCHING

            few = BRANCHING._replace(most_rounds=1)
            stack.enter_context(patch("biqbin._engines.dense.fast.BRANCHING", few))
        yield


def check(seed: int, folder: Path, comm: Any = None, kinds: Any = tuple(KINDS)) -> str:
    """Raises an AssertionError if an answer is wrong. Returns the kind, and how it was solved."""
    rng = np.random.default_rng(seed)
    kind = kinds[rng.integers(len(kinds))]
    model = kind(rng).disguised(rng)
    problem, values = model.problem(), model.values()
    settings: dict[str, Any] = {
        "engine": str(rng.choice(KINDS[kind])),
        "enumeration": 0,
        "seed": seed,
    }
    settings |= {
        "presolve": kind is penalised or rng.random() < 0.4,
        "heuristics": rng.random() < 0.3,
    }
    way = str(rng.choice(["plain", "plain", "plain", "list", "resume", "threads"]))
    if way != "list" and rng.random() < PROVEN_SHARE:
        settings["proof"] = str(folder / "proof.h5")
    with eager(rng):
        try:
            result = _solved(problem, way, settings, folder / "search.h5", comm, rng)
        except biqbin.InputError as error:
            assert "does not go with" in str(error), seed
            return f"{kind.__name__} refused"
    assert result.status == ("optimal" if values else "infeasible"), seed
    assert result.objective == (values[0] if values else None), seed
    if "proof" in settings and (comm is None or comm.rank == 0):
        assert not result.message, (seed, result.message)
        assert verified(problem, settings["proof"]).bound == result.objective, seed
        way += " with a proof"
    if comm:
        comm.barrier()  # The next solve would write over the proof.
    if way == "list":
        wanted = values[: 9 if seed % 2 else values.count(max(values, default=0))]
        assert [solution["objective"] for solution in result.solutions or ()] == wanted, seed
    return f"{kind.__name__} {way}"


def _solved(
    problem: Problem, way: str, settings: dict[str, Any], path: Path, comm: Any, rng: Generator
) -> Result:
    if way == "list":
        settings["solutions"] = 9 if settings["seed"] % 2 else "optimal"
    if way == "resume":
        stop = (
            {"node_limit": rng.integers(1, 5)}
            if rng.random() < 0.5
            else {"time_limit": rng.uniform(0, 0.03)}
        )
        stopped = biqbin.solve(problem, comm, checkpoint=path, **settings | stop)
        settings["resume"] = path if stopped.bound is not None else None
        settings["engine"] = str(rng.choice([settings["engine"], "dense", "auto"]))
    if way == "threads" and comm is None:
        return biqbin.solve(problem, threads=3, **settings)
    return biqbin.solve(problem, comm, **settings)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first problem")
    parser.add_argument("--mpi", action="store_true", help="solve each problem on all ranks")
    names = {kind.__name__: kind for kind in KINDS}
    parser.add_argument("--kinds", nargs="+", choices=names, default=list(names))
    options, comm = parser.parse_args(), None
    if options.mpi:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as own:
        folder = Path(comm.bcast(own) if comm else own)
        kinds = [names[name] for name in options.kinds]
        seeds = range(options.seed, options.seed + options.count)
        ways = Counter(check(seed, folder, comm, kinds) for seed in seeds)
        if comm is None or comm.rank == 0:
            print(
                "nothing wrong:", ", ".join(f"{way} {count}" for way, count in sorted(ways.items()))
            )
        if comm:
            comm.barrier()


if __name__ == "__main__":
    main()
