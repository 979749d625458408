"""The long sections of an MPS file, each of which is taken as a whole, by columns."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress, count, pairwise
from operator import itemgetter, mul, sub

from biqbin._errors import InputError
from biqbin._formats.content import half
from biqbin._formats.models.lp_tokens import several_objectives
from biqbin._formats.models.model import INFINITE_SIDE, FileModel, bound
from biqbin._formats.models.removal import shifted
from biqbin._formats.models.usual import by_rows, mps_pairs
from biqbin._formats.text.source import shown
from biqbin._formats.text.tokens import Tokens
from biqbin._native.edges import places_where
from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.expression import Terms
from biqbin._problem.numbers import Number, exact, magnitude
from biqbin._problem.original import Row
from biqbin._problem.row_table import RELATIONS, RowTable
from biqbin._stopping import polled

_OF_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_OF_PRODUCTS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
SECTIONS_OF_MATRIX = (*_OF_ROWS, "COLUMNS", "RHS", "RANGES", *_OF_PRODUCTS)
_RELATION_OF_KIND = {"L": "<=", "E": "=", "G": ">=", "N": ""}


class Matrix:
    """The rows, with their linear and quadratic terms and their sides."""

    def __init__(self, model: FileModel) -> None:
        self._model, self._source = model, model.source
        self.objective = ""
        self.numbers: dict[str, int] = {}  # These are the rows' places in the table.
        self._kinds: list[str] = []
        self._sides: dict[int, Number] = {}
        self._ranges: dict[int, Number] = {}
        self._own: dict[int, Row] = {}
        self._products: defaultdict[int, Terms] = defaultdict(Terms)
        # An entry is held as a term, whose two variables are its row and its column.
        self._entries, self._entry_lines = Terms(), Integers()
        # From each of these places in the section on, columns are integers or are not.
        self._marks = [(0, False)]
        self._vectors: dict[str, str] = {}
        self._tokens: Tokens  # This is the section that is being taken.

    def kind(self, name: str) -> str:
        return self._kinds[self.numbers[name]] if name in self.numbers else ""

    def row(self, name: str) -> Row:
        return self._own.setdefault(self.numbers[name], Row(name))

    def mark(self, place: int, is_integer: bool) -> None:
        self._marks.append((place, is_integer))

    def require_one_vector(self, section: str, name: str, line: int) -> None:
        if self._vectors.setdefault(section, name) != name:
            raise self._source.error(line, f"there is a second vector of {section}; keep one")

    def take(self, section: str, argument: str, tokens: Tokens) -> None:
        self._tokens = tokens
        if tokens and section in _OF_ROWS:
            self._take_rows()
        elif tokens and section in _OF_PRODUCTS:
            self._take_products(section, argument or self.objective)
        elif section == "COLUMNS":
            self._take_columns()
        elif tokens:
            self._take_sides(section)

    def _error(self, place: int, cause: str) -> InputError:
        return self._source.error(self._tokens[place].line, cause)

    def _odd_line(self, width: int) -> tuple[int, int] | None:
        """The first place and the width of the first line that has another width than this."""
        starts = self._tokens.line_starts()
        if starts.to_bytes() == Integers(range(0, len(self._tokens) + 1, width)).to_bytes():
            return None
        return next((begin, end - begin) for begin, end in pairwise(starts) if end - begin != width)

    def _looked_up(self, places: Sequence[int], index: dict[str, int], section: str) -> Integers:
        names = self._tokens.texts(places)
        try:
            return Integers(map(index.__getitem__, names))
        except KeyError as error:
            name = error.args[0]
            cause = f"{shown(name)} is not listed under {section}"
            raise self._error(places[names.index(name)], cause) from None

    def _values(self, places: Sequence[int]) -> Coefficients:
        tokens = self._tokens
        return self._source.numbers(tokens.texts(places), lambda k: tokens[places[k]].line)

    def _take_rows(self) -> None:
        cause, size = "expected N, E, L or G, and a new row's name", len(self._tokens)
        if odd := self._odd_line(2):
            # A further objective has a priority, a weight and two tolerances.
            if odd[1] == 6 and self._tokens[odd[0]].text.upper() == "N":
                raise several_objectives(self._source, self._tokens[odd[0]].line)
            raise self._error(odd[0], cause)
        kinds = list(map(str.upper, self._tokens.texts(range(0, size, 2))))
        names, before = self._tokens.texts(range(1, size, 2)), list(self.numbers)
        if unknown := set(kinds) - _RELATION_OF_KIND.keys():
            raise self._error(2 * min(map(kinds.index, unknown)), cause)
        self.numbers.update(zip(names, count(len(before))))
        if len(self.numbers) < len(before) + len(names):
            raise self._error(2 * (_first_repeat([*before, *names]) - len(before)), cause)
        self._kinds += kinds
        if "N" in kinds:
            self.objective = self.objective or names[kinds.index("N")]

    def _pairs(self, has_column: bool) -> tuple[Integers, Integers, Integers, Coefficients]:
        """For each pair: the place of its line, its own place, its row and its number."""
        pairs, heads, odd = mps_pairs(self._tokens.line_starts(), has_column)
        if odd >= 0:
            raise self._error(odd, "expected one or two pairs of a row and a number")
        rows = self._looked_up(pairs, self.numbers, "ROWS")
        return heads, pairs, rows, self._values(pairs.affine(1, 1))

    def _take_columns(self) -> None:
        model, (heads, _, rows, values) = self._model, self._pairs(has_column=True)
        names, lines = self._tokens.texts(heads), self._tokens.lines.take(heads)
        first_lines = dict(zip(reversed(names), reversed(list(lines)), strict=True))
        for name in polled(dict.fromkeys(names), 2000):
            model.variable(name, first_lines[name])
        columns = Integers(map(model.index.__getitem__, names))
        marks = [*self._marks, (len(self._tokens), False)]
        for (begin, is_integer), (end, _) in polled(pairwise(marks)):
            part = (
                columns[bisect_left(heads, begin) : bisect_left(heads, end)] if is_integer else ()
            )
            for i in polled(set(part), 5000):
                model.variables[i].integer = True
        self._marks = [(0, self._marks[-1][1])]
        self._entries.extend(Terms(rows, columns, values))
        self._entry_lines.extend(lines)

    def _take_sides(self, section: str) -> None:
        heads, pairs, rows, values = self._pairs(has_column=False)
        has_name = (width % 2 for width in map(sub, pairs, heads))
        names = [name * odd for name, odd in zip(self._tokens.texts(heads), has_name, strict=True)]
        for name in dict.fromkeys(names):
            self.require_one_vector(section, name, self._tokens[heads[names.index(name)]].line)
        given = self._sides if section == "RHS" else self._ranges
        before = list(given)
        given.update(zip(rows, values, strict=True))
        if len(given) < len(before) + len(rows):
            place = pairs[_first_repeat([*before, *rows]) - len(before)]
            raise self._error(place, "this entry was given before")
        if section == "RHS" and (late := self._ranges.keys() & rows):
            raise self._error(pairs[list(rows).index(min(late))], "RHS must come before RANGES")

    def _take_products(self, section: str, name: str) -> None:
        """QUADOBJ and QSECTION list one triangle, the others both. All but QCMATRIX count half."""
        if odd := self._odd_line(3):
            raise self._error(odd[0], "expected two columns and a number")
        places = [range(k, len(self._tokens), 3) for k in range(3)]
        first, second = (self._looked_up(own, self._model.index, "COLUMNS") for own in places[:2])
        given = self._values(places[2])
        if name not in self.numbers:
            raise self._error(0, f"there is no row {shown(name)}")
        has_whole_floats = any(s.kind is float and s.denominator == 1 for s in given.scales)
        values = list(map(_tidy, polled(given, 5000)) if has_whole_floats else given)
        pairs = list(zip(first, second, strict=True))
        if section == "QCMATRIX":  # SCIP repeats entries here.
            sums: dict[tuple[int, int], Number] = {}
            for pair, value in zip(polled(pairs, 5000), values, strict=True):
                sums[pair] = shifted(sums[pair], 1, value) if pair in sums else value
            first, second = (Integers(pair[k] for pair in sums) for k in (0, 1))
            values = list(sums.values())
        else:
            self._check_triangles(section, pairs)
            halved = (
                range(len(values)) if section == "QMATRIX" else places_where(first, second, on=True)
            )
            for k in polled(halved, 2000):
                values[k] = half(values[k])
        self._products[self.numbers[name]].extend(
            Terms(first, second.complemented_where(first), Coefficients(values))
        )

    def _check_triangles(self, section: str, pairs: list[tuple[int, int]]) -> None:
        if len(known := set(pairs)) < len(pairs):
            raise self._error(3 * _first_repeat(pairs), "this entry was given before")
        is_whole, mirrored = section == "QMATRIX", set(map(itemgetter(1, 0), pairs))
        wrong = known - mirrored if is_whole else {(i, j) for i, j in known & mirrored if i != j}
        if wrong:
            place = 3 * next(k for k, pair in enumerate(pairs) if pair in wrong)
            wanted = "both triangles" if is_whole else "one triangle"
            raise self._error(place, f"{section} must list {wanted} of its matrix")

    def finish(self, line: int) -> None:
        """Give the model its objective and its rows."""
        model, kinds, entries = self._model, self._kinds, self._entries
        if self.objective and self.kind(self.objective) != "N":
            raise self._source.error(
                line, f"the objective {shown(self.objective)} is no row of kind N"
            )
        if kinds.count("N") > 1:
            note = f"took {shown(self.objective)} as the objective, and no other free row"
            self._source.notes.append(note)
            is_used = [
                kind != "N" or name == self.objective
                for name, kind in zip(self.numbers, kinds, strict=True)
            ]
            digits = Integers(
                map(mul, entries.values.digits, map(is_used.__getitem__, entries.first))
            )
            entries.values = Coefficients.from_parts(
                digits, entries.values.groups, entries.values.scales
            )
        order, starts, repeated = by_rows(
            entries.first, entries.second, entries.values, len(kinds), len(model.variables)
        )
        if repeated >= 0:
            raise self._source.error(self._entry_lines[repeated], "this entry was given before")
        columns, code = (
            entries.second.take(order),
            {k: RELATIONS.index(r) for k, r in _RELATION_OF_KIND.items()},
        )
        table = model.table = RowTable(
            Terms(columns, columns, entries.values.take(order)),
            starts,
            Coefficients(Integers(bytes(len(kinds)))),
            Integers(map(code.__getitem__, kinds)),
            Coefficients(map(self._sides.get, range(len(kinds)), bytes(len(kinds)))),
            list(self.numbers),
        )
        free = compress(count(), map("N".__eq__, kinds))
        far = compress(count(), table.sides.oddities())
        for k in polled({*free, *far, *self._ranges, *self._own, *self._products}):
            row = model.own_rows[k] = self._whole_row(k)
            if kinds[k] == "N":
                # A row without sides and terms says nothing, and just keeps the place.
                model.own_rows[k] = Row(row.name)
                model.objective = row if row.name == self.objective else model.objective

    def _whole_row(self, k: int) -> Row:
        table, kind, side = self._model.table, self._kinds[k], self._sides.get(k, 0)
        row = self.row(table.names[k])
        row.terms = table.terms_of(k)
        row.terms.extend(self._products[k])
        row.constant = -side if kind == "N" else 0
        row.low = bound(side, INFINITE_SIDE) if kind in "EG" else row.low
        row.high = bound(side, INFINITE_SIDE) if kind in "EL" else row.high
        if k in self._ranges:
            width = bound(magnitude(self._ranges[k]), INFINITE_SIDE)
            if kind == "G" or (kind == "E" and self._ranges[k] > 0):
                row.high = shifted(row.low, 1, width)
            else:
                row.low = shifted(row.high, -1, width)
        return row


def _first_repeat(items: Iterable[Hashable]) -> int:
    first: dict[Hashable, int] = {}
    return next(k for k, item in enumerate(polled(items, 5000)) if first.setdefault(item, k) != k)


def _tidy(value: Number) -> Number:
    """A whole float is the integer that it is written as."""
    if type(value) is float and value.is_integer():
        return int(value) if abs(value) < 1e16 else int(exact(value))
    return value
