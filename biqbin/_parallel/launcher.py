"""Whether this process was started by mpirun or srun, found without loading MPI."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple

from biqbin._errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

# A batch script has SLURM_NTASKS too, so only the step's own count tells that srun ran us.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("an MPICH-style launcher", "PMI_SIZE", "PMI_RANK"),
    ("MVAPICH's launcher", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE")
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
    for launcher, size, rank in _VARIABLES:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return Launch(launcher, int(os.environ[size]), int(os.environ[rank]))
    for rank in _RANK_ONLY:
        if os.environ.get(rank, "").isdigit():
            return Launch("a launcher", 0, int(os.environ[rank]))
    return Launch("", 1, 0)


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
    mismatch = InputError(f"{started}, but mpi4py uses {library}, which cannot see them. {_ADVICE}")
    if launch.launcher.startswith("Open MPI") and library != "Open MPI":
        raise mismatch
    if library == "Open MPI" and "HYDI_CONTROL_FD" in os.environ:
        raise mismatch
    if not MPI.Is_initialized():
        MPI.Init()
    if MPI.COMM_WORLD.size < launch.size:
        raise mismatch
    return MPI.COMM_WORLD
