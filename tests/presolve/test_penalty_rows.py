"""Penalties that become constraints again, and the counts of knapsacks."""

import logging
from itertools import product

import numpy as np
import planted
import pytest
from support import all_points, quadratic_values

import biqbin
from biqbin import Problem
from biqbin._native.instance import Instance
from biqbin._presolve.counts import _count_row
from biqbin._presolve.graph import undo_steps
from biqbin._presolve.penalties import heavy_scales
from biqbin._presolve.penalty_rows import unfolded
from biqbin._problem.form import Edges, Form, Row, Rows
from biqbin._problem.lowering import lower


def test_planted_penalties_against_brute_force(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "biqbin"):
        for seed in range(250):
            planted.check(seed, tmp_path, kinds=[planted.penalised])
    assert caplog.text.count("of penalties") > 15


def test_the_objective_is_the_rest_less_penalties_at_every_point():
    rng, found = np.random.default_rng(0), 0
    for k in range(60):
        form = lower(planted.penalised(rng).disguised(rng).problem()).form
        if k % 2:  # The anchor is somewhere else, as in a QUBO that was written as a graph.
            order = rng.permutation(form.n).tolist()
            ends = ([order[v] for v in column] for column in form.edges[:2])
            form = Form(form.n, Edges(*ends, form.edges.weight))
        given = Instance(form)
        anchor, thresholds = heavy_scales(given)
        for (rest, offset, steps, *_), penalty, _ in filter(
            None, (unfolded(form, anchor, t) for t in thresholds)
        ):
            found, held, free = found + 1, Instance(rest), Instance(Form(rest.n, rest.edges))
            for sides in product((0, 1), repeat=form.n - 1):
                undo_steps(steps, x := bytearray(y := bytes([0, *sides])))
                paid = offset + free.value(y) - given.value(bytes(x))
                assert paid >= penalty if held.value(y) is None else paid == 0
    assert found > 10


@pytest.mark.parametrize(("weight", "rows"), [(10**6, 2), (200, 0)])
def test_only_a_penalty_that_outweighs_the_gap_becomes_a_row(weight, rows, caplog):
    groups = np.kron(np.eye(2, dtype=int), np.ones(6, int))
    within, across = groups.T @ groups, np.triu(1 - groups.T @ groups)
    matrix = 21 * across - weight * (within - 2 * np.eye(12, dtype=int))
    with caplog.at_level(logging.INFO, "biqbin"):
        result = biqbin.solve(Problem(matrix, sense="max"), enumeration=0)
    assert result.objective == quadratic_values(matrix, all_points(12)).max()
    assert ("made 2 row(s) of penalties" in caplog.text) == bool(rows)


def test_a_count_holds_at_every_point_of_its_knapsack_and_is_reached(monkeypatch):
    monkeypatch.setattr("biqbin._presolve.counts.LEAST_ITEMS", 2)
    rng = np.random.default_rng(1)
    for _ in range(40):
        weights = (2 * rng.integers(1, 30, 8) * rng.choice([-1, -1, 1], 8)).tolist()
        row = Row(Edges([0] * 8, list(range(1, 9)), weights), 2 * int(rng.integers(0, 40)), False)
        count, knapsack = _count_row(row), Instance(Form(9, Edges(), Rows([row])))
        points = (bytes([0, *x]) for x in product((0, 1), repeat=8))
        loads = Instance(Form(9, count.edges))
        assert min(count.constant + loads.value(x) for x in points if knapsack.value(x) == 0) == 0
