"""An LP file as sections of tokens."""

from __future__ import annotations

import re
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from biqbin._errors import InputError
from biqbin._formats.text.source import Source, shown
from biqbin._stopping import polled

SECTION = re.compile(
    r"\s*+(?:(?P<max>max(?:imi[sz]e|imum)?)|(?P<min>min(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s++to|such\s++that|s\.t\.|st\.?|lazy\s++constraints|user\s++cuts)"
    r"|(?P<bounds>bounds?)|(?P<binary>bin(?:ary|aries)?)"
    r"|(?P<semi>semi(?:s|-continuous)?)|(?P<sos>sos)|(?P<other>sos[12]|pwl(?:obj)?)"
    r"|(?P<relations>general\s++constraints?|gencons|g\.c\.)"
    r"|(?P<general>gen(?:erals?)?|integers?)|(?P<end>end))"
    r"(?:\s*+:?\s*+$|\s++(?![:<>=*^]))",
    re.IGNORECASE,
)
_NAME = r"[^\s\d.\-+*^/<>=:\[\]\\][^\s\-+*^<>=:\[\]\\]*+(?:\[[^\s\[\]*^]++\])*+"
_TOKEN = re.compile(
    rf"(?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)|(?P<name>{_NAME})"
    r"|(?P<arrow><->|->|<-(?=\s))|(?P<relation>[<>]=?|=[<>=]?)|(?P<mark>\S)"
)
_RELATIONS = str.maketrans({"≥": ">=", "≤": "<="})
_ENDS_LIKE_A_ROW = re.compile(r"(?:[<>]=?|[-+].*=)\s*+[-+]?\s*+[\d.]++\s*+;?\s*+$")
_DECLARATIONS = ("binary", "general")
_RARE_SECTIONS = ("semi", "sos", "other", "relations")
_INNER_KEYWORD = re.compile(r"(?i)(?<=\s)(?:subject|such|s\.t\.|st\b|bound|bin|gen|integer|end\b)")
_ENDS_A_TERM = re.compile(r"(?:[^\W\d][\w.]*+|[\])]|\]\s*+/\s*+2)\s*+$")
_ENDS_A_SIDE = re.compile(r"(?i)(?:[<>=]\s*+[-+]?\s*+(?:[\d.][\w.+-]*+|inf\w*+)|\bfree)\s*+$")
_SEVERAL_OBJECTIVES = re.compile(r"(?i)\s*+m(?:ax|in)\w*+\s++multi-?objectives?\b")
_HASH_NAME = re.compile(r"#[^\s\-+*^/<>=:\[\]#]++")


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def several_objectives(source: Source, line: int) -> InputError:
    cause = "multiple objectives cannot be solved; keep one objective, or add them up with weights"
    return source.error(line, cause)


def is_lp(source: Source) -> bool:
    found = (SECTION.match(line.partition("\\")[0]) for line in polled(source.lines, 5000))
    matches = [match for match in found if match]
    kinds = [match.lastgroup for match in matches]
    if matches and re.search(r"(?i)\ssubject\s++to\s", matches[0].string):
        kinds.append("rows")  # The whole model may be on one line.
    return len(kinds) > 1 and kinds[0] in ("max", "min") and not set(kinds) <= {"max", "min"}


def sections(source: Source) -> tuple[str, dict[str, list[Token]]]:
    """The sense, and the tokens of each kind of section."""
    lines = [line.partition("\\")[0] for line in polled(_without_block_comments(source), 20_000)]
    hashed = {name for line in polled(lines, 2000) for name in _HASH_NAME.findall(line.lstrip(), 1)}
    splitter = _Splitter(source, lines)
    for line, text in enumerate(polled(lines, 200), 1):
        is_hashed = text.lstrip().startswith("#")
        if text.strip() and (not is_hashed or _is_data(source, line, text, splitter.kind, hashed)):
            splitter.take(line, text if text.isascii() else text.translate(_RELATIONS))
    if not splitter.sense:
        raise source.error(1, "expected Maximize or Minimize")
    splitter.check_titles()
    _check_slashes(source, splitter.found)
    return splitter.sense, splitter.found


class _Splitter:
    """Sorts the lines into sections. Those before the objective and after End are titles."""

    def __init__(self, source: Source, lines: list[str]) -> None:
        self._source, self._lines = source, lines
        self.sense, self.kind = "", ""
        self.found: dict[str, list[Token]] = {}
        self._indent = 0  # of the current section's keyword
        self._names: set[str] = set()  # that have been seen so far
        self._titles: list[tuple[int, str]] = []
        self._objective_lines: list[tuple[int, str]] = []

    def take(self, line: int, text: str) -> None:
        """A model that was typed may begin a section in the middle of a line."""
        if _SEVERAL_OBJECTIVES.match(text):
            raise several_objectives(self._source, line)
        begin = 0
        for found in _INNER_KEYWORD.finditer(text):
            keyword = SECTION.match(text, found.start())
            if keyword and self._ends_section(
                line, text[begin : found.start()], keyword, begin > 0
            ):
                self._take_part(line, text[begin : found.start()])
                begin = found.start()
        self._take_part(line, text[begin:])

    def _ends_section(self, line: int, before: str, keyword: re.Match[str], is_split: bool) -> bool:
        """Whether a keyword within a line stands where no variable of that name could."""
        start = SECTION.match(before)
        kind = start.lastgroup if start else self.kind
        own, word = before[start.end() :] if start else before, keyword[keyword.lastgroup or ""]
        if (
            not own.strip()
            or word in self._names
            or word in self._lines[line - 1][: keyword.start()].split()
        ):
            return False
        if keyword.string[keyword.end() :].startswith(("+", "-")) and keyword.lastgroup != "rows":
            return False
        if kind in ("max", "min", "objective"):
            is_whole = len(word) > 2 and keyword.lastgroup == "rows"
            return (
                bool(is_whole or _ENDS_A_TERM.search(own[-80:])) and line >= self._last_sense_line
            )
        if kind in ("rows", "bounds"):
            return bool(self.sense and _ENDS_A_SIDE.search(own[-80:]))
        return is_split and kind in _DECLARATIONS

    @cached_property
    def _last_sense_line(self) -> int:
        """Any earlier line that begins with Minimize or Maximize is a title."""
        found = (SECTION.match(text) for text in polled(self._lines, 5000))
        senses = (k for k, m in enumerate(found, 1) if m and m.lastgroup in ("max", "min"))
        return max(senses, default=0)

    def _take_part(self, line: int, text: str) -> None:
        start = SECTION.match(text)
        kind = (start.lastgroup or "") if start and not self._is_name(start, line) else ""
        if kind in ("max", "min"):
            is_alone = start is not None and start.end() == len(text)
            kind = "objective" if self._begins_objective(line, kind, is_alone) else ""
        if not self.sense or self.kind == "end":
            self._titles.append((line, text))
            return
        if start and kind:
            self.kind, self._indent = kind, _indent_of(text)
        if self.kind == "objective":
            self._objective_lines.append((line, text))
        text = text[start.end() :] if start and kind else text
        matches = _TOKEN.finditer(text)
        matches = polled(matches, 5000) if len(text) > 5000 else matches
        tokens = [Token(match.lastgroup or "", match[0], line) for match in matches]
        if self.kind == "other" and tokens:
            cause = "piecewise-linear functions, and sections SOS1 and SOS2, cannot be solved"
            raise self._source.error(line, cause)
        if self.kind == "end" and tokens:
            self._titles.append((line, text))
        self._names.update(token.text for token in tokens if token.kind == "name")
        self.found.setdefault(self.kind, []).extend(tokens)

    def _is_name(self, start: re.Match[str], line: int) -> bool:
        """Whether the keyword that begins a line is a variable, such as one called `bin`."""
        kind, text = start.lastgroup or "", start.string
        word, rest = start[kind], text[start.end() :]
        begins_sum = self.kind in ("objective", "rows") and rest.startswith(("+", "-"))
        if begins_sum and kind in (*_DECLARATIONS, *_RARE_SECTIONS, "end"):
            return True
        if word not in self._names or self.kind in ("", "end"):
            return False
        if self.kind == "objective" and kind in ("max", "min") and not rest:
            return False
        if _indent_of(text) > self._indent or (kind == self.kind and kind in _DECLARATIONS):
            return True
        listed = (token.text for k in _DECLARATIONS for token in self.found.get(k, ()))
        if self.kind in _DECLARATIONS and word not in listed:
            cause = f"{shown(word)} is a keyword, or else the variable of that name"
            raise self._source.error(line, f"{cause}; indent the variables under their keyword")
        return False

    def _begins_objective(self, line: int, sense: str, is_alone: bool) -> bool:
        """A title may begin with the same word, and is then followed by the true keyword."""
        if self.sense and (len(self.found) > 1 or not is_alone):
            return False
        earlier = self.found.get("objective", ())
        if any(token.text in "+-" or token.text == ":" for token in earlier):
            raise self._source.error(line, "a second objective cannot be solved")
        self._titles += self._objective_lines
        self.sense, self.found, self._names, self._objective_lines = sense, {}, set(), []
        return True

    def check_titles(self) -> None:
        """Refuse a line outside the model that could be a part of it, and note the others."""
        declared = {token.text for k in _DECLARATIONS for token in self.found.get(k, ())}
        for line, text in self._titles:
            names = [match[0] for match in _TOKEN.finditer(text) if match.lastgroup == "name"]
            keyword = SECTION.match(text)
            is_section = keyword and keyword.end() == len(text) and keyword.lastgroup != "end"
            is_section = is_section and keyword and keyword.lastgroup not in ("max", "min")
            names = names[1:] if keyword or ":" in text else names
            if is_section or _ENDS_LIKE_A_ROW.search(text) or (names and set(names) <= declared):
                where = (
                    "after End" if line > self._objective_lines[0][0] else "before the objective"
                )
                cause = f"{shown(text.strip())} comes {where}; if it is a remark, put \\ before it"
                raise self._source.error(line, cause)
            self._source.note_title(line)


def _indent_of(text: str) -> int:
    return len(text) - len(text.lstrip())


def _check_slashes(source: Source, found: dict[str, list[Token]]) -> None:
    """`x/2` is a name only if it is declared as one. Else it is a division, which LP lacks."""
    if "/" not in source.text:
        return
    declared = {token.text for kind in (*_DECLARATIONS, "bounds") for token in found.get(kind, ())}
    for tokens in (found.get(kind, []) for kind in ("objective", "rows")):
        for token, following in polled(zip_longest(tokens, tokens[1:]), 5000):
            is_label = following is not None and following.text == ":"
            has_slash = token.kind == "name" and "/" in token.text
            if has_slash and not is_label and token.text not in declared:
                cause = f"{shown(token.text)} is no declared variable, and LP has no division"
                raise source.error(token.line, cause)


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
