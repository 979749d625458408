"""qbsolv's .qubo: 0-based, minimised, and each entry counts once.

The format has no sense or constant. We keep them in a comment, which other programs pass over.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from biqbin._formats.content import Content, rescaled, written
from biqbin._formats.text.rows import Table, is_title
from biqbin._formats.text.scanning import scan_triples
from biqbin._formats.text.source import MOST_VARIABLES, Source, parse_number
from biqbin._problem.expression import Expression
from biqbin._problem.numbers import Number, exact
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Statement

_TOP = re.compile(
    r"(?:(?:c(?: .*+)?)?\n)*+p ++qubo ++\S++ ++(\d{1,8}) ++(\d{1,12}) ++(\d{1,12}) *+\n"
)
_RESTORE = re.compile(r"^c biqbin 1: (min|max)imise (\S+) [-+] this", re.MULTILINE)


def read(source: Source) -> Content:
    n, objective = _scanned(source) or _from_table(source)
    note = _RESTORE.search(source.text)
    sense, constant = (note[1], source.number(note[2], 1)) if note else ("min", 0)
    objective = rescaled(objective, -1 if sense == "max" else 1, 0)._replace(constant=constant)
    scale, offset = _stated(source, "scale", 1), _stated(source, "offset", 0)
    if (scale, offset) != (1, 0):
        objective = rescaled(objective, scale, exact(scale) * exact(offset))
    problem = Problem._of(n, objective, sense, names=range(n))
    return Content(problem, "a qbsolv QUBO, 0-based, in which each entry counts once")


def _scanned(source: Source) -> tuple[int, Expression] | None:
    """The quick way, for a file that has no fault, and only comments besides its entries."""
    top = _TOP.match(source.text)
    if top is None:
        return None
    entries = re.sub(r"\nc(?: [^\n]*+)?(?=\n)", "", source.text[top.end() - 1 :])
    found, n = scan_triples(entries, 0, ord(" "), parse_number), int(top[1])
    if found is None or len(found[0]) != int(top[2]) + int(top[3]):
        return None
    is_in_range = max(found[0].extremes()[1], found[1].extremes()[1]) < n <= MOST_VARIABLES
    return (n, Expression(*found)) if is_in_range else None


def _from_table(source: Source) -> tuple[int, Expression]:
    table = Table(source, titles=False)
    begin = next((k for k, (_, fields) in enumerate(table) if fields[:2] == ["p", "qubo"]), None)
    if begin is None or table.widths[begin] != 6:
        line = 1 if begin is None else table.lines[begin]
        raise source.error(line, "expected `p qubo topology variables diagonals couplers`")
    for line, fields in map(table.__getitem__, range(begin)):
        if not is_title(fields):
            raise source.error(line, "an entry cannot come before the `p qubo` line")
        if fields != ["c"]:
            source.note_title(line)
    line, fields = table[begin]
    n = source.size(fields[3], line)
    promised = sum(source.count(field, line, "entries") for field in fields[4:])
    rows = [k for k in range(begin + 1, len(table)) if table[k][1] != ["c"]]
    terms = []
    for k in rows:
        (i,), (j,), (value,) = table.entries(k, k + 1, 3, "variable", 0, n - 1)
        terms.append((i, j, value))
    if len(terms) < promised:
        raise source.cut_short(f"line {line} promises {promised} entries, not {len(terms)}")
    if len(terms) > promised:
        raise source.error(table.lines[rows[promised]], f"line {line} promises {promised} entries")
    return n, Expression.of(terms)


def _stated(source: Source, word: str, default: int) -> Number:
    """bqpjson writes `c scale : 2.0` and `c offset : 5.0` for scale * (offset + the entries)."""
    pattern = (
        rf"(?im)^[ \t]*+[c#][ \t,;]++{word}[ \t,;]*+[:=]?[ \t,;]*+([-+]?[\d.][^\s;]*?)[ \t,;]*+$"
    )
    found = re.search(pattern, source.text)
    if found is None:
        return default
    line = source.text.count("\n", 0, found.start()) + 1
    value = source.number(found[1], line)
    if value != default:
        source.notes.append(f"applied the {word} {found[1]} of line {line}")
    return value


def write(problem: Statement) -> Iterator[str]:
    entries, constant = problem._objective.in_binary()
    sign = 1 if problem.sense == "min" else -1
    diagonal = [key for key in entries if key[0] == key[1]]
    couplers = [key for key in entries if key[0] != key[1]]
    if constant or sign < 0:
        yield f"c biqbin 1: {problem.sense}imise {written(constant)} {'-+'[sign > 0]} this"
    yield f"p qubo 0 {problem._size} {len(diagonal)} {len(couplers)}"
    for i, j in diagonal + couplers:
        yield f"{i} {j} {written(sign * entries[i, j])}"
