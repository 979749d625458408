"""The OPB format of the pseudo-Boolean competitions, with products of any number of literals.

Its variant WBO has soft constraints, each with its cost in brackets, in place of an objective.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from biqbin._formats.content import Content, rescaled
from biqbin._formats.text.source import Source, shown
from biqbin._problem.expression import Constraint, Expression, Limit, Soft, Term
from biqbin._problem.numbers import Number, exact, exact_sum, tidy
from biqbin._problem.problem import Problem
from biqbin._problem.products import Products
from biqbin._stopping import polled

_TOKEN = re.compile(
    r"(?:min|max|soft):|\[\s*+[^\s\]]++\s*+\]|[<>]?=|;|(?:[-+]\s*+)?[\d.][\w.]*+(?:(?<=[eE])[-+]\d++)?|[^\s;<>=*+]++|[^\s*]"
)
_LITERAL = re.compile(r"~?[^\W\d][^\s:]*+")
_RELATIONS = str.maketrans({"≥": ">=", "≤": "<="})
# A line with any of these marks is a statement or a part of one.
_MARKS = re.compile(r"(?i)^\s*+(?:m(?:in|ax)\s*+:|soft:|@)|[<>=≥≤]\s*+[-+]?\s*+[\d.]*+\s*+;|\bx\d")
# A line with one of these may be either that or a title.
_DOUBTFUL = re.compile(r"^\s*+[-+]?\s*+\d++\s*+(?:~?[^\W\d]\S*+\s*+)?$|[<>≥≤]=?\s*+[-+\d]*+\s*+$")
_Tokens = list[tuple[str, int]]  # with their lines


def read(source: Source) -> Content:
    statements = list(_statements(source))
    found = (token for tokens in statements for token, _ in tokens)
    literals = filter(_LITERAL.fullmatch, polled(found, 5000))
    names = list(dict.fromkeys(token.lstrip("~") for token in literals))
    if all(re.fullmatch(r"x\d{1,18}", name) for name in polled(names, 2000)):
        names.sort(key=lambda name: int(name[1:]))
    index = {name: i for i, name in enumerate(names)}
    sense, objective, constraints = "min", Expression(), []
    higher = Products(len(names), "binary")
    soft, top = list[Soft](), None
    for k, tokens in enumerate(polled(statements, 20)):
        weight = tokens.pop(0) if tokens[0][0][0] == "[" and tokens[1:] else None
        label = tokens.pop(0)[0][1:] if tokens[0][0][0] == "@" and tokens[1:] else ""
        if k == 0 and tokens[0][0] in ("min:", "max:"):
            sense, objective = tokens[0][0][:3], _expression(source, tokens[1:], index, higher)
        elif k == 0 and tokens[0][0] == "soft:" and len(tokens) < 3:
            top = Limit(exact(source.number(*tokens[1])), "min") if tokens[1:] else None
        elif len(tokens) > 1 and tokens[-2][0] in ("=", ">=", "<="):
            left, rhs = _expression(source, tokens[:-2], index, higher), source.number(*tokens[-1])
            row = Constraint(left.packed(), tokens[-2][0], rhs, label)
            if weight:
                soft.append(Soft(row, source.number(weight[0].strip("[]"), weight[1]), "fixed"))
            else:
                constraints.append(row)
        elif len(tokens) > 1 and tokens[-2][0] in ("<", ">"):
            sign, line = tokens[-2]
            cause = f"`{sign}` is strict for some programs and not for others; write `{sign}=`"
            raise source.error(line, f"{cause} and the limit that you mean")
        else:
            raise source.error(tokens[-1][1], "a constraint ends in >=, = or <=, a number and `;`")
    promised = re.search(r"#constraint=\s*+(\d{1,18})", source.text)
    if promised and len(constraints) + len(soft) < int(promised[1]):
        raise source.cut_short(f"the header promises {promised[1]} constraints")
    if not statements:
        raise source.error(1, "there is neither an objective nor a constraint")
    scale, offset = _scip_comment(source, "scale", 1), _scip_comment(source, "offset", 0)
    if (scale, offset) != (1, 0):
        # SCIP's objective is the scale times the sum of the offset and the terms.
        objective = rescaled(objective, scale, exact(scale) * exact(offset))
        sense = sense if scale > 0 else {"min": "max", "max": "min"}[sense]
        source.notes.append("applied the objective's scale and offset from SCIP's comments")
    problem = Problem._of(len(names), objective, sense, constraints, names)
    problem._products = higher if higher.variables else None
    problem._soft, problem._objective_limit = soft, top
    return Content(problem, "an OPB file")


def _scip_comment(source: Source, word: str, default: int) -> Number:
    found = re.search(rf"(?m)^\*[ \t]++Obj\. {word}[ \t]*+:[ \t]*+(\S++)", source.text)
    line = source.text.count("\n", 0, found.start()) + 1 if found else 0
    return source.number(found[1], line) if found else default


def _data_lines(source: Source) -> list[tuple[int, str]]:
    """All but comments and titles. A line at the top is a title only if it cannot be data."""
    numbered = enumerate(polled(source.lines, 10_000), 1)
    lines = [(line, text) for line, text in numbered if text.strip()[:1] not in ("", "*", "#")]
    begin = next((k for k, (_, text) in enumerate(lines) if _MARKS.search(text)), len(lines))
    if begin == 0:
        return lines
    tokens = (token for _, text in lines[begin:] for token in _TOKEN.findall(text))
    variables = {token.lstrip("~") for token in polled(tokens, 5000) if _LITERAL.fullmatch(token)}
    for k, (line, text) in enumerate(lines[:begin]):
        if re.match(r"\s*+[-+]\s*+\d++\s", text) or _has_term(text, variables):
            return lines[k:]
        if _DOUBTFUL.search(text):
            cause = "this is a title, or a part of a statement; put * before a title"
            raise source.error(line, f"{cause}, or write the statement on one line")
        source.note_title(line)
    return lines[begin:]


def _has_term(text: str, variables: set[str]) -> bool:
    """Whether a line names a known variable, or is nothing but coefficients with their names."""
    words = _TOKEN.findall(text)
    is_sum = re.fullmatch(r"(?:\s*+[-+]?\s*+\d[\d.]*+(?:\s++~?[^\W\d]\S*+)++){2,}\s*+", text)
    return bool(is_sum) or any(word.lstrip("~") in variables for word in words)


def _statements(source: Source) -> Iterator[_Tokens]:
    tokens: _Tokens = []
    for line, text in polled(_data_lines(source), 200):
        for token in polled(_TOKEN.findall(text.translate(_RELATIONS)), 5000):
            if token != ";":
                tokens.append(("".join(token.split()), line))
            elif tokens:
                yield tokens
                tokens = []
    if tokens:
        raise source.cut_short("the last statement lacks its `;`")


def _expression(
    source: Source, tokens: _Tokens, index: dict[str, int], higher: Products
) -> Expression:
    products: list[tuple[Number, int, set[str]]] = []
    for token, line in polled(tokens, 1000):
        if not _LITERAL.fullmatch(token):
            products.append((source.number(token, line), line, set()))
        elif not products:
            raise source.error(line, f"expected a coefficient before {shown(token)}, such as +1")
        else:
            products[-1][2].add(token)
    terms: list[Term] = []
    constants: list[Number] = []
    for value, _, literals in polled(products, 500):
        if len(literals) > 2:
            factors = [2 * index[p.lstrip("~")] + (p[0] == "~") for p in literals]
            terms += higher.expression([(factors, value)]).terms()
            continue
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
