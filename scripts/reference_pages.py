"""Write docs/settings.md and docs/commands.md from the settings and the parsers themselves."""

from __future__ import annotations

from argparse import Action
from itertools import groupby
from pathlib import Path

from biqbin._cli.main import _PARSERS
from biqbin._settings import FIELDS, flag

DOCS = Path(__file__).resolve().parent.parent / "docs"
SETTINGS = """\
# Settings

Each setting is an option (`--time-limit 60`), a key in a TOML file (`time_limit = 60`) and a
keyword in Python (`time_limit=60`). A switch has a `--no-` form. Options override the file.
[Commands](commands.md) has the options for reading and writing files.
`scripts/reference_pages.py` writes both pages.
"""
COMMANDS = """\
# Commands

`biqbin` and `python -m biqbin` are the same program, and each command has a `--help`. A solve and a
batch also take the [settings](settings.md).
"""
TITLES = {"solve": "biqbin FILE", "ampl": "biqbin STUB -AMPL"}


def settings_page() -> str:
    lines = [SETTINGS]
    for group, entries in groupby(FIELDS.values(), lambda entry: entry.metadata["group"]):
        lines += [f"## {group.capitalize()}", "", "| option | default | meaning |", "|---|---|---|"]
        for entry in entries:
            shown = entry.metadata["shown"].replace("|", "\\|")
            option = f"--{entry.name.replace('_', '-')} {shown}".strip()
            default = "" if entry.default is None else entry.default
            if entry.metadata["parse"] is flag:
                default = "on" if entry.default is True else "off"
            lines.append(f"| `{option}` | {default} | {entry.metadata['about']} |")
        lines.append("")
    return "\n".join(lines)


def commands_page() -> str:
    """The options for reading a problem are the same in all commands, so they stand once."""
    lines, head = [COMMANDS], ["| argument | meaning |", "|---|---|"]
    reading: list[str] = []
    for name, make in _PARSERS.items():
        parser, own = make(), list[str]()
        about = parser.description
        for group in parser._action_groups:
            rows = [row(a) for a in group._group_actions if a.dest not in (*FIELDS, "help")]
            if group.title == "input":
                reading, about = rows, f"{about} It takes the [reading options](#reading-options)."
            else:
                own += rows
        lines += [f"## {TITLES.get(name, parser.prog)}", "", f"{about}", "", *head, *own, ""]
    return "\n".join([*lines, "## Reading options", "", *head, *reading, ""])


def row(action: Action) -> str:
    value = "\\|".join(action.choices or ()) or action.metavar or action.dest.upper()
    shown = " ".join([", ".join(action.option_strings), f"{value}" * (action.nargs != 0)])
    return f"| `{shown.strip()}` | {action.help} |"


PAGES = {"settings.md": settings_page, "commands.md": commands_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page())
