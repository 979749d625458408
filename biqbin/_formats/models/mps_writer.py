"""Write a free MPS file, whose names are padded as a fixed one's are."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from biqbin._formats.content import written
from biqbin._formats.models.portable_names import portable_names
from biqbin._problem.numbers import exact
from biqbin._problem.statement import Statement


def write(problem: Statement) -> Iterator[str]:
    constraints = list(problem._all_constraints(products=False))
    names, comments = portable_names(problem._names or (), problem._size, "x")
    labels, _ = portable_names((row.name for row in constraints), len(constraints), "c")
    yield from (f"* {comment}" for comment in comments)
    yield from (
        "NAME          biqbin",
        "OBJSENSE",
        f"    {problem.sense.upper()}",
        "ROWS",
        " N  obj",
    )
    for label, row in zip(labels, constraints, strict=True):
        yield f" {row.relation.translate(str.maketrans('<>=', 'LGE'))[0]}  {label}"
    parts = {"obj": problem._objective.in_binary()}
    parts |= {
        label: row.expression.in_binary() for label, row in zip(labels, constraints, strict=True)
    }
    columns: list[dict[str, Fraction]] = [{"obj": Fraction(0)} for _ in names]
    for label, (entries, _) in parts.items():
        for (i, j), value in entries.items():
            if i == j:
                columns[i][label] = value
    yield from ("COLUMNS", "    MARKER    'MARKER'                 'INTORG'")
    for name, column in zip(names, columns, strict=True):
        yield from (_entry(name, label, value) for label, value in column.items())
    yield from ("    MARKER    'MARKER'                 'INTEND'", "RHS")
    for (label, (_, constant)), rhs in zip(
        parts.items(), [0, *(c.rhs for c in constraints)], strict=True
    ):
        yield _entry("RHS", label, exact(rhs) - constant)
    yield "BOUNDS"
    yield from (f" BV BND       {name}" for name in names)
    for label, (entries, _) in parts.items():
        products = [(names[i], names[j], value) for (i, j), value in entries.items() if i != j]
        if products and label == "obj":
            yield "QUADOBJ"
            yield from (_entry(*product) for product in products)
        elif products:
            yield f"QCMATRIX   {label}"
            for a, b, value in products:
                yield from (_entry(a, b, value / 2), _entry(b, a, value / 2))
    yield "ENDATA"


def _entry(first: str, second: str, value: Fraction) -> str:
    return f"    {first:<8}  {second:<8}  {written(value)}"
