"""METIS graphs: `n m [format]`, then each vertex's neighbours. A blank line is a vertex too."""

from __future__ import annotations

from biqbin._formats.content import Content
from biqbin._formats.text.rows import Row, Table
from biqbin._problem.graph import Graph
from biqbin._problem.numbers import Number
from biqbin._stopping import polled

# Its digits say whether there are vertex sizes, vertex weights and edge weights.
_CODES = (0, 1, 10, 11, 100, 101, 110, 111)


def could_be(table: Table) -> bool:
    """Whether the count of numbers fits the first line."""
    fields = table[0][1]
    if not 2 <= len(fields) <= 4 or not all(f.isdecimal() and len(f) < 12 for f in fields):
        return False
    n, m, code = map(int, [*fields, "0"][:3])
    listed = len(table.fields) - len(fields)
    own = code // 100 + code // 10 % 10  # a vertex's size and its weight
    return m > 0 and code in _CODES and listed == 2 * m * (1 + code % 10) + n * own


def read(table: Table) -> Content:
    source = table.source
    top, fields = table[0]
    if not 2 <= len(fields) <= 4 or fields[3:] not in ([], ["1"]):
        raise source.error(top, "expected `n m`, and at most a format code with one vertex weight")
    n, m = (
        source.size(fields[0], top, "the number of vertices"),
        source.count(fields[1], top, "edges"),
    )
    code = source.count(fields[2], top, "the format") if fields[2:] else 0
    if code not in _CODES:
        raise source.error(top, "the format code must be up to three digits that are 0 or 1")
    arcs: dict[tuple[int, int], tuple[int, Number]] = {}
    weights: list[Number] = []
    for v, (line, fields) in enumerate(polled(_vertex_rows(table, n))):
        if code >= 100:  # a size is for the volume of communication, which no problem here has
            source.number(fields.pop(0) if fields else "", line)
        if code % 100 >= 10:
            weights.append(source.number(fields.pop(0) if fields else "", line))
        if code % 10 and len(fields) % 2:
            raise source.error(line, "a neighbour lacks its weight")
        for k in polled(range(0, len(fields), 1 + code % 10)):
            u = source.whole(fields[k], line, "vertex", 1, n) - 1
            if u == v or (v, u) in arcs:
                raise source.error(line, f"vertex {v + 1} lists itself, or a neighbour twice")
            arcs[v, u] = line, source.number(fields[k + 1], line) if code % 10 else 1
    if len(arcs) < 2 * m or (code % 100 >= 10 and len(weights) < n):
        raise source.cut_short(f"line {top} promises {n} vertices and {m} edges")
    for (v, u), (line, weight) in polled(arcs.items(), 5000):
        if arcs.get((u, v), (0, None))[1] != weight:
            raise source.error(line, f"vertex {v + 1} lists {u + 1}, which does not list it alike")
    if len(arcs) > 2 * m:
        raise source.error(top, f"{m} edges are promised, but there are {len(arcs) // 2}")
    edges = [pair for pair in arcs if pair[0] < pair[1]]
    head, tail = [a for a, _ in edges], [b for _, b in edges]
    graph = Graph(n, head, tail, [arcs[pair][1] for pair in edges], None, weights or None)
    return Content(graph, "a METIS graph")


def _vertex_rows(table: Table, n: int) -> list[Row]:
    rows = list(table)[1:]
    if len(rows) < n:  # so some blank lines are vertices, and not just layout
        lines = table.source.lines
        rows += [(k + 1, []) for k in range(table.lines[0], len(lines)) if not lines[k].strip()]
        rows.sort()
    for line, fields in rows[n:]:
        if fields:
            raise table.source.error(line, f"there are more lines than the {n} vertices")
    return rows[:n]
