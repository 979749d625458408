"""Read a file in whatever format it has, and pose the problem that was asked for."""

from __future__ import annotations

from importlib import import_module

from biqbin._errors import InputError
from biqbin._formats.content import Content, Matrix, quadratic
from biqbin._formats.names import (
    FORMATS,
    GRAPH_PROBLEMS,
    MATRIX_PROBLEMS,
    MODULES,
    POLYNOMIAL_PROBLEMS,
    PROBLEMS,
    UAI_FORMATS,
)
from biqbin._formats.plain import edgelist, meaning, numbered_entries
from biqbin._formats.recognition import early_format, hint_at_option, marked_format
from biqbin._formats.text.source import Source
from biqbin._garbage import without_garbage_collection
from biqbin._native.edges import places_where
from biqbin._problem.graph import Graph, graph_of_entries
from biqbin._problem.implied.ranges import require_ranges
from biqbin._problem.problem import Problem

_WITH_K = ("kcluster", "partition")


@without_garbage_collection()
def read_problem(
    path: str,
    form: str | None,
    asked: str | None,
    k: int | None,
    sense: str | None,
    index: int | None,
    evidence: str | None,
) -> Problem:
    for what, value, options in (
        ("format", form, FORMATS),
        ("problem", asked, PROBLEMS),
        ("sense", sense, ("min", "max")),
    ):
        if value is not None and value not in options:
            raise InputError(f"the {what} must be one of {', '.join(options)}, not {value!r}")
    if (k is None) == (asked in _WITH_K):
        raise InputError(
            f"--problem {asked if k is None else ' or '.join(_WITH_K)} and -k go together"
        )
    source = Source.open(path)
    try:
        content = _read(source, form, asked, index)
        if index not in (None, 1) and "OR-Library" not in content.how:
            raise InputError(f"it holds one problem, so there is none with index {index}")
        problem, how = _pose(source, content, asked, k or 0, sense)
    except InputError as error:
        if str(error).startswith((f"{source.name}: ", f"{source.name}, line ")):
            raise
        raise source.damaged(str(error)) from None
    problem.sense = sense or problem.sense
    if source.form not in ("lp", "mps", "nl"):
        require_ranges(problem)
    notes = [f"{source.name}: read as {how}; {problem.sense}imising", *source.notes]
    problem._reading = problem._reading._replace(notes=notes, file=path)
    if evidence or source.form in UAI_FORMATS:
        from biqbin._formats.graphical.evidence import evidence_beside, with_evidence

        if evidence := evidence or evidence_beside(path):
            return with_evidence(problem, evidence)
    return problem


def _read(source: Source, form: str | None, asked: str | None, index: int | None) -> Content:
    if asked == "qap" and form not in (None, "qaplib"):
        raise InputError(f"--problem qap is for a file of QAPLIB, and not for --format {form}")
    if asked in POLYNOMIAL_PROBLEMS:
        if form is not None:
            raise InputError(f"--problem {asked} has a format of its own, and takes no --format")
        from biqbin._formats.models import polynomial

        return polynomial.read(source, asked == "hising")
    form = "qaplib" if asked == "qap" else form or early_format(source)
    if form in (None, "edgelist", "edges"):
        stated = edgelist.stated_problem(source)
        if stated and asked in MATRIX_PROBLEMS and asked != stated:
            raise source.error(1, f"--problem {asked} does not fit the file's own vartype")
        asked = asked or stated
        rows = numbered_entries.scanned(source)
        if rows and not (form == "edges" and rows.has_header):
            return meaning.interpret(rows, form, asked)
    from biqbin._formats.plain import by_shape, square_matrix

    if form in (None, "matrix") and (matrix := square_matrix.scanned(source)):
        return matrix
    form = form or marked_format(source)
    if form not in MODULES:
        try:
            return by_shape.read(source, form, asked, index)
        except InputError as error:
            if form or "pass --" in str(error) or not (hint := hint_at_option(source)):
                raise
            raise InputError(f"{error}; {hint}") from None
    source.form = form
    content: Content = import_module(f"biqbin._formats.{MODULES[form]}").read(source)
    return content


def _pose(
    source: Source, content: Content, asked: str | None, k: int, sense: str | None
) -> tuple[Problem, str]:
    data, how = content
    if not isinstance(data, Graph | Matrix | Problem):
        data = data.problem(sense)
    if asked in MATRIX_PROBLEMS and isinstance(data, Graph):
        raise InputError(f"--problem {asked} is for a matrix or its entries, and this is {how}")
    if isinstance(data, Matrix) and asked in MATRIX_PROBLEMS:
        data, how = quadratic(data, asked), f"{how}; {MATRIX_PROBLEMS[asked]}"
    elif isinstance(data, Matrix):
        data = _as_graph(source, data, asked)
    if isinstance(data, Graph):
        asked = asked or "maxcut"
        if data.loops:
            rule = {"mis": "kept out", "cover": "put in"}.get(asked)
            effect = f"{rule} the vertices of" if rule else "ignored"
            source.notes.append(f"{effect} {len(data.loops)} loop(s)")
        method = {"mis": "independent_set", "cover": "vertex_cover"}.get(asked, asked)
        pose = getattr(Problem, method)
        problem = pose(data, k) if asked in _WITH_K else pose(data)
        return problem, f"{how}: {data.n} vertices, {len(data.head)} edges; {GRAPH_PROBLEMS[asked]}"
    if asked in GRAPH_PROBLEMS:
        raise InputError(f"--problem {asked} is for graphs, and this is {how}")
    if data._labelling and asked in MATRIX_PROBLEMS:
        raise InputError(f"--problem {asked} does not fit, since this is {how}")
    if data._labelling:
        return data, f"{how}: {data.size} variables"
    if asked and (asked in ("ising", "hising")) != (data._objective.basis == "spin"):
        raise InputError(f"--problem {asked} does not fit, since this is {how}")
    integers = f" ({len(data._bounds) - len(data._steps)} integer)" if data._bounds else ""
    soft = f" and {len(data._soft)} soft ones" if data._soft else ""
    rows = len(data._constraints) + len(data._conditionals)
    return data, f"{how}: {data.size} variables{integers}, {rows} constraints{soft}"


def _as_graph(source: Source, matrix: Matrix, asked: str | None) -> Graph:
    if not (asked or matrix.is_graph):
        raise InputError(
            "this matrix may be a graph's weights, a QUBO or an Ising model; "
            "pass --problem maxcut, --problem qubo or --problem ising"
        )
    if any(matrix.values[k] for k in places_where(matrix.rows, matrix.columns, on=True)):
        source.notes.append("ignored the diagonal")
    return graph_of_entries(*matrix[:4])._replace(names=matrix.names)
