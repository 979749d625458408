"""The scanner of model files, which turns a text into two columns: each token's symbol and line.

A symbol is a text that is stored once, however often it occurs. A reader can therefore find the few
lines that need its care by one search through the symbols, and take all the others in bulk.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint32_t
from libc.string cimport memcmp, memcpy, strchr

from biqbin._formats.text.scanning cimport push_word
from biqbin._native.integers cimport integers_of, item, push, store
from biqbin._native.runtime cimport poll_at

import re
from bisect import bisect_right
from collections import namedtuple

from biqbin._formats.text.source import parse_number

Token = namedtuple("Token", "kind text line", module=__name__)
KINDS = ("end", "name", "number", "relation", "arrow")
NOT_ASCII = re.compile(rb"[\x80-\xff]+")

cdef Py_ssize_t LONG_NUMBER = 8

cdef enum:  # These bits say what a letter can do.
    IS_BLANK = 1
    ENDS_WORD = 2
    ENDS_NAME = 4
    ENDS_INDEX = 8

cdef char[256] ROLES
for letter in range(256):
    is_blank = letter < 128 and chr(letter).isspace() and letter != 10
    ROLES[letter] = (
        IS_BLANK * is_blank
        + (ENDS_WORD + ENDS_NAME + ENDS_INDEX) * (is_blank or letter in (0, 10))
        | ENDS_NAME * (chr(letter) in "-+*^<>=:[]\\")
        | ENDS_INDEX * (chr(letter) in "*^[]\\")
    )


cdef inline const char *run_until(const char *at, int role) noexcept:
    while not ROLES[<unsigned char>at[0]] & role:
        at += 1
    return at


cdef inline bint is_digit(char letter) noexcept:
    return b"0" <= letter <= b"9"


cdef inline const char *after_digits(const char *at) noexcept:
    while is_digit(at[0]):
        at += 1
    return at


cdef inline const char *after_token(const char *at, int *kind) noexcept:
    """In an LP file, a number has no sign, and a name may end in indices, as x[1,-2] does."""
    cdef const char *end
    if is_digit(at[0]) or (at[0] == b"." and is_digit(at[1])):
        kind[0], at = NUMBER, after_digits(at)
        at = after_digits(at + 1) if at[0] == b"." else at
        if at[0] == b"e" or at[0] == b"E":
            end = at + 1 + (at[1] == b"+" or at[1] == b"-")
            at = after_digits(end) if is_digit(end[0]) else at
        return at
    if not (ROLES[<unsigned char>at[0]] & ENDS_NAME or at[0] == b"." or at[0] == b"/"):
        kind[0], at = NAME, run_until(at, ENDS_NAME)
        while at[0] == b"[":
            end = run_until(at + 1, ENDS_INDEX)
            if end[0] != b"]" or end == at + 1:
                break
            at = end + 1
        return at
    kind[0] = ARROW
    if at[0] == b"-" and at[1] == b">":
        return at + 2
    if at[0] == b"<" and at[1] == b"-" and (at[2] == b">" or ROLES[<unsigned char>at[2]] & IS_BLANK):
        return at + 2 + (at[2] == b">")
    kind[0] = RELATION
    if at[0] == b"<" or at[0] == b">":
        return at + 1 + (at[1] == b"=")
    if at[0] == b"=":
        return at + 1 + (at[1] == b"<" or at[1] == b">" or at[1] == b"=")
    kind[0] = at[0]
    return at + 1


@cython.final
cdef class Symbols:
    """With `is_algebra`, texts are split as LP files need it, and else at their blanks."""

    def __init__(self, bint is_algebra):
        self.is_algebra, self.texts = is_algebra, []
        self.letters, self.starts, self.kinds = Integers(b"\n"), Integers([1]), Integers()
        self.grow()

    def __len__(self):
        return self.kinds.count

    cdef int find(self, const char *begin, const char *end, int kind) except -1:
        """The number of a symbol, which is added if it is new. A long number is taken to be new."""
        cdef Py_ssize_t size = end - begin, k, start
        cdef uint64_t code = size, slot
        cdef int symbol
        if size > LONG_NUMBER and kind == NUMBER:
            return self.add(begin, size, kind)
        for k in range(size):
            code = code * 131 + begin[k]
        code = code * 0x9E3779B97F4A7C15ULL >> 32
        slot = code & self.mask
        while self.slots[slot]:
            if self.slots[slot] >> 32 == code:
                symbol = <uint32_t>self.slots[slot] - 1
                start = small_item(self.starts, symbol)
                if small_item(self.starts, symbol + 1) == start + size + 1:
                    if memcmp(self.letters.data + start, begin, size) == 0:
                        return symbol
            slot = (slot + 1) & self.mask
        self.slots[slot], self.filled = code << 32 | self.kinds.count + 1, self.filled + 1
        if 2 * self.filled > self.mask:
            self.grow()
        return self.add(begin, size, kind)

    cdef int add(self, const char *begin, Py_ssize_t size, int kind) except -1:
        if self.letters.count + size >= self.letters.capacity:
            self.letters.reserve(2 * (self.letters.count + size), 1)
        memcpy(self.letters.data + self.letters.count, begin, size)
        self.letters.count += size
        push(self.letters, c"\n")
        push(self.starts, self.letters.count)
        push(self.kinds, kind)
        self.texts.append(None)
        return self.kinds.count - 1

    cdef int grow(self) except -1:
        cdef Arena arena = Arena()
        cdef uint64_t mask = 4 * self.mask + 3, k, slot
        cdef uint64_t *slots = <uint64_t *>arena.take(mask + 1, sizeof(uint64_t))
        for k in range(self.mask + 1 if self.mask else 0):
            if self.slots[k]:
                slot = self.slots[k] >> 32 & mask
                while slots[slot]:
                    slot = (slot + 1) & mask
                slots[slot] = self.slots[k]
        self.arena, self.slots, self.mask = arena, slots, mask
        return 0

    cdef str text(self, int symbol):
        cdef Py_ssize_t begin = small_item(self.starts, symbol), end = small_item(self.starts, symbol + 1)
        if self.texts[symbol] is None:
            self.texts[symbol] = self.letters.data[begin:end - 1].decode()
        return self.texts[symbol]

    def matching(self, pattern):
        """A byte for each symbol, which is 1 if a match of the pattern ends in it. The pattern is
        of bytes, and sees a line end before each symbol and after it."""
        flags = bytearray(len(self))
        for found in pattern.finditer(self.letters.to_bytes()):
            poll_at(found.end())
            flags[bisect_right(self.starts, found.end() - 1) - 1] = True
        return flags


@cython.final
cdef class Tokens:
    def __init__(self, Symbols known):
        self.known, self.symbols, self.lines = known, Integers(), Integers()

    def __len__(self):
        return self.symbols.count

    def __getitem__(self, Py_ssize_t place):
        """A place beyond the last token gives one of the kind "end"."""
        cdef int kind = kind_at(self, place) if place >= 0 else END
        if kind == END:
            return Token("end", "the section's end", self.lines[-1] if self.lines.count else 1)
        fields = KINDS[kind] if kind <= ARROW else "mark", text_at(self, place), small_item(self.lines, place)
        return tuple.__new__(Token, fields)

    def scan(self, str text, Py_ssize_t line):
        """Append the tokens of a text that begins in this line. In algebra, \\ begins a comment."""
        cdef const char *at = PyUnicode_AsUTF8AndSize(text, NULL)
        cdef const char *end
        cdef int kind = NAME
        while at[0]:
            if at[0] == b"\n" or ROLES[<unsigned char>at[0]] & IS_BLANK:
                line, at = line + (at[0] == b"\n"), at + 1
            elif at[0] == b"\\" and self.known.is_algebra:
                at = strchr(at, b"\n")
                if at == NULL:
                    return
            else:
                poll_at(self.symbols.count)
                end = after_token(at, &kind) if self.known.is_algebra else run_until(at, ENDS_WORD)
                push(self.symbols, self.known.find(at, end, kind))
                push(self.lines, line)
                at = end

    def add(self, list words, Py_ssize_t line):
        """Append words that a reader has split by itself."""
        cdef const char *begin
        cdef Py_ssize_t size = 0
        for word in words:
            begin = PyUnicode_AsUTF8AndSize(word, &size)
            push(self.symbols, self.known.find(begin, begin + size, NAME))
            push(self.lines, line)

    def copy(self, Tokens other, Py_ssize_t begin, Py_ssize_t end):
        """Append some tokens of another text, which has the same symbols."""
        self.symbols.copy(other.symbols, begin, end)
        self.lines.copy(other.lines, begin, end)

    def texts(self, places=None):
        cdef Integers chosen = self.symbols if places is None else self.symbols.take(integers_of(places))
        cdef Py_ssize_t k
        return [self.known.text(small_item(chosen, k)) for k in range(chosen.count)]

    def places(self, bytearray flags):
        """The places of the tokens whose symbols have a flag."""
        cdef Py_ssize_t k
        self.symbols.require_below(len(flags))
        return [k for k in range(self.symbols.count) if flags[small_item(self.symbols, k)]]

    def line_starts(self):
        """The place of each line's first token, and then the number of all tokens."""
        cdef Integers starts = Integers()
        cdef Py_ssize_t k
        for k in range(self.lines.count):
            if k == 0 or small_item(self.lines, k) != small_item(self.lines, k - 1):
                push(starts, k)
        push(starts, self.lines.count)
        return starts

    def runs(self, pattern, lone_pattern=None):
        """Cut the text at the lines that need care: those with a letter beyond ASCII or a symbol that
        the pattern matches, and those of just one symbol, which the other pattern matches.

        Yields the first place and the end of each run of other lines, and the line after that run.
        That line is 0 after the last run.
        """
        cdef bytearray flags = self.known.matching(pattern)
        cdef bytearray lone = self.known.matching(lone_pattern) if lone_pattern else bytearray(len(flags))
        cdef bytearray foreign = bytearray(len(flags))
        cdef Py_ssize_t begin = 0, first = 0, k, count = self.symbols.count
        cdef bint needs_care = False
        cdef int symbol
        if not self.known.letters.to_bytes().isascii():
            foreign = self.known.matching(NOT_ASCII)
        for k in range(count):
            symbol = small_item(self.symbols, k)
            needs_care |= flags[symbol] or foreign[symbol]
            if k + 1 == count or small_item(self.lines, k + 1) != small_item(self.lines, k):
                if needs_care or (k == first and lone[symbol]):
                    yield begin, first, small_item(self.lines, k)
                    begin = k + 1
                first, needs_care = k + 1, False
        yield begin, count, 0

    cdef bint push_number(self, Coefficients values, Py_ssize_t place, int sign) except -1:
        """Append a token's number times a sign. False if it is no usual, finite number."""
        cdef int symbol = small_item(self.symbols, place)
        cdef const char *begin = self.known.letters.data + small_item(self.known.starts, symbol)
        cdef const char *end = self.known.letters.data + small_item(self.known.starts, symbol + 1) - 1
        cdef Py_ssize_t last = values.digits.count
        if not push_word(values, begin, end, parse_number):
            return False
        store(values.digits.data, values.digits.width, last, sign * item(values.digits, last))
        return True
