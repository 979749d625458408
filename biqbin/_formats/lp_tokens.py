"""An LP file as sections of tokens."""

from __future__ import annotations

import re
from typing import NamedTuple

from biqbin._formats.source import Source, shown

SECTION = re.compile(
    r"\s*+(?:(?P<max>max(?:imi[sz]e|imum)?)|(?P<min>min(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s++to|such\s++that|s\.t\.|st\.?|lazy\s++constraints|user\s++cuts)"
    r"|(?P<bounds>bounds?)|(?P<binary>bin(?:ary|aries)?)"
    r"|(?P<other>semi(?:s|-continuous)?|sos[12]?|pwl(?:obj)?|general\s++constraints)"
    r"|(?P<general>gen(?:erals?)?|integers?)|(?P<end>end))"
    r"(?:\s*+:?\s*+$|\s++(?![:<>=*^]))",
    re.IGNORECASE,
)
_NAME = r"[^\s\d.\-+*^/<>=:\[\]\\][^\s\-+*^/<>=:\[\]\\]*+(?:\[[^\s\[\]*^]++\])*+"
_TOKEN = re.compile(
    rf"(?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)|(?P<name>{_NAME})"
    r"|(?P<relation>[<>]=?|=[<>=]?)|(?P<mark>\S)"
)
_HASH_NAME = re.compile(r"#[^\s\-+*^/<>=:\[\]#]++")


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def is_lp(source: Source) -> bool:
    found = (SECTION.match(line.partition("\\")[0]) for line in source.lines)
    kinds = [match.lastgroup for match in found if match]
    return len(kinds) > 1 and kinds[0] in ("max", "min") and not set(kinds) <= {"max", "min"}


def sections(source: Source) -> tuple[str, dict[str, list[Token]]]:
    """The sense, and each kind of section."""
    sense, current = "", ""
    found: dict[str, list[Token]] = {}
    lines = _without_block_comments(source)
    lines = [line.partition("\\")[0] for line in lines]
    hashed = {name for line in lines for name in _HASH_NAME.findall(line.lstrip(), 1)}
    for line, text in enumerate(lines, 1):
        if text.lstrip().startswith("#") and not _is_data(source, line, text, current, hashed):
            continue
        start = SECTION.match(text)
        kind = (start.lastgroup or "") if start else ""
        alone = start is not None and start.end() == len(text)
        # Before the objective come titles, which may begin with the same word.
        if kind in ("max", "min") and not (sense and (len(found) > 1 or not alone)):
            if any(token.text in "+-" for token in found.get("objective", ())):
                raise source.error(line, "a second objective cannot be solved")
            sense, kind, found = kind, "objective", {}
        if not sense:
            continue
        if start and kind not in ("max", "min") and current != "end":
            current, text = kind, text[start.end() :]
        tokens = [Token(match.lastgroup or "", match[0], line) for match in _TOKEN.finditer(text)]
        if current == "other" and tokens:
            raise source.error(
                line, "semi-continuous, SOS and general constraints cannot be solved"
            )
        if current == "end" and any(token.kind == "relation" for token in tokens):
            raise source.error(line, f"{shown(text.strip())} comes after End")
        found.setdefault(current, []).extend(tokens)
    if not sense:
        raise source.error(1, "expected Maximize or Minimize")
    return sense, found


def _without_block_comments(source: Source) -> list[str]:
    """Those from \\* to *\\. One that is never closed ends with its line."""
    parts, at = [], 0
    while (begin := source.text.find("\\*", at)) >= 0 and (
        end := source.text.find("*\\", begin + 2)
    ) >= 0:
        lines = source.text.count("\n", begin, end)
        if lines and (
            source.text.find("\\*", begin + 2, end) >= 0 or "\\" in source.text[begin + 2 : end]
        ):
            parts.append(source.text[at : begin + 2])
            at = begin + 2
        else:
            parts += source.text[at:begin], " " + "\n" * lines
            at = end + 2
    return "".join([*parts, source.text[at:]]).split("\n")


def _is_data(source: Source, line: int, text: str, section: str, hashed: set[str]) -> bool:
    """BiqCrunch begins comments with #, and for other programs it is a letter of a name."""
    first = _HASH_NAME.match(text.lstrip())
    if first is None or not section:
        return False
    rest = text.lstrip()[first.end() :].lstrip()
    labelled = rest.startswith(":") and (section == "rows" or re.search(r"[-+]|^:\s*+$", rest))
    if first[0] in hashed or (labelled and section in ("rows", "objective")):
        return True
    if re.search("[<>=]", rest) and section in ("rows", "bounds"):
        raise source.error(line, "this is a comment, or a row; begin a comment with \\ or `# `")
    return False
