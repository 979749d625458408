"""AMPL's .nl files, as AMPL, Pyomo and JuMP write them (D. M. Gay, "Writing .nl Files", 2005).

After its header a file has segments, each of which begins with a letter. A row or an objective is
an expression in one segment, plus a linear part in another.
"""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator

from biqbin._errors import InputError
from biqbin._formats.content import Content
from biqbin._formats.models.model import INFINITE_SIDE, FileModel, bound
from biqbin._formats.models.nl_expressions import (
    Expander,
    Item,
    Polynomial,
    finite,
    read_expression,
)
from biqbin._formats.models.nl_stream import opened
from biqbin._formats.text.source import Source, shown
from biqbin._problem.numbers import Number
from biqbin._problem.original import Relation, Row, Variable
from biqbin._problem.problem import Problem
from biqbin._stopping import polled

_REFUSED = {"F": "an external function", "L": "a logical constraint"}
# A suffix with this bit in its kind has real values. The two bits below say what it belongs to.
_REAL_SUFFIX = 4


def read(source: Source) -> Content:
    return Content(_Reader(source), "an AMPL model")


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._model = source, FileModel(source)
        self._header, self._stream = opened(source)
        n, m, objectives = self._header[1:4]
        if n + m > len(source.data):
            raise source.error(2, f"the file is too short for {n} variables and {m} rows")
        self._variable_names = _names(source, "col", n) or [f"x{i + 1}" for i in range(n)]
        names = _names(source, "row", m + objectives)
        self._row_names = names[:m] or [f"c{i + 1}" for i in range(m)]
        # These go by the letter of the expression's segment and by its number.
        self._expressions: dict[tuple[str, int], tuple[int, list[Item]]] = {}
        self._linear: dict[tuple[str, int], list[tuple[int, Number]]] = {}
        self._sides: dict[str, list[tuple[Number, Number, int]]] = {}
        self._sets: defaultdict[Number, list[int]] = defaultdict(list)
        self._start: dict[int, Number] = {}
        while letter := self._stream.letter():
            self._segment(letter)
        self._require_all_segments()
        self._fill_model()

    def problem(self, sense: str | None) -> Problem:
        problem = self._model.problem(sense)
        if self._start:
            start = [self._start.get(i, 0) for i in range(self._header.variables)]
            problem._reading = problem._reading._replace(start=start)
        return problem

    def _segment(self, letter: str) -> None:
        stream, header = self._stream, self._header
        if letter in ("C", "O", "V"):
            self._expression(letter)
        elif letter in ("J", "G"):
            owner, count = ("C", header.rows) if letter == "J" else ("O", header.objectives)
            key = owner, self._index(count)
            self._require_new(key in self._linear)
            self._linear[key] = list(self._pairs(stream.whole(), header.variables))
        elif letter in ("r", "b"):
            self._require_new(letter in self._sides)
            count = header.rows if letter == "r" else header.variables
            self._sides[letter] = [self._range() for _ in polled(range(count), 200)]
        elif letter in ("x", "d"):
            pairs = dict(
                self._pairs(stream.whole(), header.variables if letter == "x" else header.rows)
            )
            self._start |= pairs if letter == "x" else {}
        elif letter in ("k", "K"):
            for _ in polled(range(stream.whole()), 5000):
                stream.whole()
        elif letter == "S":
            self._suffix()
        elif letter in _REFUSED:
            raise stream.error(f"{_REFUSED[letter]} cannot be solved")
        else:
            raise stream.error(f"expected a segment of a .nl file, but found {shown(letter)}")

    def _expression(self, letter: str) -> None:
        stream, header = self._stream, self._header
        key = letter, self._index({"C": header.rows, "O": header.objectives}.get(letter, math.inf))
        self._require_new(key in self._expressions or (letter == "V" and key[1] < header.variables))
        line = stream.line
        if letter == "O" and stream.whole() and key[1] == 0:
            self._model.sense = "max"
        elif letter == "V":
            count, _ = stream.whole(), stream.whole()
            self._linear[key] = list(self._pairs(count, math.inf))
        self._expressions[key] = line, read_expression(stream, self._about(key))

    def _about(self, key: tuple[str, int]) -> str:
        if key[0] == "C":
            return f"the constraint {shown(self._row_names[key[1]])}"
        return "the objective" if key[0] == "O" else f"the defined variable {key[1]}"

    def _index(self, size: float) -> int:
        if not 0 <= (index := self._stream.whole()) < size:
            raise self._stream.error(f"the index {index} is out of range")
        return index

    def _pairs(self, count: int, size: float) -> Iterator[tuple[int, Number]]:
        return ((self._index(size), finite(self._stream)) for _ in polled(range(count), 200))

    def _require_new(self, is_known: bool) -> None:
        if is_known:
            raise self._stream.error("this segment was given before")

    def _range(self) -> tuple[Number, Number, int]:
        stream = self._stream
        if (kind := stream.letter()) == "5":
            raise stream.error("a complementarity constraint cannot be solved")
        if kind not in ("0", "1", "2", "3", "4"):
            raise stream.error("expected the kind of a range, from 0 to 4")
        low = stream.real() if kind in "024" else -math.inf
        high = low if kind == "4" else stream.real() if kind in "01" else math.inf
        return low, high, stream.line

    def _suffix(self) -> None:
        """Only special ordered sets change the problem. Other suffixes are hints."""
        stream = self._stream
        kind, count, name = stream.whole(), stream.whole(), stream.name()
        is_of_variables = kind % _REAL_SUFFIX == 0
        for _ in polled(range(count), 200):
            index = self._index(self._header.variables if is_of_variables else math.inf)
            value = stream.real() if kind & _REAL_SUFFIX else stream.whole()
            if is_of_variables and value and (name == "sos" or (name == "sosno" and value < 0)):
                raise stream.error("a special ordered set of type 2 (SOS2) cannot be solved")
            if is_of_variables and value and name == "sosno":
                self._sets[value].append(index)

    def _require_all_segments(self) -> None:
        """The header counts the entries of the linear parts, which come last."""
        header = self._header
        wanted = [*(("C", k) for k in range(header.rows)), *[("O", 0)][: header.objectives]]
        for key in (key for key in wanted if key not in self._expressions):
            raise self._stream.error(f"the file is cut short: it lacks {self._about(key)}")
        for letter, count in (("r", header.rows), ("b", header.variables)):
            if count and letter not in self._sides:
                raise self._stream.error(f"the file is cut short: it lacks the segment {letter!r}")
        entries = sum(len(own) for (letter, _), own in self._linear.items() if letter != "V")
        if entries < header.entries:
            cause = f"it has {entries} of its {header.entries} linear terms"
            raise self._stream.error(f"the file is cut short: {cause}")

    def _fill_model(self) -> None:
        model, header = self._model, self._header
        for name, (low, high, line) in zip(
            self._variable_names, self._sides.get("b", ()), strict=True
        ):
            model.variables.append(Variable(name, line, low=bound(low), high=bound(high)))
        for i in (i for own in header.integers for i in own):
            model.variables[i].integer, model.variables[i].binary = True, i in header.binaries
        for number, members in self._sets.items():
            model.add_relation(Relation("sos1", f"sos{number}", 1, None, members))
        variables = enumerate(model.variables)
        binaries = {i for i, v in variables if v.integer and v.low >= 0 and v.high <= 1}
        defined: dict[int, Polynomial] = {}
        expander = Expander(header.variables, binaries, defined)
        for key in (key for key in self._expressions if key[0] == "V"):
            defined[key[1]] = self._polynomial(expander, key)
        if header.objectives > 1:
            self._source.warn(2, f"of its {header.objectives} objectives, only the first counts")
        if header.objectives:
            model.objective = _row("objective", self._polynomial(expander, ("O", 0)))
        for k, (low, high, _) in enumerate(polled(self._sides.get("r", ()))):
            row = _row(self._row_names[k], self._polynomial(expander, ("C", k)))
            row.low, row.high = bound(low, INFINITE_SIDE), bound(high, INFINITE_SIDE)
            model.add_row(row)

    def _polynomial(self, expander: Expander, key: tuple[str, int]) -> Polynomial:
        line, items = self._expressions[key]
        try:
            return expander.polynomial(items, self._linear.get(key, ()))
        except InputError as error:
            cause = f"{self._about(key)} has {error}, which cannot be solved"
            raise self._source.error(line, cause) from None


def _row(name: str, polynomial: Polynomial) -> Row:
    short = ((own, a) for own, a in polynomial.items() if 0 < len(own) <= 2)
    terms = [(i, ~i if own == (i, i) else own[-1], a) for own, a in short for i in own[:1]]
    monomials = [(own, a) for own, a in polynomial.items() if len(own) > 2]
    return Row(name, terms, polynomial.get((), 0), monomials=monomials)


def _names(source: Source, suffix: str, count: int) -> list[str]:
    """From the file that a modelling language may write beside the model, if that fits."""
    path = re.sub(r"\.nl(\.(gz|xz|bz2))?$", f".{suffix}", source.name)
    if path == source.name or not os.path.isfile(path):
        return []
    names = [line.strip() for line in Source.open(path).lines if line.strip()]
    return names if len(set(names)) == len(names) == count else []
