"""biqbin convert IN OUT"""

from __future__ import annotations

from argparse import Namespace

from biqbin._cli.options import read_problem, refuse_overwriting
from biqbin._solver.conversion import format_of, save
from biqbin._store.files import check_writable


def run(options: Namespace) -> int:
    form = format_of(options.out, options.to)
    refuse_overwriting([options.file], [options.out])
    if options.out != "-":
        check_writable(options.out)  # Reading may take long, and should not be in vain.
    save(read_problem(options), options.out, form)
    return 0
