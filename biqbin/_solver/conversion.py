"""Write a problem in another format, folding its constraints in if that format has none."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator

from biqbin._errors import InputError, SolverError
from biqbin._formats.content import rescaled, written
from biqbin._formats.graphs import qbsolv
from biqbin._formats.models import biqcrunch, lp_writer, mps_writer
from biqbin._formats.names import WRITABLE
from biqbin._formats.plain import edgelist
from biqbin._formats.serialised import biqbin_json
from biqbin._log import log
from biqbin._native.runtime import Interrupt
from biqbin._problem.encoding import encoded, limit_as_row
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.graph import Graph
from biqbin._problem.lowering import Lowered, lower, raise_edges
from biqbin._problem.numbers import exact
from biqbin._problem.row_table import Constraints
from biqbin._problem.statement import Statement
from biqbin._search.root import exact_penalty
from biqbin._store.files import check_writable, replacing

_BY_SUFFIX = {"txt": "edgelist", "mc": "edgelist", "edges": "edgelist"} | {f: f for f in WRITABLE}
_HOLD_EVERYTHING = {"bc": biqcrunch.write, "lp": lp_writer.write, "mps": mps_writer.write}


def format_of(path: str, given: str | None) -> str:
    form = given or _BY_SUFFIX.get(path.lower().rpartition(".")[2])
    if form not in WRITABLE:
        cause = f"{given!r} cannot be written" if given else "the extension names no format"
        raise InputError(f"{path}: {cause}; pass --to {'|'.join(WRITABLE)}")
    return form


def save(problem: Statement, path: str, form: str) -> None:
    """The path - is standard output. Notes on how to read the file's solutions go to the log."""
    if path != "-":
        check_writable(path)
    lines, notes = convert(problem, form)
    if path == "-":
        sys.stdout.writelines(line + "\n" for line in lines)
    else:
        try:
            with replacing(path, shared=True) as file:
                file.writelines(line.encode() + b"\n" for line in lines)
        except OSError as error:
            raise SolverError(f"cannot write {path}: {error.strerror}") from None
    for note in notes:
        log.info("%s", note)


def convert(problem: Statement, form: str) -> tuple[Iterator[str], list[str]]:
    """The file's lines, and notes on how to read its solutions."""
    if not problem._is_plain:
        lines, notes = convert(encoded(problem, ties="linear").problem, form)
        note = "wrote integers, labels and soft constraints in binary variables"
        if problem._products:
            note = f"gave products helper variables, which follow the first {problem._size}"
        return lines, [note, *notes]
    if problem._objective_limit:
        lines, notes = convert(limit_as_row(problem), form)
        return lines, ["wrote the limit on the total as a constraint", *notes]
    if form in _HOLD_EVERYTHING:
        written_rows = Statement._like(problem)
        written_rows._constraints = Constraints(map(_in_decimals, problem._constraints))
        return _HOLD_EVERYTHING[form](written_rows), []
    if problem._is_cut and problem.sense == "max" and form != "qubo":
        graph = Graph(problem._size, *problem._objective[:3])
        return (edgelist if form == "edgelist" else biqbin_json).write(graph), []
    lowered, notes = lower(problem, anchored=True), []
    if lowered.form.constrained or form == "edgelist":
        lowered.require_same_values("this conversion")
    if lowered.form.constrained:
        lowered = exact_penalty(lowered, Interrupt())
        slacks = lowered.form.n - 1 - problem._size
        worse = "below" if problem.sense == "max" else "above"
        notes.append(
            f"folded the constraints in by an exact penalty, with {slacks} slack variable(s) at "
            f"the end; if the best objective is {worse} "
            f"{written(lowered.to_user(lowered.least or 0))}, the problem is infeasible"
        )
        terms = raise_edges(lowered.form.edges, lowered.unit)
        problem = Statement._of(
            lowered.form.n - 1, Expression.of(terms, lowered.offset), problem.sense
        )
    if form == "edgelist":
        graph, note = _as_graph(lowered)
        return edgelist.write(graph), [*notes, note]
    if problem.sense == "max" or problem._objective.in_binary()[1]:
        notes.append("the file holds a minimum without a constant; biqbin alone restores them")
    return (qbsolv if form == "qubo" else biqbin_json).write(problem), notes


def _in_decimals(row: Constraint) -> Constraint:
    """The row as the user wrote it, or else a multiple whose numbers are decimals."""
    if row.written:
        return row.written
    factor = row.numbers.denominator
    factor //= math.gcd(factor, 10 ** factor.bit_length())
    if factor == 1:
        return row
    return row._replace(expression=rescaled(row.expression, factor, 0), rhs=exact(row.rhs) * factor)


def _as_graph(lowered: Lowered) -> tuple[Graph, str]:
    """In integers, with the anchor as the last vertex."""
    n, (head, tail, weight) = lowered.form.n, lowered.form.edges.merged()
    divisor = math.gcd(*weight) or 1
    ends = ([(v - 1) % n for v in vertices] for vertices in (head, tail))
    graph = Graph(n, next(ends), next(ends), [w // divisor for w in weight])
    factor = lowered.unit * divisor
    relation = (
        f"{written(lowered.offset)} {'+' if factor > 0 else '-'} {written(abs(factor))} * cut"
    )
    return graph, f"objective = {relation}; variable i is 1 where vertex i is cut from vertex {n}"
