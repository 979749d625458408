"""An LP file as sections of tokens."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cached_property, partial

from biqbin._errors import InputError
from biqbin._formats.text.source import Source, shown
from biqbin._formats.text.tokens import Symbols, Tokens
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
# A line needs a closer look if it has a word of a keyword, or a name that begins with #.
_NEEDS_CARE = re.compile(
    rb"(?i)\n(?:#|(?:m(?:ax|in)(?:imi[sz]e|imum)?|multi(?:objectives?)?|subject|such|s\.t\.|st\.?|lazy"
    rb"|user|bounds?|bin(?:ary|aries)?|semis?|sos[12]?|pwl(?:obj)?|gencons|g\.c\.|gen(?:erals?)?"
    rb"|integers?|end)(?=\n))"
)
_FOREIGN_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*+")
_RELATIONS = str.maketrans({"≥": ">=", "≤": "<="})
_ENDS_LIKE_A_ROW = re.compile(r"(?:[<>]=?|[-+].*=)\s*+[-+]?\s*+[\d.]++\s*+;?\s*+$")
_DECLARATIONS = ("binary", "general")
_RARE_SECTIONS = ("semi", "sos", "other", "relations")
_INNER_KEYWORD = re.compile(r"(?i)(?<=\s)(?:subject|such|s\.t\.|st\b|bound|bin|gen|integer|end\b)")
_ENDS_A_TERM = re.compile(r"(?:[^\W\d][\w.]*+|[\])]|\]\s*+/\s*+2)\s*+$")
_ENDS_A_SIDE = re.compile(r"(?i)(?:[<>=]\s*+[-+]?\s*+(?:[\d.][\w.+-]*+|inf\w*+)|\bfree)\s*+$")
_SEVERAL_OBJECTIVES = re.compile(r"(?i)\s*+m(?:ax|in)\w*+\s++multi-?objectives?\b")
_HASH_NAME = re.compile(r"#[^\s\-+*^/<>=:\[\]#]++")


def several_objectives(source: Source, line: int) -> InputError:
    cause = "multiple objectives cannot be solved; keep one objective, or add them up with weights"
    return source.error(line, cause)


def is_lp(source: Source) -> bool:
    found = (SECTION.match(line.partition("\\")[0]) for line in polled(source.lines, 5000))
    matches = filter(None, found)
    first = next(matches, None)
    if first is None or first.lastgroup not in ("max", "min"):
        return False
    is_one_line = re.search(r"(?i)\ssubject\s++to\s", first.string)
    return bool(is_one_line) or any(match.lastgroup not in ("max", "min") for match in matches)


def sections(source: Source, symbols: Symbols) -> tuple[str, dict[str, Tokens]]:
    """The sense, and the tokens of each kind of section."""
    text, whole = _without_block_comments(source), Tokens(symbols)
    whole.scan(text, 1)
    splitter = _Splitter(source, source.lines if text is source.text else text.split("\n"), symbols)
    for begin, end, line in polled(whole.runs(_NEEDS_CARE), 20):
        splitter.take_run(whole, begin, end)
        if line:
            splitter.take(line)
    if not splitter.sense:
        raise source.error(1, "expected Maximize or Minimize")
    splitter.check_titles()
    _check_slashes(source, splitter.found, symbols)
    return splitter.sense, splitter.found


class _Splitter:
    """Sorts the lines into sections. Those before the objective and after End are titles."""

    def __init__(self, source: Source, lines: list[str], symbols: Symbols) -> None:
        self._source, self._lines, self._symbols = source, lines, symbols
        self.sense, self.kind = "", ""
        self.found: defaultdict[str, Tokens] = defaultdict(partial(Tokens, symbols))
        self._indent = 0  # This is the indent of the current section's keyword.
        self._names: set[str] = set()  # This has each keyword that has been seen as a name.
        self._titles: list[tuple[int, str]] = []
        self._sense_line = 0

    def _text(self, line: int) -> str:
        """A line without its comment, and with ASCII for its blanks, relations and digits."""
        text = self._lines[line - 1].partition("\\")[0]
        if text.isascii():
            return text
        text = re.sub(r"\s", " ", text.translate(_RELATIONS))
        return _FOREIGN_NUMBER.sub(
            lambda found: re.sub(r"\d", lambda d: str(int(d[0])), found[0]), text
        )

    def _tokens(self, text: str, line: int) -> Tokens:
        tokens = Tokens(self._symbols)
        tokens.scan(text, line)
        return tokens

    def take_run(self, tokens: Tokens, begin: int, end: int) -> None:
        """These tokens fill lines that have no keyword."""
        if self.kind not in ("", "end", "other"):
            self.found[self.kind].copy(tokens, begin, end)
            return
        for line in polled(dict.fromkeys(tokens.lines[begin:end])):
            self.take(line)

    def take(self, line: int) -> None:
        """A model that was typed may begin a section in the middle of a line."""
        text = self._text(line)
        if text.lstrip().startswith("#") and not self._is_data(line, text):
            return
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
            or word in keyword.string[: keyword.start()].split()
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
        found = (SECTION.match(text.partition("\\")[0]) for text in polled(self._lines, 5000))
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
        text = text[start.end() :] if start and kind else text
        tokens = self._tokens(text, line)
        if self.kind == "other" and tokens:
            cause = "piecewise-linear functions, and sections SOS1 and SOS2, cannot be solved"
            raise self._source.error(line, cause)
        if self.kind == "end" and tokens:
            self._titles.append((line, text))
        self._names.update(tokens.texts())
        self.found[self.kind].copy(tokens, 0, len(tokens))

    def _declared(self) -> set[str]:
        return {
            name
            for kind in _DECLARATIONS
            if kind in self.found
            for name in self.found[kind].texts()
        }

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
        if self.kind in _DECLARATIONS and word not in self._declared():
            cause = f"{shown(word)} is a keyword, or else the variable of that name"
            raise self._source.error(line, f"{cause}; indent the variables under their keyword")
        return False

    def _begins_objective(self, line: int, sense: str, is_alone: bool) -> bool:
        """A title may begin with the same word, and is then followed by the true keyword."""
        if self.sense and (len(self.found) > 1 or not is_alone):
            return False
        if self.sense and not {"+", "-", ":"}.isdisjoint(self.found["objective"].texts()):
            raise self._source.error(line, "a second objective cannot be solved")
        earlier = ((k, self._text(k)) for k in range(self._sense_line or line, line))
        self._titles += ((k, text) for k, text in earlier if text.strip()[:1] not in ("", "#"))
        self.sense, self._sense_line, self._names = sense, line, set()
        self.found.clear()
        return True

    def check_titles(self) -> None:
        """Refuse a line outside the model that could be a part of it, and note the others."""
        declared = self._declared() if self._titles else set()
        for line, text in polled(self._titles):
            tokens = self._tokens(text, line)
            names = [tokens[k].text for k in range(len(tokens)) if tokens[k].kind == "name"]
            keyword = SECTION.match(text)
            is_section = keyword and keyword.end() == len(text) and keyword.lastgroup != "end"
            is_section = is_section and keyword and keyword.lastgroup not in ("max", "min")
            names = names[1:] if keyword or ":" in text else names
            if is_section or _ENDS_LIKE_A_ROW.search(text) or (names and set(names) <= declared):
                where = "after End" if line > self._sense_line else "before the objective"
                cause = f"{shown(text.strip())} comes {where}; if it is a remark, put \\ before it"
                raise self._source.error(line, cause)
            self._source.note_title(line)

    @cached_property
    def _hashed_names(self) -> set[str]:
        """The names that begin with #, and stand where no comment could begin."""
        texts = (line.partition("\\")[0].lstrip() for line in polled(self._lines, 2000))
        return {name for text in texts for name in _HASH_NAME.findall(text, 1)}

    def _is_data(self, line: int, text: str) -> bool:
        """BiqCrunch begins comments with #, and for other programs it is a letter of a name."""
        first, section = _HASH_NAME.match(text.lstrip()), self.kind
        if first is None or not section:
            return False
        rest = text.lstrip()[first.end() :].lstrip()
        labelled = rest.startswith(":") and (section == "rows" or re.search(r"[-+]|^:\s*+$", rest))
        if first[0] in self._hashed_names or (labelled and section in ("rows", "objective")):
            return True
        if re.search("[<>=]", rest) and section in ("rows", "bounds"):
            cause = "this is a comment, or a row; begin a comment with \\ or `# `"
            raise self._source.error(line, cause)
        return False


def _indent_of(text: str) -> int:
    return len(text) - len(text.lstrip())


def _check_slashes(source: Source, found: dict[str, Tokens], symbols: Symbols) -> None:
    """`x/2` is a name only if it is declared as one. Else it is a division, which LP lacks."""
    slashed = symbols.matching(re.compile(rb"/(?<!\n/)"))
    if 1 not in slashed:
        return
    declared = {name for kind in (*_DECLARATIONS, "bounds") for name in found[kind].texts()}
    for tokens in (found["objective"], found["rows"]):
        for place in polled(tokens.places(slashed), 2000):
            _, name, line = tokens[place]
            if tokens[place + 1].text != ":" and name not in declared:
                cause = f"{shown(name)} is no declared variable, and LP has no division"
                raise source.error(line, cause)


def _without_block_comments(source: Source) -> str:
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
    return "".join([*parts, source.text[at:]]) if parts else source.text
