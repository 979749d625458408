"""A file's text, however it was saved, and errors that say where in it they are."""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import IO

from biqbin._errors import InputError
from biqbin._formats.text.scanning import scan_numbers
from biqbin._log import log
from biqbin._patterns import pattern
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.numbers import LARGEST, Number, is_finite
from biqbin._stopping import polled

MOST_BYTES = 1 << 30
MOST_VARIABLES = 10_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A minus sign, no-break spaces, and marks that editors leave behind.
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x200B: None}
_FOREIGN = {b"PK\3\4": "a zip archive or a spreadsheet", b"\x89HDF": "HDF5"}
_PACKED = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"BZh": "bzip2"}
# A file that was copied from a chat or a wiki may still be inside its Markdown fence.
_FENCE = pattern(r"(?m)^[ \t]*+(?:`{3,}+|~{3,}+)[ \t]*+[\w+-]*+[ \t]*+$")
_FORTRAN_NUMBER = pattern(r"([-+]?(?:\d++\.?\d*+|\.\d++))[dD]([-+]?\d++)")
_PREAMBLE = pattern(r"(?:[ \t]*+(?:[#%].*+)?\n)*+")


class Source:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data
        self.notes: list[str] = []  # for the log
        self.form = ""  # This is the format that it is read in, where one reader has several.

    @staticmethod
    def open(path: str) -> Source:
        name = "standard input" if path == "-" else path
        try:
            if path == "-":
                data = _limited(sys.stdin.buffer, name)
            else:
                with open(path, "rb") as file:
                    data = _limited(file, name)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        return Source(name, _unpacked(data, name))

    @cached_property
    def text(self) -> str:
        return _decoded(self.data, self.name)

    @cached_property
    def preamble(self) -> str:
        """The comment lines and blank lines at the top."""
        found = _PREAMBLE.match(self.text)
        return found[0] if found else ""

    @cached_property
    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    @property
    def suffix(self) -> str:
        return re.sub(r"\.(gz|xz|bz2)$", "", self.name.lower()).rpartition(".")[2]

    def note_title(self, line: int) -> None:
        """Tell the user that a line was passed over. It must be one that cannot be data."""
        self.notes.append(f"took line {line} for a title: {shown(self.lines[line - 1].strip())}")

    def note_titles_before(self, offset: int) -> None:
        """For a format whose data begins at a mark, such as JSON's first brace."""
        for line, text in enumerate(self.text[:offset].split("\n"), 1):
            if text.strip():
                self.notes.append(f"took line {line} for a title: {shown(text.strip())}")

    def warn(self, line: int, cause: str) -> None:
        """For a reading that may not be what the user meant. It shows even under --quiet."""
        log.warning("%s", self.error(line, cause))

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")

    def error_at(self, offset: int, cause: str) -> InputError:
        """For a place in the text."""
        return self.error(self.text.count("\n", 0, max(offset, 0)) + 1, cause)

    def damaged(self, cause: str) -> InputError:
        """For a binary file, which has no lines."""
        return InputError(f"{self.name}: {cause}")

    def cut_short(self, cause: str) -> InputError:
        return self.error(len(self.lines), f"the file is cut short: {cause}")

    def number(self, token: str, line: int) -> Number:
        value = parse_coefficient(token)
        if value is None:
            raise self.error(line, f"expected a number, but found {shown(token)}")
        if not is_finite(value):
            raise self.error(line, f"{shown(token)} is not a finite number of at most {LARGEST}")
        return value

    def numbers(self, words: list[str], line_of: Callable[[int], int]) -> Coefficients:
        """`line_of` gives the line of the word at a place, and is asked only about unusual ones."""
        if (found := scan_numbers(words, parse_number)) is not None:
            return found
        values = map(parse_coefficient, polled(words, 2000))
        return Coefficients(
            value if value is not None and is_finite(value) else self.number(words[k], line_of(k))
            for k, value in enumerate(values)
        )

    def whole(self, token: str, line: int, what: str, least: int, most: int) -> int:
        value = parse_number(token)
        if value is None or not is_finite(value) or value != int(value):
            raise self.error(line, f"{what} must be a whole number, but is {shown(token)}")
        if not least <= value <= most:
            raise self.error(line, f"{what} {int(value)} is out of range: {least} to {most}")
        return int(value)

    def size(self, token: str, line: int, what: str = "the number of variables") -> int:
        size = self.whole(token, line, what, 0, 10**100)
        if size > MOST_VARIABLES:
            raise self.error(line, f"{what}, {size}, is past the size limit of {MOST_VARIABLES}")
        return size

    def count(self, token: str, line: int, what: str) -> int:
        return self.whole(token, line, f"the number of {what}", 0, 10**18)


def shown(token: str) -> str:
    return repr(token if len(token) <= 40 else token[:37] + "...")


def parse_coefficient(token: str) -> Number | None:
    """Where only a number can stand, it may have Fortran's exponent, as in 1.5D3."""
    value = parse_number(token)
    if value is None and (found := _FORTRAN_NUMBER.fullmatch(token)):
        return parse_number(f"{found[1]}e{found[2]}")
    return value


def parse_number(token: str) -> Number | None:
    """An int or a float, or a Fraction if a float would lose digits that were written."""
    if "_" in token or len(token) > 400:
        return None
    try:
        return int(token)
    except ValueError:
        try:
            value = float(token)
        except ValueError:
            return None
    if value == 0 and token.lower().partition("e")[0].strip("+-0. "):
        return None  # too small for a float, and not to be taken for 0
    if len(token) > 15 and 1e-300 < abs(value) <= LARGEST:
        written = Decimal(token)
        if written == written.to_integral_value():
            return int(written)
        try:
            if written not in (Decimal(repr(value)), Decimal(value).quantize(written)):
                return Fraction(written)
        except InvalidOperation:
            return Fraction(written)
    return value


def _limited(file: IO[bytes] | io.BufferedIOBase, name: str) -> bytes:
    whole = io.BytesIO()
    for part in polled(iter(lambda: file.read(1 << 20), b""), 8):
        whole.write(part)
        if whole.tell() > MOST_BYTES:
            raise InputError(f"{name}: the file is past the size limit of {MOST_BYTES >> 20} MB")
    return whole.getvalue()


def _unpacked(data: bytes, name: str) -> bytes:
    kind = next((kind for mark, kind in _PACKED.items() if data.startswith(mark)), None)
    if kind is None or (kind == "bzip2" and not data[3:4].isdigit()):
        return data
    module = import_module({"xz": "lzma", "bzip2": "bz2"}.get(kind, kind))
    try:
        return _limited(module.open(io.BytesIO(data)), name)
    except InputError:
        raise
    except Exception:  # each library has its own
        raise InputError(f"{name}: the {kind} data is cut short or damaged") from None


def _decoded(data: bytes, name: str) -> str:
    if data[:4] in _FOREIGN:
        raise InputError(f"{name}, line 1: this is {_FOREIGN[data[:4]]}, not a text file")
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8")
    start = data[:200]
    if encoding == "utf-8" and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    if not text.isascii():
        text = text.translate(_PLAIN)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")
    if "```" in text or "~~~" in text:
        text = _FENCE.sub("", text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: this is binary data, not text")
    return text
