"""CPLEX's LP format in its many dialects, and BiqCrunch's, whose products need no brackets.

SCIP's PIP format is the same, with products of any degree that need no `*` either.
"""

from __future__ import annotations

import math
import re

from biqbin._errors import InputError
from biqbin._formats.content import Content
from biqbin._formats.models.lp_tokens import Token, sections
from biqbin._formats.models.model import RELATIONS, FileModel, bound
from biqbin._formats.text.source import Source, shown
from biqbin._problem.expression import Term
from biqbin._problem.numbers import Number, exact, exact_sum, is_finite, tidy
from biqbin._problem.original import Relation, Row, Variable
from biqbin._stopping import poll, polled

_INFINITIES = ("inf", "infinity")
# SCIP writes a constraint that the format cannot hold as such a comment.
_LEFT_OUT = re.compile(r"(?m)^\\ {3}\[(\w++)\] <")
_TURNED = str.maketrans("<>", "><")


class _Parser:
    def __init__(self, model: FileModel, tokens: list[Token]) -> None:
        self._model, self._source = model, model.source
        self._tokens = [Token("end", "the section's end", tokens[-1].line if tokens else 1)] * 4
        self._tokens += reversed(tokens)
        self._line = 0  # of the last number
        self._is_pip = model.source.suffix == "pip" or model.source.text.startswith("\\ SCIP")

    @property
    def next(self) -> Token:
        return self._tokens[-1]

    def unexpected(self, wanted: str) -> InputError:
        return self._source.error(
            self.next.line, f"expected {wanted} before {shown(self.next.text)}"
        )

    def take(self, kind: str, wanted: str) -> Token:
        if self.next.kind != kind:
            raise self.unexpected(wanted)
        return self._tokens.pop()

    def accept(self, text: str) -> bool:
        return self.next.text == text and bool(self._tokens.pop())

    def label(self) -> str:
        if self._tokens[-2].text != ":":
            return ""
        name = self._tokens.pop().text
        self._tokens.pop()
        return name

    def sign(self) -> int:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self._tokens.pop().text == "-" else 1
        return sign

    def number(self) -> Number:
        sign, self._line = self.sign(), self.next.line
        if self.next.text.lower() in _INFINITIES:
            self._tokens.pop()
            return sign * math.inf
        return sign * self._source.number(*self.take("number", "a number")[1:])

    def relation(self) -> str:
        text = self.take("relation", "a sign, or one of <=, >= and =").text
        return "<=" if "<" in text else ">=" if ">" in text else "="

    def variable(self) -> int:
        return self._model.variable(*self.take("name", "a variable")[1:])

    def expression(self, name: str, inside: bool = False) -> Row:
        terms: list[Term] = []
        constants: list[Number] = []
        monomials: list[tuple[tuple[int, ...], Number]] = []
        while self.next.text in ("+", "-", "[") or (
            not (terms or constants or monomials) and self.next.kind in ("number", "name")
        ):
            if (len(terms) + len(constants) + len(monomials)) % 64 == 0:
                poll()
            sign = self.sign()
            if not inside and self.accept("["):
                terms += self._bracket(sign)
                continue
            given = self.next.kind == "number"
            value = sign * self.number() if given else sign
            if given and not self.accept("*") and self.next.kind != "name":
                constants.append(value)
            elif len(factors := self._factors()) > 2:
                monomials.append((tuple(factors), value))
            else:
                i, j = factors[0], factors[-1]
                terms.append((i, ~i if factors == [i, i] else j, value))
        constant = tidy(exact_sum(constants)) if constants else 0
        return Row(name, terms, constant, monomials=monomials or ())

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
            labelled = self._tokens[-2].text == ":"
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
        arrow = self._tokens[-4]
        if arrow.kind != "arrow":
            return None
        variable, relation, value = self.variable(), self.relation(), self.number()
        if relation != "=" or value not in (0, 1) or not self.accept("->"):
            cause = "an indicator constraint is `z = 0 -> row` or `z = 1 -> row`"
            raise self._source.error(arrow.line, f"{cause}; write an equivalence as two of them")
        return variable, int(value), arrow.line

    def _begins_with_side(self) -> bool:
        """As in `2 <= x + y`, but not in `0 <= 2`, which is a row without variables."""
        ahead = self._tokens[:-9:-1]
        kinds = [t for t in ahead if t.text not in ("+", "-")] + self._tokens[:4]
        if kinds[1].kind != "relation":
            return False
        if kinds[0].kind != "number" and kinds[0].text.lower() not in _INFINITIES:
            return False
        alone = kinds[3].kind == "end" or kinds[3].line > kinds[2].line or kinds[4].text == ":"
        return kinds[2].kind != "number" or not alone

    def _bracket(self, sign: int) -> list[Term]:
        inside = self.expression("", inside=True)
        if inside.constant or inside.monomials or not self.accept("]"):
            raise self.unexpected("products and `]`")
        divisor = self.number() if self.accept("/") else 1
        if divisor == 0 or not is_finite(divisor):
            raise self.unexpected("a divisor other than 0")
        terms = polled(inside.terms, 500)
        if divisor == 1:
            return [(i, j, sign * value) for i, j, value in terms]
        return [(i, j, tidy(exact(v) * sign / exact(divisor))) for i, j, v in terms]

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
        name = self.label() if self._tokens[-3].text != ":" else ""
        kind = self.take("name", "S1::")
        if kind.text.upper() == "S2":
            raise self._model.refusal(kind.line, "a special ordered set of type 2 (SOS2)")
        if kind.text.upper() != "S1" or not (self.accept(":") and self.accept(":")):
            raise self._source.error(kind.line, "a special ordered set is `name: S1:: x:1 y:2`")
        members = []
        while self._tokens[-2].text == ":" and self._tokens[-3].text[0] in "+-.0123456789":
            members.append(self.variable())
            self.accept(":")
            self.number()
        name = name or f"the set in line {kind.line}"
        return Relation("sos1", name, kind.line, None, list(dict.fromkeys(members)))

    def general_constraint(self) -> None:
        """As in `name: r = MAX ( x , y , 3 )`. Indicator constraints may stand among these."""
        ahead = self._tokens[-6 if self._tokens[-2].text == ":" and len(self._tokens) > 5 else -4]
        if ahead.kind == "arrow":
            self._model.rows.append(self.row())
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
    model = FileModel(source)
    model.sense, found = sections(source)
    _take_constant(found)
    declared = {t.text: t for kind in ("general", "binary") for t in found.get(kind, ())}
    binary = {token.text for token in found.get("binary", ())}
    for token in polled(sorted(declared.values(), key=lambda token: token.line), 2000):
        variable = _declared(model, token)
        variable.integer, variable.binary = True, token.text in binary
    parser = _Parser(model, found.get("objective", []))
    model.objective = parser.expression(parser.label())
    parser.take("end", "a sign, or Subject To,")
    parser = _Parser(model, found.get("rows", []))
    while parser.next.kind != "end":
        model.rows.append(parser.row())
    _Parser(model, found.get("bounds", [])).bounds()
    for token in polled(found.get("semi", []), 2000):
        _declared(model, token).semi = True
    parser = _Parser(model, found.get("sos", []))
    while parser.next.kind != "end":
        poll()
        model.add_relation(parser.special_ordered_set())
    parser = _Parser(model, found.get("relations", []))
    while parser.next.kind != "end":
        poll()
        parser.general_constraint()
    if left_out := _LEFT_OUT.search(source.text):
        line = source.text.count("\n", 0, left_out.start()) + 1
        source.warn(
            line, f"SCIP wrote a constraint of kind {left_out[1]} as a comment; it is left out"
        )
    return Content(model, "an LP file")


def _take_constant(found: dict[str, list[Token]]) -> None:
    """Gurobi and we write the objective's constant as the cost of `Constant`, which is fixed at 1.
    If that name is used for nothing else, it is no variable of the user's."""
    objective, bounds = found.get("objective", []), found.get("bounds", [])

    def places(tokens: list[Token]) -> list[int]:
        return [k for k, token in enumerate(polled(tokens, 20_000)) if token.text == "Constant"]

    if len(fixings := places(bounds)) != 1 or len(uses := places(objective)) != 1:
        return
    (at,), (k,) = fixings, uses
    is_fixed = [token.text for token in bounds[at + 1 : at + 3]] == ["=", "1"]
    is_alone = at == 0 or bounds[at - 1].kind != "relation"
    has_cost = k > 0 and objective[k - 1].kind == "number"
    is_linear = all(token.text in ("+", "-") for token in objective[k + 1 : k + 2])
    is_elsewhere = sum(len(places(tokens)) for tokens in found.values()) > 2
    if is_fixed and is_alone and has_cost and is_linear and not is_elsewhere:
        del objective[k], bounds[at : at + 3]


def _declared(model: FileModel, token: Token) -> Variable:
    if token.kind != "name":
        raise model.source.error(token.line, f"{shown(token.text)} is not a variable's name")
    return model.variables[model.variable(token.text, token.line)]
