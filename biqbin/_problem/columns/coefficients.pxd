cimport cython
from libc.stdint cimport int64_t

from biqbin._native.base cimport wide
from biqbin._native.integers cimport Integers, item, small_item
from biqbin._native.runtime cimport Arena

cdef enum:
    # The shortest decimals of floats have exponents within this of 0.
    EXPONENT_RANGE = 350
    # A plain number is a whole number of billionths.
    BILLION = 1_000_000_000


cdef struct Plain:  # This is what passes over plain numbers need to know of a group.
    int64_t factor  # The digits times this are billionths.
    int64_t limit  # Plain digits are smaller than this in magnitude.
    bint is_int


@cython.final
cdef class Coefficients:
    cdef readonly Integers digits
    cdef readonly Integers groups
    cdef readonly list scales
    cdef dict group_of_scale
    cdef int *group_of_exponent  # from 1, for floats
    cdef int group_of_integers  # from 1

    cdef int group(self, scale) except -1
    cdef int push_integer(self, wide value) except -1
    cdef int push_float(self, double value) except -1
    cdef int push_decimal(self, wide digits, int exponent) except -1
    cdef int push_scaled(self, digits, numerator, denominator, kind) except -1
    cdef int push_number(self, value) except -1
    cpdef object number(self, Py_ssize_t k)
    cdef Plain *plain_groups(self, Arena scratch) except NULL


cdef Coefficients empty_coefficients(Py_ssize_t capacity)
cpdef Coefficients coefficients_of(values)


cdef inline wide billionths(Coefficients column, const Plain *groups, Py_ssize_t k) noexcept:
    """For a plain number. The result is below 2^90 in magnitude."""
    return item(column.digits, k) * groups[small_item(column.groups, k)].factor
