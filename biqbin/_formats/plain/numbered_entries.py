"""Rows `i j value`, with or without the `n m` line. What they mean is decided elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from biqbin._formats.text.rows import Table
from biqbin._formats.text.scanning import scan_triples
from biqbin._formats.text.source import MOST_VARIABLES, Source, parse_number, shown
from biqbin._native.integers import Integers
from biqbin._patterns import pattern
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.numbers import Number
from biqbin._records import NamedTuple

_HEADER = pattern(r"[ \t]*+(\d{1,8})[ \t]++(\d{1,12})[ \t]*+\n")
_USUAL_NAMES = pattern(r"(source|i|u)[ \t,]++(target|j|v)[ \t,]++(weight|w|value)[ \t]*+\n")
# A file of fewer rows than this may be a small matrix.
_FEW = 8


class Triples(NamedTuple):
    """Indices count from 0."""

    source: Source
    n: int
    head: Integers
    tail: Integers
    values: Coefficients
    names: Sequence[Hashable] | None
    has_header: bool
    has_values: bool
    line_of: Callable[[int], int]  # a row


def scanned(source: Source) -> Triples | None:
    """A long file in the plainest form, quickly. Anything else is left to `tabled`."""
    header = _HEADER.match(source.text, len(source.preamble))
    names = None if header else _USUAL_NAMES.match(source.text, len(source.preamble))
    top = header or names
    found = scan_entries(source, top.end() if top else len(source.preamble))
    if found is None or len(found[0]) < _FEW:
        return None
    head, tail, values = found
    least, most = (f(*head.extremes(), *tail.extremes()) for f in (min, max))
    n = int(header[1]) if header else None
    if header and (int(header[2]) != len(head) or most + (least == 0) > int(header[1])):
        return None
    if max(most, n or 0) > MOST_VARIABLES or (not top and head[0] == len(head) - 1):
        return None  # the latter may be METIS
    if names:
        source.notes.append(f"took the columns {', '.join(map(shown, names.groups()))}")
    return _counted(source, n, head, tail, values, True, lambda k: Table(source).lines[k + bool(n)])


def scan_entries(source: Source, start: int) -> tuple[Integers, Integers, Coefficients] | None:
    """The rows `i j value` from an offset on, or None if the text has anything else."""
    return scan_triples(source.text, start, separator_at(source.text, start), parse_number)


def separator_at(text: str, start: int) -> int:
    """The code of what parts the numbers there: a comma if there is one, and else a blank."""
    return ord("," if "," in text[start : start + 200] else " ")


def has_header(table: Table) -> bool:
    """Without weights, the `n m` line looks like an edge. Only its numbers can tell."""
    if table.widths[0] != 2 or (len(table) > 1 and table.widths[1] != 2):
        return table.widths[0] == 2
    line, fields = table[0]
    n, m = (table.source.count(field, line, "vertices or edges") for field in fields)
    edges = len(table) - 1
    largest = max((parse_number(field) or 0 for field in set(table.fields[2:])), default=0)
    simple = m <= n * (n - 1) // 2
    if m == edges and (simple or largest <= n):
        return True
    if largest <= n and simple and 2 * m > edges:
        raise table.source.error(
            line,
            f"if this is the `n m` line, the file is {'cut short' if m > edges else 'too long'}, "
            f"with {edges} edges instead of {m}; if it is an edge, pass --format edges",
        )
    return False


def tabled(table: Table, header: bool) -> Triples:
    source, n = table.source, MOST_VARIABLES
    if header:
        line, fields = table[0]
        if len(fields) != 2:
            raise source.error(line, "expected the line `n m`; without it, pass --format edges")
        n = source.size(fields[0], line, "the number of vertices")
        m = source.count(fields[1], line, "edges")
        if m != len(table) - 1 and m > n * (n + 1):
            raise source.error(line, "this is neither an edge with its weight, nor a fitting `n m`")
    width = min(max(table.widths[header], 2), 3) if len(table) > header else 3
    end = len(table)
    if (
        header
        and 0 < len(after := table.widths[m + 1 :]) <= _FEW
        and after[0] > 3
        and width not in after
    ):
        end = m + 1  # some generators append their parameters
        source.notes.append(f"skipped line {table.lines[end]} and on: the {m} edges are complete")
    head, tail, values = table.entries(header, end, width, "vertex", 0, n)
    if header and len(head) < m:
        raise source.cut_short(f"line {line} promises {m} edges, and there are {len(head)}")
    if header and len(head) > m:
        raise source.error(table.lines[m + 1], f"line {line} promises only {m} edges")
    if header and (0 in head or 0 in tail) and (n in head or n in tail):
        zero, last = (table.lines[1 + _first(v, head, tail)] for v in (0, n))
        cause = f"vertex 0 is out of range: line {last} has vertex {n}, so they count from 1"
        raise source.error(zero, cause)
    ends, lines = (Integers(head), Integers(tail)), table.lines[header:]
    return _counted(source, n if header else None, *ends, values, width == 3, lines.__getitem__)


def _counted(
    source: Source,
    n: int | None,
    head: Integers,
    tail: Integers,
    values: Sequence[Number],
    has_values: bool,
    line_of: Callable[[int], int],
) -> Triples:
    ends = (*head.extremes(), *tail.extremes()) if head else (1,)
    base = min(*ends, 1)
    size = max(ends) + 1 - base if n is None else n
    if base:
        head, tail = head.affine(1, -1), tail.affine(1, -1)
    else:
        source.notes.append("there is a vertex 0, so the numbering is taken as 0-based")
    names = None if base else range(size)
    values = coefficients_of(values)
    return Triples(source, size, head, tail, values, names, n is not None, has_values, line_of)


def _first(vertex: int, head: list[int], tail: list[int]) -> int:
    return min(ends.index(vertex) for ends in (head, tail) if vertex in ends)
