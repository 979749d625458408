"""BiqCrunch's .bc: symmetric matrices whose row n + 1 holds half of each linear term."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biqbin._formats.content import Content, written
from biqbin._formats.text.rows import Row, fields_of, is_title
from biqbin._formats.text.source import Source, parse_number
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact, exact_sum
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Statement
from biqbin._stopping import polled

_NAME = re.compile(r"^#[ \t]*+(\d++):[ \t]++(\S++)[ \t]*+$", re.MULTILINE)
_BRACKETS = str.maketrans("{}()", "    ")


def rows_of(source: Source) -> Iterator[Row]:
    begun = False
    for line, text in enumerate(polled(source.lines, 1000), 1):
        fields = fields_of(text.partition("=")[0].translate(_BRACKETS))
        begun = begun or (bool(fields) and not is_title(fields))
        if fields and begun:
            yield line, fields
        elif fields:
            source.note_title(line)


def read(source: Source) -> Content:
    rows = rows_of(source)

    def take(what: str) -> Row:
        row = next(rows, None)
        if row is None:
            raise source.cut_short(f"expected {what}")
        return row

    line, fields = take("the sense")
    if parse_number(fields[0]) not in (1, -1):
        raise source.error(line, "the sense must be 1 to maximise or -1 to minimise")
    sense = "max" if parse_number(fields[0]) == 1 else "min"
    line, fields = take("the number of constraints")
    m = source.size(fields[0], line, "the number of constraints")
    line, fields = take("the number of blocks")
    blocks = source.whole(fields[0], line, "the number of blocks", 1, 2)
    line, fields = take("the block sizes")
    n = source.size(fields[0], line) - 1
    if n < 0 or len(fields) < blocks:
        raise source.error(line, f"expected {blocks} block size(s), the first at least 1")
    slacks = -source.whole(fields[1], line, "the second block's size", -m, 0) if blocks == 2 else 0
    rhs: list[Number] = []
    while len(rhs) < m:
        line, fields = take(f"{m} right-hand sides")
        rhs += [source.number(field, line) for field in polled(fields, 2000)]
    if len(rhs) > m:
        raise source.error(line, f"expected {m} right-hand sides")

    terms: list[list[Term]] = [[] for _ in range(m + 1)]
    constants: list[list[Number]] = [[] for _ in range(m + 1)]
    relations, last = ["="] * (m + 1), 0
    for line, fields in rows:
        if len(fields) != 5:
            raise source.error(line, "expected `matrix block i j value`")
        k = source.whole(fields[0], line, "matrix", 0, m)
        value, last = source.number(fields[4], line), max(last, k)
        if source.whole(fields[1], line, "block", 1, blocks) == 2:
            if value not in (1, -1) or k == 0:
                raise source.error(line, "block 2 holds 1 for <= or -1 for >=, in constraints")
            relations[k] = "<=" if value == 1 else ">="
            continue
        i, j = sorted(source.whole(field, line, "index", 1, n + 1) - 1 for field in fields[2:4])
        if i == n:
            constants[k].append(value)
        else:
            terms[k].append((i, i if j == n else j, value if i == j else 2 * value))
    if last < m or m - relations[1:].count("=") < slacks:
        raise source.cut_short(f"{m} constraints, {slacks} of them inequalities, were promised")
    objective, *left = (
        Expression.of(t, exact_sum(c)) for t, c in zip(terms, constants, strict=True)
    )
    constraints = [Constraint(*c, "") for c in zip(left, relations[1:], rhs, strict=True)]
    problem = Problem._of(n, objective, sense, constraints, _names(source, n))
    return Content(problem, "a BiqCrunch BC file, in which an entry off the diagonal counts twice")


def _names(source: Source, n: int) -> list[str] | None:
    listed = _NAME.findall(source.text)
    names = [name for _, name in listed]
    in_order = len(listed) == n and [index for index, _ in listed] == [str(i + 1) for i in range(n)]
    return names if in_order and len(set(names)) == n else None


def write(problem: Statement) -> Iterator[str]:
    n, constraints = problem._size, list(problem._all_constraints(products=True))
    names = list(map(str, problem._names or ()))
    if names and all(name.isprintable() and name.split() == [name] for name in names):
        yield "# List of binary variables:"
        yield from (f"# {i}: {name}" for i, name in enumerate(names, 1))
    slacks = sum(constraint.relation != "=" for constraint in constraints)
    yield "1 = max problem" if problem.sense == "max" else "-1 = min problem"
    yield f"{len(constraints)} = number of constraints"
    yield f"{1 + bool(slacks)} = number of blocks"
    yield f"{n + 1}, -{slacks}" if slacks else f"{n + 1}"
    parts = [problem._objective.in_binary(), *(c.expression.in_binary() for c in constraints)]
    if constraints:
        pairs = zip(constraints, parts[1:], strict=True)
        yield " ".join(written(exact(c.rhs) - constant) for c, (_, constant) in pairs)
    slack = 0
    for k, (entries, constant) in enumerate(parts):
        for (i, j), value in entries.items():
            yield f"{k} 1 {i + 1} {n + 1 if i == j else j + 1} {written(value / 2)}"
        if not entries or (constant and k == 0):
            yield f"{k} 1 {n + 1} {n + 1} {written(0 if k else constant)}"
        if k and constraints[k - 1].relation != "=":
            slack += 1
            yield f"{k} 2 {slack} {slack} {1 if constraints[k - 1].relation == '<=' else -1}"
