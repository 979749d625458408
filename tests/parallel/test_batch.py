"""Many problems: `biqbin batch` and `solve_many`."""

import csv
import os
import signal
import subprocess
import sys
import time

import dimod
import pytest
from generate import edge_list, generate
from support import MPIRUN, needs_mpi

import biqbin
from biqbin import InputError, Problem, Result
from biqbin._cli.main import main
from biqbin._solver import many

BATCH = [sys.executable, "-m", "biqbin", "batch"]
WAYS = [([], []), ([], ["--threads", "2"]), pytest.param([MPIRUN, "-n", "3"], [], marks=needs_mpi)]
OUTPUTS = ["--out", "out", "--table", "table.csv"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in range(12):
        (tmp_path / f"glass.{seed}").write_text(edge_list(*generate("t2g", 5, seed)))
    return [f"glass.{seed}" for seed in range(12)]


def table():
    with open("table.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def optima(files):
    return [biqbin.solve(biqbin.read(file)).objective for file in files]


@pytest.mark.parametrize(("launcher", "options"), WAYS)
def test_a_bad_file_spoils_no_other(files, tmp_path, launcher, options):
    (tmp_path / '=1+1,"ü').write_text("3 2\n1 2 x\n")
    command = [*launcher, *BATCH, '=1+1,"ü', "missing", *files, *OUTPUTS, *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    bad, missing, *rows = table()
    assert done.returncode == 2 and "Traceback" not in done.stderr and "14/14" in done.stderr
    assert (bad["file"], bad["status"], missing["status"]) == ("'=1+1,\"ü", "error", "error")
    assert "line 2" in bad["message"] and [row["file"] for row in rows] == files
    assert [int(row["objective"]) for row in rows] == optima(files)
    assert Result.load("out/glass.3.json").statistics["instance"] == "glass.3"


def test_a_second_run_solves_only_what_has_changed(files, tmp_path, capsys):
    def skipped(*options):
        assert main(["batch", *files, *OUTPUTS, *options]) == 0
        return int(capsys.readouterr().out.split("; ")[1].split()[0])

    assert skipped() == 0
    first = table()
    assert skipped("--time-limit", "99") == 12 and table() == first
    (tmp_path / "glass.0").write_text("2 1\n1 2 7\n")
    (tmp_path / "out" / "glass.1.json").write_text("{")
    assert skipped() == 10 and table()[0]["objective"] == "7"
    assert skipped("--count") == 0 and table()[0]["count"] == "1"
    assert skipped("--count", "--minimize") == 0


def test_a_result_at_a_limit_is_done_until_the_limit_changes(files, tmp_path, capsys):
    (tmp_path / "dense").write_text(edge_list(*generate("g05", 90, 0)))
    for options, words in (
        (["--heuristic-only"], "1 root_only; 0 were"),
        (["--heuristic-only"], "1 root_only; 1 were"),
        ([], "1 optimal; 0 were"),
    ):
        assert main(["batch", "dense", *OUTPUTS, *options]) == 0
        assert words in capsys.readouterr().out


def test_lists_parts_and_files_of_one_name(files, tmp_path):
    for folder, weight in (("a", 3), ("b", 4)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "same").write_text(f"2 1\n1 2 {weight}\n")
    (tmp_path / "list").write_text("# samples\r\na/same\r\n\r\nb/same\r\n./b/same\r\n", "utf-16")
    assert main(["batch", "--list", "list", "--part", "2/2", *OUTPUTS]) == 0
    assert Result.load("out/b/same.json").objective == 4 and len(table()) == 1
    for wrong in (["--table", files[0]], ["--part", "3/2"], ["--proof", "p"], ["--out", files[1]]):
        assert main(["batch", *files, "--out", "out", *wrong]) == 2


@pytest.mark.parametrize(("launcher", "options"), WAYS)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stop_loses_only_the_running_solves(files, tmp_path, launcher, options, number):
    (tmp_path / "hard").write_text(edge_list(*generate("g05", 300, 0)))
    command = [*launcher, *BATCH, *files[:6], "hard", *files[6:], *OUTPUTS, *options]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + 60
    while not all(os.path.exists(f"out/{file}.json") for file in files[:6]):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    process.send_signal(number)
    # The pipes close only once every worker has gone too.
    assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode
    if number == signal.SIGINT:
        assert table()[6]["status"] == "interrupted"
    kept = [Result.load(f"out/{file}.json").seconds for file in files[:6]]
    (tmp_path / "hard").write_text("2 1\n1 2 7\n")
    assert subprocess.run(command, capture_output=True, timeout=100).returncode == 0
    assert [int(row["objective"]) for row in table() if row["file"] != "hard"] == optima(files)
    assert [Result.load(f"out/{file}.json").seconds for file in files[:6]] == kept


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_the_order_of_the_problems(files, threads):
    model = dimod.BQM({("a", 1): 1}, {}, 0, "SPIN")
    given = (biqbin.read(file) if k % 2 else file for k, file in enumerate(files))
    *results, named, bad = biqbin.solve_many([*given, model, 7], threads=threads)
    assert [result.objective for result in results] == optima(files)
    assert (named.values, bad.status) == ({("a", 1): -1}, "error")
    assert biqbin.solve_many([]) == []
    with pytest.raises(InputError, match="for a single problem"):
        biqbin.solve_many(files, checkpoint="saved.h5")


def test_a_worker_that_dies_spoils_only_its_own_problem(monkeypatch):
    def fatal(problem):
        if problem.size == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return problem

    monkeypatch.setattr(many, "as_problem", fatal)
    results = biqbin.solve_many(Problem(size=size) for size in (1, 2, 3))
    assert [result.status for result in results] == ["optimal", "error", "optimal"]
    assert "killed" in results[1].message


@needs_mpi
@pytest.mark.parametrize("threads", [1, 2])
def test_all_ranks_get_all_results(threads):
    program = f"""
import biqbin
from mpi4py import MPI
comm = MPI.COMM_WORLD
problems = None if comm.rank else [biqbin.Problem({{}}, [-k]) for k in range(200)]
for _ in range(2):
    results = biqbin.solve_many(problems, comm, threads={threads})
    assert [result.objective for result in results] == [-k for k in range(200)]
"""
    command = [MPIRUN, "-n", "3", sys.executable, "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
