"""biqbin convert IN OUT"""

from __future__ import annotations

import logging
import sys
from argparse import Namespace

from biqbin._cli.options import read_problem, refuse_overwriting
from biqbin._errors import InputError, SolverError
from biqbin._formats.names import WRITABLE
from biqbin._solver.conversion import convert
from biqbin._store.files import check_writable, replacing

log = logging.getLogger("biqbin")

_BY_SUFFIX = {"txt": "edgelist", "mc": "edgelist", "edges": "edgelist"} | {f: f for f in WRITABLE}


def run(options: Namespace) -> int:
    form = options.to or _BY_SUFFIX.get(options.out.lower().rpartition(".")[2])
    if form is None:
        raise InputError(
            f"{options.out}: the extension names no format; pass --to {'|'.join(WRITABLE)}"
        )
    refuse_overwriting([options.file], [options.out])
    if options.out != "-":
        check_writable(options.out)
    lines, notes = convert(read_problem(options), form)
    if options.out == "-":
        sys.stdout.writelines(line + "\n" for line in lines)
    else:
        try:
            with replacing(options.out, shared=True) as file:
                file.writelines(line.encode() + b"\n" for line in lines)
        except OSError as error:
            raise SolverError(f"cannot write {options.out}: {error.strerror}") from None
    for note in notes:
        log.info("%s", note)
    return 0
