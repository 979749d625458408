"""Edge lists: rudy, Gset and Biq Mac graphs, with or without weights or the `n m` line."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from operator import eq, ne

from biqbin._formats.content import Content, written
from biqbin._formats.source import MOST_VARIABLES, parse_number
from biqbin._formats.table import Table, fields_of
from biqbin._problem.arrays import Graph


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


def read(table: Table, header: bool) -> Content:
    source, n = table.source, MOST_VARIABLES
    if header:
        line, fields = table[0]
        if len(fields) != 2:
            raise source.error(line, "expected the line `n m`; without it, pass --format edges")
        n = source.size(fields[0], line, "the number of vertices")
        m = source.count(fields[1], line, "edges")
        if m != len(table) - 1 and m > n * (n + 1):
            raise source.error(line, "this is neither an edge with its weight, nor a fitting `n m`")
    _check_column_names(table)
    width = min(max(table.widths[header], 2), 3) if len(table) > header else 3
    head, tail, weight = table.entries(header, len(table), width, "vertex", 0, n)
    if header and len(head) < m:
        raise source.cut_short(f"line {line} promises {m} edges, and there are {len(head)}")
    if header and len(head) > m:
        raise source.error(table.lines[m + 1], f"line {line} promises only {m} edges")
    names = None
    if 0 in head or 0 in tail:
        if header and (n in head or n in tail):
            zero, last = (table.lines[1 + _first(v, head, tail)] for v in (0, n))
            cause = f"vertex 0 is out of range: line {last} has vertex {n}, so they count from 1"
            raise source.error(zero, cause)
        source.notes.append("there is a vertex 0, so the numbering is taken as 0-based")
        names = range(n if header else max(*head, *tail) + 1)
    else:
        head, tail = [v - 1 for v in head], [v - 1 for v in tail]
    if not header:
        n = max(max(head), max(tail)) + 1
    if loops := sum(map(eq, head, tail)):
        source.notes.append(f"ignored {loops} loop(s), which no cut can hold")
        kept = list(map(ne, head, tail))
        head, tail = list(compress(head, kept)), list(compress(tail, kept))
        weight = list(compress(weight, kept))
    pairs = {a * n + b if a < b else b * n + a for a, b in zip(head, tail, strict=True)}
    if len(pairs) < len(head):
        source.notes.append(f"summed the weights of {len(head) - len(pairs)} repeated edge(s)")
    how = "an edge list" + " without weights" * (width == 2) + ", no `n m` line" * (not header)
    return Content(Graph(n, head, tail, weight, names), how)


def _check_column_names(table: Table) -> None:
    line = table.lines[0] - 1
    names = fields_of(table.source.lines[line - 1].lower()) if line else []
    if len(names) == 3 and "weight" in names[:2]:
        raise table.source.error(line, "the columns must be two vertices and then the weight")


def _first(vertex: int, head: list[int], tail: list[int]) -> int:
    return min(ends.index(vertex) for ends in (head, tail) if vertex in ends)


def write(graph: Graph) -> Iterator[str]:
    yield f"{graph.n} {len(graph.head)}"
    for a, b, weight in zip(graph.head, graph.tail, graph.weight, strict=True):
        yield f"{a + 1} {b + 1} {written(weight)}"
