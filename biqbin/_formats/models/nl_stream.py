"""The header of an AMPL .nl file, and the numbers after it, which are text or binary."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Protocol

from biqbin._errors import InputError
from biqbin._formats.text.source import Source, parse_coefficient, shown
from biqbin._problem.numbers import Number, is_finite
from biqbin._records import NamedTuple
from biqbin._stopping import polled

# Each of the header's lines after the first has at least so many numbers.
_LEAST_NUMBERS = 3, 2, 2, 3, 2, 5, 2, 2, 5
# The header says so if the numbers of a binary file have their most significant byte first.
_BIG_ENDIAN = 2


class Header(NamedTuple):
    # These are the words after the first letter, which a solution's file must repeat.
    options: list[str]
    variables: int
    rows: int
    objectives: int
    # These are the ranges of the variables that are integers.
    integers: list[range]
    binaries: range
    # The linear parts of the rows and of the objectives have this many terms.
    entries: int


class Stream(Protocol):
    line: int

    def letter(self) -> str:
        """The character that begins the next item, or nothing at the end of the file."""

    def whole(self, kind: str = "i") -> int:
        """`kind` is its code in the module struct, for a binary file."""

    def real(self) -> Number: ...

    def name(self) -> str: ...

    def error(self, cause: str) -> InputError: ...


def opened(source: Source) -> tuple[Header, Stream]:
    if re.match(rb"b\d", source.data):
        *lines, rest = source.data.split(b"\n", len(_LEAST_NUMBERS) + 1)
        header, is_big = _header(source, _words([line.decode("latin-1") for line in lines]))
        return header, _Binary(source, len(source.data) - len(rest), ">" if is_big else "<")
    rows = _words(source.lines)
    return _header(source, rows)[0], _Text(source, rows)


def _words(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(polled(lines, 500), 1):
        if words := line.partition("#")[0].replace(",", " ").split():
            yield number, words


def _header(source: Source, rows: Iterator[tuple[int, list[str]]]) -> tuple[Header, bool]:
    line, words = next(rows, (1, [""]))
    while words[0] and not re.fullmatch(r"[gb]\d*", words[0]) and not words[0][0].isdigit():
        source.note_title(line)
        line, words = next(rows, (line, [""]))
    if not re.fullmatch(r"[gb]\d*", words[0]):
        raise source.error(line, "expected the first line of a .nl file, such as `g3 1 1 0`")
    options, numbers = [words[0][1:] or "0", *words[1:]], []
    for least in _LEAST_NUMBERS:
        line, words = next(rows, (line + 1, []))
        if len(words) < least:
            raise source.error(line, f"expected a line of the header, with {least} numbers or more")
        numbers.append([source.count(word, line, "items") for word in words])
    n, m, objectives = (source.size(str(size), 2, "a size") for size in numbers[0][:3])
    in_rows, in_objectives, in_both = numbers[3][:3]
    binary, linear, *nonlinear = numbers[5][:5]
    # The variables in products come first, in three groups, and each group ends with its integers.
    ends = in_both, in_rows, max(in_objectives, in_rows)
    integers = [range(end - count, end) for end, count in zip(ends, nonlinear, strict=True)]
    integers.append(range(n - linear - binary, n))
    if any(own and not 0 <= own.start < own.stop <= n for own in integers):
        raise source.error(line - 3, "the header has more integers than it has variables")
    binaries = range(n - linear - binary, n - linear)
    header = Header(options, n, m, objectives, integers, binaries, sum(numbers[6][:2]))
    return header, numbers[4][2:3] == [_BIG_ENDIAN]


class _Text:
    def __init__(self, source: Source, rows: Iterator[tuple[int, list[str]]]) -> None:
        self._source, self._rows, self.line = source, rows, 1
        self._left: list[str] = []  # These words of the line are unread, and the next comes last.

    def letter(self) -> str:
        if self._left:
            raise self.error(f"did not expect {shown(self._left[-1])}")
        self.line, words = next(self._rows, (self.line, [""]))
        self._left = [*reversed(words[1:]), *filter(None, [words[0][1:]])]
        return words[0][:1]

    def whole(self, kind: str = "i") -> int:
        return self._source.whole(self.name(), self.line, "this", -(2**63), 2**63)

    def real(self) -> Number:
        value = parse_coefficient(word := self.name())
        if value is None or value != value:
            raise self.error(f"expected a number, but found {shown(word)}")
        return value

    def name(self) -> str:
        if not self._left:
            self.line, words = next(self._rows, (self.line, []))
            if not words:
                raise self._source.cut_short("expected a number")
            self._left = words[::-1]
        return self._left.pop()

    def error(self, cause: str) -> InputError:
        return self._source.error(self.line, cause)


class _Binary:
    line = 1

    def __init__(self, source: Source, at: int, order: str) -> None:
        self._source, self._at, self._order = source, at, order

    def letter(self) -> str:
        return self._take(1).decode("latin-1") if self._at < len(self._source.data) else ""

    def whole(self, kind: str = "i") -> int:
        return int(struct.unpack(self._order + kind, self._take(struct.calcsize(kind)))[0])

    def real(self) -> Number:
        value: float = struct.unpack(self._order + "d", self._take(8))[0]
        if value != value:
            raise self.error("expected a number, but found NaN")
        return (
            int(value) if is_finite(value) and value.is_integer() and abs(value) < 2**53 else value
        )

    def name(self) -> str:
        return self._take(self.whole()).decode(errors="replace")

    def error(self, cause: str) -> InputError:
        return self._source.damaged(f"before byte {self._at}: {cause}")

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._source.data) - self._at:
            raise self.error("the file is cut short")
        self._at += size
        return self._source.data[self._at - size : self._at]
