"""A file as rows of fields, whatever separates them and whatever comments lie between."""

from __future__ import annotations

import csv
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from biqbin._formats.text.source import Source, parse_number, shown
from biqbin._patterns import pattern
from biqbin._problem.numbers import Number
from biqbin._stopping import polled

Row = tuple[int, list[str]]  # with its line's number

_ONLY_NUMBERS = pattern(r"[-+.0-9eE \t\n]*")
_COMMENT = pattern(r"#|%|//|^\s*+[;*!]|^\s*+c\s++[^\s,;]")
_DECIMAL_COMMA = pattern(r"[-+]?\d*+,\d++([eE][-+]?\d++)?")
_THOUSANDS = pattern(r"[-+]?[1-9]\d{0,2},\d{3}")
_DATE_OR_TIME = pattern(r"\d++[-/.:]\d++[-/.:]\d++|\d++:\d\d")
_MOST_TITLE_LINES = 50
# In a file of fewer rows, a mistyped edge could match the number of rows by chance.
_LEAST_ROWS = 20


def fields_of(line: str) -> list[str]:
    """A field that keeps a comma has a decimal comma, or one between thousands."""
    if comment := _COMMENT.search(line):
        line = line[: comment.start()]
    if ";" in line:
        fields = [field.strip().strip('"') for field in line.split(";")]
        if not any(fields[1:]):
            return fields_of(fields[0])
    elif "," not in line:
        return line.replace('"', " ").split()
    else:
        fields = line.replace('"', " ").split()
        if len(fields) < 3 or not all("," not in f or _DECIMAL_COMMA.fullmatch(f) for f in fields):
            try:
                cells = next(csv.reader([line.strip()], skipinitialspace=True))
            except csv.Error:
                cells = line.split(",")
            fields = [field for cell in cells for field in cell.split() or [""]]
    while fields and not fields[-1]:
        fields.pop()
    blank = next((k for k, field in enumerate(fields) if field), 0)
    return fields[min(blank, max(len(fields) - 3, 0)) :]


def is_number(field: str) -> bool:
    return parse_number(field.replace(",", ".")) is not None


def is_title(fields: list[str]) -> bool:
    """Whether a line at the top is text, and not a row with a slip of the pen or with a remark."""
    words = [field for field in fields if field and not is_number(field)]
    if not words or (len(fields) > 2 and is_number(fields[0]) and is_number(fields[1])):
        return False
    text = _DATE_OR_TIME.sub("", " ".join(fields))
    if any(map(str.isdigit, text)) and not any(map(str.isalpha, text)):
        return False
    return fields[0] == words[0] or len(words) > 1 or (fields[1] == words[0] and len(words[0]) > 3)


class Table:
    """Rows are kept flat, so that a column of a million numbers is one slice."""

    def __init__(self, source: Source, titles: bool = True, rows: list[Row] | None = None) -> None:
        """`rows` stand in for the source's own."""
        self.source = source
        self.titles: list[int] = []  # the lines that were skipped
        if rows is not None:
            widths = [0] * len(source.lines)
            self.fields = [field for _, fields in rows for field in fields]
            for number, fields in rows:
                widths[number - 1] = len(fields)
        elif _ONLY_NUMBERS.fullmatch(source.text):
            widths = list(map(len, map(str.split, source.lines)))
            self.fields = source.text.split()
        else:
            widths, self.fields = [], []
            skipped = self.titles
            for number, line in enumerate(polled(source.lines, 1000), 1):
                fields = fields_of(line)
                at_top = titles and not self.fields and len(skipped) < _MOST_TITLE_LINES
                if at_top and is_title(fields):
                    fields = []
                    skipped.append(number)
                widths.append(len(fields))
                self.fields += fields
        self.lines = [number for number, width in enumerate(widths, 1) if width]
        self.widths = [width for width in widths if width]
        if titles and self._header_has_word():
            source.notes.append(f"skipped {shown(self.fields.pop(2))} after `n m`")
            self.widths[0] = 2
        self._starts = [0, *accumulate(self.widths)]
        if "," in source.text:
            self._read_decimal_commas()

    def _header_has_word(self) -> bool:
        """`n m J`, as some collections name the column of the weights, before exactly m rows."""
        if len(self.widths) <= _LEAST_ROWS or self.widths[:2] != [3, 3]:
            return False
        n, m, word, *first = self.fields[:6]
        fits = n.isdigit() and m == str(len(self.widths) - 1) and all(map(is_number, first))
        return fits and word.isalpha() and not is_number(word)

    def note_titles(self) -> None:
        """This is a step of its own, since a table is also made just to try a reading."""
        for line in self.titles:
            self.source.note_title(line)

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, row: int) -> Row:
        return self.lines[row], self.fields[self._starts[row] : self._starts[row + 1]]

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, polled(range(len(self)), 1000))

    def entries(
        self, begin: int, end: int, width: int, what: str, least: int, most: int
    ) -> tuple[list[int], list[int], list[Number]]:
        """Rows `i j value`, or `i j` with a value of 1, where i and j are in a range."""
        if set(self.widths[begin:end]) - {width}:
            row = next(row for row in range(begin, end) if self.widths[row] != width)
            is_cut_short = row == len(self) - 1 and self.widths[row] < width
            short = "the file is cut short: " if is_cut_short else ""
            found = shown(self.source.lines[self.lines[row] - 1].strip())
            raise self.source.error(self.lines[row], f"{short}expected {width} numbers in {found}")
        fields = self.fields[self._starts[begin] : self._starts[end]]
        lines = self.lines[begin:end]
        i, j = (self._indices(fields[k::width], lines, what, least, most) for k in (0, 1))
        return i, j, self.numbers(fields[2::3], lines) if width == 3 else [1] * len(i)

    def _indices(
        self, column: list[str], lines: list[int], what: str, least: int, most: int
    ) -> list[int]:
        try:
            indices = list(map(int, column))
            if not indices or least <= min(indices) <= max(indices) <= most:
                return indices
        except ValueError:
            pass
        pairs = zip(column, lines, strict=True)
        return [self.source.whole(field, line, what, least, most) for field, line in pairs]

    def numbers(self, column: list[str], lines: list[int]) -> list[Number]:
        return list(self.source.numbers(column, lines.__getitem__))

    def _line_of(self, place: int) -> int:
        return self.lines[bisect_right(self._starts, place) - 1]

    def _read_decimal_commas(self) -> None:
        places = [k for k, field in enumerate(self.fields) if _DECIMAL_COMMA.fullmatch(field)]
        if places and all(_THOUSANDS.fullmatch(self.fields[k]) for k in places):
            line, field = self._line_of(places[0]), self.fields[places[0]]
            fix = f"write {field.replace(',', '')} or {field.replace(',', '.')}"
            raise self.source.error(line, f"the comma in {field} can be read in two ways; {fix}")
        for k, field in enumerate(self.fields if places else ()):
            if _THOUSANDS.fullmatch(field.replace(".", ",")) and "." in field:
                cause = f"beside decimal commas, the point in {field} can be read in two ways"
                raise self.source.error(self._line_of(k), cause)
        for k in places:
            self.fields[k] = self.fields[k].replace(",", ".")
        if places:
            self.source.notes.append("read commas within numbers as decimal points")
