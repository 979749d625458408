"""Recognise a file's format, read it, and pose the problem that was asked for."""

from __future__ import annotations

import re
from importlib import import_module
from itertools import islice

from biqbin._errors import InputError
from biqbin._formats import edgelist, metis, triangle
from biqbin._formats.content import Content
from biqbin._formats.names import FORMATS, GRAPH_PROBLEMS, MODULES
from biqbin._formats.source import Source
from biqbin._formats.table import Table, fields_of, is_title
from biqbin._problem.arrays import Graph
from biqbin._problem.problem import Problem

_MARKS = (
    ("json", r'^\s*\{\s*("|$)'),
    ("qubo", r"^\s*p[\s,;]+qubo\b"),
    ("wcnf", r"^\s*p[\s,;]+w?cnf\b|^\s*h\s+-?\d"),
    ("dimacs", r"^\s*p[\s,;]+(edges?|col|clq)\b|^\s*e[\s,;]+\d+[\s,;]+\d"),
    ("qplib", r"^\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n(\s*(#.*)?\n)*\s*(?i:m(in|ax)imi[sz]e)"),
    ("bqp", r"^\s*\d+[\s,;]+\d+[ \t,;]*(#.*)?\n(\s*(#.*)?\n)*\s*[AF][ \t,;]*(#.*)?$"),
)
_HEAD = 5000  # lines that are not comments, in which a format must show


def read_problem(
    path: str,
    form: str | None,
    asked: str | None,
    k: int | None,
    sense: str | None,
    index: int | None,
) -> Problem:
    for what, value, options in (
        ("format", form, FORMATS),
        ("problem", asked, GRAPH_PROBLEMS),
        ("sense", sense, ("min", "max")),
    ):
        if value is not None and value not in options:
            raise InputError(f"the {what} must be one of {', '.join(options)}, not {value!r}")
    if (k is None) == (asked == "kcluster"):
        raise InputError("--problem kcluster and -k go together")
    source = Source.open(path)
    data, how = _read(source, form, index, wants_graph=asked is not None)
    if isinstance(data, Graph):
        try:
            problem = _pose(data, asked or "maxcut", k or 0)
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        size = f"{data.n} vertices, {len(data.head)} edges; {GRAPH_PROBLEMS[asked or 'maxcut']}"
    elif asked is not None:
        raise InputError(f"{source.name}: --problem is for graphs, and this is {how}")
    else:
        problem, size = data, f"{data.size} variables, {len(data._constraints)} constraints"
    problem.sense = sense or problem.sense
    problem._notes = [
        f"{source.name}: read as {how}: {size}; {problem.sense}imising",
        *source.notes,
    ]
    return problem


def _pose(graph: Graph, asked: str, k: int) -> Problem:
    if asked == "kcluster":
        return Problem.kcluster(graph, k)
    method = {"mis": "independent_set", "cover": "vertex_cover"}.get(asked, asked)
    problem: Problem = getattr(Problem, method)(graph)
    return problem


def _read(source: Source, form: str | None, index: int | None, wants_graph: bool) -> Content:
    form = form or _marked_format(source)
    table = None if form in MODULES else Table(source)
    if table is not None and not table:
        raise source.error(len(source.lines), "the file is empty, or has no line of numbers")
    if table is not None and (form == "orlib" or (form is None and table.widths[:2] == [1, 2])):
        return triangle.read_orlib(table, index)
    if index not in (None, 1):
        raise InputError(
            f"{source.name}: it holds one problem, so there is none with index {index}"
        )
    if table is None:
        content: Content = import_module(f"biqbin._formats.{MODULES[form or '']}").read(source)
        return content
    if form is None:
        return _read_table(table, wants_graph)
    if form in ("edgelist", "edges"):
        return edgelist.read(table, form == "edgelist" and edgelist.has_header(table))
    return metis.read(table) if form == "metis" else triangle.read_biqmac(table)


def _marked_format(source: Source) -> str | None:
    """The formats that keywords, or a header of single numbers, give away."""
    lines = (line for line in source.lines if not line.startswith(("#", "c ", "\\", "%")))
    head = list(islice(lines, _HEAD))
    text = "\n".join(head)
    if re.search("[A-Za-z{]", text):
        for form, mark in _MARKS:
            if re.search(mark, text, re.MULTILINE):
                return form
    rows = (fields_of(line.partition("=")[0]) for line in head)
    first = list(islice((row for row in rows if row and not is_title(row)), 3))
    if [len(row) for row in first] == [1, 1, 1]:
        return "bc"
    if re.search("(?im)^\\s*m(ax|in)", text) and re.search(
        "(?im)^\\s*(end|bin|gen|s[ut.])", source.text
    ):
        from biqbin._formats.lp import is_lp

        if is_lp(head):
            return "lp"
    return source.suffix if source.suffix in ("wcnf", "lp", "bc", "qplib", "json") else None


def _read_table(table: Table, wants_graph: bool) -> Content:
    """The formats that are nothing but rows of numbers."""
    source = table.source
    if not wants_graph and source.suffix != "mc":
        diagonal = triangle.diagonal_share(table)
        if source.suffix == "sparse" or (diagonal > 0.5 and len(table) > 4):
            return triangle.read_biqmac(table)
        if diagonal:
            row = next(line for line, fields in table if fields[2:] and fields[0] == fields[1])
            raise source.error(
                row,
                "this is a loop in an edge list, or a diagonal entry of a Biq Mac QUBO; "
                "pass --format edgelist or --format biqmac",
            )
    as_metis = None
    if metis.could_be(table):
        try:
            as_metis = metis.read(table)
        except InputError:
            if len(set(table.widths[1:])) > 2:
                raise
    elif len(set(table.widths[1:])) > 2 and sum(w > 3 for w in table.widths) > len(table) / 4:
        return metis.read(table)
    try:
        as_edges = edgelist.read(table, edgelist.has_header(table))
    except InputError:
        if as_metis is None:
            raise
        return as_metis
    if as_metis is not None:
        cause = "this is an edge list, or a METIS graph; pass --format edgelist or --format metis"
        raise source.error(table.lines[0], cause)
    return as_edges
