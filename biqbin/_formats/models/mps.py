"""MPS, free or in fixed columns, with the quadratic sections of CPLEX and Gurobi."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from biqbin._errors import InputError
from biqbin._formats.content import Content, half
from biqbin._formats.models.lp_tokens import several_objectives
from biqbin._formats.models.model import INFINITE_SIDE, RELATIONS, FileModel, bound
from biqbin._formats.models.removal import shifted
from biqbin._formats.text.source import Source, parse_coefficient, shown
from biqbin._problem.numbers import Number, is_finite, magnitude
from biqbin._problem.original import Relation, Row
from biqbin._stopping import polled

_SECTIONS = """NAME OBJSENSE OBJSENS OBJNAME ROWS LAZYCONS USERCUTS COLUMNS RHS RANGES BOUNDS
    QUADOBJ QMATRIX QSECTION QCMATRIX SOS INDICATORS GENCONS PWLOBJ CSECTION PWLNAM PWLCON ENDATA"""
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_REFUSED = {
    "CSECTION": "a cone (CSECTION)",
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), "a piecewise-linear function (PWL)"),
}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


def read(source: Source) -> Content:
    try:
        model = _Reader(source, str.split).read()
    except InputError as error:
        try:  # only a fixed file can have blanks in its names
            model = _Reader(source, _fixed_fields).read()
        except InputError:
            raise error from None
    return Content(model, "an MPS file")


def _fixed_fields(text: str) -> list[str]:
    fields = [text[begin:end].strip() for begin, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(text.split()):
        raise InputError("it is not in fixed columns")
    return list(filter(None, fields))


class _Reader:
    def __init__(self, source: Source, split: Callable[[str], list[str]]) -> None:
        self._source, self._split, self._model = source, split, FileModel(source)
        self._line, self._section, self._argument = 0, "", ""
        self._rows: dict[str, Row] = {}
        self._kinds: dict[str, str] = {}
        self._objective = ""
        self._integer = False
        self._bounded: set[int] = set()
        self._bounded_below: set[int] = set()
        self._relation: Relation | None = None  # This is the one whose lines are being read.
        self._seen: set[tuple[object, ...]] = set()
        self._sets: dict[str, str] = {}  # the name of the one vector in a section
        self._products: dict[tuple[int, int], tuple[int, Number]] = {}
        self._sense: str | None = None

    def read(self) -> FileModel:
        titles = []
        for line, whole in enumerate(polled(self._source.lines, 200), 1):
            text = self._without_comment(whole) if "$" in whole else whole
            self._line, words = line, text.split()
            if not words or words[0][0] == "*" or (text[0] == "#" and not self._rows):
                continue
            keyword = words[0].upper()
            if self._section == "ENDATA" and keyword == "IMPORTANCES":
                self._source.notes.append("passed over the priorities under IMPORTANCES")
                break
            if self._section == "ENDATA":
                self._refuse_data(words, "this comes after ENDATA")
                titles.append(line)
            elif self._begins_section(keyword, text):
                self._end_products()
                self._end_relation()
                self._section, self._argument = keyword, text.strip()[len(keyword) :].strip()
                if keyword.startswith("OBJ") and self._argument:
                    self._take([self._argument])
            elif self._section in ("", "NAME"):
                self._refuse_data(words, "this is in no section")
                titles.append(line)
            else:
                self._take(words if self._section.startswith("OBJ") else self._split(text))
        if self._section != "ENDATA":
            raise self._source.cut_short("ENDATA is missing")
        for line in titles:
            self._source.note_title(line)
        return self._finish()

    def _begins_section(self, keyword: str, text: str) -> bool:
        if keyword not in _SECTIONS.split() or (keyword == "NAME" and self._rows):
            return False
        may_have_argument = keyword in _WITH_ARGUMENT and not (text[0].isspace() and self._rows)
        return len(text.split()) == 1 or may_have_argument

    def _without_comment(self, text: str) -> str:
        """A field that begins with `$` begins a comment, unless it is an old or a new name."""
        new_name = {"ROWS": 1, "COLUMNS": 0, "RHS": 0, "RANGES": 0, "BOUNDS": 1}.get(self._section)
        for place, word in enumerate(re.finditer(r"\S++", text)):
            is_name = word[0] in self._rows or word[0] in self._model.index
            if word[0][0] == "$" and not is_name and (place != new_name or word[0] == "$"):
                return text[: word.start()]
        return text

    def _refuse_data(self, words: list[str], cause: str) -> None:
        """Outside the sections, only a line that cannot be data may be passed over."""
        first = words[0].upper()
        is_row = len(words) == 2 and first in ("N", "E", "L", "G")
        is_sense = len(words) == 1 and re.fullmatch("M(AX|IN)(IMI[SZ]E)?", first)
        has_name = any(word in self._rows or word in self._model.index for word in words[:3])
        if is_row or is_sense or has_name or words[0] in _SECTIONS.split():
            raise self._error(f"{cause}; if it is a remark, put * before it")

    def _error(self, cause: str) -> InputError:
        return self._source.error(self._line, cause)

    def _take(self, fields: list[str]) -> None:
        section = self._section
        if section.startswith("OBJSENS"):
            self._sense = fields[0][:3].lower()
            if self._sense not in ("min", "max"):
                raise self._error("expected MIN or MAX")
        elif section == "OBJNAME":
            self._objective = fields[0]
        elif section in ("ROWS", "LAZYCONS", "USERCUTS"):
            self._add_row(fields)
        elif section == "COLUMNS":
            self._add_column(fields)
        elif section in ("RHS", "RANGES"):
            self._one_set(fields[0] if len(fields) % 2 else "")
            for name, value in self._pairs(fields[len(fields) % 2 :]):
                self._once(section, name)
                (self._set_side if section == "RHS" else self._set_range)(name, value)
        elif section == "BOUNDS":
            self._set_bound(fields)
        elif section == "INDICATORS":
            self._add_indicator(fields)
        elif section == "SOS":
            self._add_to_set(fields)
        elif section == "GENCONS":
            self._add_to_general_constraint(fields)
        elif section.startswith("Q"):
            self._add_product(fields)
        else:
            raise self._model.refusal(self._line, _REFUSED[section])

    def _add_to_set(self, fields: list[str]) -> None:
        """A set begins as `S1 name`. A member is `column weight`, perhaps after the set's name."""
        kind, names = fields[0].upper(), self._model.index
        is_member = fields[0] in names and parse_coefficient(fields[-1]) is not None
        if kind in ("S1", "S2") and not (is_member or (len(fields) == 3 and fields[1] in names)):
            if kind == "S2":
                raise self._model.refusal(self._line, "a special ordered set of type 2 (SOS2)")
            self._end_relation()
            given = [field for field in fields[1:3] if field.upper() != "SOS"]
            name = given[0] if given else f"the set in line {self._line}"
            self._relation = Relation("sos1", name, self._line, None, [])
        elif self._relation is None or len(fields) > 3:
            raise self._error("expected S1 and a set's name, or a column and its weight")
        else:
            name = fields[-2] if len(fields) > 1 else fields[0]
            i = self._column(name if name in names else fields[-1].rpartition(":")[0] or name)
            self._once("SOS", self._relation.line, i)
            self._relation.operands.append(i)

    def _add_to_general_constraint(self, fields: list[str]) -> None:
        """It begins as `MAX name`. Its result and then its operands follow, one on each line."""
        relation = self._relation
        if len(fields) > 1 or relation is None:
            if fields[0].lower() not in RELATIONS:
                raise self._model.refusal(self._line, f"the general constraint {shown(fields[0])}")
            self._end_relation()
            self._relation = Relation(fields[0].lower(), fields[-1], self._line, None, [])
        elif relation.result is None:
            self._relation = relation._replace(result=self._column(fields[0]))
        elif fields[0] in self._model.index or (value := parse_coefficient(fields[0])) is None:
            relation.operands.append(self._column(fields[0]))
        elif is_finite(bound(value, INFINITE_SIDE)):
            self._relation = relation._replace(constants=[*relation.constants, value])

    def _end_relation(self) -> None:
        if self._relation:
            self._model.add_relation(self._relation)
        self._relation = None

    def _once(self, *entry: object) -> None:
        if entry in self._seen:
            raise self._error("this entry was given before")
        self._seen.add(entry)

    def _one_set(self, name: str) -> None:
        if self._sets.setdefault(self._section, name) != name:
            raise self._error(f"there is a second vector of {self._section}; keep one")

    def _pairs(self, fields: list[str]) -> list[tuple[str, Number]]:
        if len(fields) not in (2, 4):
            raise self._error("expected one or two pairs of a row and a number")
        for name in fields[::2]:
            if name not in self._rows:
                raise self._error(f"{shown(name)} is not listed under ROWS")
        values = (self._source.number(field, self._line) for field in fields[1::2])
        return list(zip(fields[::2], values, strict=True))

    def _add_row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == 6:  # It has a priority, a weight and two tolerances.
            raise several_objectives(self._source, self._line)
        if len(fields) != 2 or kind not in ("N", "E", "L", "G") or fields[1] in self._rows:
            raise self._error("expected N, E, L or G, and a new row's name")
        row = self._rows[fields[1]] = Row(fields[1])
        self._kinds[row.name] = kind
        if kind == "N":
            self._objective = self._objective or row.name
        else:
            self._model.rows.append(row)
            self._set_side(row.name, 0)

    def _add_column(self, fields: list[str]) -> None:
        marks = [field.strip("'").upper() for field in fields[1:]]
        if marks in (["MARKER", "INTORG"], ["MARKER", "INTEND"]):
            self._integer = marks[1] == "INTORG"
            return
        i = self._model.variable(fields[0], self._line)
        self._model.variables[i].integer |= self._integer
        for name, value in self._pairs(fields[1:]):
            if value:  # SCIP repeats zeros
                self._once(i, name)
                self._rows[name].terms.append((i, i, value))

    def _set_side(self, name: str, value: Number) -> None:
        row, kind = self._rows[name], self._kinds[name]
        if ("RANGES", name) in self._seen:
            raise self._error("RHS must come before RANGES")
        if kind == "N":
            row.constant = -value
        row.low = bound(value, INFINITE_SIDE) if kind in "EG" else row.low
        row.high = bound(value, INFINITE_SIDE) if kind in "EL" else row.high

    def _set_range(self, name: str, value: Number) -> None:
        row, kind = self._rows[name], self._kinds[name]
        if kind == "G" or (kind == "E" and value > 0):
            row.high = shifted(row.low, 1, bound(magnitude(value), INFINITE_SIDE))
        else:
            row.low = shifted(row.high, -1, bound(magnitude(value), INFINITE_SIDE))

    def _column(self, name: str) -> int:
        if name not in self._model.index:
            raise self._error(f"{shown(name)} is not listed under COLUMNS")
        return self._model.index[name]

    def _set_bound(self, fields: list[str]) -> None:
        kind, *rest = fields
        kind, value = kind.upper(), None
        kinds = ("UP", "LO", "FX", "LI", "UI", "BV", "FR", "MI", "PL", "SC", "SI")
        if kind not in kinds or not 0 < len(rest) < 4:
            raise self._error(f"a bound {shown(' '.join(fields))} cannot be read or solved")
        valued = kind in ("UP", "LO", "FX", "LI", "UI")
        if valued or len(rest) == 3 or (len(rest) == 2 and rest[1] not in self._model.index):
            value = parse_coefficient(rest.pop())
            if value is None or value != value or not rest:
                raise self._error("expected a column and its bound")
        self._one_set(rest[0] if len(rest) == 2 else "")
        i = self._column(rest[-1])
        variable, limit = self._model.variables[i], bound(value or 0)
        self._bounded.add(i)
        self._bounded_below.update([] if kind in ("UP", "UI", "PL", "SC", "SI") else [i])
        variable.integer |= kind in ("BV", "LI", "UI", "SI")
        if kind in ("SC", "SI"):  # Its value is the upper bound, and there is none if it is 0.
            variable.semi, variable.high = True, limit or math.inf
        lows = {"LO": limit, "LI": limit, "FX": limit, "BV": 0, "FR": -math.inf, "MI": -math.inf}
        highs = {"UP": limit, "UI": limit, "FX": limit, "BV": 1, "FR": math.inf, "PL": math.inf}
        variable.low, variable.high = lows.get(kind, variable.low), highs.get(kind, variable.high)

    def _add_indicator(self, fields: list[str]) -> None:
        if (
            len(fields) != 4
            or fields[0].upper() != "IF"
            or parse_coefficient(fields[3]) not in (0, 1)
        ):
            raise self._error("expected IF, a row, a column, and 0 or 1")
        if self._kinds.get(fields[1], "N") == "N":
            raise self._error(f"{shown(fields[1])} is no constraint that is listed under ROWS")
        self._once("IF", fields[1])
        value = int(parse_coefficient(fields[3]) == 1)
        self._rows[fields[1]].condition = self._column(fields[2]), value, self._line

    def _add_product(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise self._error("expected two columns and a number")
        pair = self._column(fields[0]), self._column(fields[1])
        value = self._source.number(fields[2], self._line)
        if pair in self._products and self._section != "QCMATRIX":  # where SCIP repeats them
            raise self._error("this entry was given before")
        self._products[pair] = self._line, shifted(self._products.get(pair, (0, 0))[1], 1, value)

    def _end_products(self) -> None:
        """QUADOBJ and QSECTION list one triangle, the others both. All but QCMATRIX count half."""
        products, section, self._products = self._products, self._section, {}
        name = self._argument or self._objective
        if products and name not in self._rows:
            raise self._source.error(min(products.values())[0], f"there is no row {shown(name)}")
        both = section in ("QMATRIX", "QCMATRIX")
        for (i, j), (line, value) in polled(products.items(), 1000):
            twin = products.get((j, i))
            if i != j and (twin is not None) != both and section != "QCMATRIX":
                wanted = "both triangles" if both else "one triangle"
                raise self._source.error(line, f"{section} must list {wanted} of its matrix")
            halved = section == "QMATRIX" or (i == j and not both)
            self._rows[name].terms.append(
                (i, ~i if i == j else j, half(value) if halved else value)
            )

    def _finish(self) -> FileModel:
        model, notes = self._model, self._source.notes
        if self._kinds.get(self._objective, "" if self._objective else "N") != "N":
            raise self._error(f"the objective {shown(self._objective)} is no row of kind N")
        if list(self._kinds.values()).count("N") > 1:
            notes.append(f"took {shown(self._objective)} as the objective, and no other free row")
        model.objective = self._rows.get(self._objective, Row())
        comment = re.search(r"(?im)^\*SENSE:(max|min)", self._source.text)
        if comment and not self._sense:
            notes.append("took the sense from PuLP's comment, which other solvers pass over")
        model.sense = self._sense or (comment[1].lower() if comment else "min")
        for i in polled(sorted(self._bounded - self._bounded_below), 5000):
            if (variable := model.variables[i]).high < 0:
                variable.low = -math.inf
                cause = "has a negative upper bound and no lower one, so it is taken to have none"
                notes.append(f"{shown(variable.name)} {cause}")
        unbounded = [
            v for i, v in enumerate(model.variables) if v.integer and i not in self._bounded
        ]
        for variable in unbounded:
            variable.high = 1
        if unbounded:
            notes.append(
                f"took {len(unbounded)} integer(s) without bounds as binary, as MPS has it"
            )
        return model
