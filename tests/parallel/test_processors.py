"""How many threads a process starts, on machines and in jobs that are made up here."""

import os

import pytest

from biqbin._parallel import processors
from biqbin._parallel.processors import thread_count


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """It has 128 cores. The process is bound to some, and sees these variables and cgroup files."""

    def make(bound=128, files=(), **variables):
        for name in list(os.environ):
            if name.startswith(("SLURM_", "OMPI_", "MPI_", "PALS_")):
                monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(name, str(value))
        for name, text in dict(files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(processors, "_OWN_CGROUPS", tmp_path / "own")
        monkeypatch.setattr(processors, "_CGROUPS", tmp_path)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(bound), raising=False)
        monkeypatch.setattr(os, "cpu_count", lambda: 128)

    return make


VERSION_2 = {"own": "0::/a/b\n", "a/b/cpu.max": "max 100000\n", "a/cpu.max": "250000 100000\n"}
VERSION_1 = {
    "own": "5:memory:/m\n4:cpu,cpuacct:/a\n",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
    "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    "cpu,cpuacct/a/cpu.cfs_quota_us": "400000\n",
    "cpu,cpuacct/a/cpu.cfs_period_us": "100000\n",
}
TASK = {"SLURM_CPUS_PER_TASK": 64}


@pytest.mark.parametrize(
    ("given", "default", "usable", "cause"),
    [
        ({}, 1, 128, "this machine"),
        ({"MPI_LOCALNRANKS": 4}, 1, 32, "each of its 4 ranks"),
        ({"bound": 1, "OMPI_COMM_WORLD_LOCAL_SIZE": 2}, 1, 1, "--bind-to none"),
        ({"files": VERSION_2}, 1, 3, "quota"),
        ({"files": VERSION_1, "MPI_LOCALNRANKS": 2}, 1, 2, "quota"),
        ({"files": {"own": "nonsense"}}, 1, 128, "this machine"),
        (TASK, 64, 64, "SLURM"),
        (TASK | {"bound": 8}, 8, 8, "bound"),
        (TASK | {"MPI_LOCALNRANKS": 2}, 32, 32, "SLURM"),
        (TASK | {"MPI_LOCALNRANKS": 2, "SLURM_CPUS_ON_NODE": 64, "bound": 64}, 32, 32, "SLURM"),
        (TASK | {"MPI_LOCALNRANKS": 2, "SLURM_CPUS_ON_NODE": 128}, 64, 64, "2 ranks"),
        ({"SLURM_CPUS_PER_TASK": 4, "SLURM_CPUS_ON_NODE": 128}, 4, 4, "--cpus-per-task"),
    ],
)
def test_threads_keep_to_the_usable_cores_or_draw_a_warning(
    machine, caplog, given, default, usable, cause
):
    machine(**given)
    assert list(map(thread_count, (None, "all", usable))) == [default, usable, usable]
    assert not caplog.text
    assert thread_count(usable + 1) == usable + 1
    assert f"will share {usable} core" in caplog.text and cause in caplog.text
