"""Real runs under mpirun."""

import json
import os
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import MPIRUN, ROOT, answer, command, needs_mpi, run

import biqbin

pytestmark = needs_mpi
OPEN_MPI = shutil.which("mpirun.openmpi")
needs_open_mpi = pytest.mark.skipif(OPEN_MPI is None, reason="no Open MPI")
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def run_program(write, ranks, text):
    program = write(textwrap.dedent(text), "program.py")
    words = [MPIRUN, "-n", str(ranks), sys.executable, program]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(words, capture_output=True, text=True, timeout=200, env=environment)


@pytest.mark.parametrize("ranks", [1, 2, 3, 18])
def test_any_number_of_ranks(graph_file, ranks):
    path = graph_file(105)
    expected, result = biqbin.solve(biqbin.read(path)), answer(path, ranks=ranks)
    assert (result["status"], result["objective"]) == ("optimal", expected.objective)
    assert (result["ranks"], sum(result["rank_nodes"])) == (ranks, result["nodes"])


def test_a_tree_of_thousands_of_nodes_is_shared(graph_file):
    """The first children go to the ranks that are idle, however slow those are."""
    assert all(answer(graph_file(140, 1), ranks=3)["rank_nodes"])


def test_constraints_and_several_cores(write, graph_file):
    edges = graph_file(45).read_text().splitlines()[1:]
    shifted = [f"{int(a) + 44} {int(b) + 44} {w}" for a, b, w in map(str.split, edges)]
    path = write("\n".join(edges + shifted))
    for problem in ("maxcut", "mis", "bisection"):
        expected = biqbin.solve(biqbin.read(path, problem=problem)).objective
        result = answer(path, "--problem", problem, ranks=3)
        assert (result["status"], result["objective"]) == ("optimal", expected)


@pytest.mark.parametrize("limit", [("--time-limit", 1), ("--node-limit", 10), ("--root",)])
def test_limits(graph_file, limit):
    result = answer(graph_file(150), *limit, ranks=3)
    assert result["status"].startswith(limit[0][2:6])
    assert result["objective"] < result["bound"] <= result["root_bound"]


def test_bad_input_gives_one_message(write):
    done = run(write("3 2\n1 2 1\n2 9 1\n"), ranks=3)
    assert done.returncode == 2
    assert done.stderr.count("line 3: vertex 9 is out of range") == 1


def test_a_killed_job_can_leave_no_shared_memory_behind(write):
    done = run_program(
        write,
        2,
        """
        from biqbin._parallel.launcher import detect, world

        world(detect()).Barrier()
        print(*(line for line in open("/proc/self/maps") if "/dev/shm/mpich" in line), sep="")
        """,
    )
    assert done.returncode == 0, done.stderr
    if not (mappings := [line for line in done.stdout.splitlines() if line]):
        pytest.skip("this MPI library has no named shared memory")
    assert all(line.endswith("(deleted)") for line in mappings)


def test_standard_input():
    assert answer("-", ranks=2, input="1 2\n2 3\n1 3\n")["objective"] == 2


@pytest.mark.parametrize("victim", [0, 2])
@pytest.mark.parametrize("place", ["evaluator.Evaluator.evaluate", "queue.Queue.push"])
def test_an_exception_on_any_rank_ends_the_job_with_one_message(write, graph_file, victim, place):
    done = run_program(
        write,
        3,
        f"""
        import sys
        from biqbin._cli.main import main
        from biqbin._parallel.launcher import detect
        from biqbin._search import evaluator, queue

        def fail(*_):
            raise ZeroDivisionError("planted")

        if detect().rank == {victim}:
            {place} = fail
        sys.exit(main([{str(graph_file(150))!r}]))
        """,
    )
    assert done.returncode != 0
    assert done.stderr.count("planted") == 1
    assert "Traceback" not in done.stderr and "Maximum value" not in done.stdout


def test_a_silent_rank_ends_the_job(write, graph_file):
    done = run_program(
        write,
        3,
        f"""
        import sys, time
        from biqbin._cli.main import main
        from biqbin._parallel.launcher import detect
        from biqbin._search.evaluator import Evaluator

        if detect().rank == 1:
            Evaluator.evaluate = lambda *_: time.sleep(1000)
        sys.exit(main([{str(graph_file(100))!r}, "--patience", "4"]))
        """,
    )
    assert done.returncode != 0
    assert "rank 1 has been silent" in done.stderr


def test_sub_communicators_in_a_loop(write, graph_file, tmp_path):
    paths = [str(graph_file(70, seed)) for seed in range(2)]
    done = run_program(
        write,
        4,
        f"""
        import json
        from mpi4py import MPI
        import biqbin

        world = MPI.COMM_WORLD
        comm = world.Split(world.rank % 2)
        problem = biqbin.read({paths!r}[world.rank % 2]) if comm.rank == 0 else None
        results = [biqbin.solve(problem, comm, seed=seed) for seed in range(3)]
        try:
            biqbin.solve(problem, comm, seed=-1)
        except biqbin.InputError:
            with open({str(tmp_path)!r} + f"/{{world.rank}}.json", "w") as file:
                json.dump([(r.objective, r.ranks) for r in results], file)
        """,
    )
    assert done.returncode == 0, done.stderr
    for rank in range(4):
        expected = biqbin.solve(biqbin.read(paths[rank % 2])).objective
        assert json.loads((tmp_path / f"{rank}.json").read_text()) == [[expected, 2]] * 3


def test_a_launcher_that_the_library_cannot_see_is_explained(graph_file):
    done = run(graph_file(20), env=os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"})
    assert (done.returncode, done.stdout) == (2, "")
    assert "srun started 4 ranks" in done.stderr


@pytest.mark.parametrize(
    "given",
    [
        {"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "4"},
        {"PALS_RANKID": "3"},
        {"ALPS_APP_PE": "1"},
    ],
    ids=str,
)
def test_so_is_one_that_does_not_say_how_many_ranks_it_started(graph_file, tmp_path, given):
    done = run(graph_file(20), "--json", tmp_path / "out", env=os.environ | given)
    assert (done.returncode, done.stdout) == (2, "") and not (tmp_path / "out").exists()
    assert "cannot see them" in done.stderr and next(iter(given))[:4] in done.stderr


def test_long_messages_travel_in_pieces(write, graph_file):
    graph = graph_file(80)
    done = run_program(
        write,
        3,
        f"""
        from mpi4py import MPI
        import biqbin, biqbin._parallel.mpi_transport as transport

        transport.LARGEST_PIECE = 100
        result = biqbin.solve(biqbin.read({str(graph)!r}), MPI.COMM_WORLD)
        if MPI.COMM_WORLD.rank == 2:
            print(result.status, result.objective)
        """,
    )
    assert done.stdout.split() == ["optimal", str(biqbin.solve(biqbin.read(graph)).objective)]


def under_open_mpi(path, **environment):
    words = [OPEN_MPI, "--oversubscribe", "-n", "3", *command(path, "--json", "-")]
    environment = os.environ | AS_ROOT | environment
    return subprocess.run(
        words, capture_output=True, text=True, timeout=200, env=environment, cwd=ROOT
    )


@needs_open_mpi
def test_the_system_mpi(graph_file):
    done = under_open_mpi(graph_file(90), MPI4PY_LIBMPI="libmpi.so.40")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["status"], result["ranks"]) == ("optimal", 3)


@needs_open_mpi
@pytest.mark.skipif(not str(MPIRUN).startswith(sys.prefix), reason="no mpich extra")
def test_open_mpi_launching_mpich_is_explained(graph_file):
    done = under_open_mpi(graph_file(20))
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("cannot see them") == 1


def test_the_answer_follows_the_whole_log(graph_file):
    for _ in range(3):
        both = {"capture_output": False, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(command(graph_file(60), ranks=4), text=True, timeout=200, **both)
        assert done.stdout.splitlines()[-6] == "Status = optimal"


def test_groups_with_deputies(write, graph_file, tmp_path):
    graph, files = graph_file(105), [str(tmp_path / name) for name in ("c.h5", "p.h5")]
    done = run_program(
        write,
        18,
        f"""
        import biqbin
        from biqbin._parallel import layout
        from mpi4py import MPI

        layout.GROUPS_FROM = 18
        problem, files = biqbin.read({str(graph)!r}), dict(zip(("checkpoint", "proof"), {files}))
        first = biqbin.solve(problem, MPI.COMM_WORLD, node_limit=20, **files)
        last = biqbin.solve(problem, MPI.COMM_WORLD, resume=files["checkpoint"], **files)
        assert last.nodes == first.nodes + sum(last.rank_nodes)
        if MPI.COMM_WORLD.rank == 0:
            print(first.status, last.status, last.objective)
        """,
    )
    optimum = biqbin.solve(biqbin.read(graph)).objective
    assert done.stdout == f"node_limit optimal {optimum}\n", done.stderr
    assert "optimal" in run("verify", graph, files[1]).stdout
