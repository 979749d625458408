"""How many cores a process may use, and so how many threads it starts."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from typing import TYPE_CHECKING

from biqbin._log import log

if TYPE_CHECKING:
    from pathlib import Path


# These count the ranks that mpirun has started on this machine.
_LOCAL_SIZES = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "PALS_LOCAL_SIZE")
_OWN_CGROUPS, _CGROUPS = "/proc/self/cgroup", "/sys/fs/cgroup"


def usable_cores() -> int:
    return min(_limits().values())


def thread_count(wanted: int | str | None) -> int:
    if not isinstance(wanted, int):
        return usable_cores() if wanted or _number_in("SLURM_CPUS_PER_TASK") else 1
    if wanted > 1 and wanted > (cores := usable_cores()):
        cause = next(cause for cause, count in _limits().items() if count == cores)
        log.warning("%d threads will share %d core(s), because %s", wanted, cores, cause)
    return wanted


def _limits() -> dict[str, int]:
    """Each cause of a limit, with the cores that it leaves to this process.

    SLURM grants cores to each of its tasks, but mpirun may start more ranks than there are tasks.
    """
    ranks = max(1, *map(_number_in, _LOCAL_SIZES))
    each = f" for each of its {ranks} ranks" if ranks > 1 else ""
    task = _number_in("SLURM_CPUS_PER_TASK")
    shared = {
        "this machine has no more": os.cpu_count() or 1,
        "a cgroup's quota allows no more": _quota(),
        "the SLURM job has no more": _number_in("SLURM_CPUS_ON_NODE") or task,
    }
    limits = {cause + each: max(count // ranks, 1) for cause, count in shared.items() if count}
    if task:
        limits["of SLURM's --cpus-per-task"] = task
    if hasattr(os, "sched_getaffinity"):
        cause = "the process is bound to them; give mpirun --bind-to none, or srun --cpus-per-task"
        limits[cause] = len(os.sched_getaffinity(0))
    return limits


def _quota() -> int:
    """The least quota of processor time among this process's cgroups, in cores, or else 0."""
    from pathlib import Path

    quotas: list[int] = []
    with suppress(OSError, ValueError):
        for line in Path(_OWN_CGROUPS).read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                quotas += (_quota_in(Path(_CGROUPS, controllers, g)) for g in (own, *own.parents))
    return min(filter(None, quotas), default=0)


def _quota_in(folder: Path) -> int:
    """Version 2 of cgroups has the quota and its period in one file, and version 1 in two."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            return max(math.ceil(int(quota) / int(period)), 0)
    return 0


def _number_in(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() and len(text) < 9 else 0
