"""Whether rows of two indices and a value are a graph, a matrix or a QUBO of Biq Mac."""

from __future__ import annotations

from biqbin._formats.content import Content, Matrix
from biqbin._formats.plain import biqmac, edgelist
from biqbin._formats.plain.numbered_entries import Triples


def interpret(rows: Triples, form: str | None, asked: str | None) -> Content:
    source = rows.source
    if form == "matrix":
        matrix = Matrix(rows.n, rows.head, rows.tail, rows.values, rows.names, is_graph=True)
        return Content(matrix, "the entries of a matrix")
    if form is None and source.suffix == "sparse" and asked in (None, "qubo"):
        return biqmac.read_biqmac(source, rows)
    is_graph = form in ("edgelist", "edges") or source.suffix == "mc"
    if not (asked or is_graph) and (diagonal := biqmac.diagonal_share(rows)):
        if diagonal > 0.5 and len(rows.head) > 3 and not edgelist.is_called(rows, "ising|spin"):
            return biqmac.read_biqmac(source, rows)
        raise source.error(
            rows.line_of(next(k for k, i in enumerate(rows.head) if i == rows.tail[k])),
            "this is a loop in an edge list, or a diagonal entry of a Biq Mac QUBO; pass --format "
            "edgelist or --format biqmac, or --problem qubo or ising if each entry counts once",
        )
    return edgelist.interpret(rows, asked, is_graph)
