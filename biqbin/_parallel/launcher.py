"""Whether this process was started by mpirun or srun, found without loading MPI."""

from __future__ import annotations

import os
import stat
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from biqbin._errors import InputError, UnseenRank
from biqbin._records import NamedTuple

if TYPE_CHECKING:
    from mpi4py import MPI

# A batch script has SLURM_NTASKS too, so only the step's own count tells that srun ran us.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("an MPICH-style launcher", "PMI_SIZE", "PMI_RANK"),
    ("MVAPICH's launcher", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# These launchers tell a process its rank, but not how many ranks there are.
_RANK_ONLY = {
    "PALS_RANKID": "HPE's PALS",
    "ALPS_APP_PE": "Cray's ALPS",
    **dict.fromkeys(("PMIX_RANK", "PMI_RANK", "PMI_ID"), "a launcher"),
}
# These count the ranks on this machine, so there are at least so many in all.
_LOCAL_SIZES = ("PALS_LOCAL_SIZE", "MPI_LOCALNRANKS")
_MPIRUN_ONLY = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_SIZE")
# A launcher takes about this many seconds from reading our output to writing it.
_FORWARDING = 0.005
_MPICH_SHARED_MEMORY = ("/dev/shm/mpich_shm_", "/dev/shm/mpich_vci_")
_ADVICE = (
    "Use the launcher of that library: the environment's own mpirun after "
    '`pip install ".[mpich]"`, or else the site\'s, with `pip uninstall mpich`. '
    "With srun, choose --mpi=pmix or --mpi=pmi2."
)


class Launch(NamedTuple):
    launcher: str
    size: int  # 0 if only MPI can tell
    rank: int


def detect() -> Launch:
    if _is_in_interactive_shell():
        return Launch("", 1, 0)
    for launcher, size, rank in _VARIABLES:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return Launch(launcher, int(os.environ[size]), int(os.environ[rank]))
    for rank, launcher in _RANK_ONLY.items():
        if os.environ.get(rank, "").isdigit():
            return Launch(launcher, 0, int(os.environ[rank]))
    return Launch("", 1, 0)


def _is_in_interactive_shell() -> bool:
    """The shell of `srun --pty` or `salloc` hands its step's variables down to what is typed."""
    given = os.environ
    if "SLURM_PTY_PORT" not in given or given.get("SLURM_PROCID", "0") != "0":
        return False
    if given.get("SLURM_TASK_PID") == str(os.getpid()) or any(map(given.get, _MPIRUN_ONLY)):
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:  # a task of another srun has no terminal, though it may inherit the port
        return not any(map(given.get, _RANK_ONLY))
    return True


def wait_for_log(forwarding: float = _FORWARDING) -> None:
    """A launcher forwards the log and the answer apart. Let it take all of the log first."""
    import fcntl
    import termios

    with suppress(OSError, ValueError):
        for _ in range(200):
            unread = fcntl.ioctl(sys.stderr.fileno(), termios.FIONREAD, bytes(4))
            if not any(unread) or not stat.S_ISFIFO(os.fstat(sys.stderr.fileno()).st_mode):
                break
            time.sleep(0.001)
    time.sleep(forwarding)


def world(launch: Launch) -> MPI.Intracomm:
    """Start MPI, and make sure that it sees the ranks that were launched."""
    started = f"{launch.launcher} started {launch.size or 'these'} ranks"
    try:
        import mpi4py

        mpi4py.rc.initialize = False  # the wrong library may abort in MPI_Init
        mpi4py.rc.finalize = True
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{started}, but mpi4py finds no MPI library ({cause})") from None
    library = MPI.get_vendor()[0]
    kind = InputError if launch.size else UnseenRank
    mismatch = kind(f"{started}, but mpi4py uses {library}, which cannot see them. {_ADVICE}")
    if launch.launcher.startswith("Open MPI") and library != "Open MPI":
        raise mismatch
    if library == "Open MPI" and "HYDI_CONTROL_FD" in os.environ:
        raise mismatch
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    local = (int(size) for size in map(os.environ.get, _LOCAL_SIZES) if size and size.isdigit())
    if MPI.COMM_WORLD.size < (launch.size or max([launch.rank + 1, *local])):
        raise mismatch
    if library == "MPICH":
        MPI.COMM_WORLD.Barrier()
        _unlink_shared_memory()
    return MPI.COMM_WORLD


def _unlink_shared_memory() -> None:
    """Take the names from MPICH's shared memory, once all ranks have mapped it.

    MPICH names it after the job, and removes it only at an orderly end. A job that was killed and
    requeued under the same number would find the old one, and wait in MPI_Init for ever.
    """
    with suppress(OSError), open("/proc/self/maps") as mappings:
        for path in {line.split(maxsplit=5)[-1].strip() for line in mappings}:
            if path.startswith(_MPICH_SHARED_MEMORY):
                with suppress(FileNotFoundError):
                    os.unlink(path)
