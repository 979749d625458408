"""Choose the command, and turn every error into one line and an exit status."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from typing import NoReturn

from biqbin._cli import arguments
from biqbin._errors import InputError, RankLost, UnseenRank, describe, printable
from biqbin._log import ERROR, INFO, WARNING, log
from biqbin._parallel.launcher import detect, wait_for_log

_PARSERS = {
    "solve": arguments.solve_parser,
    "ampl": arguments.ampl_parser,
    "batch": arguments.batch_parser,
    "verify": arguments.verify_parser,
    "convert": arguments.convert_parser,
    "plot": arguments.plot_parser,
    "serve": arguments.serve_parser,
    "admin": arguments.admin_parser,
}


def _write_log(level: int, message: str) -> None:
    prefix = {WARNING: "warning: ", ERROR: "error: "}.get(level, "")
    with suppress(OSError):
        _say(prefix + message)


# An abort also ends the launcher, with all that it has yet to print. So we first wait for this many
# seconds.
_BEFORE_ABORT = 0.3
# Python looks for garbage after this many new objects. Its own 700 slows imports and readers down.
_OBJECTS_A_COLLECTION = 50_000


def _say(line: str) -> None:
    """In one write, so that a launcher cannot put other output within the line."""
    sys.stderr.write(printable(line) + "\n")
    sys.stderr.flush()


def run() -> NoReturn:
    # Before NumPy loads: the ranks already fill the cores.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    statuses: list[int] = []
    atexit.register(_leave_quickly, statuses)  # The first to register is the last to run.
    statuses.append(main(sys.argv[1:]))
    gc.freeze()  # Python's last search for cycles would go through all that a large solve has made.
    sys.exit(statuses[0])


def _leave_quickly(statuses: list[int]) -> None:
    """End the process without freeing its objects one by one, which is a tenth of a small solve.

    MPI and HDF5 tidy up after this point, and a program that has called ours has its own status.
    """
    is_our_process = "biqbin" in map(os.path.basename, sys.orig_argv[1:3])
    if statuses and is_our_process and not {"mpi4py", "h5py"} & sys.modules.keys():
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(statuses[0])


def main(argv: list[str]) -> int:
    """In a solve only rank 0 speaks, and only its exit status says how it went. In the other
    commands each process answers for itself."""
    if "-AMPL" in argv:
        argv = ["ampl", *argv]
    command, argv = (argv[0], argv[1:]) if argv and argv[0] in _PARSERS else ("solve", argv)
    first = command not in ("solve", "ampl", "batch") or detect().rank == 0
    usual = log.write, log.least
    log.write, log.least = _write_log, INFO
    try:
        with redirect_stdout(sys.stdout if first else None):
            parser = _PARSERS[command]()
            options = (parser.parse_args if command == "admin" else parser.parse_intermixed_args)(
                argv
            )
        log.least = WARNING if getattr(options, "quiet", False) else INFO
        status: int = import_module(f"biqbin._cli.{command}").run(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("BIQBIN_TRACEBACK"):
            import traceback

            traceback.print_exc()
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else describe(error)
        first = first or isinstance(error, UnseenRank)
        if first or isinstance(error, RankLost):
            _say(f"biqbin: error: {cause}")
        if isinstance(error, RankLost):
            wait_for_log(_BEFORE_ABORT)
            sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(1)
        return 0 if not first else 2 if isinstance(error, InputError) else 1
    finally:
        log.write, log.least = usual
