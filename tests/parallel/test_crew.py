"""Idle threads help inside a node, and the answer is the one that a single thread gives."""

import time

import pytest
from generate import edge_list, generate

import biqbin
from biqbin._cli.verify import verified
from biqbin._native.crew import Crew, Seat
from biqbin._parallel import threads


@pytest.fixture
def seats(monkeypatch):
    """The seats of all threads that solves have started."""
    made = []
    monkeypatch.setattr(threads, "Seat", lambda *place: made.append(Seat(*place)) or made[-1])
    return made


def solve_with_help(problem, seats, **settings):
    """On a busy machine, the helpers may get no turn during one short solve, or during many."""
    for _ in range(200):
        result = biqbin.solve(problem, threads=3, **settings)
        if any(seat.parts_done for seat in seats):
            return result
    raise AssertionError("no thread has helped another")


def test_a_dense_root_has_the_same_bound(graph_file, seats):
    # Without heuristics, which the threads run in their own ways, the goal is the same too.
    problem, settings = biqbin.read(graph_file(420)), {"root": True, "heuristics": False}
    helped = solve_with_help(problem, seats, **settings)
    assert helped.root_bound == pytest.approx(biqbin.solve(problem, **settings).root_bound, abs=20)
    assert helped.bound >= biqbin.solve(problem, heuristic_only=True, time_limit=0.3).objective


@pytest.mark.parametrize(
    ("engine", "family", "side"), [("elimination", "grid_pm", 22), ("sparse", "t2pm", 24)]
)
def test_a_lattice_has_the_optimum_that_cycles_prove(write, seats, engine, family, side):
    problem = biqbin.read(write(edge_list(*generate(family, side, 1))))
    helped = solve_with_help(problem, seats, engine=engine, presolve=False)
    assert helped.status == "optimal"
    assert helped.objective == biqbin.solve(problem, engine="cycles").objective


def test_a_limit_stops_a_root_that_has_helpers(graph_file):
    began = time.monotonic()
    problem = biqbin.read(graph_file(700))
    result = biqbin.solve(problem, threads=3, callback=lambda _: time.monotonic() > began + 0.5)
    assert result.status == "interrupted"
    assert result.objective <= result.bound


@pytest.mark.parametrize("number", [-1, 2])
def test_a_crew_has_only_its_own_seats(number):
    with pytest.raises(ValueError, match="no seat"):
        Seat(Crew(2), number)


def test_the_checker_accepts_a_sparse_root_whose_fronts_were_shared(write, seats, tmp_path):
    problem = biqbin.read(write(edge_list(*generate("w05", 450, 1, 0.03))))
    path = str(tmp_path / "proof.h5")
    helped = solve_with_help(problem, seats, engine="sparse", root=True, proof=path)
    assert verified(problem, path).bound == helped.bound < 1.15 * helped.objective
