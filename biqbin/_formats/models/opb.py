"""The OPB format of the pseudo-Boolean competitions, with products of any number of literals.

Its variant WBO has soft constraints, each with its cost in brackets, in place of an objective.
"""

from __future__ import annotations

import re
from itertools import islice, takewhile

from biqbin._formats.content import Content, rescaled
from biqbin._formats.models.usual import Cursor
from biqbin._formats.text.source import Source, shown
from biqbin._formats.text.tokens import Symbols, Tokens
from biqbin._problem.expression import Constraint, Expression, Limit, Soft, Term
from biqbin._problem.numbers import Number, exact, exact_sum, tidy
from biqbin._problem.problem import Problem
from biqbin._problem.products import Products
from biqbin._problem.rounded_rows import as_meant
from biqbin._problem.row_table import Constraints
from biqbin._stopping import poll, polled

_TOKEN = re.compile(
    r"(?:min|max|soft):|\[\s*+[^\s\]]++\s*+\]|[<>]?=|;|(?:[-+]\s*+)?[\d.][\w.]*+(?:(?<=[eE])[-+]\d++)?|[^\s;<>=*+]++|[^\s*]"
)
_LITERAL = re.compile(r"~?[^\W\d][^\s:]*+")
_RELATIONS = str.maketrans({"≥": ">=", "≤": "<="})
# A line with any of these marks is a statement or a part of one.
_MARKS = re.compile(r"(?i)^\s*+(?:m(?:in|ax)\s*+:|soft:|@)|[<>=≥≤]\s*+[-+]?\s*+[\d.]*+\s*+;|\bx\d")
# A line with one of these may be either that or a title.
_DOUBTFUL = re.compile(r"^\s*+[-+]?\s*+\d++\s*+(?:~?[^\W\d]\S*+\s*+)?$|[<>≥≤]=?\s*+[-+\d]*+\s*+$")
# These are the words that the scanner splits as `_TOKEN` does.
_NEEDS_CARE = re.compile(rb"\n(?!(?:[-+]?\d++|~?[A-Za-z_]\w*+|[<>]?=|;)?(?:\n|\Z))[^\n]")
_Tokens = list[tuple[str, int]]  # with their lines


def read(source: Source) -> Content:
    tokens = _scanned(source)
    words = tokens.texts()
    literals = filter(_LITERAL.fullmatch, polled(dict.fromkeys(words), 5000))
    names = list(dict.fromkeys(token.lstrip("~") for token in literals))
    if all(re.fullmatch(r"x\d{1,18}", name) for name in polled(names, 2000)):
        names.sort(key=lambda name: int(name[1:]))
    index = {name: i for i, name in enumerate(names)}

    def literal(word: str, _: int) -> int:
        return 2 * index[word.lstrip("~")] + (word[0] == "~") if _LITERAL.fullmatch(word) else -1

    sense, objective, constraints = "min", Expression(), Constraints()
    higher, cursor = Products(len(names), "binary"), Cursor(tokens, literal)
    soft, top = list[Soft](), None
    if words and words[-1] != ";":
        raise source.cut_short("the last statement lacks its `;`")
    if words.count(";") == len(words):
        raise source.error(1, "there is neither an objective nor a constraint")
    while cursor.at < len(words):
        poll()
        is_first = not any(word != ";" for word in islice(words, cursor.at))
        begin, end = cursor.at, words.index(";", cursor.at)
        own = list(zip(words[begin:end], tokens.lines[begin:end], strict=True))
        weight = own.pop(0) if own[1:] and own[0][0][0] == "[" else None
        label = own.pop(0)[0][1:] if own[1:] and own[0][0][0] == "@" else ""
        if not own:
            pass
        elif is_first and own[0][0] in ("min:", "max:"):
            sense, objective = own[0][0][:3], _expression(source, own[1:], index, higher)
        elif is_first and own[0][0] == "soft:" and len(own) < 3:
            top = Limit(exact(source.number(*own[1])), "min") if own[1:] else None
        elif weight:
            row = _row(source, own, label, index, higher)
            soft.append(Soft(row, source.number(weight[0].strip("[]"), weight[1]), "fixed"))
        else:
            constraints.append(as_meant(_row(source, own, label, index, higher)))
        cursor.at = end + 1
        cursor.opb_rows(constraints.table)
    promised = re.search(r"#constraint=\s*+(\d{1,18})", source.text)
    if promised and len(constraints) + len(soft) < int(promised[1]):
        raise source.cut_short(f"the header promises {promised[1]} constraints")
    scale, offset = _scip_comment(source, "scale", 1), _scip_comment(source, "offset", 0)
    if (scale, offset) != (1, 0):
        # SCIP's objective is the scale times the sum of the offset and the terms.
        objective = rescaled(objective, scale, exact(scale) * exact(offset))
        sense = sense if scale > 0 else {"min": "max", "max": "min"}[sense]
        source.notes.append("applied the objective's scale and offset from SCIP's comments")
    problem = Problem._of(len(names), objective, sense, (), names)
    problem._constraints = constraints
    problem._products = higher if higher.variables else None
    problem._soft, problem._objective_limit = soft, top
    return Content(problem, "an OPB file")


def _row(
    source: Source, tokens: _Tokens, label: str, index: dict[str, int], higher: Products
) -> Constraint:
    relation, line = tokens[-2] if tokens[1:] else ("", 0)
    if relation in ("<", ">"):
        cause = f"`{relation}` is strict for some programs and not for others; write `{relation}=`"
        raise source.error(line, f"{cause} and the limit that you mean")
    if relation not in ("=", ">=", "<="):
        raise source.error(tokens[-1][1], "a constraint ends in >=, = or <=, a number and `;`")
    left = _expression(source, tokens[:-2], index, higher).packed()
    return Constraint(left, relation, source.number(*tokens[-1]), label)


def _scip_comment(source: Source, word: str, default: int) -> Number:
    pattern = rf"(?m)^\*[ \t]++Obj\. {word}[ \t]*+:[ \t]*+(\S++)"
    found = re.search(pattern, source.text) if "Obj." in source.text else None
    line = source.text.count("\n", 0, found.start()) + 1 if found else 0
    return source.number(found[1], line) if found else default


def _scanned(source: Source) -> Tokens:
    """The tokens of all lines but the comments and the titles."""
    first, symbols = _first_line(source), Symbols(is_algebra=False)
    whole, tokens = Tokens(symbols), Tokens(symbols)
    whole.scan("\n".join(source.lines[first - 1 :]).replace(";", " ; "), first)
    for begin, end, line in polled(whole.runs(_NEEDS_CARE)):
        tokens.copy(whole, begin, end)
        if line and _is_data(text := source.lines[line - 1]):
            words = polled(_TOKEN.findall(text.translate(_RELATIONS)), 5000)
            tokens.add(["".join(word.split()) for word in words], line)
    return tokens


def _is_data(text: str) -> bool:
    return text.strip()[:1] not in ("", "*", "#")


def _first_line(source: Source) -> int:
    """A line at the top is a title only if it cannot be data."""
    lines = (pair for pair in enumerate(polled(source.lines, 1000), 1) if _is_data(pair[1]))
    top = list(takewhile(lambda pair: not _MARKS.search(pair[1]), lines))
    if not top:
        return 1
    rest = filter(_is_data, source.lines[top[-1][0] :])
    tokens = (token for text in rest for token in _TOKEN.findall(text))
    variables = {token.lstrip("~") for token in polled(tokens, 5000) if _LITERAL.fullmatch(token)}
    for line, text in top:
        if re.match(r"\s*+[-+]\s*+\d++\s", text) or _has_term(text, variables):
            return line
        if _DOUBTFUL.search(text):
            cause = "this is a title, or a part of a statement; put * before a title"
            raise source.error(line, f"{cause}, or write the statement on one line")
        source.note_title(line)
    return top[-1][0] + 1


def _has_term(text: str, variables: set[str]) -> bool:
    """Whether a line names a known variable, or is nothing but coefficients with their names."""
    words = _TOKEN.findall(text)
    is_sum = re.fullmatch(r"(?:\s*+[-+]?\s*+\d[\d.]*+(?:\s++~?[^\W\d]\S*+)++){2,}\s*+", text)
    return bool(is_sum) or any(word.lstrip("~") in variables for word in words)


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
