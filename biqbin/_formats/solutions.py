"""A solution in a text file: the answer as it is printed, or a list of values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from biqbin._errors import printable
from biqbin._formats.text.rows import Row, Table
from biqbin._formats.text.source import Source, shown
from biqbin._log import log
from biqbin._patterns import pattern
from biqbin._problem.bounds import UNBOUNDED
from biqbin._problem.problem import Problem

_PRINTED = pattern(r"\s*+(?:Solution\s*+=\s*+)?\((.*)\)[\s,;]*+")
_WORD = pattern(r'(?:"(?:[^"]|"")*+"|[^\s"])++')


def _word(name: object) -> str:
    text = printable(str(name))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\s"]|^$', text) else text


def _words(problem: Problem) -> Iterator[str]:
    return map(_word, problem.names or range(1, problem.size + 1))


def printed(problem: Problem, x: Sequence[int]) -> str:
    """The variables that are 1, or with integers each variable and its value. A variable that a
    row defines has its value beside binary ones too, unless that is 0 or 1."""
    if problem._basis == "integer":
        pairs = zip(_words(problem), x, strict=True)
        return "( " + "".join(f"{word}={value} " for word, value in pairs) + ")"
    names = problem.names or range(1, problem.size + 1)
    places = compress(range(len(x)), x)
    words = (_word(names[i]) + ("" if x[i] == 1 else f"={x[i]}") for i in places)
    return "( " + "".join(f"{word} " for word in words) + ")"


def listed_names(names: Iterable[object]) -> str:
    return "( " + "".join(f"{_word(name)} " for name in names) + ")"


def read_solution(path: str, problem: Problem) -> list[int]:
    source = Source.open(path)
    for line, text in enumerate(source.lines, 1):
        found = _PRINTED.fullmatch(text)
        if found and "Solution" in text.partition("(")[0]:
            return _from_printed(source, line, found[1], problem)
        if found:
            raise source.error(line, "write `Solution = ( ... )`, or the values without brackets")
    if re.search(r"(?m)^Status = ", source.text):
        raise source.damaged("that run found no solution")
    table = Table(source)
    rows: Iterable[Row] = table
    if source.text.lstrip().startswith("["):  # as Python and NumPy print a vector
        rows = enumerate((re.findall(r"[^][,\s]+", text) for text in source.lines), 1)
    else:
        table.note_titles()
    for note in source.notes:
        log.info("%s: %s", source.name, note)
    return [_value(source, line, field, problem) for line, fields in rows for field in fields]


def _value(source: Source, line: int, field: str, problem: Problem) -> Any:
    if problem._steps or problem._original:
        return source.number(field, line)
    return source.whole(field, line, "a value", -UNBOUNDED, UNBOUNDED)


def _from_printed(source: Source, line: int, text: str, problem: Problem) -> list[int]:
    words, x = list(_words(problem)), [0] * problem.size
    places, counts = {word: i for i, word in enumerate(words)}, Counter(words)
    for word in _WORD.findall(text):
        value = "1"
        if problem._basis == "integer" or (problem._original and word not in places):
            word, _, value = word.rpartition("=")
        if counts[word] != 1:
            raise source.error(line, f"{shown(word or value)} names no single variable")
        x[places[word]] = _value(source, line, value, problem)
    return x
