"""A column of the user's numbers, held exactly and without a Python object for each.

Each number is an integer, its *digits*, times a *scale*. A column has few scales: 1 for integers, a
power of ten for each decimal exponent of its floats, and 1 / q for each denominator q. The numbers
that share a scale are a *group*. A pass can therefore run in machine integers within each group,
and leave the arithmetic between the groups to Python. A number whose digits would pass 126 bits
gets a scale of its own.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from biqbin._native.base cimport bq_magnitude, bq_to_double
from biqbin._native.integers cimport empty_integers, integers_of, item, push, small_item
from biqbin._native.runtime cimport Arena, poll_at
from biqbin._problem.columns.decimals cimport Decimal, shortest_decimal

from collections import namedtuple
from collections.abc import Sequence
from fractions import Fraction
from math import lcm

# `kind` is int, float or Fraction: the type that the group's numbers came as, and come back as.
Scale = namedtuple("Scale", "numerator denominator kind", module=__name__)

cdef object WIDEST = (<object>1) << 126
cdef object INTEGER_SCALE = Scale(1, 1, int)
cdef dict DECIMAL_SCALES = {}


cdef Coefficients empty_coefficients(Py_ssize_t capacity):
    cdef Coefficients column = Coefficients.__new__(Coefficients)
    column.digits.reserve(capacity, 1)
    column.groups.reserve(capacity, 1)
    return column


cpdef Coefficients coefficients_of(values):
    """The values themselves if they are such a column already, and else a copy."""
    return values if type(values) is Coefficients else Coefficients(values)


cdef object decimal_scale(int exponent):
    if exponent not in DECIMAL_SCALES:
        power = (<object>10) ** <object>abs(exponent)
        DECIMAL_SCALES[exponent] = Scale(1, power, float) if exponent < 0 else Scale(power, 1, float)
    return DECIMAL_SCALES[exponent]


@cython.final
cdef class Coefficients:
    """It is never changed once it has been handed on."""

    def __cinit__(self):
        self.digits, self.groups = Integers.__new__(Integers), Integers.__new__(Integers)
        self.scales, self.group_of_scale = [], {}

    def __init__(self, values=()):
        self.extend(values)

    def __dealloc__(self):
        free(self.group_of_exponent)

    cdef int group(self, scale) except -1:
        found = self.group_of_scale.setdefault(scale, len(self.scales))
        if found == len(self.scales):
            self.scales.append(scale)
        return found

    cdef int push_integer(self, wide value) except -1:
        if not self.group_of_integers:
            self.group_of_integers = 1 + self.group(INTEGER_SCALE)
        push(self.digits, value)
        return push(self.groups, self.group_of_integers - 1)

    cdef int push_float(self, double value) except -1:
        cdef Decimal decimal
        if not fabs(value) <= 1.7976931348623157e308:
            raise ValueError("a coefficient is not finite")
        shortest_decimal(value, &decimal)
        return self.push_decimal(decimal.digits, decimal.exponent)

    cdef int push_decimal(self, wide digits, int exponent) except -1:
        """Append a float by its shortest decimal, as `shortest_decimal` gives it."""
        if self.group_of_exponent == NULL:
            self.group_of_exponent = <int *>calloc(2 * EXPONENT_RANGE, sizeof(int))
            if self.group_of_exponent == NULL:
                raise MemoryError
        cdef int *known = self.group_of_exponent + EXPONENT_RANGE + exponent
        if not known[0]:
            known[0] = 1 + self.group(decimal_scale(exponent))
        push(self.digits, digits)
        return push(self.groups, known[0] - 1)

    cdef int push_scaled(self, digits, numerator, denominator, kind) except -1:
        if not -WIDEST < digits < WIDEST:
            digits, numerator = 1 if digits > 0 else -1, abs(digits) * numerator
        push(self.digits, digits)
        return push(self.groups, self.group(Scale(numerator, denominator, kind)))

    cdef int push_number(self, value) except -1:
        if isinstance(value, float):
            return self.push_float(value)
        if type(value) is int and -WIDEST < value < WIDEST:
            return self.push_integer(value)
        kind = Fraction if isinstance(value, Fraction) else int
        return self.push_scaled(int(value.numerator), 1, value.denominator, kind)

    def append(self, value):
        self.push_number(value)

    def extend(self, values):
        cdef Coefficients other
        cdef Integers whole
        cdef Py_ssize_t k = 0
        if type(values) is Coefficients:
            other = values
            self.digits.extend(other.digits)
            own = [self.group(scale) for scale in other.scales]
            self.groups.extend(other.groups if own == list(range(len(own))) else Integers(own).take(other.groups))
        elif type(values) is Integers:
            whole = values
            for k in range(whole.count):
                self.push_integer(item(whole, k))
        else:
            for value in values:
                self.push_number(value)
                poll_at(k)
                k += 1

    def extend_checked(self, values, check, largest):
        """`check` turns anything but a plain number of at most that size into one, or raises."""
        cdef double limit = largest
        cdef Py_ssize_t k = 0
        for value in values:
            if type(value) is float and fabs(<double>value) <= limit:
                self.push_float(value)
            else:
                self.push_number(value if type(value) is int and abs(value) < WIDEST else check(value))
            poll_at(k)
            k += 1

    @staticmethod
    def from_parts(Integers digits, Integers groups, list scales):
        cdef Coefficients column = Coefficients.__new__(Coefficients)
        groups.require_below(len(scales))
        if digits.count != groups.count:
            raise ValueError("each number needs its group")
        column.digits, column.groups, column.scales = digits, groups, scales
        column.group_of_scale = {scale: k for k, scale in enumerate(scales)}
        return column

    def __reduce__(self):
        return _from_parts, (self.digits, self.groups, self.scales)

    def __len__(self):
        return self.digits.count

    cpdef object number(self, Py_ssize_t k):
        if not 0 <= k < self.digits.count:
            raise IndexError("the column has no such item")
        numerator, denominator, kind = self.scales[small_item(self.groups, k)]
        digits = <object>item(self.digits, k) * numerator
        if kind is int:
            return digits
        return digits / denominator if kind is float else Fraction(digits, denominator)

    def __getitem__(self, index):
        if isinstance(index, slice):
            return compacted(self.digits[index], self.groups[index], self.scales)
        return self.number(index + self.digits.count if index < 0 else index)

    def __iter__(self):
        if not self.scales or self.scales == [INTEGER_SCALE]:
            return iter(self.digits)
        return map(self.number, range(self.digits.count))

    def __eq__(self, other):
        return isinstance(other, Sequence) and len(other) == len(self) and list(self) == list(other)

    def __repr__(self):
        return f"Coefficients({list(self)})"

    @property
    def denominator(self):
        """A common denominator of all the numbers."""
        return lcm(*[scale.denominator for scale in self.scales])

    def take(self, places):
        """The numbers at the given places."""
        places = integers_of(places)
        return compacted(self.digits.take(places), self.groups.take(places), self.scales)

    cdef Plain *plain_groups(self, Arena scratch) except NULL:
        cdef Plain *groups = <Plain *>scratch.take(len(self.scales), sizeof(Plain))
        cdef Py_ssize_t k
        for k, (numerator, denominator, kind) in enumerate(self.scales):
            if numerator == 1 and BILLION % denominator == 0:
                limit = 10**18 if denominator == 1 else 10**9
                groups[k] = Plain(BILLION // denominator, limit, kind is int)
        return groups

    def oddities(self):
        """A byte for each number, which is 0 if it is plain: a whole number of up to 18 digits, or
        a decimal of up to 9 digits and 9 places. Such numbers are exact, and their sums fit."""
        cdef Arena scratch = Arena()
        cdef const Plain *groups = self.plain_groups(scratch)
        cdef bytearray flags = bytearray(self.digits.count)
        cdef char *is_odd = flags
        cdef Py_ssize_t k
        for k in range(self.digits.count):
            is_odd[k] = bq_magnitude(item(self.digits, k)) >= groups[small_item(self.groups, k)].limit
        return flags

    def approximations(self):
        """Each number as a double, within a few units of its last place, packed as bytes."""
        cdef Arena scratch = Arena()
        cdef double *factor = scratch.doubles(len(self.scales))
        cdef bytearray packed = bytearray(8 * self.digits.count)
        cdef double *out = <double *><char *>packed
        cdef Py_ssize_t k
        for k, (numerator, denominator, _) in enumerate(self.scales):
            factor[k] = numerator / denominator
        for k in range(self.digits.count):
            out[k] = bq_to_double(item(self.digits, k)) * factor[small_item(self.groups, k)]
        return packed


Sequence.register(Coefficients)


cdef Coefficients compacted(Integers digits, Integers groups, list scales):
    """A part of a column. It keeps only the scales that it uses, since decisions go by those."""
    cdef Coefficients column = Coefficients.__new__(Coefficients)
    cdef Arena scratch = Arena()
    cdef int *new = scratch.ints(len(scales))  # This is 1 more than each old group's new number.
    cdef Py_ssize_t k
    cdef int old
    column.digits = digits
    for k in range(groups.count):
        poll_at(k)
        old = small_item(groups, k)
        if not new[old]:
            new[old] = 1 + column.group(scales[old])
        push(column.groups, new[old] - 1)
    return column


def _from_parts(digits, groups, scales):
    return Coefficients.from_parts(digits, groups, scales)


def nonzero_entries(array, Py_ssize_t width, bint whole_as_int):
    """The rows, columns and values of the entries that are not 0.

    `array` is contiguous, of int64 or of finite float64, and has so many entries in each row.
    With `whole_as_int`, floats count as integers if all of them are whole and below 2^53.
    """
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    try:
        if view.itemsize != 8 or view.format[0] not in b"dlq":
            raise TypeError("expected int64 or float64")
        return scan_entries(view.buf, view.len // 8, width, view.format[0] == b"d", whole_as_int)
    finally:
        PyBuffer_Release(&view)


cdef scan_entries(void *data, Py_ssize_t size, Py_ssize_t width, bint are_floats, bint whole_as_int):
    cdef const double *real = <const double *>data
    cdef const int64_t *whole = <const int64_t *>data
    cdef Py_ssize_t k, count = 0, row = 0, column = 0
    for k in range(size):
        count += real[k] != 0 if are_floats else whole[k] != 0
    for k in range(size if are_floats and whole_as_int else 0):
        if not (fabs(real[k]) < 2.0**53 and real[k] == <int64_t>real[k]):
            whole_as_int = False
            break
    cdef Integers rows = empty_integers(count), columns = empty_integers(count)
    cdef Coefficients values = empty_coefficients(count)
    for k in range(size):
        poll_at(k)
        if (real[k] != 0) if are_floats else (whole[k] != 0):
            push(rows, row)
            push(columns, column)
            if are_floats and not whole_as_int:
                values.push_float(real[k])
            else:
                values.push_integer(<int64_t>real[k] if are_floats else whole[k])
        column += 1
        if column == width:
            row, column = row + 1, 0
    return rows, columns, values
