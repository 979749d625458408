"""Many constraints in a few columns, with no Python object for each.

Nearly all rows of a large model are plain: they have one side, and numbers that are exact as they
stand. Compiled passes read those from a file, lower them and check a solution against them. Any
other row has only its place in the table, and is an object of its own.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.columns.evaluation import Points
from biqbin._problem.expression import Basis, Constraint, Expression, Terms
from biqbin._problem.numbers import Number
from biqbin._records import dataclass, field
from biqbin._stopping import polled

# A table holds each row's relation as its place in this list. The last marks a row of its own.
RELATIONS = ("<=", "=", ">=", "")
# A longer row is not plain, since the sum of its numbers may not fit.
MOST_TERMS = 2**19


@dataclass
class RowTable:
    """Row r has the terms from starts[r] to starts[r + 1]. Its constant is on the left."""

    terms: Terms = field(default_factory=Terms)
    starts: Integers = field(default_factory=lambda: Integers([0]))
    constants: Coefficients = field(default_factory=Coefficients)
    relations: Integers = field(default_factory=Integers)
    sides: Coefficients = field(default_factory=Coefficients)
    names: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.names)

    def terms_of(self, row: int) -> Terms:
        return self.terms[self.starts[row] : self.starts[row + 1]]

    def end_row(
        self, name: str, relation: str = "", side: Number = 0, constant: Number = 0
    ) -> None:
        """The terms that have been added since the last row become a new one."""
        self.starts.append(len(self.terms))
        self.constants.append(constant)
        self.relations.append(RELATIONS.index(relation))
        self.sides.append(side)
        self.names.append(name)

    def rows_with(self, flags: bytes | bytearray) -> Iterator[int]:
        """The rows that have a term whose flag is 1."""
        at = flags.find(1)
        while at >= 0:
            yield (row := bisect_right(self.starts, at) - 1)
            at = flags.find(1, self.starts[row + 1])

    def odd_rows(self) -> set[int]:
        """The rows whose numbers are not all plain."""
        found = set(polled(self.rows_with(self.terms.values.oddities()), 1000))
        # A row that is too long has a term whose place is a multiple of the limit.
        for place in range(0, len(self.terms), MOST_TERMS):
            row = bisect_right(self.starts, place) - 1
            if self.starts[row + 1] - self.starts[row] > MOST_TERMS:
                found.add(row)
        for flags in (self.constants.oddities(), self.sides.oddities()):
            found.update(row for row, is_odd in enumerate(flags if 1 in flags else b"") if is_odd)
        return found


class Constraints:
    """A problem's hard constraints, in their order."""

    def __init__(self, rows: Iterable[Constraint] = ()) -> None:
        self.table = RowTable()
        self.basis: Basis = "binary"  # All rows of the table have this one.
        self.own: dict[int, Constraint] = {}
        self.extend(rows)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, number: int) -> Constraint:
        if number in self.own:
            return self.own[number]
        table, terms = self.table, self.table.terms_of(number)
        left = Expression(
            terms.first, terms.second, terms.values, table.constants[number], self.basis
        )
        relation = RELATIONS[table.relations[number]]
        return Constraint(left, relation, table.sides[number], table.names[number])

    def __iter__(self) -> Iterator[Constraint]:
        return map(self.__getitem__, range(len(self)))

    def append(self, row: Constraint) -> None:
        first, second, values, constant, basis = row.expression
        if len(self.own) == len(self):
            self.basis = basis
        is_plain = basis == self.basis and not (row.tolerance or row.written)
        if is_plain and len(first) <= MOST_TERMS and 1 not in row.numbers.oddities():
            self.table.terms.extend(Terms.of(first, second, values))
            self.table.end_row(row.name, row.relation, row.rhs, constant)
        else:
            self.own[len(self)] = row
            self.table.end_row(row.name)

    def extend(self, rows: Iterable[Constraint]) -> None:
        for row in polled(rows):
            self.append(row)

    def extend_plain(self, other: RowTable, begin: int, end: int, basis: Basis) -> None:
        """These rows of another table must be plain, and in the basis of the earlier ones."""
        if begin == end:
            return
        table, first, last = self.table, other.starts[begin], other.starts[end]
        table.starts.extend(other.starts[begin + 1 : end + 1].affine(1, len(table.terms) - first))
        table.terms.extend(other.terms[first:last])
        table.constants.extend(other.constants[begin:end])
        table.relations.extend(other.relations[begin:end])
        table.sides.extend(other.sides[begin:end])
        table.names += other.names[begin:end]
        self.basis = basis

    def hold_at_all(self, points: Points) -> bool:
        doubtful = polled(points.doubtful_rows(self.table, self.basis))
        return all(self[number].holds_at_all(points) for number in doubtful)
