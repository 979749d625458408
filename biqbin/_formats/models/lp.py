"""CPLEX's LP format in its many dialects, and BiqCrunch's, whose products need no brackets.

SCIP's PIP format is the same, with products of any degree that need no `*` either.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import count, islice
from operator import itemgetter

from biqbin._errors import InputError
from biqbin._formats.content import Content
from biqbin._formats.models.lp_tokens import sections
from biqbin._formats.models.model import RELATIONS, FileModel, bound
from biqbin._formats.models.usual import Cursor, halves
from biqbin._formats.text.source import Source, shown
from biqbin._formats.text.tokens import Symbols, Token, Tokens
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.expression import Terms
from biqbin._problem.numbers import Number, exact, exact_sum, is_finite, tidy
from biqbin._problem.original import Relation, Row
from biqbin._stopping import poll, polled

_INFINITIES = ("inf", "infinity")
# SCIP writes a constraint that the format cannot hold as such a comment.
_LEFT_OUT = re.compile(r"(?m)^\\ {3}\[(\w++)\] <")
_TURNED = str.maketrans("<>", "><")


class _Parser:
    """The cursor takes the usual terms and rows in bulk, and these methods take all others."""

    def __init__(self, model: FileModel, tokens: Tokens) -> None:
        self._model, self._source, self._tokens = model, model.source, tokens
        self._cursor = Cursor(tokens, model.variable)
        self._line = 0  # This is the line of the last number.
        self._is_pip = model.source.suffix == "pip" or model.source.text.startswith("\\ SCIP")

    @property
    def next(self) -> Token:
        return self._tokens[self._cursor.at]

    def ahead(self, count: int) -> Token:
        return self._tokens[self._cursor.at + count]

    def pop(self) -> Token:
        self._cursor.at += 1
        return self.ahead(-1)

    def unexpected(self, wanted: str) -> InputError:
        return self._source.error(
            self.next.line, f"expected {wanted} before {shown(self.next.text)}"
        )

    def take(self, kind: str, wanted: str) -> Token:
        if self.next.kind != kind:
            raise self.unexpected(wanted)
        return self.pop()

    def accept(self, text: str) -> bool:
        return self.next.text == text and bool(self.pop())

    def label(self) -> str:
        if self.ahead(1).text != ":":
            return ""
        name = self.pop().text
        self.pop()
        return name

    def sign(self) -> int:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self.pop().text == "-" else 1
        return sign

    def number(self) -> Number:
        sign, self._line = self.sign(), self.next.line
        if self.next.text.lower() in _INFINITIES:
            self.pop()
            return sign * math.inf
        return sign * self._source.number(*self.take("number", "a number")[1:])

    def relation(self) -> str:
        text = self.take("relation", "a sign, or one of <=, >= and =").text
        return "<=" if "<" in text else ">=" if ">" in text else "="

    def variable(self) -> int:
        return self._model.variable(*self.take("name", "a variable")[1:])

    def expression(self, name: str, inside: bool = False) -> Row:
        terms, constants = Terms(), list[Number]()
        monomials: list[tuple[tuple[int, ...], Number]] = []
        for _ in polled(count(), 20):
            self._cursor.lp_terms(terms, not (terms or constants or monomials))
            is_first = not (terms or constants or monomials)
            if not (
                self.next.text in ("+", "-", "[")
                or (is_first and self.next.kind in ("number", "name"))
            ):
                break
            sign = self.sign()
            if not inside and self.accept("["):
                terms.extend(self._bracket(sign))
                continue
            given = self.next.kind == "number"
            value = sign * self.number() if given else sign
            if given and not self.accept("*") and self.next.kind != "name":
                constants.append(value)
            elif len(factors := self._factors()) > 2:
                monomials.append((tuple(factors), value))
            else:
                i, j = factors[0], factors[-1]
                terms.append(i, ~i if factors == [i, i] else j, value)
        constant = tidy(exact_sum(constants)) if constants else 0
        return Row(name, terms, constant, monomials=monomials or ())

    def rows(self) -> None:
        while True:
            self._cursor.lp_rows(self._model.table)
            if self.next.kind == "end":
                return
            poll()
            self._model.add_row(self.row())

    def row(self) -> Row:
        name, sides = self.label(), []
        condition = self._condition()
        if self._begins_with_side():
            value = self.number()
            sides.append((self.relation().translate(_TURNED), value))
        row = self.expression(name)
        row.condition = condition
        if self.next.kind == "relation" or not sides:
            sides.append((self.relation(), self.number()))
            labelled = self.ahead(1).text == ":"
            if self.next.line == self._line and self.next.kind != "end" and not labelled:
                cause = "a row ends in one number, and an indicator constraint is `z = 1 -> row`"
                raise self._source.error(self._line, cause)
        if len(sides) == 2 and {sides[0][0], sides[1][0]} != {"<=", ">="}:
            raise self._source.error(self._line, "a row with two sides is `low <= ... <= high`")
        for relation, value in sides:
            row.low = value if relation != "<=" else row.low
            row.high = value if relation != ">=" else row.high
        if math.inf in (row.low, -row.high):
            raise self._source.error(self._line, "expected a finite right-hand side")
        return row

    def _condition(self) -> tuple[int, int, int] | None:
        """The `z = 1 ->` of an indicator constraint."""
        arrow = self.ahead(3)
        if arrow.kind != "arrow":
            return None
        variable, relation, value = self.variable(), self.relation(), self.number()
        if relation != "=" or value not in (0, 1) or not self.accept("->"):
            cause = "an indicator constraint is `z = 0 -> row` or `z = 1 -> row`"
            raise self._source.error(arrow.line, f"{cause}; write an equivalence as two of them")
        return variable, int(value), arrow.line

    def _begins_with_side(self) -> bool:
        """As in `2 <= x + y`, but not in `0 <= 2`, which is a row without variables."""
        ahead = (token for token in map(self.ahead, count()) if token.text not in ("+", "-"))
        kinds = list(islice(ahead, 5))
        if kinds[1].kind != "relation":
            return False
        if kinds[0].kind != "number" and kinds[0].text.lower() not in _INFINITIES:
            return False
        alone = kinds[3].kind == "end" or kinds[3].line > kinds[2].line or kinds[4].text == ":"
        return kinds[2].kind != "number" or not alone

    def _bracket(self, sign: int) -> Terms:
        inside = self.expression("", inside=True)
        if inside.constant or inside.monomials or not self.accept("]"):
            raise self.unexpected("products and `]`")
        divisor = self.number() if self.accept("/") else 1
        if divisor == 0 or not is_finite(divisor):
            raise self.unexpected("a divisor other than 0")
        terms = Terms.packed(inside.terms)
        values = terms.values if divisor == 1 else halves(terms.values) if divisor == 2 else None
        if values is None:
            quotients = [tidy(exact(v) / exact(divisor)) for v in polled(terms.values, 500)]
            if not all(map(is_finite, quotients)):
                raise self._source.error(self._line, "with this divisor a coefficient is too large")
            values = Coefficients(quotients)
        signed = Coefficients.from_parts(values.digits.affine(sign), values.groups, values.scales)
        return Terms(terms.first, terms.second, signed)

    def _factors(self) -> list[int]:
        """The variables of a product. One with an exponent comes twice, or three times at most."""
        factors = [self.variable()]
        while True:
            if self.accept("^"):
                exponent = self.take("number", "an exponent")
                power = self._source.whole(*exponent[1:], "an exponent", 1, 10**9)
                factors += factors[-1:] * min(power - 1, 2)
            if not (self.accept("*") or (self._is_pip and self.next.kind == "name")):
                return factors
            factors.append(self.variable())

    def special_ordered_set(self) -> Relation:
        """As in `name: S1:: x:1 y:2`. The weights only order the variables."""
        name = self.label() if self.ahead(2).text != ":" else ""
        kind = self.take("name", "S1::")
        if kind.text.upper() == "S2":
            raise self._model.refusal(kind.line, "a special ordered set of type 2 (SOS2)")
        if kind.text.upper() != "S1" or not (self.accept(":") and self.accept(":")):
            raise self._source.error(kind.line, "a special ordered set is `name: S1:: x:1 y:2`")
        members = []
        while self.ahead(1).text == ":" and self.ahead(2).text[0] in "+-.0123456789":
            members.append(self.variable())
            self.accept(":")
            self.number()
        name = name or f"the set in line {kind.line}"
        return Relation("sos1", name, kind.line, None, list(dict.fromkeys(members)))

    def general_constraint(self) -> None:
        """As in `name: r = MAX ( x , y , 3 )`. Indicator constraints may stand among these."""
        if self.ahead(5 if self.ahead(1).text == ":" else 3).kind == "arrow":
            self._model.add_row(self.row())
            return
        name, result = self.label(), self.variable()
        if not self.accept("="):
            raise self.unexpected("`=`")
        function = self.take("name", "a function, such as MAX")
        if function.text.lower() not in RELATIONS:
            raise self._model.refusal(
                function.line, f"the general constraint {shown(function.text)}"
            )
        operands, constants = list[int](), list[Number]()
        while self.accept("," if operands or constants else "("):
            if self.next.kind == "name":
                operands.append(self.variable())
            else:
                constants.append(self.number())
        if not self.accept(")"):
            raise self.unexpected("brackets and commas with blanks around them")
        name, finite = name or f"line {function.line}", list(filter(is_finite, constants))
        relation = Relation(function.text.lower(), name, function.line, result, operands, finite)
        self._model.add_relation(relation)

    def bounds(self) -> None:
        while self.next.kind != "end":
            poll()
            found = []
            if self.next.kind != "name" or self.next.text.lower() in _INFINITIES:
                value = self.number()
                found.append((self.relation().translate(_TURNED), value))
            variable = self._model.variables[self.variable()]
            if self.next.text.lower() == "free":
                self.take("name", "free")
                found += [(">=", -math.inf), ("<=", math.inf)]
            elif self.next.kind == "relation" or not found:
                found.append((self.relation(), self.number()))
            for relation, value in found:
                variable.low = bound(value) if relation != "<=" else variable.low
                variable.high = bound(value) if relation != ">=" else variable.high


def read(source: Source) -> Content:
    model, symbols = FileModel(source), Symbols(is_algebra=True)
    model.sense, found = sections(source, symbols)
    _take_constant(found, symbols)
    lists = [found["general"], found["binary"]]
    declared = {name: line for names in lists for name, line in _names(source, names)}
    binary = set(found["binary"].texts())
    for name, line in polled(sorted(declared.items(), key=itemgetter(1)), 2000):
        variable = model.variables[model.variable(name, line)]
        variable.integer, variable.binary = True, name in binary
    parser = _Parser(model, found["objective"])
    model.objective = parser.expression(parser.label())
    parser.take("end", "a sign, or Subject To,")
    _Parser(model, found["rows"]).rows()
    _Parser(model, found["bounds"]).bounds()
    for name, line in polled(_names(source, found["semi"]), 2000):
        model.variables[model.variable(name, line)].semi = True
    parser = _Parser(model, found["sos"])
    while parser.next.kind != "end":
        poll()
        model.add_relation(parser.special_ordered_set())
    parser = _Parser(model, found["relations"])
    while parser.next.kind != "end":
        poll()
        parser.general_constraint()
    if "\\   [" in source.text and (left_out := _LEFT_OUT.search(source.text)):
        line = source.text.count("\n", 0, left_out.start()) + 1
        source.warn(
            line, f"SCIP wrote a constraint of kind {left_out[1]} as a comment; it is left out"
        )
    return Content(model, "an LP file")


def _take_constant(found: dict[str, Tokens], symbols: Symbols) -> None:
    """Gurobi and we write the objective's constant as the cost of `Constant`, which is fixed at 1.
    If that name is used for nothing else, it is no variable of the user's."""
    flags = symbols.matching(re.compile(rb"\nConstant(?=\n)"))
    objective, bounds = found["objective"], found["bounds"]
    if len(fixings := bounds.places(flags)) != 1 or len(uses := objective.places(flags)) != 1:
        return
    (at,), (k,) = fixings, uses
    is_fixed = (bounds[at + 1].text, bounds[at + 2].text) == ("=", "1")
    is_alone = bounds[at - 1].kind != "relation"
    has_cost = objective[k - 1].kind == "number"
    is_linear = objective[k + 1].text in ("+", "-") or k + 1 == len(objective)
    is_elsewhere = sum(len(tokens.places(flags)) for tokens in found.values()) > 2
    if is_fixed and is_alone and has_cost and is_linear and not is_elsewhere:
        for kind, given, begin, end in (
            ("objective", objective, k, k + 1),
            ("bounds", bounds, at, at + 3),
        ):
            found[kind] = Tokens(symbols)
            found[kind].copy(given, 0, begin)
            found[kind].copy(given, end, len(given))


def _names(source: Source, tokens: Tokens) -> Iterator[tuple[str, int]]:
    """The names that a section lists, with their lines."""
    for kind, text, line in map(tokens.__getitem__, polled(range(len(tokens)), 2000)):
        if kind != "name":
            raise source.error(line, f"{shown(text)} is not a variable's name")
        yield text, line
