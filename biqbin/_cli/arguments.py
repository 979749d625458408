"""The parsers of all commands."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any, NoReturn

from biqbin._errors import InputError
from biqbin._formats.names import FORMATS, PROBLEMS, WRITABLE
from biqbin._settings import FIELDS, FILES, flag
from biqbin._version import VERSION

_EPILOGUE = """\
other commands, each with its own --help:
  biqbin batch FILE... --out DIR  solve many files, and make one table
  biqbin STUB -AMPL          solve for AMPL, Pyomo or JuMP
  biqbin verify FILE PROOF   check a proof of optimality
  biqbin convert IN OUT      write a problem in another format
  biqbin plot RESULT...      draw the bounds, the ranks' busy time, and the speed-up
  biqbin serve, biqbin admin  run the web service, and look after it

The same line runs in parallel under mpirun or srun. The log goes to standard error and the
answer to standard output. Exit status: 0 with an answer, 2 for bad input, 1 for a failure."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        """Each new option makes a formatter, which would import shutil to measure the terminal. So
        the real one is used only for the help."""
        self._formatter = keywords.pop("formatter_class", argparse.HelpFormatter)
        super().__init__(**keywords, formatter_class=partial(self._formatter, width=80))

    def format_help(self) -> str:
        self.formatter_class = self._formatter
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    formats = ", ".join(FORMATS)
    group.add_argument(
        "--format", metavar="NAME", help=f"when the content does not tell: {formats}"
    )
    group.add_argument(
        "--problem",
        choices=PROBLEMS,
        help="what to ask of a graph (default: maxcut), or what a matrix is",
    )
    group.add_argument(
        "-k", type=int, help="the vertices of a kcluster, or the parts of a partition"
    )
    group.add_argument(
        "--index", type=int, metavar="N", help="which problem of a file with several, from 1"
    )
    about = "observed values for a .uai model, or none (default: its name with .evid added)"
    group.add_argument("--evidence", metavar="FILE", help=about)
    sense = group.add_mutually_exclusive_group()
    for name in ("max", "min"):
        about = "override the format's own sense"
        sense.add_argument(
            f"--{name}imize", dest="sense", action="store_const", const=name, help=about
        )


def solve_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="biqbin",
        usage="biqbin FILE [PARAMS] [options]",
        description="Solve Max-Cut and binary quadratic problems to proven optimality.",
        epilog=_EPILOGUE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", metavar="FILE", help="the problem, perhaps compressed; - is standard input"
    )
    parser.add_argument(
        "params",
        metavar="PARAMS",
        nargs="?",
        help="TOML, or a parameter file of BiqBin, MADAM or BiqCrunch; options override it",
    )
    parser.add_argument("-v", "--version", action="version", version=f"biqbin {VERSION}")
    parser.add_argument("-q", "--quiet", action="store_true", help="log only warnings and errors")
    _add_reading(parser)
    files = _add_settings(parser)[FILES]
    files.add_argument(
        "--json", metavar="PATH", help="write the result as JSON; - is standard output"
    )
    files.add_argument("--output", metavar="F.h5", help="write the result as HDF5")
    files.add_argument(
        "--start",
        metavar="PATH",
        help="begin with a solution: any file that biqbin wrote, or a list of values",
    )
    return parser


def batch_parser() -> argparse.ArgumentParser:
    about = (
        "Solve many files, side by side on threads or under mpirun. Limits are for each file. A "
        "second run skips those that are done. The exit status is 2 if a file was bad, and 1 if "
        "the batch was stopped."
    )
    parser = _Parser(prog="biqbin batch", description=about, allow_abbrev=False)
    parser.add_argument("files", metavar="FILE", nargs="*", help="the problems")
    parser.add_argument("--list", metavar="PATH", help="a file that names a problem on each line")
    parser.add_argument("--out", metavar="DIR", required=True, help="gets NAME.json for each file")
    parser.add_argument("--table", metavar="F.csv", help="gets a row for each file")
    parser.add_argument("--part", metavar="K/N", help="solve only each N-th file, from the K-th")
    parser.add_argument("--params", metavar="PATH", help="settings, as TOML or as for BiqBin")
    parser.add_argument("-q", "--quiet", action="store_true", help="log only warnings and errors")
    _add_reading(parser)
    _add_settings(parser, without=FILES)
    return parser


def ampl_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="biqbin", description="Read STUB.nl, and write STUB.sol.")
    parser.add_argument("stub", metavar="STUB", help="the problem's path, with or without .nl")
    parser.add_argument("-AMPL", action="store_true", help="speak AMPL's protocol")
    parser.add_argument("words", metavar="KEY=VALUE", nargs="*", help="settings, as in TOML")
    return parser


def _add_settings(parser: argparse.ArgumentParser, without: str = "") -> dict[str, Any]:
    """Returns the groups of options by their titles."""
    fields = {name: own for name, own in FIELDS.items() if own.metadata["group"] != without}
    titles = dict.fromkeys(entry.metadata["group"] for entry in fields.values())
    groups = {title: parser.add_argument_group(title) for title in titles}
    parser.set_defaults(**dict.fromkeys(FIELDS))
    for name, entry in fields.items():
        option, about = "--" + name.replace("_", "-"), entry.metadata["about"].replace("%", "%%")
        group = groups[entry.metadata["group"]]
        if entry.metadata["parse"] is flag:
            about += " (default: on)" if entry.default is True else ""
            group.add_argument(option, action=argparse.BooleanOptionalAction, help=about)
        else:
            about += f" (default: {entry.default})" if entry.default is not None else ""
            group.add_argument(option, metavar=entry.metadata["shown"], help=about)
    return groups


def verify_parser() -> argparse.ArgumentParser:
    about = "Check a proof against the problem's file. Exit status 1 means that it is rejected."
    parser = _Parser(prog="biqbin verify", description=about)
    parser.add_argument("file", metavar="FILE", help="the problem")
    parser.add_argument("proof", metavar="PROOF", help="as written by --proof")
    _add_reading(parser)
    return parser


def convert_parser() -> argparse.ArgumentParser:
    about = "Write a problem in another format. One without constraints gets the exact penalty."
    parser = _Parser(prog="biqbin convert", description=about)
    parser.add_argument("file", metavar="IN", help="the problem")
    parser.add_argument(
        "out",
        metavar="OUT",
        help=".txt or .mc, .qubo, .json, .bc, .lp or .mps; - is standard output",
    )
    parser.add_argument("--to", choices=WRITABLE, help="when OUT's extension does not tell")
    _add_reading(parser)
    return parser


def plot_parser() -> argparse.ArgumentParser:
    about = "Draw the bounds over time, each rank's busy time, and the speed-up over rank counts."
    parser = _Parser(prog="biqbin plot", description=about)
    parser.add_argument("results", metavar="RESULT", nargs="+", help="from --json or --output")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        default="biqbin.png",
        help="a .png, .pdf or .svg (default: biqbin.png)",
    )
    return parser


def _site_parser(command: str, about: str) -> argparse.ArgumentParser:
    parser = _Parser(prog=f"biqbin {command}", description=about, allow_abbrev=False)
    parser.add_argument(
        "--data",
        metavar="DIR",
        default="biqbin-data",
        help="the site's folder (default: biqbin-data)",
    )
    return parser


def serve_parser() -> argparse.ArgumentParser:
    about = "Run the web service and its dispatcher on 127.0.0.1. The first run creates DIR."
    parser = _site_parser("serve", about)
    parser.add_argument(
        "--port", type=int, metavar="P", default=8000, help="to listen on (default: 8000)"
    )
    return parser


def admin_parser() -> argparse.ArgumentParser:
    parser = _site_parser("admin", "Look after the web service.")
    parser.add_argument(
        "command",
        metavar="COMMAND",
        help="`adduser NAME EMAIL [--staff]`, or one of Django's, such as `check --deploy`",
    )
    parser.add_argument("arguments", metavar="...", nargs=argparse.REMAINDER, help="its arguments")
    return parser
