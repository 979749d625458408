"""Print docs/settings.md from the settings themselves."""

from __future__ import annotations

from itertools import groupby

from biqbin._settings import FIELDS, flag

INTRODUCTION = """\
# Settings

Each setting is an option (`--time-limit 60`), a key in a TOML file (`time_limit = 60`) and a
keyword in Python (`time_limit=60`). A switch has a `--no-` form. Options override the file.
`scripts/settings_page.py` writes this page.
"""


def page() -> str:
    lines = [INTRODUCTION]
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


if __name__ == "__main__":
    print(page(), end="")
