"""MPS, free or in fixed columns, with the quadratic sections of CPLEX and Gurobi."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from biqbin._errors import InputError
from biqbin._formats.content import Content
from biqbin._formats.models.model import INFINITE_SIDE, RELATIONS, FileModel, bound
from biqbin._formats.models.mps_matrix import SECTIONS_OF_MATRIX, Matrix
from biqbin._formats.text.source import Source, parse_coefficient, shown
from biqbin._formats.text.tokens import Symbols, Tokens
from biqbin._problem.numbers import is_finite
from biqbin._problem.original import Relation
from biqbin._stopping import polled

_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_REFUSED = {
    "CSECTION": "a cone (CSECTION)",
    **dict.fromkeys(("PWLOBJ", "PWLNAM", "PWLCON"), "a piecewise-linear function (PWL)"),
}
_SECTIONS = {
    *_WITH_ARGUMENT,
    *SECTIONS_OF_MATRIX,
    *_REFUSED,
    "BOUNDS",
    "SOS",
    "INDICATORS",
    "GENCONS",
    "ENDATA",
}
# A line needs a closer look if it has a comment, a marker, or a keyword with its argument.
_NEEDS_CARE = re.compile(
    rb"(?i)\n(?:[*#$]|(?:'*+INT(?:ORG|END)'*+|%s)(?=\n))" % "|".join(_WITH_ARGUMENT).encode()
)
# So does a line that is nothing but a keyword.
_KEYWORD = re.compile(rb"(?i)\n(?:%s)(?=\n)" % "|".join(_SECTIONS).encode())
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


def read(source: Source) -> Content:
    try:
        model = _Reader(source, is_fixed=False).read()
    except InputError as error:
        try:  # Only a file in fixed columns can have blanks in its names.
            model = _Reader(source, is_fixed=True).read()
        except InputError:
            raise error from None
    return Content(model, "an MPS file")


def _fixed_fields(text: str) -> list[str]:
    fields = [text[begin:end].strip() for begin, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(text.split()):
        raise InputError("it is not in fixed columns")
    return list(filter(None, fields))


def _marks(fields: list[str]) -> str:
    """The last field of a line such as `M1 'MARKER' 'INTORG'`, or else nothing."""
    is_marker = len(fields) == 3 and fields[1].strip("'").upper() == "MARKER"
    return fields[2].strip("'").upper() if is_marker else ""


class _Reader:
    def __init__(self, source: Source, is_fixed: bool) -> None:
        self._source, self._is_fixed, self._model = source, is_fixed, FileModel(source)
        self._matrix, self._symbols = Matrix(self._model), Symbols(is_algebra=False)
        self._rows = self._matrix.numbers
        self._line, self._section, self._argument = 0, "", ""
        self._waiting = Tokens(self._symbols)  # The matrix takes a whole section at its end.
        self._titles: list[int] = []
        self._bounded: set[int] = set()
        self._bounded_below: set[int] = set()
        self._relation: Relation | None = None  # This is the one whose lines are being read.
        self._seen: set[tuple[object, ...]] = set()
        self._sense: str | None = None

    def read(self) -> FileModel:
        whole = Tokens(self._symbols)
        whole.scan(self._source.text, 1)
        for line in polled(self._single_lines(whole), 200):
            if not self._take_line(line):
                break
        if self._section != "ENDATA":
            raise self._source.cut_short("ENDATA is missing")
        for line in self._titles:
            self._source.note_title(line)
        return self._finish()

    def _single_lines(self, whole: Tokens) -> Iterator[int]:
        """The lines that must be taken one by one. All others join their section's tokens."""
        for begin, end, line in whole.runs(_NEEDS_CARE, _KEYWORD):
            if self._section in SECTIONS_OF_MATRIX and not self._is_fixed:
                self._waiting.copy(whole, begin, end)
            else:
                yield from dict.fromkeys(whole.lines[begin:end])
            if line:
                yield line

    def _take_line(self, line: int) -> bool:
        """False if the rest of the file is of no use."""
        text = self._source.lines[line - 1]
        text = self._without_comment(text) if "$" in text else text
        self._line, words = line, text.split()
        if not words or words[0][0] == "*" or (text[0] == "#" and not self._has_rows):
            return True
        keyword = words[0].upper()
        if self._section == "ENDATA" and keyword == "IMPORTANCES":
            self._source.notes.append("passed over the priorities under IMPORTANCES")
            return False
        if self._section == "ENDATA":
            self._refuse_data(words, "this comes after ENDATA")
        elif self._begins_section(keyword, text):
            self._end_section()
            self._section, self._argument = keyword, text.strip()[len(keyword) :].strip()
            if keyword.startswith("OBJ") and self._argument:
                self._take([self._argument])
        elif self._section in ("", "NAME"):
            self._refuse_data(words, "this is in no section")
        else:
            has_fields = self._is_fixed and not self._section.startswith("OBJ")
            self._take(_fixed_fields(text) if has_fields else words)
        return True

    @property
    def _has_rows(self) -> bool:
        return bool(self._rows or self._waiting)

    def _end_section(self) -> None:
        self._matrix.take(self._section, self._argument, self._waiting)
        self._waiting = Tokens(self._symbols)
        self._end_relation()

    def _begins_section(self, keyword: str, text: str) -> bool:
        if keyword not in _SECTIONS or (keyword == "NAME" and self._has_rows):
            return False
        may_have_argument = keyword in _WITH_ARGUMENT and not (text[0].isspace() and self._has_rows)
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
        if is_row or is_sense or has_name or words[0] in _SECTIONS:
            raise self._error(f"{cause}; if it is a remark, put * before it")
        self._titles.append(self._line)

    def _error(self, cause: str) -> InputError:
        return self._source.error(self._line, cause)

    def _take(self, fields: list[str]) -> None:
        section = self._section
        if section.startswith("OBJSENS"):
            self._sense = fields[0][:3].lower()
            if self._sense not in ("min", "max"):
                raise self._error("expected MIN or MAX")
        elif section == "OBJNAME":
            self._matrix.objective = fields[0]
        elif section == "COLUMNS" and (marks := _marks(fields)) in ("INTORG", "INTEND"):
            self._matrix.mark(len(self._waiting), marks == "INTORG")
        elif section in SECTIONS_OF_MATRIX:
            self._waiting.add(fields, self._line)
        elif section == "BOUNDS":
            self._set_bound(fields)
        elif section == "INDICATORS":
            self._add_indicator(fields)
        elif section == "SOS":
            self._add_to_set(fields)
        elif section == "GENCONS":
            self._add_to_general_constraint(fields)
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
        self._matrix.require_one_vector("BOUNDS", rest[0] if len(rest) == 2 else "", self._line)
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
        if self._matrix.kind(fields[1]) in ("", "N"):
            raise self._error(f"{shown(fields[1])} is no constraint that is listed under ROWS")
        self._once("IF", fields[1])
        value = int(parse_coefficient(fields[3]) == 1)
        self._matrix.row(fields[1]).condition = self._column(fields[2]), value, self._line

    def _finish(self) -> FileModel:
        model, notes = self._model, self._source.notes
        self._matrix.finish(self._line)
        comment = re.search(r"(?im)\*(?<=^\*)SENSE:(max|min)", self._source.text)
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
