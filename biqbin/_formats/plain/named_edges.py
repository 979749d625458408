"""Edge lists with words in them: named vertices, named columns, and networkx's attributes."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter

from biqbin._formats.plain.numbered_entries import Triples, tabled
from biqbin._formats.text.rows import Row, Table, is_number
from biqbin._formats.text.source import Source, shown
from biqbin._patterns import pattern
from biqbin._stopping import polled

_ENDS = """source/target from/to src/dst src/dest src/tgt source/dest source/destination start/end
    origin/destination head/tail u/v i/j a/b row/col row/column first/second"""
_END_PAIRS = [tuple(pair.split("/")) for pair in _ENDS.split()]
_WEIGHTS = "weight weights w wt value val cost coupling bias coefficient capacity distance length"
_ROW_NUMBERS = ("", "id", "index", "idx", "#", "no", "nr", "edge", "edge id", "unnamed 0")
_WORD = pattern(r"""\([^()]*+\)(?=\s|$)|"[^"]*+"|\S++""")
_COMMENT = pattern(r"^\s*+(?:#|%|//)|\s#")
_WEIGHT = pattern(r"""['"]weight['"]\s*+:\s*+(?:np\.\w++\()?([^,})]*+)""")
_MOST_TITLE_LINES = 50
_NEITHER = (
    "expected the columns `source`, `target` and `weight`, or a square matrix of numbers whose "
    "rows have the same labels as its columns"
)


def cells_of(source: Source, most: int | None = None) -> list[Row]:
    """The lines as cells, which may hold blanks if they are quoted or have a separator between."""
    lines: list[tuple[int, str]] = []
    for line, text in enumerate(polled(source.lines, 1000), 1):
        comment = _COMMENT.search(text) if '"' not in text or text.lstrip()[0] in "#%" else None
        text = text[: comment.start()] if comment else text
        text = unicodedata.normalize("NFC", text)
        if text.strip(' \t,;"') and not text.lower().startswith("sep="):
            lines.append((line, text))
        if len(lines) == most:
            break
    last = re.sub(r'\([^()]*+\)|\{.*|"[^"]*+"', "x", lines[-1][1]) if lines else ""
    separator = next((mark for mark in ";\t," if mark in last.strip()), " ")
    if separator == "," and re.fullmatch(r"\s*+[^\s,]++\s++[^\s,]++\s++[-+]?\d*+,\d++\s*+", last):
        separator = " "  # a decimal comma
    return [(line, _cells(source, line, text, separator)) for line, text in polled(lines, 500)]


def _cells(source: Source, line: int, text: str, separator: str) -> list[str]:
    attributes: list[str] = []
    if text.rstrip().endswith("}") and "{" in text:
        text, _, inside = text.partition("{")
        weight = _WEIGHT.search(inside)
        if weight is None and re.search(r":\s*+[-\d.]", inside):
            raise source.error(line, "this edge has numbers, but none that is called `weight`")
        attributes = [weight[1].strip() if weight else "1"]
    if separator == " " or separator not in text:
        cells = [word.strip('"') for word in _WORD.findall(text)]
    else:
        if text.count('"') % 2 and re.search(f'(^|{separator}) *+"', text):
            raise source.error(line, "a quote is not closed; a cell cannot hold a line break")
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise source.error(line, f"this row cannot be split into cells: {error}") from None
    # Numbers may be parted by blanks here and by the separator there.
    parts = ((cell.split(), cell.strip()) for cell in cells)
    cells = [
        c
        for words, cell in parts
        for c in (words if words[1:] and all(map(is_number, words)) else [cell])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells + attributes


def read(source: Source, named: bool) -> Triples | None:
    """None if the file is plain numbers under some titles. `named` takes every row as an edge."""
    sample = cells_of(source, _MOST_TITLE_LINES + 2)
    columns = None if named else _named_columns(source, sample)
    if not (named or columns or _has_names(source, sample) or source.text.rstrip().endswith("}")):
        return None
    rows = cells_of(source)
    if columns:
        header, places = columns
        for line, cells in (row for row in rows if row[0] < header):
            if len(places) == 3 and len(cells) > max(places) and is_number(cells[places[2]]):
                raise source.error(line, "this row comes before the names of the columns")
            source.note_title(line)
        rows = [_picked(source, row, places) for row in polled(rows, 2000) if row[0] > header]
    elif rows and not named:
        rows = _without_titles(source, rows)
    return _as_triples(source, rows, named)


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+|#", name.lower()))


def _end_columns(names: list[str]) -> tuple[int, int] | None:
    """Such as source and target, from_id and to_id, or node1 and node2."""
    for pair in _END_PAIRS:
        if pair[0] in names and pair[1] in names:
            return names.index(pair[0]), names.index(pair[1])
    for first, second in [*_END_PAIRS, ("1", "2"), ("0", "1")]:
        for k, words in enumerate(map(str.split, names)):
            twin = " ".join(second if word == first else word for word in words)
            if len(words) > 1 and first in words and twin in names:
                return k, names.index(twin)
    return None


def _named_columns(source: Source, sample: list[Row]) -> tuple[int, list[int]] | None:
    """The line of the columns' names, and the places of the two vertices and of the weight."""
    for k, (line, cells) in enumerate(sample[:-1]):
        below = [row for _, row in sample[k + 1 :]]
        if all(map(is_number, filter(None, cells))):
            return None
        names = list(map(_plain, cells))
        if any(map(is_number, cells)) or not 2 <= len(cells) <= 99:
            continue
        ends, size_line = _end_columns(names), len(below[0]) == 2 < len(below[-1])
        if len(below[0]) != len(cells) and (ends is None or size_line):
            continue
        numeric = [c for c, cell in enumerate(below[0][: len(cells)]) if is_number(cell)]
        if ends and any(cells[c] in row for c in ends for row in below):
            return None  # an edge between vertices called a and b
        others = [c for c in range(len(cells)) if c not in (ends or ())]
        others = [c for c in others if names[c] not in _ROW_NUMBERS or (c and not ends)]
        weights = [c for word in _WEIGHTS.split() for c in others if names[c] == word]
        if ends is None:
            rest = [c for c in others if c not in weights[:1]]
            if len(rest) != 2 + (len(others) == 3 and not weights) or not numeric:
                if len(cells) > 3 and numeric:
                    raise source.error(line, _NEITHER)
                continue
            ends, others = (rest[0], rest[1]), weights[:1] + rest[2:]
        weights = weights or [c for c in others if c in numeric]
        unnamed = weights and names[weights[0]] not in _WEIGHTS.split()
        if (len(weights) > 1 and names[weights[0]] != "weight") or (
            unnamed and weights[0] < max(ends)
        ):
            raise source.error(line, "it is not clear which column is the weight; call it `weight`")
        places = [*ends, *weights[:1]]
        left = [shown(cells[c]) for c in range(len(cells)) if c not in places and cells[c]]
        used = ", ".join(shown(cells[c]) for c in places)
        source.notes.append(
            f"took the columns {used}" + (f", and not {', '.join(left)}" if left else "")
        )
        return line, places
    return None


def _picked(source: Source, row: Row, places: list[int]) -> Row:
    line, cells = row
    if len(cells) <= max(places) or not all(cells[place] for place in places):
        raise source.error(line, "this row lacks a vertex or its weight")
    return line, [cells[place] for place in places]


def _fits(cells: list[str], width: int) -> bool:
    return len(cells) == width and all(cells) and (width == 2 or is_number(cells[-1]))


def _has_names(source: Source, sample: list[Row]) -> bool:
    """Whether rows with words are edges, and not titles or slips of the pen."""
    width = len(sample[-1][1]) if sample else 0
    rows = [row for row in sample if width in (2, 3) and _fits(row[1], width)]
    wordy = [row for row in rows if not all(map(is_number, row[1][:2]))]
    plain = next((row for row in sample if all(map(is_number, row[1]))), None)
    if not wordy or plain is None:
        return bool(wordy)
    after = sum(1 for text in source.lines[plain[0] :] if text.strip(" \t,;")[:1] not in "#%")
    if len(plain[1]) == 2 and (width == 3 or plain[1][1] == str(after)):
        return False  # the line `n m`
    uses = Counter(cell for _, cells in rows for cell in cells[:2])
    if any(uses[cell] > 1 for _, cells in wordy for cell in cells[:2] if not is_number(cell)):
        return True
    for line, cells in wordy:
        if (
            line < plain[0]
            and any(map(is_number, cells[:2]))
            and not _is_heading(source, line, cells)
        ):
            cause = "this is a title, or an edge with a named vertex"
            raise source.error(line, f"{cause}; put # before a title, or pass --format named")
    return False


def _is_heading(source: Source, line: int, cells: list[str]) -> bool:
    """Such as `Instance 7` above a blank line. A short word may be a mistyped vertex: `l` for 1."""
    words = (cell for cell in cells[:2] if not is_number(cell))
    return not source.lines[line].strip() and all(len(word) > 3 for word in words)


def _without_titles(source: Source, rows: list[Row]) -> list[Row]:
    width = len(rows[-1][1])
    begin = next((k for k, (_, cells) in enumerate(rows) if _fits(cells, width)), 0)
    uses = Counter(cell for _, cells in rows[begin:] for cell in cells[:2])
    line, cells = rows[begin]
    is_apart = begin < len(rows) - 1 and all(uses[c] == 1 and not is_number(c) for c in cells[:2])
    if is_apart and (not source.lines[line].strip() or (width == 2 and max(uses.values()) > 1)):
        cause = "this is a title or the columns' names, or else an edge"
        raise source.error(line, f"{cause}; put # before a title, or pass --format named")
    for line, cells in rows[:begin]:
        if (
            any(uses[cell] for cell in cells[:2] if not is_number(cell))
            or begin > _MOST_TITLE_LINES
        ):
            raise source.error(line, f"expected two vertices{' and a weight' * (width == 3)}")
        source.note_title(line)
    return rows[begin:]


def _as_triples(source: Source, rows: list[Row], named: bool) -> Triples:
    if not rows:
        raise source.error(len(source.lines), "the file has no edges")
    width = min(max(len(rows[0][1]), 2), 3)
    for line, cells in polled(rows, 5000):
        if len(cells) != width:
            found = shown(source.lines[line - 1].strip())
            raise source.error(
                line, f"expected two vertices{' and a weight' * (width == 3)} in {found}"
            )
    labels = list(dict.fromkeys(cell for _, cells in polled(rows, 5000) for cell in cells[:2]))
    if not named and all(re.fullmatch(r"\d{1,7}(\.0*+)?", label) for label in labels):
        return tabled(Table(source, rows=rows), header=False)
    index = {label: str(k) for k, label in enumerate(labels, 1)}
    numbered = [
        (line, [index[cells[0]], index[cells[1]], *cells[2:]]) for line, cells in polled(rows, 5000)
    ]
    return tabled(Table(source, rows=numbered), header=False)._replace(names=labels)
