"""The command line, its parameter files, and the scripts around it."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest
from support import MPIRUN, ROOT, answer, command, needs_mpi, run

import biqbin
from biqbin._cli.main import main
from biqbin._settings import duration


@pytest.fixture
def solve(capsys):
    def solve(*arguments):
        status = main([*map(str, arguments), "--json", "-"])
        out, log = capsys.readouterr()
        return (json.loads(out) if status == 0 else status), log

    return solve


def test_biqbins_result_lines(write):
    lines = run(write("3 2\n1 2 2\n2 3 1.5\n")).stdout.splitlines()
    assert lines[:-1] == [
        "Status = optimal",
        "Nodes = 0",
        "Root node bound = 3.5",
        "Maximum value = 3.5",
        "Solution = ( 2 )",
    ]
    assert lines[-1].startswith("Time = ")


def test_a_batch_log_has_fixed_width_lines(graph_file):
    lines = run(graph_file(150), "--time-limit", 1.3).stderr.splitlines()[2:]
    assert lines[0].split()[:7] == ["time", "nodes", "open", "incumbent", "bound", "gap", "busy"]
    assert lines[0].endswith("est. nodes  est. left")
    assert len(lines) >= 2 and len({len(line) for line in lines}) == 1


def test_a_terminal_gets_a_live_display(graph_file):
    ours, theirs = pty.openpty()
    kept = {"PATH", "LD_PRELOAD", "ASAN_OPTIONS"} & os.environ.keys()
    environment = {"TERM": "xterm", **{name: os.environ[name] for name in kept}}
    words = command(graph_file(150), "--time-limit", 1.5)
    subprocess.run(
        words, stderr=theirs, stdout=subprocess.DEVNULL, cwd=ROOT, env=environment, timeout=100
    )
    os.write(theirs, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(ours, 65536)
    assert b"\x1b[2K" in shown and b"incumbent" in shown


def test_the_main_job_and_help_load_nothing_heavy(graph_file):
    for arguments, environment in (
        ([graph_file(40)], {}),
        (["--help"], {"PMI_SIZE": "4", "PMI_RANK": "0"}),
    ):
        done = run(*arguments, env=os.environ | environment | {"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.returncode == 0 and "biqbin._cli" in done.stderr
        assert not re.search(r"\b(mpi4py|numpy|scipy|h5py|rich)\b", done.stderr)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("0.5", 0.5),
        ("2:05", 125),
        ("1:00:01", 3601),
        ("2-1:00:00", 176400),
        ("1-2", 93600),
    ],
)
def test_times(text, seconds):
    assert duration(text) == seconds


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--time-limit", "soon"], "time_limit cannot be 'soon'"),
        (["--time-limit", "nan"], "time_limit cannot be"),
        (["--bound", "exact"], "lowrank, ipm"),
        (["--problem", "kcluster"], "-k"),
        (["--problem", "kcluster", "-k", "99"], "from 0 to 20"),
        (["--format", "xml"], "edgelist"),
        (["--frobnicate"], "--help"),
        (["missing.params"], "No such file"),
    ],
)
def test_bad_usage(solve, graph_file, arguments, message):
    status, log = solve(graph_file(20), *arguments)
    assert status == 2 and message in log


def test_the_input_is_never_overwritten(graph_file):
    path = graph_file(20)
    before = path.read_bytes()
    for arguments in (
        [path, "--json", path],
        [path, "--checkpoint", path],
        ["convert", path, path],
    ):
        assert main(list(map(str, arguments))) == 2
    assert path.read_bytes() == before


def test_a_peers_parameter_file(solve, graph_file, write):
    text = (
        "\ufeffMy run\r\nmax_outer_iter \t = 7\r\ninclude_Hepta = 0\r\nsigma0 = 1\r\n"
        "time_limit = 0\r\nroot = 1\r\nbranchingStrategy = 0\r\n"
    )
    graph, params = graph_file(20), write(text)
    result, log = solve(graph, params, "--no-root")
    wanted = {
        "heptagonal": False,
        "time_limit": None,
        "root": False,
        "branching": "least-fractional",
    }
    assert wanted.items() <= result["settings"].items()
    assert "without effect here: max_outer_iter, sigma0\n" in log
    result, log = solve(graph, params, "--bound", "ipm")
    assert result["settings"]["max_outer_iter"] == 7 and "here: sigma0\n" in log


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("params", "root = 0\nTriIneq = many\n", "line 2"),
        ("params", "root = 0\n1 2 3\n", "line 2"),
        (
            "a.toml",
            "seed = 1\ntime_limt = 3\n",
            "line 2: unknown setting 'time_limt'; try 'time_limit'",
        ),
        ("a.toml", "seed = \n", "line 1"),
    ],
)
def test_bad_parameter_files(solve, graph_file, write, name, text, message):
    status, log = solve(graph_file(20), write(text, name))
    assert status == 2 and message in log


@pytest.mark.parametrize("preset", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.name)
def test_presets(solve, graph_file, preset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = graph_file(30)
    assert solve(graph, preset)[0]["objective"] == biqbin.solve(biqbin.read(graph)).objective


def test_a_start_solution(solve, graph_file, write, tmp_path):
    graph = graph_file(60)
    best = biqbin.solve(biqbin.read(graph))
    best.save(tmp_path / "best.json")
    for start in (tmp_path / "best.json", write(" ".join(map(str, best.x)))):
        assert solve(graph, "--start", start, "--time-limit", 0)[0]["objective"] == best.objective


def test_convert(graph_file, tmp_path):
    graph, model = graph_file(20), tmp_path / "model.lp"
    assert run("convert", graph, model, "--problem", "kcluster", "-k", 6).returncode == 0
    assert (
        answer(model)["objective"] == answer(graph, "--problem", "kcluster", "-k", 6)["objective"]
    )


def script(name, *arguments):
    words = [sys.executable, ROOT / "scripts" / name, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(words, capture_output=True, text=True, timeout=200, env=environment)


@needs_mpi
def test_a_sweep_and_its_plot(graph_file, tmp_path):
    sweep = tmp_path / "$\\sweep$"
    done = script(
        "scaling.py",
        graph_file(80),
        "--seeds",
        1,
        "--out",
        sweep,
        "--launcher",
        f"{MPIRUN} -n {{}}",
    )
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["ranks", "1", "2"]
    assert run("plot", *sweep.glob("*.json"), "-o", tmp_path / "plot.svg").returncode == 0
    assert "Speed-up" in (tmp_path / "plot.svg").read_text()


def test_a_sweep_of_two_problems_keeps_them_apart(write, tmp_path):
    files, sweep = [write("2 1\n1 2 5\n", "a"), write("2 1\n1 2 6\n", "b")], tmp_path / "sweep"
    options = "--seeds", 1, "--out", sweep, "--launcher", "env RANKS={}"
    table = script("scaling.py", *files, *options).stdout.splitlines()[-4:]
    assert [line.split()[0] for line in table] == ["instance", "a", "b", "speed-up"]
    assert "already holds a sweep" in script("scaling.py", files[0], *options).stderr
    biqbin.solve(biqbin.read(files[1]), threads=2).save(other := tmp_path / "two.json")
    refused = run("plot", *sweep.glob("a/*.json"), other, "-o", tmp_path / "plot.svg")
    assert refused.returncode == 2 and "different problems" in refused.stderr
    assert run("plot", *sweep.glob("b/*.json"), other, "-o", tmp_path / "plot.svg").returncode == 0


def test_the_benchmark_catches_a_wrong_peer(write):
    graph = write("1 2 5\n")
    for value, status in ((5, 0), (4, 1)):
        done = script("benchmark.py", graph, "--peer", f"peer=echo Maximum value = {value} {{}}")
        assert (done.returncode, "WRONG" in done.stdout) == (status, bool(status))
        assert "ratio" in done.stdout


def test_nested_toml_is_refused(solve, graph_file, write):
    for text in ("seed = " + "[" * 5000, "a." * 5000 + "b = 1"):
        status, log = solve(graph_file(20), write(text, "a.toml"))
        assert status == 2 and "line 1" in log


def test_control_characters_are_spelled_out(write, tmp_path):
    graph, result = write("a\x1b[2J b 1\nb c 1\n", "\x1b[1m.txt"), tmp_path / "\x07.json"
    done = run(graph, "--json", result, "--minimize", "--start", write("1 1 1"), "--no-presolve")
    drawn = run("plot", result, "-o", tmp_path / "plot.svg")
    assert (done.returncode, drawn.returncode) == (0, 0) and "\\x1b[1m" in done.stderr
    named = run(write("b a\x1b[2J 1\nb c 1\n")).stdout
    assert "a\\x1b[2J" in named
    assert not {"\x1b", "\x07"} & set(done.stderr + named + (tmp_path / "plot.svg").read_text())


def test_a_shell_under_srun_pty_runs_alone(graph_file):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40405"}
    assert answer(graph_file(20), env=os.environ | step | {"SLURM_TASK_PID": "1"})["ranks"] == 1
