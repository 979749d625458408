"""One triangle of a symmetric Q: Biq Mac's .sparse, and the OR-Library's files of several."""

from __future__ import annotations

from itertools import pairwise

from biqbin._errors import InputError
from biqbin._formats.content import Content, symmetric_terms
from biqbin._formats.table import Table
from biqbin._problem.expression import Expression
from biqbin._problem.problem import Problem


def diagonal_share(table: Table) -> float:
    """The share of the diagonal that is filled, if the rows run like those of a triangle."""
    if table.widths[0] != 2 or set(table.widths[1:]) != {3}:
        return 0
    rows, columns = table.fields[2::3], table.fields[3::3]
    loops = sum(map(str.__eq__, rows, columns))
    if not loops or not all(map(str.isdecimal, {*rows, *columns, table.fields[0]})):
        return 0
    pairs = list(zip(map(int, rows), map(int, columns), strict=True))
    one_sided = all(0 < i <= j for i, j in pairs) or all(i >= j > 0 for i, j in pairs)
    ordered = any(all(p[::k] < q[::k] for p, q in pairwise(pairs)) for k in (1, -1))
    return loops / max(int(table.fields[0]), 1) if one_sided and ordered else 0


def read_biqmac(table: Table) -> Content:
    problem, end = _block(table, 0, "min")
    if end < len(table):
        raise table.source.error(table.lines[end], f"only {end - 1} entries were promised")
    return Content(problem, "a Biq Mac QUBO, in which an entry off the diagonal counts twice")


def read_orlib(table: Table, index: int | None) -> Content:
    line, fields = table[0]
    count = table.source.count(fields[0], line, "problems")
    if index is None and count == 1:
        index = 1
    problems, row = [], 1
    for _ in range(count):
        problem, row = _block(table, row, "max")
        problems.append(problem)
    if row < len(table):
        raise table.source.error(table.lines[row], f"line {line} promises only {count} problems")
    if index is None or not 1 <= index <= count:
        choice = f"pick one with --index 1 to {count}"
        raise InputError(f"{table.source.name}, line {line}: it holds {count} problems; {choice}")
    how = f"problem {index} of an OR-Library file, in which an entry off the diagonal counts twice"
    return Content(problems[index - 1], how)


def _block(table: Table, row: int, sense: str) -> tuple[Problem, int]:
    """The problem that begins at a row, and the row after it."""
    source = table.source
    if row >= len(table):
        raise source.cut_short("a problem is missing")
    line, fields = table[row]
    if len(fields) != 2:
        raise source.error(line, "expected the numbers of variables and of entries")
    n, end = source.size(fields[0], line), row + 1 + source.count(fields[1], line, "entries")
    if end > len(table):
        raise source.cut_short(f"line {line} promises {fields[1]} entries")
    columns = table.entries(row + 1, end, 3, "variable", 1, n)
    entries = zip(table.lines[row + 1 : end], *columns, strict=True)
    terms = symmetric_terms(source, ((at, i - 1, j - 1, value) for at, i, j, value in entries))
    return Problem._of(n, Expression.of(terms), sense), end
