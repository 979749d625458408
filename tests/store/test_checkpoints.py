"""Checkpoints, kills, signals and stored results."""

import errno
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from generate import edge_list, generate
from support import BOUND_ONLY, ROOT, answer, command, needs_mpi, random_constrained, run

import biqbin


def saved_nodes(path):
    with h5py.File(path, "r", locking=False) as file:
        return int(file.attrs["nodes"])


def wait_for_nodes(path, nodes, process):
    deadline = time.monotonic() + 150
    while not (path.exists() and saved_nodes(path) >= nodes):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def solver_processes(marker):
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            words = (entry / "cmdline").read_bytes().split(b"\0")
        except OSError:
            continue
        if words[1:3] == [b"-m", b"biqbin"] and str(marker).encode() in words:
            found.append(int(entry.name))
    return sorted(found)


def start(*arguments, ranks=None):
    words = command(*arguments, "--checkpoint-every", 0.05, ranks=ranks)
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=ROOT)


@needs_mpi
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs /proc to find the ranks")
@pytest.mark.parametrize(("seed", "everyone"), [(1, False), (2, True)])
def test_a_killed_run_resumes_on_other_ranks_with_its_proof(graph_file, tmp_path, seed, everyone):
    graph, rng = graph_file(140, 1), random.Random(seed)
    checkpoint, proof = tmp_path / "search.h5", tmp_path / "proof.h5"
    files, kept = ["--checkpoint", checkpoint, "--proof", proof], 0
    for ranks in (3, 2):
        process = start(graph, *files, *["--resume", checkpoint] * bool(kept), ranks=ranks)
        try:
            wait_for_nodes(checkpoint, kept + rng.randint(5, 25), process)
            time.sleep(rng.uniform(0, 0.05))
            for victim in solver_processes(checkpoint)[0 if everyone else -1 :][::-1]:
                subprocess.run(["bash", "-c", f"kill -KILL {victim}"], capture_output=True)
            assert process.wait(timeout=60) != 0
        finally:
            process.kill()
        assert saved_nodes(checkpoint) > kept
        kept = saved_nodes(checkpoint)
    result = answer(graph, *files, "--resume", checkpoint, ranks=4)
    assert result["status"] == "optimal"
    assert result["nodes"] == kept + sum(result["rank_nodes"])
    assert f"the maximum is {result['objective']}," in run("verify", graph, proof).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
def test_a_signal_stops_and_saves(graph_file, tmp_path, number, ranks):
    checkpoint = tmp_path / "search.h5"
    process = start(graph_file(150), "--checkpoint", checkpoint, "--json", "-", ranks=ranks)
    try:
        wait_for_nodes(checkpoint, 3, process)
        os.kill(solver_processes(checkpoint)[-1] if ranks else process.pid, number)
        result = json.loads(process.communicate(timeout=60)[0])
    finally:
        process.kill()
    assert (process.returncode, result["status"]) == (0, "interrupted")
    assert result["objective"] < result["bound"]
    assert saved_nodes(checkpoint) == result["nodes"]


@pytest.mark.parametrize(
    "settings",
    [BOUND_ONLY, {"enumeration": 0}, {"constraints": "penalty", "enumeration": 12}],
    ids=str,
)
def test_every_kind_of_problem_resumes_node_by_node(tmp_path, settings):
    rng, path, resumed = np.random.default_rng(1), tmp_path / "search.h5", 0
    settings = settings | {"heuristics": False, "checkpoint": path, "node_limit": 3}
    for _ in range(12):
        problem, values = random_constrained(rng, 9)
        try:
            result = biqbin.solve(problem, **settings)
        except biqbin.InputError as error:
            assert "quadratic" in str(error)
            continue
        while result.status == "node_limit":
            result, resumed = biqbin.solve(problem, resume=path, **settings), resumed + 1
        best = (max if problem.sense == "max" else min)(values, default=None)
        assert result.objective == best
        again = biqbin.solve(problem, resume=path, **settings)
        assert (again.status, again.objective) == (result.status, best)
    assert resumed > 0


@pytest.fixture
def stopped(graph_file, tmp_path):
    problem, path = biqbin.read(graph_file(90)), tmp_path / "search.h5"
    assert biqbin.solve(problem, checkpoint=path, node_limit=2).status == "node_limit"
    return problem, path


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:3000] + bytes([data[3000] ^ 1]) + data[3001:], "damaged"),
        (lambda data: b"", "not a biqbin checkpoint"),
        (lambda data: data.replace(b"format 3", b"format 4", 1), "version 4.*upgrade"),
    ],
)
def test_a_bad_checkpoint_is_refused(stopped, change, reason):
    problem, path = stopped
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(biqbin.InputError, match=reason):
        biqbin.solve(problem, resume=path)


def test_a_checkpoint_of_another_problem_is_refused_and_kept(stopped, graph_file):
    path, before = stopped[1], stopped[1].read_bytes()
    with pytest.raises(biqbin.InputError, match="another problem"):
        biqbin.solve(biqbin.read(graph_file(90, 1)), resume=path, checkpoint=path)
    assert path.read_bytes() == before


def test_a_full_disk_warns_and_keeps_the_last_checkpoint(stopped, monkeypatch, caplog):
    (problem, path), before = stopped, stopped[1].read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = biqbin.solve(problem, checkpoint=path, checkpoint_every=0)
    assert result.status == "optimal"
    assert "No space left" in caplog.text
    assert path.read_bytes() == before
    assert not list(path.parent.glob("*.part"))


@pytest.mark.parametrize("option", ["--checkpoint", "--json", "--output", "--proof"])
def test_an_unwritable_path_is_found_before_the_search(graph_file, tmp_path, option):
    done = run(graph_file(200), option, tmp_path / "missing" / "file")
    assert done.returncode == 2
    assert "cannot write" in done.stderr


def test_the_end_of_a_slurm_job_is_a_time_limit(graph_file, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 3))
    assert biqbin.solve(biqbin.read(graph_file(200))).status == "time_limit"


@pytest.mark.parametrize("name", ["result.json", "result.h5"])
def test_results_read_back_whole(tmp_path, name):
    named = biqbin.Problem(linear={"=é\n": -(10**30), "b": 1}, names=["=é\n", "b"])
    impossible = biqbin.Problem(size=1)
    impossible.add_constraint([1], ">=", 2)
    for result in map(biqbin.solve, (named, impossible)):
        result.save(tmp_path / name)
        assert biqbin.Result.load(tmp_path / name) == result


def test_a_newer_result_is_refused(write):
    with pytest.raises(biqbin.InputError, match="upgrade"):
        biqbin.Result.load(write('{"format": "biqbin-result", "format_version": 99}'))


@pytest.mark.parametrize(
    ("engine", "size", "density"),
    [("cycles", 90, 0.1), ("elimination", 57, 0.2), ("sparse", 90, 0.5)],
)
def test_each_engine_survives_a_kill(engine, size, density, write, tmp_path):
    graph, checkpoint = (
        write(edge_list(*generate("pm1s", size, 1, density))),
        tmp_path / "search.h5",
    )
    options = ["--engine", engine, "--checkpoint", checkpoint, "--memory", 0.3]
    process = start(graph, *options)
    try:
        wait_for_nodes(checkpoint, 2, process)
    finally:
        process.kill()
    assert process.wait() != 0
    kept, result = saved_nodes(checkpoint), answer(graph, *options, "--resume", checkpoint)
    assert (result["status"], result["objective"]) == ("optimal", answer(graph)["objective"])
    assert result["nodes"] == kept + sum(result["rank_nodes"]) > kept
