"""BiqBin's JSON: a graph, a QUBO, or a linearly constrained problem. All are 0-based."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.content import Content, written
from biqbin._formats.models import bqp
from biqbin._formats.text.source import MOST_VARIABLES, Source
from biqbin._problem.expression import Expression, Term
from biqbin._problem.graph import Graph, graph_of_entries
from biqbin._problem.numbers import number
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Statement
from biqbin._stopping import polled


def from_json(source: Source, data: dict[str, Any], key: str, line: int) -> Content:
    if key == "F":
        return _constrained(source, line, data)
    n, terms = _matrix(data[key])
    if key == "qubo":
        return _qubo(n, terms, data.get("biqbin", {}))
    if any(i == j and value for i, j, value in terms):
        source.notes.append("ignored the diagonal: no cut can hold a loop")
    return Content(graph_of_entries(n, *Expression.of(terms)[:3]), "a BiqBin JSON graph")


def _index(value: Any, limit: int) -> int:
    index = number(value, "an index or a size")
    if index != int(index) or not 0 <= index < limit:
        raise InputError(f"{value} is out of range: 0 to {limit - 1}")
    return int(index)


def _matrix(data: dict[str, Any]) -> tuple[int, list[Term]]:
    n, columns = (_index(size, MOST_VARIABLES + 1) for size in data["shape"])
    lists = data["row"], data["col"], data["data"]
    if n != columns or {len(part) for part in lists} != {data.get("nnz", len(lists[0]))}:
        raise InputError("`shape` must be square, and `row`, `col` and `data` `nnz` long")
    entries = polled(zip(*lists, strict=True), 1000)
    return n, [(_index(i, n), _index(j, n), number(v, "`data`")) for i, j, v in entries]


def _qubo(n: int, terms: list[Term], own: dict[str, Any]) -> Content:
    sense = {"min": "min", "max": "max"}[own.get("sense", "min")]
    signed = ((i, j, -value if sense == "max" else value) for i, j, value in terms)
    objective = Expression.of(signed, number(own.get("constant", 0), "the constant"))
    how = "a BiqBin JSON QUBO, in which each entry counts once"
    return Content(Problem._of(n, objective, sense), how)


def _constrained(source: Source, line: int, data: dict[str, Any]) -> Content:
    n = _index(data["number_of_variables"], MOST_VARIABLES + 1)
    count = data.get("number_of_constraints", data.get("number_of_constrains"))
    m = _index(count, MOST_VARIABLES + 1)
    sections: bqp.Sections = {}
    for name, limits in bqp.shapes(n, m).items():
        sections[name] = [
            (line, [_index(*p) for p in zip(at, limits, strict=True)], number(value, name))
            for *at, value in polled(data.get(name, ()), 1000)
        ]
    return bqp.assemble(source, n, sections)


def write(content: Graph | Statement) -> Iterator[str]:
    """The format has no sense or constant, so they go under a key that BiqBin passes over."""
    yield "{"
    if isinstance(content, Graph):
        edges = list(zip(content.head, content.tail, content.weight, strict=True))
        yield from _write_matrix("adjacency", content.n, edges + [(b, a, w) for a, b, w in edges])
    else:
        entries, constant = content._objective.in_binary()
        sign = 1 if content.sense == "min" else -1
        own = f'"format_version": 1, "sense": "{content.sense}", "constant": {written(constant)}'
        yield f' "biqbin": {{{own}}},'
        terms = [(i, j, sign * value) for (i, j), value in entries.items()]
        yield from _write_matrix("qubo", content._size, terms)
    yield "}"


def _write_matrix(key: str, n: int, entries: Iterable[Term]) -> Iterator[str]:
    terms = list(entries)
    yield f' "{key}": {{"shape": [{n}, {n}], "nnz": {len(terms)},'
    for k, (name, end) in enumerate((("row", ","), ("col", ","), ("data", "}"))):
        yield f'  "{name}": [{", ".join(written(term[k]) for term in terms)}]{end}'
