"""One triangle of a symmetric Q: Biq Mac's .sparse, and the OR-Library's files of several."""

from __future__ import annotations

from itertools import pairwise

from biqbin._errors import InputError
from biqbin._formats.content import Content, symmetric_terms
from biqbin._formats.edgelist import stated_constant
from biqbin._formats.scanning import loops_and_repeats
from biqbin._formats.table import Table
from biqbin._formats.triples import Triples
from biqbin._problem.expression import Expression
from biqbin._problem.problem import Problem


def diagonal_share(rows: Triples) -> float:
    """The share of the diagonal that is filled, if the rows run like those of a triangle."""
    if not (rows.has_header and rows.has_values) or rows.names is not None:
        return 0
    loops = len(loops_and_repeats(rows.head, rows.tail, rows.n)[0])
    pairs = list(zip(rows.head, rows.tail, strict=True)) if loops else []
    one_sided = all(i <= j for i, j in pairs) or all(i >= j for i, j in pairs)
    ordered = any(all(p[::k] < q[::k] for p, q in pairwise(pairs)) for k in (1, -1))
    return loops / max(rows.n, 1) if one_sided and ordered else 0


def read_biqmac(table: Table) -> Content:
    """QOBLIB's .qs is the same, with a constant in a comment."""
    problem, end = _block(table, 0, "min")
    if end < len(table):
        raise table.source.error(table.lines[end], f"only {end - 1} entries were promised")
    problem._objective = problem._objective._replace(constant=stated_constant(table.source))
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
