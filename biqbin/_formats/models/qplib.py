"""QPLIB. The three letters of a problem's type say which sections the file has."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from biqbin._errors import InputError
from biqbin._formats.content import Content, half
from biqbin._formats.text.rows import Row, Table
from biqbin._formats.text.source import Source, parse_coefficient
from biqbin._problem.bounds import Bounds, whole_range
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import LARGEST, Number, magnitude
from biqbin._problem.problem import Problem

TYPE = re.compile(r"[LDCQ][CBMIG][NBLDCQ]")
_T = TypeVar("_T")


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.line = source, 1
        self._rows: Iterator[Row] = iter(Table(source, titles=False))

    def fields(self, count: int, what: str) -> list[str]:
        self.line, fields = next(self._rows, (0, []))
        if not fields:
            raise self.source.cut_short(f"expected {what}")
        if len(fields) < count:
            raise self.source.error(self.line, f"expected {what}")
        return fields[:count]

    def number(self, field: str) -> Number:
        return self.source.number(field, self.line)

    def limit(self, field: str) -> Number:
        """Infinity is written as a number that overflows."""
        value = parse_coefficient(field)
        return value if value is not None and magnitude(value) > LARGEST else self.number(field)

    def entries(self, what: str, *sizes: int) -> Iterator[tuple[list[int], str]]:
        count = self.fields(1, f"the number of {what}")[0]
        for _ in range(self.source.count(count, self.line, what)):
            *at, value = self.fields(len(sizes) + 1, f"one of {count} {what}")
            pairs = zip(at, sizes, strict=True)
            yield (
                [self.source.whole(i, self.line, "index", 1, most) - 1 for i, most in pairs],
                value,
            )

    def vector(self, what: str, size: int, parse: Callable[[str], _T]) -> list[_T]:
        values = [parse(self.fields(1, f"the default of the {what}")[0])] * size
        for (i,), value in self.entries(what, size):
            values[i] = parse(value)
        return values


def read(source: Source) -> Content:
    reader, kind = _Reader(source), ""
    above = []  # these lines end with the name and the type
    while not TYPE.fullmatch(kind):
        kind = reader.fields(1, "the problem's type, such as QBL")[0]
        above.append(reader.line)
    for line in above[:-2]:
        source.note_title(line)
    type_line = reader.line
    sense = reader.fields(1, "the sense")[0].lower()[:3]
    if sense not in ("min", "max"):
        raise source.error(reader.line, "expected minimize or maximize")
    n = source.size(reader.fields(1, "the number of variables")[0], reader.line)
    constrained = kind[2] not in "NB"
    m = (
        source.size(reader.fields(1, "the number of constraints")[0], reader.line)
        if constrained
        else 0
    )

    products = reader.entries("quadratic terms", n, n) if kind[0] != "L" else ()
    terms: list[Term] = [_product(i, j, reader.number(value)) for (i, j), value in products]
    linear = reader.vector("linear coefficients", n, reader.number)
    terms += [(i, i, value) for i, value in enumerate(linear) if value]
    constant = reader.number(reader.fields(1, "the constant")[0])
    rows: list[list[Term]] = [[] for _ in range(m)]
    if kind[2] in "DCQ":
        for (r, i, j), value in reader.entries("quadratic terms in constraints", m, n, n):
            rows[r].append(_product(i, j, reader.number(value)))
    if constrained:
        for (r, i), value in reader.entries("linear terms in constraints", m, n):
            rows[r].append((i, i, reader.number(value)))
    infinity = min(reader.limit(reader.fields(1, "the value for infinity")[0]), LARGEST)
    lows, highs = (
        reader.vector(f"{s}-hand sides", m, reader.limit) if constrained else []
        for s in ("left", "right")
    )
    bounds: Bounds = {}
    for i, (low, high) in enumerate(_ranges(reader, kind[1], n, type_line)):
        if low <= -1 or high >= 2:
            bounds[i] = low, high
        else:
            rows.append([(i, i, 1)])
            lows.append(low if low > 0 else -math.inf)
            highs.append(high if high < 1 else math.inf)

    def expression(terms: list[Term], constant: Number = 0) -> Expression:
        if bounds:
            return Expression.of(terms, constant, "integer")
        return Expression.of(((i, max(j, ~j), value) for i, j, value in terms), constant)

    constraints = []
    for row, low, high in zip(rows, lows, highs, strict=True):
        sides = [("=", low)] if low == high else [(">=", low), ("<=", high)]
        constraints += [
            Constraint(expression(row), *s, "") for s in sides if magnitude(s[1]) < infinity
        ]

    for size in (n, m, n) if constrained else (n, n):
        reader.vector("starting values", size, str)
    given = {i: name for (i,), name in reader.entries("variable names", n)}
    names = [given.get(i, str(i + 1)) for i in range(n)]
    unique = names if given and len(set(names)) == n else None
    problem = Problem._of(n, expression(terms, constant), sense, constraints, unique, bounds)
    return Content(problem, f"a QPLIB file of type {kind}, in which a quadratic entry counts half")


def _product(i: int, j: int, value: Number) -> Term:
    return i, ~i if i == j else j, half(value)


def _ranges(reader: _Reader, kind: str, n: int, line: int) -> Iterator[tuple[Number, Number]]:
    if kind == "B":
        return
    lows, highs = (reader.vector(f"{side} bounds", n, reader.limit) for side in ("lower", "upper"))
    types = reader.vector("variable types", n, reader.number) if kind in "MG" else [kind == "I"] * n
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if not types[i]:
            raise reader.source.error(line, f"variable {i + 1} is continuous")
        if types[i] != 1 or (low > -1 and high < 2):
            yield max(low, 0), min(high, 1)
            continue
        try:
            yield whole_range(i + 1, low, high)
        except InputError as error:
            raise reader.source.error(line, str(error)) from None
