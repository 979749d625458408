"""Solutions that meet a simple bound: no slack, all squares at 0, or all parities right."""

import math
from itertools import product

import numpy as np
import pytest

import biqbin
from biqbin import Problem
from biqbin._engines.protocol import Context
from biqbin._engines.tables.parities import solve_parities
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.encoding import encoded
from biqbin._problem.higher.tabling import with_tables
from biqbin._problem.lowering import lower
from biqbin._search.aiming import aim_at_bound
from biqbin._settings import Settings
from biqbin._structure.squares import squares_of


def found_by(heuristic, problem):
    """The objective of what one heuristic finds alone."""
    lowered = lower(encoded(problem).problem)
    instance = Instance(lowered.form)
    incumbent = Incumbent(instance)
    assert all(s >= 0 for s in heuristic(Context(instance, incumbent, Settings(), Interrupt())))
    return None if incumbent.value is None else lowered.to_user(incumbent.value)


def market_split(rng, m, n):
    rows = rng.integers(0, 100, (m, n))
    return rows, rows @ rng.integers(0, 2, n)


def squared(rows, sides, weights=1):
    scaled = rows.T * weights
    return Problem(scaled @ rows, -2 * scaled @ sides, int((weights * sides) @ sides))


@pytest.mark.parametrize("is_solvable", [True, False])
def test_slacks_are_all_zero_if_they_can_be(is_solvable):
    rows, sides = market_split(np.random.default_rng(1), 3, 26)
    problem = Problem(None, [0] * 26 + [1] * 3, bounds=[(0, 1)] * 26 + [(0, 99)] * 3)
    for k, (row, side) in enumerate(zip(rows.tolist(), sides.tolist(), strict=True)):
        terms = {i: 2 * a for i, a in enumerate(row)} | {26 + k: 1}
        problem.add_constraint(terms, "=", 2 * side + (not is_solvable))
    assert found_by(aim_at_bound, problem) == (0 if is_solvable else None)


def test_squared_equalities_are_solved_and_proven():
    problem = squared(*market_split(np.random.default_rng(2), 4, 32), np.array([1, 7, 2, 30]))
    assert found_by(aim_at_bound, problem) == 0
    assert biqbin.solve(problem, root=True).bound == 0


def test_the_peak_of_squares_is_a_true_bound():
    """A negative weight or a stray term makes some of the problems no sums of squares."""
    rng, peaks = np.random.default_rng(3), 0
    for k in range(90):
        rows = rng.integers(-9, 10, (rng.integers(1, 3), 10))
        weights = rng.choice([1, 2, 5, -1], len(rows))
        form = lower(squared(rows, rng.integers(-9, 10, len(rows)), weights)).form
        if k % 3 == 0:
            changed = list(form.edges.weight)
            changed[rng.integers(len(changed))] += 2
            form = form._replace(edges=form.edges._replace(weight=changed))
        instance = Instance(form)
        if found := squares_of(instance):
            assert min(weights) > 0
            peaks, tight = (
                peaks + 1,
                Instance(form._replace(rows=type(form.rows)(found.equalities))),
            )
            for x in (bytes([0, *bits]) for bits in product((0, 1), repeat=10)):
                assert instance.value(x) <= found.peak
                assert (instance.value(x) == found.peak) == (tight.value(x) is not None)
    assert peaks > 20


@pytest.mark.parametrize("in_tables", [False, True])
def test_parities_are_solved_with_the_light_terms_left_out(in_tables):
    rng = np.random.default_rng(4)
    hidden = rng.choice([-1, 1], 60).tolist()
    keys = {tuple(sorted(rng.permutation(60)[: rng.integers(3, 5)].tolist())) for _ in range(150)}
    weights = [-1 if k % 10 == 0 else 50 for k in range(len(keys))]
    terms = {
        key: -weight * math.prod(hidden[i] for i in key)
        for key, weight in zip(sorted(keys), weights, strict=True)
    }
    problem = Problem.polynomial(terms, spin=True)
    assert found_by(solve_parities, with_tables(problem) if in_tables else problem) == -sum(weights)
