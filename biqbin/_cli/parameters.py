"""Settings from a file: our TOML, or the `key = value` files of BiqBin, MADAM and BiqCrunch."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.text.rows import is_title
from biqbin._formats.text.source import Source, parse_number, shown
from biqbin._settings import FIELDS, flag, needs_ipm, parse_setting

_RENAMED = {
    "violated_TriIneq": "violated_ineq",
    "violated_Ineq": "violated_ineq",
    "TriIneq": "tri_ineq",
    "adjust_TriIneq": "adjust_tri_ineq",
    "PentIneq": "pent_ineq",
    "HeptaIneq": "hepta_ineq",
    "Pent_Trials": "pent_trials",
    "Hepta_Trials": "hepta_trials",
    "min_outer_iter": "triag_iter",
    "include_Pent": "pentagonal",
    "include_Hepta": "heptagonal",
    "soln_value": "known_value",
}
_CODED = {
    "use_diff": ("diff", {"0": "never", "1": "auto"}),
    "branchingStrategy": (
        "branching",
        {"0": "least-fractional", "1": "most-fractional", "2": "vertex"},
    ),
}
_ENTRY = re.compile(r"(\w++)(?: *+\t|\s*+[=,;])\s*+=?\s*+(\S.*)")


def read_parameters(path: str, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The file's settings under the options, and notes for the log."""
    source = Source.open(path)
    entries = list(_toml_entries(source) if source.suffix == "toml" else _plain_entries(source))
    values: dict[str, Any] = {}
    names: dict[str, str] = {}
    for line, key, value in entries:
        name = names[key] = _RENAMED.get(key, key)
        try:
            if key in _CODED:
                names[key], codes = _CODED[key]
                if str(value) not in codes:
                    raise InputError(f"{key} must be one of {', '.join(codes)}")
                values[names[key]] = codes[str(value)]
            elif key == "evidence" and source.suffix == "toml":
                values[key] = str(value)
            elif key == "soln_value_provided":
                values[key] = flag(value)
            elif name in FIELDS or source.suffix == "toml":
                values[name] = parse_setting(name, value)
        except ValueError as error:
            raise source.error(line, str(error)) from None
    if values.pop("soln_value_provided", False):
        names.pop("soln_value_provided")
    elif "soln_value" in names:
        del values["known_value"]
    if values.get("time_limit") == 0:  # BiqBin's way to say that there is none
        values["time_limit"] = None
    values |= options
    published = values.get("bound") == "ipm"
    idle = [
        key
        for key, name in names.items()
        if name not in values or (needs_ipm(name) and not published)
    ]
    return values, [f"{source.name}: keys without effect here: {', '.join(idle)}"] if idle else []


def _plain_entries(source: Source) -> Iterator[tuple[int, str, Any]]:
    begun = False
    for line, text in enumerate(source.lines, 1):
        text = re.split("#|%|//", text)[0]
        entry = _ENTRY.fullmatch(text.strip().rstrip(" \t,;"))
        if entry and not entry[1].isdigit():
            begun, value = True, entry[2].strip("\"'")
            number = parse_number(value.replace(",", "."))
            whole = isinstance(number, float) and number.is_integer()
            yield line, entry[1], value if number is None else int(number) if whole else number
        elif text.strip(" \t,;") and (begun or "=" in text or not is_title(text.split())):
            raise source.error(line, f"expected `key = value`, but found {shown(text.strip())}")


def _toml_entries(source: Source) -> Iterator[tuple[int, str, Any]]:
    import tomllib

    try:
        table = tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source.name}: {error}") from None
    except (RecursionError, ValueError):
        raise source.error(1, "the TOML is nested too deeply, or a number is too long") from None
    for key, value in table.items():
        line = next((k for k, text in enumerate(source.lines, 1) if key in text.split("#")[0]), 1)
        if isinstance(value, dict | list):
            raise source.error(line, f"{shown(key)} must be one value, not a table or a list")
        yield line, key.replace("-", "_"), value
