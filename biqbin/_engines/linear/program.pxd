from libc.stdint cimport int64_t

from biqbin._native.base cimport wide
from biqbin._native.runtime cimport Arena


cdef enum:
    UNFIXED = 2


cdef struct Row:  # The sum of its terms is at least `least`, or equal to it.
    wide least
    int size
    bint equal
    int *column
    wide *coefficient
    double *rounded  # These are the coefficients again, as floats.
    double largest  # This is the largest of their magnitudes, and at least 1.


cdef class Program:
    cdef Arena arena
    cdef readonly int columns, variables, row_count
    cdef int model_rows  # These come first, and are propagated. The others are cuts.
    cdef int capacity
    cdef int products  # These are the last columns.
    cdef Row *rows
    cdef int *column_begin
    cdef int *column_rows
    cdef int *factors  # Each product has two.
    cdef double *objective
    cdef double *reduced  # These are the reduced costs of the last proof.
    cdef double proven  # This is that proof's bound.
    cdef int *pending
    cdef char *is_pending
    cdef int pending_count
    cdef char *value
    cdef bytes box  # These are the columns' values before any join.
    cdef bytes other_joins  # These are the joins of the path that are not with vertex 0.
    cdef readonly bytearray values  # Each column has 0, 1 or UNFIXED.
    cdef readonly int64_t work  # This counts the entries that have been read.

    cdef Row *new_row(self, int size) except NULL
    cdef void finish_row(self, Row *row) noexcept
    cdef bint set(self, int j, int side) noexcept nogil
    cdef bint propagate(self) noexcept nogil
    cdef void go_back_to(self, const char *values) noexcept nogil
    cdef bint settle_products(self) noexcept nogil
    cdef bint examine(self, const Row *row, int sign) noexcept nogil
    cdef double prove_by(self, int count, const int *rows, const double *multipliers, bint with_objective) noexcept nogil
    cdef int fix_dear_columns(self, double goal) noexcept nogil
