"""The formats that magic bytes, keywords, or a header of single numbers give away."""

from __future__ import annotations

import math
import re
from itertools import islice

from biqbin._formats.text.rows import fields_of, is_title
from biqbin._formats.text.source import Source

_MAGIC = {b"\x93NUMPY": "numpy", b"PK\3\4": "numpy"} | dict.fromkeys(
    (b"DIMODBQM", b"DIMODCQM", b"DIMODDQM"), "dimod"
)
# For lines without comments and blank lines, and with single blanks between words.
_MARKS = (
    ("nl", r"^g\d( \d++)*+( [\d.e-]++)?( ?#.*)?\n(\d++( \d++)++( ?#.*)?\n){9}"),
    ("cfn", r'^[{[]\s*+"?problem"?[\s:]*+[{[][^{}]*?mustbe'),
    ("uai", r"^(MARKOV|BAYES)[\s,;]++\d"),
    ("wcsp", r"\A[^\s\d]\S*+( \d++){4}\n\d[\d ]*+\n-?[012] "),
    ("json", r'^\{ ?("|$)'),
    ("graphml", r"<(\w++:)?graphml\b"),
    ("gml", r"^graph[ \n]?\["),
    ("mps", r"(?i:^ROWS\n[NELG] )"),
    (
        "opb",
        r"^(min|max): ?[-+]? ?\d.*;$|^soft: ?\d*+ ?;$"
        r"|^[-+]? ?\d++ ~?[A-Za-z].*[=≥≤] ?[-+]?\d++ ?;$",
    ),
    ("qubo", r"^p[ ,;]++qubo\b"),
    ("wcnf", r"^p[ ,;]++w?cnf\b|^h( -?[1-9]\d*+)++ 0$"),
    ("dimacs", r"^p[ ,;]++(edges?|col|clq)\b|^p[ ,;]++[a-z]++[ ,;]++\d++[ ,;]++\d++[ ,;]*+$"),
    ("qplib", r"^[LDCQ][CBMIG][NBLDCQ]\b.*\n(?i:m(in|ax)imi[sz]e)"),
    ("bqp", r"^\d++[ ,;]++\d++[ ,;]*+(#.*)?\n[AF][ ,;]*+(#.*)?$"),
)
# A format must show within this many lines that are not comments.
_HEAD = 5000
# A BiqCrunch file shows within this many, since each line above its data takes long to rule out.
_TITLES = 200
# Only this many characters at each end of a long line are looked at.
_LINE = 2000
# A file that has one of these suffixes and begins as usual needs no search for the marks.
_USUAL_STARTS = {
    "lp": r"(?i)(?:\s*+\\.*+)*+\s*+m(?:ax|in)(?:imi[sz]e)?\s",
    "mps": r"(?:\*.*+\n)*+NAME.*+\n(?:.*+\n){0,4}ROWS",
    "opb": r"\* #variable=",
}
_BY_SUFFIX = {
    **{name: name for name in ("wcnf", "lp", "bc", "qplib", "json", "mps", "opb", "mtx")},
    **{"graphml": "graphml", "gml": "gml", "pip": "lp", "wbo": "opb"},
}


def early_format(source: Source) -> str | None:
    """What shows before the text is split into lines."""
    for magic, form in _MAGIC.items():
        if source.data.startswith(magic):
            return form
    if re.match(rb"b\d[^\n]*+\n(?:[ \t]*+\d++[ \t]++\d[^\n]*+\n){9}[A-Za-z]", source.data[:_HEAD]):
        return "nl"
    if source.suffix in ("uai", "lg", "wcsp", "cfn", "nl"):
        return source.suffix
    if source.suffix in _USUAL_STARTS and re.match(
        _USUAL_STARTS[source.suffix], source.text[:_HEAD]
    ):
        return source.suffix
    if re.search(r"(?im)^%%?MatrixMarket\b", source.text[:_HEAD]):
        return "mtx"
    if re.match(r"(?:(?:c(?: .*+)?)?\n)*+p ++qubo ", source.text[:_HEAD]):
        return "qubo"
    return "biqmac" if source.suffix == "qs" or "ObjectiveOffset" in source.preamble else None


def marked_format(source: Source) -> str | None:
    lines = map(_squeezed, source.lines)
    head = list(
        islice((s for s in lines if s and not s.startswith(("#", "c ", "\\", "%", "*"))), _HEAD)
    )
    text = "\n".join(head)
    if re.search("[A-Za-z{]", text):
        for form, mark in _MARKS:
            if re.search(mark, text, re.MULTILINE):
                return form
        if _is_dimacs_without_p(head):
            return "dimacs"
    rows = (fields_of(line.partition("=")[0]) for line in head[:_TITLES])
    first = list(islice((row for row in rows if row and not is_title(row)), 3))
    if [len(row) for row in first] == [1, 1, 1]:
        return "bc"
    if re.search("(?im)^m(ax|in)", text):
        from biqbin._formats.models.lp_tokens import is_lp

        if is_lp(source):
            return "lp"
    return _BY_SUFFIX.get(source.suffix)


def hint_at_option(source: Source) -> str:
    """For a file that no reader takes: the option that would, if it is only square matrices."""
    words = source.text[: 10**7].replace(",", " ").split()
    if not words or not re.fullmatch(r"[-+.\deE ]*+", " ".join(words)):
        return ""
    n = int(words[0]) if words[0].isdigit() and len(words[0]) < 9 else 0
    if n > 1 and len(words) - 2 * n * n in (1, 2):
        return f"this is a size and two {n} x {n} matrices, as in QAPLIB; pass --problem qap"
    advice = "put each row on its line; pass --format matrix, and --problem maxcut, qubo or ising"
    if n > 1 and len(words) == 1 + n * n:
        return f"this is a size and a {n} x {n} matrix; drop the size, and {advice}"
    if (n := math.isqrt(len(words))) > 2 and n * n == len(words) and len(source.lines) != n + 1:
        return f"if this is a {n} x {n} matrix, {advice}"
    return ""


def _squeezed(line: str) -> str:
    words = " ".join(line.split())
    return words if len(words) <= 2 * _LINE else words[:_LINE] + words[-_LINE:]


def _is_dimacs_without_p(head: list[str]) -> bool:
    """And not an edge list that has a vertex called e."""
    edges = [k for k, line in enumerate(head) if re.match(r"e[ ,;]++\d++[ ,;]++\d", line)]
    return bool(edges) and all(line[0] in "encC,;/" for line in head[edges[0] :])
