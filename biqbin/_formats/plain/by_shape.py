"""The formats that are nothing but rows, which only their shape tells apart."""

from __future__ import annotations

from biqbin._errors import InputError
from biqbin._formats.content import Content, Matrix
from biqbin._formats.names import MATRIX_PROBLEMS
from biqbin._formats.plain import (
    biqmac,
    metis,
    named_edges,
    numbered_entries,
    square_matrix,
)
from biqbin._formats.plain.meaning import interpret
from biqbin._formats.text.rows import Table
from biqbin._formats.text.source import Source
from biqbin._patterns import pattern

# It would be taken for a comment, and its row would be lost.
_ERROR_CELL = pattern(r"(?m)(?:^|[,;\t])(#(?:DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!))")


def read(source: Source, form: str | None, asked: str | None, index: int | None) -> Content:
    if "#" in source.text and (cell := _ERROR_CELL.search(source.text)):
        raise source.error_at(cell.start(1), f"{cell[1]} is a spreadsheet's error, not a number")
    matrix, titles = (form in (None, "matrix") and square_matrix.read(source)) or (None, [])
    if matrix and (form or _is_matrix(source, matrix, asked)):
        for line in titles:
            source.note_title(line)
        return matrix
    if form in (None, "edgelist", "edges", "named", "matrix") and (
        rows := named_edges.read(source, named=form == "named")
    ):
        return interpret(rows, form, asked)
    table = Table(source)
    table.note_titles()
    if not table:
        raise source.error(len(source.lines), "the file is empty, or has no line of numbers")
    if form == "orlib" or (form is None and table.widths[:2] == [1, 2]):
        return biqmac.read_orlib(table, index)
    if form in ("metis", "biqmac"):
        return metis.read(table) if form == "metis" else biqmac.read_biqmac(source)
    if form is None and asked not in MATRIX_PROBLEMS and (graph := _as_metis(table)):
        return graph
    return interpret(
        numbered_entries.tabled(table, form != "edges" and numbered_entries.has_header(table)),
        form,
        asked,
    )


def _is_matrix(source: Source, content: Content, asked: str | None) -> bool:
    """Two or three columns may be rows of an edge list too, and up to four a METIS graph."""
    matrix = content.data
    assert isinstance(matrix, Matrix)
    if matrix.n > 3:
        return matrix.n > 4 or asked in MATRIX_PROBLEMS or not metis.could_be(Table(source))
    notes = list(source.notes)
    try:
        table = Table(source)
        rows = named_edges.read(source, False) or numbered_entries.tabled(
            table, numbered_entries.has_header(table)
        )
    except (InputError, IndexError):
        return asked in MATRIX_PROBLEMS or square_matrix.is_regular(matrix, diagonal=False)
    finally:
        source.notes = notes
    has_row_labels = len(named_edges.cells_of(source)[-1][1]) > matrix.n
    if has_row_labels or (asked in MATRIX_PROBLEMS and not rows.has_values):
        return not rows.has_header or asked in MATRIX_PROBLEMS
    gaps = len({*rows.head, *rows.tail}) < rows.n
    if square_matrix.is_regular(matrix, asked in MATRIX_PROBLEMS) or (
        asked in MATRIX_PROBLEMS and gaps
    ):
        cause = (
            "this is a small matrix, or a list of entries; pass --format matrix or --format edges"
        )
        raise source.error(rows.line_of(0) if rows.head else 1, cause)
    return False


def _as_metis(table: Table) -> Content | None:
    ragged = len(set(table.widths[1:])) > 2
    if not metis.could_be(table):
        wide = sum(width > 3 for width in table.widths) > len(table) / 4
        return metis.read(table) if ragged and wide else None
    try:
        graph = metis.read(table)
    except InputError:
        if ragged:
            raise
        return None
    try:
        numbered_entries.tabled(table, numbered_entries.has_header(table))
    except InputError:
        return graph
    cause = "this is an edge list, or a METIS graph; pass --format edgelist or --format metis"
    raise table.source.error(table.lines[0], cause)
