"""What rows `i j value` mean: a graph, or the entries of a QUBO or of an Ising model."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator

from biqbin._formats.content import Content, Matrix, quadratic, written
from biqbin._formats.names import MATRIX_PROBLEMS
from biqbin._formats.plain.numbered_entries import Triples
from biqbin._formats.text.source import Source
from biqbin._native.edges import loops_and_repeats, places_where
from biqbin._patterns import pattern
from biqbin._problem.graph import Graph
from biqbin._problem.labels import warn_of_lookalikes
from biqbin._problem.numbers import Number

# If more than this share of the vertices have loops, and more than one has, those may be linear
# terms.
_STRAY_SHARE = 0.05
_VARTYPE = pattern(r"vartype[ \t]*+[=:][ \t]*+(?:Vartype\.)?(BINARY|SPIN)\b", re.IGNORECASE)
_OFFSET = pattern(
    r"^[ \t]*+[#%][ \t]*+(?:objective[ _]?)?(?:offset|constant)[ \t]*+[=:]?[ \t]*+"
    r"([-+]?[\d.][^\s,;]*+)[ \t,;]*+$",
    re.IGNORECASE | re.MULTILINE,
)


def stated_constant(source: Source) -> Number:
    """From a comment such as QOBLIB's `# ObjectiveOffset 8`."""
    last = max(source.text.rfind("#"), source.text.rfind("%"))
    found = _OFFSET.search(source.text, 0, last + 1000) if last >= 0 else None
    if found is None:
        return 0
    line = source.text.count("\n", 0, found.start()) + 1
    source.notes.append(f"added the constant {found[1]} of line {line}")
    return source.number(found[1], line)


def stated_problem(source: Source) -> str | None:
    """From the comment that dimod's COO files begin with."""
    found = _VARTYPE.search(source.preamble)
    return found and {"binary": "qubo", "spin": "ising"}[found[1].lower()]


def interpret(rows: Triples, asked: str | None, is_graph: bool) -> Content:
    """`is_graph` says that the user, or the file's name, has called it an edge list."""
    source = rows.source
    if asked in MATRIX_PROBLEMS:
        if not rows.has_values:
            raise source.error(rows.line_of(0), f"expected `i j value` for --problem {asked}")
        warn_of_lookalikes(rows.names)
        matrix = Matrix(rows.n, rows.head, rows.tail, rows.values, rows.names)
        return Content(quadratic(matrix, asked, stated_constant(source)), MATRIX_PROBLEMS[asked])
    loops, repeats = loops_and_repeats(rows.head, rows.tail, rows.n)
    if loops and not (asked or is_graph) and _may_be_linear_terms(rows, len(loops)):
        raise source.error(
            rows.line_of(loops[0]),
            "this is a loop in a graph, or a linear term of a QUBO or an Ising model; "
            "pass --problem maxcut, --problem qubo or --problem ising",
        )
    head, tail, values = rows.head, rows.tail, rows.values
    graph = Graph(rows.n, head, tail, values, rows.names, None, [head[k] for k in loops])
    if loops:
        kept = places_where(head, tail, above=True, below=True)
        graph = graph._replace(head=head.take(kept), tail=tail.take(kept), weight=values.take(kept))
    if repeats and not is_graph and asked not in ("mis", "clique", "cover") and _is_mirrored(graph):
        raise source.error(
            rows.line_of(0),
            "every edge is listed in both directions; pass --format matrix to count each once, or "
            "--format edgelist to add the two",
        )
    if repeats:
        source.notes.append(f"summed the weights of {repeats} repeated edge(s)")
    how = "" if rows.has_values else " without weights"
    how += "" if rows.has_header else ", no `n m` line"
    return Content(graph, "an edge list" + how)


def is_called(rows: Triples, words: str) -> bool:
    """Whether the file's name, or a line above its rows, has one of these words."""
    top = os.path.basename(rows.source.name), *rows.source.lines[: rows.line_of(0) - 1]
    return bool(re.search(f"(?i)(?<![a-z])({words})", " ".join(top)))


def _may_be_linear_terms(rows: Triples, loops: int) -> bool:
    many = loops > max(1, _STRAY_SHARE * rows.n) and any(v != 1 for v in rows.values)
    return rows.has_values and (many or is_called(rows, r"qubo|ising|spin|hamiltonian|coo\b"))


def _is_mirrored(graph: Graph) -> bool:
    forward = len(places_where(graph.head, graph.tail, above=True))
    if 2 * forward != len(graph.head):
        return False
    arcs = Counter(zip(graph.head, graph.tail, graph.weight, strict=True))
    return all(arcs[b, a, weight] == count for (a, b, weight), count in arcs.items())


def write(graph: Graph) -> Iterator[str]:
    yield f"{graph.n} {len(graph.head)}"
    for a, b, weight in zip(graph.head, graph.tail, graph.weight, strict=True):
        yield f"{a + 1} {b + 1} {written(weight)}"
