"""CPLEX's LP format, and BiqCrunch's dialect of it, in which products need no brackets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from biqbin._errors import InputError
from biqbin._formats.content import Content, written
from biqbin._formats.source import Source, shown
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact, exact_sum, is_finite
from biqbin._problem.problem import Problem

_SECTION = re.compile(
    r"\s*(?:(?P<max>max(?:imi[sz]e|imum)?)|(?P<min>min(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s+to|such\s+that|s\.t\.|st\.?)|(?P<bounds>bounds?)"
    r"|(?P<binary>bin(?:ary|aries)?)|(?P<general>gen(?:erals?)?|integers?)|(?P<end>end)"
    r"|(?P<other>semi(?:s|-continuous)?|sos|pwl(?:obj)?|lazy\s+constraints|user\s+cuts))"
    r"(?:\s*:?\s*$|\s+(?![\s:<>=*^]))",
    re.IGNORECASE,
)
_NAME = r"[^\s\d.\-+*^/<>=:\[\]\\][^\s\-+*^/<>=:\[\]\\]*(?:\[[^\s\[\]*^]+\])*"
_TOKEN = re.compile(
    rf"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>{_NAME})"
    r"|(?P<relation>[<>]=?|=[<>=]?)|(?P<mark>\S)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def _without_comment(line: str) -> str:
    return "" if line.lstrip().startswith("#") else line.partition("\\")[0]


def is_lp(lines: list[str]) -> bool:
    found = (_SECTION.match(_without_comment(line)) for line in lines)
    first = next((match for match in found if match), None)
    return first is not None and first.lastgroup in ("max", "min")


def _sections(source: Source) -> tuple[str, dict[str, list[_Token]]]:
    sense, current = "", ""
    sections: dict[str, list[_Token]] = {}
    for line, text in enumerate(map(_without_comment, source.lines), 1):
        start = _SECTION.match(text)
        kind = (start.lastgroup or "") if start else ""
        alone = start is not None and start.end() == len(text)
        # Before the objective come titles, which may begin with the same word.
        if kind in ("max", "min") and "rows" not in sections and (alone or not sense):
            sense, kind, sections = kind, "objective", {}
        if not sense:
            continue
        if start and kind not in ("max", "min"):
            if kind == "other":
                raise source.error(line, f"a section {shown(start[0].strip())} cannot be solved")
            if kind == "end":
                break
            current, text = kind, text[start.end() :]
        tokens = (_Token(match.lastgroup or "", match[0], line) for match in _TOKEN.finditer(text))
        sections.setdefault(current, []).extend(tokens)
    if not sense:
        raise source.error(1, "expected Maximize or Minimize")
    return sense, sections


class _Parser:
    def __init__(self, source: Source, tokens: list[_Token], index: dict[str, int]) -> None:
        self._source, self._index = source, index
        self._tokens = [_Token("end", "the section's end", tokens[-1].line if tokens else 1)] * 2
        self._tokens += reversed(tokens)

    @property
    def next(self) -> _Token:
        return self._tokens[-1]

    def unexpected(self, wanted: str) -> InputError:
        return self._source.error(
            self.next.line, f"expected {wanted} before {shown(self.next.text)}"
        )

    def take(self, kind: str, wanted: str) -> _Token:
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
        sign = self.sign()
        if self.next.text.lower() in ("inf", "infinity"):
            self._tokens.pop()
            return sign * math.inf
        return sign * self._source.number(*self.take("number", "a number")[1:])

    def relation(self) -> str:
        text = self.take("relation", "a sign, or one of <=, >= and =").text
        return "<=" if "<" in text else ">=" if ">" in text else "="

    def variable(self) -> int:
        _, name, line = self.take("name", "a variable")
        if name not in self._index:
            raise self._source.error(
                line, f"{shown(name)} is continuous: it is not listed as binary"
            )
        return self._index[name]

    def expression(self) -> Expression:
        terms: list[Term] = []
        constants: list[Number] = []
        while self.next.text in ("+", "-", "[") or (
            not (terms or constants) and self.next.kind in ("number", "name")
        ):
            sign = self.sign()
            if self.accept("["):
                terms += self._bracket(sign)
                continue
            given = self.next.kind == "number"
            value = sign * self.number() if given else sign
            if given and not self.accept("*") and self.next.kind != "name":
                constants.append(value)
            else:
                terms.append((*self._product(), value))
        return Expression.of(terms, exact_sum(constants))

    def _bracket(self, sign: int) -> list[Term]:
        inside = self.expression()
        if inside.constant or not self.accept("]"):
            raise self.unexpected("products and `]`")
        divisor = self.number() if self.accept("/") else 1
        if divisor == 0 or not is_finite(divisor):
            raise self.unexpected("a divisor other than 0")
        factor = sign / exact(divisor)
        return [(i, j, v if factor == 1 else exact(v) * factor) for i, j, v in inside.terms()]

    def _product(self) -> tuple[int, int]:
        i = j = self.variable()
        if self.accept("*"):
            j = self.variable()
        elif self.accept("^") and not self.accept("2"):
            raise self.unexpected("the exponent 2")
        if self.next.text in ("*", "^"):
            raise self._source.error(
                self.next.line, "a product of three variables cannot be solved"
            )
        return i, j


def read(source: Source) -> Content:
    sense, sections = _sections(source)
    declared = {t.text: t for kind in ("general", "binary") for t in sections.get(kind, ())}
    for token in declared.values():
        if token.kind != "name":
            raise source.error(token.line, f"{shown(token.text)} is not a variable's name")
    names = sorted(declared, key=lambda name: declared[name].line)
    index = {name: i for i, name in enumerate(names)}

    parser = _Parser(source, sections.get("objective", []), index)
    parser.label()
    objective = parser.expression()
    parser.take("end", "a sign, or Subject To,")
    constraints = []
    parser = _Parser(source, sections.get("rows", []), index)
    while parser.next.kind != "end":
        name, left, relation = parser.label(), parser.expression(), parser.relation()
        rhs = parser.number()
        if is_finite(rhs):
            constraints.append(Constraint(left, relation, rhs, name))
        elif relation != ("<=" if rhs > 0 else ">="):
            raise parser.unexpected("a finite right-hand side")

    binary = {token.text for token in sections.get("binary", ())}
    bounds = _bounds(_Parser(source, sections.get("bounds", []), index))
    for i, name in enumerate(names):
        low, high = bounds.get((i, ">="), 0), bounds.get((i, "<="), math.inf)
        if name not in binary and (low <= -1 or high >= 2):
            raise source.error(
                declared[name].line, f"{shown(name)} is a general integer, not binary"
            )
        for relation, limit, binds in ((">=", low, low > 0), ("<=", high, high < 1)):
            if binds:
                constraints.append(
                    Constraint(Expression([i], [i], [1]), relation, max(-1, min(limit, 2)), name)
                )
    return Content(Problem._of(len(names), objective, sense, constraints, names), "an LP file")


def _bounds(parser: _Parser) -> dict[tuple[int, str], Number]:
    bounds: dict[tuple[int, str], Number] = {}
    while parser.next.kind != "end":
        found = []
        if parser.next.kind != "name":
            value = parser.number()
            found.append((parser.relation().translate(str.maketrans("<>", "><")), value))
        i = parser.variable()
        if parser.next.text.lower() == "free":
            parser.take("name", "free")
            found += [(">=", -math.inf), ("<=", math.inf)]
        elif parser.next.kind == "relation" or not found:
            found.append((parser.relation(), parser.number()))
        for relation, value in found:
            bounds |= {(i, side): value for side in ("<=", ">=") if relation in side}
    return bounds


def write(problem: Problem) -> Iterator[str]:
    names = list(map(str, problem.names or ()))
    if len(set(names)) < problem.size or not all(map(_is_safe, names)):
        yield from (f"\\ x{i}: {name!a}" for i, name in enumerate(names, 1))
        names = [f"x{i + 1}" for i in range(problem.size)]
    entries, constant = problem._objective.in_binary()
    yield "Maximize" if problem.sense == "max" else "Minimize"
    yield " obj:"
    yield from _write_terms(entries, names, 2)
    if constant:
        yield f"  {_signed(constant)}"
    yield "Subject To"
    for k, (left, relation, rhs, name) in enumerate(problem._all_constraints(products=False), 1):
        entries, constant = left.in_binary()
        yield f" {name if _is_safe(name) else f'c{k}'}:"
        yield from _write_terms(entries, names, 1) if entries else [f"  0 {''.join(names[:1])}"]
        yield f"  {relation} {written(exact(rhs) - constant)}"
    yield "Binary"
    yield from (f" {name}" for name in names)
    yield "End"


def _is_safe(name: str) -> bool:
    reserved = _SECTION.match(name) or name.lower() in ("inf", "infinity", "free")
    return (
        bool(re.fullmatch(_NAME, name)) and name.isprintable() and name[0] != "#" and not reserved
    )


def _signed(value: Fraction) -> str:
    return f"{'-' if value < 0 else '+'} {written(abs(value))}"


def _write_terms(
    entries: dict[tuple[int, int], Fraction], names: list[str], factor: int
) -> Iterator[str]:
    yield from (f"  {_signed(v)} {names[i]}" for (i, j), v in entries.items() if i == j)
    products = [(v, names[i], names[j]) for (i, j), v in entries.items() if i != j]
    if products:
        yield "  + ["
        yield from (f"  {_signed(factor * value)} {a} * {b}" for value, a, b in products)
        yield "  ] / 2" if factor == 2 else "  ]"
