"""A file as a stream of words, in which line ends mean nothing, and the tables read from it."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from itertools import accumulate, chain

from biqbin._errors import InputError
from biqbin._formats.text.scanning import scan_numbers
from biqbin._formats.text.source import Source, parse_number, shown
from biqbin._problem.models.discrete import MOST_ENTRIES
from biqbin._problem.models.factors import Cost, Listed, stays_listed, written_out
from biqbin._problem.numbers import Number
from biqbin._stopping import poll, polled

_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#|%|//).*")
_SPECIAL = re.compile("[#%/,;]")
_SEPARATORS = str.maketrans(",;", "  ")


class Words:
    def __init__(self, source: Source, first_line: int = 1, lines: list[list[str]] | None = None):
        """The lines before the first are titles. A caller may bring its own words for each line."""
        self.source, self._first_line = source, first_line
        for line in range(1, first_line):
            if words_of(source.lines[line - 1]):
                source.note_title(line)
        if lines is None:
            texts = source.lines[first_line - 1 :]
            is_plain = not _SPECIAL.search("".join(texts))
            lines = list(map(str.split if is_plain else words_of, polled(texts, 2000)))
        self._ends = list(accumulate(map(len, lines)))
        self._words = list(chain.from_iterable(lines))
        self.at = 0
        self._entries = 0

    @property
    def left(self) -> int:
        return len(self._words) - self.at

    @property
    def next(self) -> str:
        return self.peek(0)

    def peek(self, ahead: int) -> str:
        return self._words[self.at + ahead] if self.at + ahead < len(self._words) else ""

    def error(self, cause: str, at: int | None = None) -> InputError:
        """For the word at that place, or else for the one that was taken last."""
        return self.source.error(self.line_of(self.at - 1 if at is None else at), cause)

    def line_of(self, at: int) -> int:
        return self._first_line + bisect_right(self._ends, at)

    def take(self, count: int, what: str) -> list[str]:
        if count > self.left:
            raise self.source.cut_short(f"expected {what}")
        self.at += count
        return self._words[self.at - count : self.at]

    def take_until(self, marks: tuple[str, ...], what: str) -> list[str]:
        """The words before the next of these marks, which is taken too."""
        words = self._words
        ends = (k for k in polled(range(self.at, len(words)), 10_000) if words[k] in marks)
        end = next(ends, len(words))
        return self.take(end + 1 - self.at, what)[:-1]

    def word(self, what: str) -> str:
        return self.take(1, what)[0]

    def whole(self, what: str, least: int, most: int) -> int:
        word = self.word(what)
        if word.isascii() and word.isdigit() and len(word) < 19 and least <= int(word) <= most:
            return int(word)
        return self.source.whole(word, self.line_of(self.at - 1), what, least, most)

    def naturals(self, count: int) -> list[int] | None:
        """The next so many words, without taking them, if all are plain whole numbers."""
        found = scan_numbers(self._words[self.at : self.at + count], parse_number)
        if found is None or len(found) < count or found.scales != [(1, 1, int)]:
            return None
        return list(found.digits) if found.digits.extremes()[0] >= 0 else None

    def number(self, what: str) -> Number:
        return self.numbers(1, what)[0]

    def numbers(self, count: int, what: str) -> list[Number]:
        poll()
        first = self.at
        return list(self.source.numbers(self.take(count, what), lambda k: self.line_of(first + k)))

    def table_size(self, sizes: list[int], scope: list[int], name: str) -> int:
        """The entries of a function's table, once its scope has been found to be in order."""
        if len(set(scope)) < len(scope):
            raise self.error(f"{name} names a variable twice")
        return math.prod(sizes[v] for v in polled(scope))

    def table(self, arity: int, size: int, listed: Listed) -> list[Cost] | Listed:
        """A table that the file gives by its exceptions is written out, unless it is large."""
        if stays_listed(arity, size, len(listed.entries)):
            return listed
        return written_out(listed, self.reserve(size))

    def shared(self, costs: list[Cost] | Listed) -> list[Cost] | Listed:
        """A table counts toward the size limit for each function that has it."""
        self.reserve(len(costs.entries if isinstance(costs, Listed) else costs))
        return costs

    def reserve(self, entries: int) -> int:
        self._entries += entries
        if self._entries > MOST_ENTRIES:
            raise self.error(f"the tables are past the size limit of {MOST_ENTRIES} entries")
        return entries

    def require_end(self) -> None:
        if self.left:
            raise self.error(f"{shown(self.next)} comes after the end of the data", self.at)


def words_of(line: str) -> list[str]:
    if "#" in line or "%" in line or "//" in line:
        line = _COMMENT.sub("", line)
    return (line.translate(_SEPARATORS) if "," in line or ";" in line else line).split()
