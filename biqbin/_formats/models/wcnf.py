"""Weighted Max-SAT, with the `p` line or in the format of 2022, which has none.

PySAT's variants `cnf+` and `wcnf+` also have rows such as `1 -2 3 <= 2` and `w 4*1 3*-2 >= 5`.
"""

from __future__ import annotations

import math

from biqbin._formats.content import Content
from biqbin._formats.text.rows import Table, is_title
from biqbin._formats.text.scanning import scan_numbers
from biqbin._formats.text.source import MOST_VARIABLES, Source, parse_number
from biqbin._problem.expression import Constraint, Soft
from biqbin._problem.higher.terms import maxsat
from biqbin._problem.models.max2sat import Clause, max2sat
from biqbin._problem.numbers import Number, exact, exact_sum
from biqbin._problem.problem import Problem
from biqbin._problem.products import Products
from biqbin._stopping import polled


def read(source: Source) -> Content:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._size, self._is_weighted = MOST_VARIABLES, True
        self._promised: int | None = None
        self._top: Number = math.inf
        self._clauses: list[Clause] = []
        self._rows: list[tuple[Number | None, Constraint]] = []
        # A clause without a weight ends at its 0, and not with its line.
        self._unfinished: list[int] = []
        self._largest_in_rows = 0

    @property
    def _count(self) -> int:
        return len(self._clauses) + len(self._rows)

    def read(self) -> Content:
        source = self._source
        for line, fields in polled(Table(source, titles=False), 200):
            if fields := fields[: fields.index("c")] if "c" in fields else fields:
                self._take(line, fields)
        if self._unfinished:
            raise source.error(len(source.lines), "a clause must end in 0; is the file cut short?")
        if self._promised is not None and self._count < self._promised:
            raise source.cut_short(
                f"the `p` line promises {self._promised} clauses, not {self._count}"
            )
        if self._promised is None and not self._count:
            raise source.error(1, "there is neither a `p` line nor a clause")
        is_short = all(len(set(literals)) <= 2 for _, literals in polled(self._clauses, 10_000))
        size = self._largest_in_rows if self._promised is None else self._size
        problem = (max2sat if is_short else maxsat)(self._clauses, size)
        for weight, row in polled(self._rows):
            if weight is None:
                problem._add(row)
            else:
                problem._soft.append(Soft(row, -weight, "fixed"))
        gain = exact_sum(weight or 0 for weight, _ in self._rows)
        objective = problem._objective
        problem._objective = objective._replace(constant=exact(objective.constant) + gain)
        kind = "Max-2-SAT" if is_short else "Max-SAT"
        return Content(Problem._like(problem), f"a {kind} formula, scored by its satisfied weight")

    def _take(self, line: int, fields: list[str]) -> None:
        is_first = self._promised is None and not self._count
        is_row = fields[-2:-1] in (["<="], [">="])
        if is_first and fields[0] == "p":
            self._take_header(line, fields)
        elif is_first and _is_title(fields) and not is_row:
            self._source.note_title(line)
        elif not (self._is_weighted or is_row):
            self._take_plain_literals(line, fields)
        else:
            weight = self._weight(line, fields.pop(0) if self._is_weighted else "h")
            self._require_room(line)
            if is_row:
                self._rows.append((weight, self._row(line, fields)))
                return
            literals = self._literals(line, fields)
            if literals.count(0) != 1 or literals.pop() != 0:
                raise self._source.error(line, "a clause must end in 0; is the file cut short?")
            self._clauses.append((weight, literals))

    def _take_header(self, line: int, fields: list[str]) -> None:
        source = self._source
        if len(fields) not in (4, 5) or fields[1].removesuffix("+") not in ("wcnf", "cnf"):
            raise source.error(line, "expected `p wcnf variables clauses [top]`")
        self._size = source.size(fields[2], line)
        self._promised = source.count(fields[3], line, "clauses")
        self._is_weighted = fields[1].startswith("w")
        self._top = source.number(fields[4], line) if fields[4:] else math.inf

    def _take_plain_literals(self, line: int, fields: list[str]) -> None:
        is_full = self._count == self._promised
        if fields == ["0"] and is_full and self._source.lines[line - 2].strip() == "%":
            return  # The files of SATLIB end like this.
        for literal in polled(self._literals(line, fields), 2000):
            self._require_room(line)
            if literal:
                self._unfinished.append(literal)
            else:
                self._clauses.append((None if self._top <= 1 else 1, self._unfinished))
                self._unfinished = []

    def _weight(self, line: int, field: str) -> Number | None:
        """It is None for a clause that must hold."""
        weight = self._top if field == "h" else self._source.number(field, line)
        return None if weight >= self._top else weight

    def _require_room(self, line: int) -> None:
        if self._count == self._promised:
            raise self._source.error(line, f"the `p` line promises only {self._promised} clauses")

    def _literals(self, line: int, fields: list[str]) -> list[int]:
        whole, size = self._source.whole, self._size
        if (found := scan_numbers(fields, parse_number)) and found.scales == [(1, 1, int)]:
            least, most = found.digits.extremes()
            if -size <= least <= most <= size:
                return list(found.digits)
        return [whole(field, line, "literal", -size, size) for field in polled(fields, 2000)]

    def _row(self, line: int, fields: list[str]) -> Constraint:
        *terms, relation, side = fields
        parts = [term.rpartition("*") for term in terms[terms[:1] == ["w"] :]]
        literals = self._literals(line, [literal for _, _, literal in parts])
        if 0 in literals or self._unfinished:
            raise self._source.error(line, f"a row is its literals, {relation} and a number")
        weights = [self._source.number(weight or "1", line) for weight, _, _ in polled(parts, 2000)]
        self._largest_in_rows = max([self._largest_in_rows, *map(abs, literals)])
        factors = ([2 * abs(literal) - 2 + (literal < 0)] for literal in literals)
        left = Products(0, "binary").expression(zip(factors, weights, strict=True))
        return Constraint(left.packed(), relation, self._source.number(side, line), f"line {line}")


def _is_title(fields: list[str]) -> bool:
    """A line that ends in 0, as a clause does, is taken for one."""
    return is_title(fields) and fields[0] not in ("h", "H", "P") and fields[-1] != "0"
