"""One deadline for every phase, and the quick bound for a core that gets no search.

No test here reads a clock. A stop is made to arrive at the k-th poll instead.
"""

from itertools import count

import numpy as np
import pytest
from generate import edge_list, generate
from support import cut_values, random_weights

import biqbin
from biqbin._cli.main import main
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.encoding import encoded
from biqbin._problem.lowering import lower
from biqbin._search.quick_bound import quick_bound
from biqbin._settings import Settings
from biqbin._solver.limits import Limits
from biqbin._stopping import Stopped, watching

RNG = np.random.default_rng(1)


def soft_equality():
    problem = biqbin.Problem(RNG.integers(-9, 10, (30, 30)))
    quadratic = np.triu(RNG.integers(0, 5, (30, 30)), 1)
    problem.add_constraint(None, "=", 40, quadratic=quadratic, weight=2, penalty="quadratic")
    return problem


LONG_PASSES = {
    "floats": lambda: biqbin.Problem(RNG.standard_normal((400, 400))),
    "integers": lambda: biqbin.Problem(RNG.standard_normal((40, 40)), bounds=(0, 1000)),
    "soft equality": soft_equality,
    "colouring": lambda: biqbin.Problem.colouring(np.triu(RNG.integers(0, 2, (80, 80)), 1)),
}


@pytest.mark.parametrize("name", LONG_PASSES)
def test_the_way_to_the_form_can_be_stopped(name):
    problem = LONG_PASSES[name]()
    with pytest.raises(Stopped), watching(lambda: True):
        lower(encoded(problem, 0).problem)


@pytest.mark.parametrize("suffix", ["txt", "lp", "mps"])
def test_reading_can_be_stopped(suffix, write, tmp_path):
    path = write(edge_list(*generate("g05", 600 if suffix == "txt" else 400, 1)))
    if suffix != "txt":
        graph, path = path, tmp_path / f"model.{suffix}"
        assert main(["convert", str(graph), str(path)]) == 0
    with pytest.raises(Stopped), watching(lambda: True):
        biqbin.read(path)


def test_a_stop_before_the_form_is_ready_claims_nothing(monkeypatch):
    monkeypatch.setattr(Limits, "is_overdue", lambda _: True)
    result = biqbin.solve(LONG_PASSES["integers"](), time_limit=0)
    assert (result.status, result.objective, result.bound) == ("time_limit", None, None)
    assert "before the problem was ready" in result.message


@pytest.mark.parametrize("polls", [1, 3, 10, 30, 100])
def test_a_stop_at_any_poll_leaves_a_true_interval(polls, monkeypatch):
    weights = random_weights(np.random.default_rng(polls), 16)
    calls = count()
    monkeypatch.setattr(Limits, "reason", lambda _: "time_limit" if next(calls) >= polls else None)
    result = biqbin.maxcut(weights, enumeration=0)
    assert result.objective <= cut_values(weights).max() <= result.bound


@pytest.mark.parametrize("kind", ["unit", "mixed", "huge", "spread", "two scales"])
def test_the_quick_bound_is_a_bound(kind):
    rng = np.random.default_rng(5)
    for n in [*range(1, 13)] * 3:
        weights = random_weights(rng, n, kind)
        lowered = lower(biqbin.Problem.maxcut(weights))
        bound = quick_bound(Instance(lowered.form), Settings(), Interrupt(), None)
        assert lowered.to_user(bound) >= cut_values(weights).max()


def test_heuristics_alone_show_a_useful_bound_and_can_prove_it(write, tmp_path):
    path, proof = write(edge_list(*generate("pm1d", 150, 1))), tmp_path / "proof.h5"
    result = biqbin.solve(biqbin.read(path), heuristic_only=True, proof=proof)
    assert result.objective < result.bound < 1.6 * result.objective
    assert main(["verify", str(path), str(proof)]) == 0


def test_a_limit_too_short_for_any_engine_goes_to_the_heuristics(monkeypatch):
    monkeypatch.setattr("biqbin._engines.dense.ROOT_SECONDS", 1)
    weights = random_weights(RNG, 16, density=1)
    result = biqbin.maxcut(weights, time_limit=0.2, presolve=False)
    assert "no engine would prove a bound" in result.message
    assert result.objective <= cut_values(weights).max() <= result.bound
