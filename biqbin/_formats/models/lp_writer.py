"""Write an LP file that CPLEX, Gurobi, HiGHS and SCIP read alike."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from biqbin._formats.content import written
from biqbin._formats.models.portable_names import portable_names
from biqbin._problem.numbers import exact
from biqbin._problem.statement import Statement


def write(problem: Statement) -> Iterator[str]:
    """Readers differ on a bare constant, so it is the cost of a variable that is fixed at 1."""
    constraints = list(problem._all_constraints(products=False))
    names, comments = portable_names(problem._names or (), problem._size, "x")
    labels, _ = portable_names((row.name for row in constraints), len(constraints), "c")
    yield from (f"\\ {comment}" for comment in comments)
    entries, constant = problem._objective.in_binary()
    yield "Maximize" if problem.sense == "max" else "Minimize"
    yield " obj:"
    # Some readers know a variable only from a linear term, and all order them by these.
    yield from (f"  {_signed(entries.get((i, i), 0))} {name}" for i, name in enumerate(names))
    if constant or not names:
        yield f"  {_signed(constant)} Constant"
    yield from _products(entries, names, 2)
    yield "Subject To"
    for label, (left, relation, rhs, *_) in zip(labels, constraints, strict=True):
        terms, shift = left.in_binary()
        yield f" {label}:"
        yield from (f"  {_signed(v)} {names[i]}" for (i, j), v in terms.items() if i == j)
        yield from _products(terms, names, 1) if terms else [f"  0 {[*names, 'Constant'][0]}"]
        yield f"  {relation} {written(exact(rhs) - shift)}"
    if constant or not names:
        yield from ("Bounds", " Constant = 1")
    yield "Binary"
    yield from (f" {name}" for name in names)
    yield "End"


def _signed(value: Fraction | int) -> str:
    return f"{'-' if value < 0 else '+'} {written(max(value, -value))}"


def _products(
    entries: dict[tuple[int, int], Fraction], names: list[str], factor: int
) -> Iterator[str]:
    products = [(v, names[i], names[j]) for (i, j), v in entries.items() if i != j]
    if products:
        yield "  + ["
        yield from (f"  {_signed(factor * value)} {a} * {b}" for value, a, b in products)
        yield "  ] / 2" if factor == 2 else "  ]"
