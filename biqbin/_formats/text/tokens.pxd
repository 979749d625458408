cimport cython
from libc.stdint cimport uint64_t

from biqbin._native.integers cimport Integers, small_item
from biqbin._native.runtime cimport Arena
from biqbin._problem.columns.coefficients cimport Coefficients

cdef enum:  # These are the kinds of token. That of any other single letter is the letter itself.
    END
    NAME
    NUMBER
    RELATION
    ARROW


@cython.final
cdef class Symbols:
    cdef bint is_algebra
    cdef Integers letters  # This has a line end, and then each symbol's bytes with a line end.
    cdef Integers starts
    cdef Integers kinds
    cdef list texts  # Each is None until it is first needed.
    cdef Arena arena
    cdef uint64_t *slots  # A slot has a symbol's hash in its upper half, and its number plus 1.
    cdef uint64_t mask, filled

    cdef int add(self, const char *begin, Py_ssize_t size, int kind) except -1
    cdef int find(self, const char *begin, const char *end, int kind) except -1
    cdef int grow(self) except -1
    cdef str text(self, int symbol)


@cython.final
cdef class Tokens:
    cdef Symbols known
    cdef readonly Integers symbols
    cdef readonly Integers lines

    cdef bint push_number(self, Coefficients values, Py_ssize_t place, int sign) except -1


cdef inline int kind_at(Tokens tokens, Py_ssize_t place) noexcept:
    if place >= tokens.symbols.count:
        return END
    return small_item(tokens.known.kinds, small_item(tokens.symbols, place))


cdef inline str text_at(Tokens tokens, Py_ssize_t place):
    return tokens.known.text(small_item(tokens.symbols, place)) if place < tokens.symbols.count else ""
