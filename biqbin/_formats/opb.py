"""The OPB format of the pseudo-Boolean competitions, with products of up to two literals."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biqbin._formats.content import Content
from biqbin._formats.source import Source, shown
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, exact, exact_sum, tidy
from biqbin._problem.problem import Problem

_TOKEN = re.compile(
    r"(?:min|max):|[<>]?=|;|(?:[-+]\s*+)?[\d.][\w.]*+(?:(?<=[eE])[-+]\d++)?|[^\s;<>=*+]++|[^\s*]"
)
_LITERAL = re.compile(r"~?[^\W\d][^\s:]*+")
_Tokens = list[tuple[str, int]]  # with their lines


def read(source: Source) -> Content:
    statements = list(_statements(source))
    found = (token for tokens in statements for token, _ in tokens if _LITERAL.fullmatch(token))
    names = list(dict.fromkeys(token.lstrip("~") for token in found))
    if all(re.fullmatch(r"x\d{1,18}", name) for name in names):
        names.sort(key=lambda name: int(name[1:]))
    index = {name: i for i, name in enumerate(names)}
    sense, objective, constraints = "min", Expression(), []
    for k, tokens in enumerate(statements):
        if k == 0 and tokens[0][0] in ("min:", "max:"):
            sense, objective = tokens[0][0][:3], _expression(source, tokens[1:], index)
        elif len(tokens) > 1 and tokens[-2][0] in ("=", ">=", "<="):
            left, rhs = _expression(source, tokens[:-2], index), source.number(*tokens[-1])
            constraints.append(Constraint(left, tokens[-2][0], rhs, ""))
        else:
            raise source.error(tokens[-1][1], "a constraint ends in >=, = or <=, a number and `;`")
    promised = re.search(r"#constraint=\s*+(\d{1,18})", source.text)
    if promised and len(constraints) < int(promised[1]):
        raise source.cut_short(f"the header promises {promised[1]} constraints")
    if not statements:
        raise source.error(1, "there is neither an objective nor a constraint")
    scale, offset = _scip_comment(source, "scale", 1), _scip_comment(source, "offset", 0)
    if (scale, offset) != (1, 0):
        values = [tidy(exact(value) * exact(scale)) for value in objective.values]
        constant = exact(objective.constant) * exact(scale) + exact(offset)
        objective = objective._replace(values=values, constant=constant)
        sense = sense if scale > 0 else {"min": "max", "max": "min"}[sense]
        source.notes.append("applied the objective's scale and offset from SCIP's comments")
    return Content(Problem._of(len(names), objective, sense, constraints, names), "an OPB file")


def _scip_comment(source: Source, word: str, default: int) -> Number:
    found = re.search(rf"(?m)^\*[ \t]++Obj\. {word}[ \t]*+:[ \t]*+(\S++)", source.text)
    line = source.text.count("\n", 0, found.start()) + 1 if found else 0
    return source.number(found[1], line) if found else default


def _statements(source: Source) -> Iterator[_Tokens]:
    tokens: _Tokens = []
    begun = False
    for line, text in enumerate(source.lines, 1):
        begun = begun or bool(re.match(r"\s*+(m(in|ax):|soft:|[-+]|\d++\s++~?\w++.*=)", text))
        if not begun or text.lstrip().startswith(("*", "#")):
            continue
        for token in _TOKEN.findall(text):
            if token != ";":
                tokens.append(("".join(token.split()), line))
            elif tokens:
                yield tokens
                tokens = []
    if tokens:
        raise source.cut_short("the last statement lacks its `;`")


def _expression(source: Source, tokens: _Tokens, index: dict[str, int]) -> Expression:
    products: list[tuple[Number, int, set[str]]] = []
    for token, line in tokens:
        if not _LITERAL.fullmatch(token):
            products.append((source.number(token, line), line, set()))
        elif not products:
            raise source.error(line, f"expected a coefficient before {shown(token)}")
        else:
            products[-1][2].add(token)
    terms: list[Term] = []
    constants: list[Number] = []
    for value, line, literals in products:
        if len(literals) > 2:
            raise source.error(line, "a product of three variables cannot be solved")
        if not literals:
            constants.append(value)
            continue
        # A literal is a + bx.
        (i, a, b), (j, c, d) = (
            (index[p.lstrip("~")], *((1, -1) if p[0] == "~" else (0, 1)))
            for p in (min(literals), max(literals))
        )
        parts = [(i, j, b * d), (i, i, b * c), (j, j, a * d)]
        terms += [(p, q, sign * value) for p, q, sign in parts if sign]
        constants.append(a * c * value)
    return Expression.of(terms, tidy(exact_sum(constants)))
