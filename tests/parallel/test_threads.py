"""Workers as threads of one process, alone and under MPI."""

import logging
import os
import signal
import subprocess
import threading

import pytest
from support import answer, command, needs_mpi, run

import biqbin


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = threading.active_count()
    yield
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("ranks", "threads"), [(None, 3), pytest.param(2, 3, marks=needs_mpi, id="mpi")]
)
def test_threads_write_one_proof(graph_file, tmp_path, ranks, threads):
    path, proof = graph_file(100), tmp_path / "proof.h5"
    result = answer(path, "--threads", threads, "--proof", proof, ranks=ranks)
    assert result["objective"] == biqbin.solve(biqbin.read(path)).objective
    assert result["ranks"] == threads * (ranks or 1) == len(result["rank_nodes"])
    assert "the solution is optimal" in run("verify", path, proof).stdout


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi, id="mpi")])
def test_a_tree_of_thousands_of_nodes_reaches_every_thread(graph_file, ranks):
    assert all(answer(graph_file(140, 1), "--threads", 2, ranks=ranks)["rank_nodes"])


@needs_mpi
def test_bad_input_under_mpi_gives_one_message(write):
    done = run(write("3 2\n1 2 1\n2 9 1\n"), "--threads", 2, ranks=2)
    assert (done.returncode, done.stderr.count("out of range")) == (2, 1)


def test_a_callback_stops_and_a_checkpoint_resumes_on_other_threads(graph_file, tmp_path):
    problem, path = biqbin.read(graph_file(105)), tmp_path / "search.h5"
    first = biqbin.solve(problem, threads=3, checkpoint=path, callback=lambda _: True)
    second = biqbin.solve(problem, threads=2, resume=path)
    assert first.status == "interrupted"
    assert (second.status, second.objective) == ("optimal", biqbin.solve(problem).objective)


def test_ctrl_c_gives_an_answer(graph_file):
    words = command(graph_file(200), "--threads", 2)
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
        assert any("incumbent" in line for line in job.stderr)
        job.send_signal(signal.SIGINT)
        assert "Status = interrupted" in job.communicate(timeout=60)[0]


@pytest.mark.parametrize(
    "place", ["_parallel.worker.Worker.next", "_search.evaluator.Evaluator.evaluate"]
)
def test_an_error_on_a_thread_ends_the_solve(graph_file, monkeypatch, place):
    module, owner, name = place.rsplit(".", 2)
    original = getattr(getattr(__import__(f"biqbin.{module}", fromlist=[owner]), owner), name)

    def failing(*arguments):
        if threading.current_thread() is not threading.main_thread():
            raise ValueError("broken")
        return original(*arguments)

    monkeypatch.setattr(f"biqbin.{place}", failing)
    with pytest.raises(biqbin.SolverError, match="broken"):
        biqbin.solve(biqbin.read(graph_file(140, 1)), threads=2)


@pytest.mark.parametrize(("threads", "load", "hints"), [(None, 1, 1), (None, 8, 0), (1, 1, 0)])
def test_a_serial_run_says_once_how_to_use_idle_cores(
    graph_file, monkeypatch, caplog, threads, load, hints
):
    monkeypatch.setattr("biqbin._solver.reporting._HINT_AFTER", 0)
    monkeypatch.setattr("biqbin._solver.reporting.usable_cores", lambda: 8)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "getloadavg", lambda: (load,) * 3)
    with caplog.at_level(logging.INFO, "biqbin"):
        biqbin.solve(biqbin.read(graph_file(150)), time_limit=0.4, threads=threads)
    assert caplog.text.count("--threads all") == hints
