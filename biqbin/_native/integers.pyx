"""A column of integers in C memory, which Python code can use as it would a list.

All items have the width of the largest, from 1 to 16 bytes. So a million weights of 1 and -1 take a
megabyte, and the same type still holds the scaled digits of floats. A column may be filled by
`append` and `extend`, and is never changed once it has been handed on.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.slice cimport PySlice_GetIndicesEx
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from biqbin._native.base cimport bq_magnitude
from biqbin._native.runtime cimport poll_at, prefer_large_pages

from collections.abc import Sequence
from itertools import chain

# An iterator makes so many Python integers at a time.
cdef Py_ssize_t BATCH = 4096


cdef Integers empty_integers(Py_ssize_t capacity):
    cdef Integers column = Integers.__new__(Integers)
    column.reserve(capacity, 1)
    return column


cpdef Integers integers_of(values):
    """The values themselves if they are such a column already, and else a copy."""
    return values if type(values) is Integers else Integers(values)


@cython.final
cdef class Integers:
    def __cinit__(self):
        self.width, self.limit = 1, 128

    def __init__(self, values=()):
        self.extend(values)

    def __dealloc__(self):
        free(self.data)

    cdef int reserve(self, Py_ssize_t capacity, int width) except -1:
        cdef char *data = <char *>realloc(self.data, max(capacity, 1) * width)
        cdef Py_ssize_t k
        if data == NULL:
            raise MemoryError(f"cannot allocate {capacity * width >> 20} MB")
        prefer_large_pages(data, capacity * width)
        self.data, self.capacity = data, capacity
        if width > self.width:
            for k in range(self.count - 1, -1, -1):  # from the end, so that nothing is overwritten
                store(data, width, k, item(self, k))
            self.width, self.limit = width, <wide>1 << min(8 * width - 1, 126)
        return 0

    cdef int make_room(self, wide value) except -1:
        cdef int width = self.width
        while width < 16 and bq_magnitude(value) >> (8 * width - 1):
            width *= 2
        if bq_magnitude(value) >> 126:
            raise OverflowError("an integer does not fit in 128 bits")
        return self.reserve(self.capacity if self.count < self.capacity else 2 * self.count + 8, width)

    cdef int copy(self, Integers other, Py_ssize_t begin, Py_ssize_t end) except -1:
        """Append a stretch of another column."""
        cdef Py_ssize_t k, count = end - begin
        if not 0 <= begin <= end <= other.count:
            raise IndexError("the column has no such items")
        if self.count + count > self.capacity or other.width > self.width:
            self.reserve(max(self.count + count, 2 * self.count), max(self.width, other.width))
        if count and other.width == self.width:
            memcpy(self.data + self.count * self.width, other.data + begin * self.width, count * self.width)
        for k in range(count if other.width < self.width else 0):
            store(self.data, self.width, self.count + k, item(other, begin + k))
        self.count += count
        return 0

    def append(self, wide value):
        push(self, value)

    def extend(self, values):
        cdef Py_ssize_t k
        cdef wide value, step
        if type(values) is Integers:
            self.copy(values, 0, len(values))
        elif type(values) is range:
            value, step = values.start, values.step
            for k in range(len(values)):
                push(self, value + k * step)
        else:
            for value in values:
                push(self, value)

    def extend_pairs(self, int first, int second, int step, Py_ssize_t count):
        """Append first, second, first + step, second + step and so on, for so many pairs."""
        cdef Py_ssize_t k
        for k in range(count):
            push(self, first + k * step)
            push(self, second + k * step)

    @staticmethod
    def from_buffer(values):
        """From a contiguous array of signed 32-bit or 64-bit integers."""
        cdef Py_buffer view
        PyObject_GetBuffer(values, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
        cdef Py_ssize_t k, count = view.len // view.itemsize
        try:
            if view.itemsize not in (4, 8) or view.format[0] not in b"ilq":
                raise TypeError("expected signed integers of 32 or 64 bits")
            column = empty_integers(count)
            for k in range(count):
                poll_at(k)
                push(column, (<int32_t *>view.buf)[k] if view.itemsize == 4 else (<int64_t *>view.buf)[k])
            return column
        finally:
            PyBuffer_Release(&view)

    @staticmethod
    def from_bytes(int width, bytes data):
        """The reverse of `to_bytes`."""
        if width not in (1, 2, 4, 8, 16) or len(data) % width:
            raise ValueError("these bytes hold no column of integers")
        cdef Integers column = Integers.__new__(Integers)
        column.reserve(len(data) // width, width)
        memcpy(column.data, <char *>data, len(data))
        column.count = len(data) // width
        return column

    def to_bytes(self):
        """The items, each of `width` bytes, in this machine's byte order."""
        return PyBytes_FromStringAndSize(self.data, self.count * self.width)

    def __reduce__(self):
        return _from_bytes, (self.width, self.to_bytes())

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        cdef Py_ssize_t k, begin, end, step, count
        cdef Integers part
        if isinstance(index, slice):
            PySlice_GetIndicesEx(index, self.count, &begin, &end, &step, &count)
            part = empty_integers(count)
            for k in range(count):
                push(part, item(self, begin + k * step))
            return part
        k = index
        k += self.count if k < 0 else 0
        if not 0 <= k < self.count:
            raise IndexError("the column has no such item")
        return item(self, k)

    def __iter__(self):
        if self.count <= BATCH:
            return iter(self._batch(0))
        return chain.from_iterable(map(self._batch, range(0, self.count, BATCH)))

    def _batch(self, Py_ssize_t begin):
        cdef Py_ssize_t k, end = min(begin + BATCH, self.count)
        if self.width <= 8:
            return [small_item(self, k) for k in range(begin, end)]
        return [item(self, k) for k in range(begin, end)]

    def __eq__(self, other):
        return isinstance(other, Sequence) and len(other) == self.count and list(self) == list(other)

    def __repr__(self):
        return f"Integers({list(self)})"

    def take(self, places):
        """The items at the given places."""
        cdef Integers at = integers_of(places), column = empty_integers(at.count)
        cdef Py_ssize_t k
        at.require_below(self.count)
        for k in range(at.count):
            poll_at(k)
            push(column, item(self, small_item(at, k)))
        return column

    def affine(self, wide factor, wide shift=0):
        """factor * item + shift, for each item. The caller knows that this fits."""
        cdef Integers column = empty_integers(self.count)
        cdef Py_ssize_t k
        for k in range(self.count):
            poll_at(k)
            push(column, factor * item(self, k) + shift)
        return column

    def complemented_where(self, Integers other):
        """With ~item in place of each item that the other column has in the same place."""
        cdef Integers column = empty_integers(self.count)
        cdef Py_ssize_t k
        for k in range(min(self.count, other.count)):
            push(column, ~item(self, k) if item(self, k) == item(other, k) else item(self, k))
        return column

    def extremes(self):
        """The least item and the greatest. An empty column gives 0 and -1."""
        cdef wide least = 0, most = -1
        cdef Py_ssize_t k
        if self.count:
            least = most = item(self, 0)
        for k in range(self.count):
            least, most = min(least, item(self, k)), max(most, item(self, k))
        return least, most

    def require_below(self, Py_ssize_t limit):
        """Compiled loops call this before they use the items as indices."""
        least, most = self.extremes()
        if least < 0 or most >= limit or self.width > 8:
            raise ValueError(f"an index is outside the range from 0 to {limit - 1}")

    def count_nonzero(self):
        cdef Py_ssize_t k, count = 0
        for k in range(self.count):
            count += item(self, k) != 0
        return count


Sequence.register(Integers)


def _from_bytes(width, data):
    return Integers.from_bytes(width, data)


def interleaved(first, second):
    """The first item of each column, then the second of each, and so on."""
    cdef Integers a = integers_of(first), b = integers_of(second), both = empty_integers(2 * a.count)
    cdef Py_ssize_t k
    for k in range(min(a.count, b.count)):
        push(both, item(a, k))
        push(both, item(b, k))
    return both


def gather(bytes sides, places):
    """The sides of the given vertices, turned so that the first of them is on side 0."""
    cdef Integers at = integers_of(places)
    cdef bytearray found = bytearray(at.count)
    cdef const char *side = sides
    cdef char *out = found
    cdef Py_ssize_t k
    at.require_below(len(sides))
    for k in range(at.count):
        out[k] = side[small_item(at, k)] ^ side[small_item(at, 0)]
    return bytes(found)


def scatter(bytes given, places, bytearray sides):
    """Put the given sides at their places, turned so that the first place keeps its side."""
    cdef Integers at = integers_of(places)
    cdef const char *source = given
    cdef char *target = sides
    cdef Py_ssize_t k
    at.require_below(len(sides))
    if len(given) != at.count:
        raise ValueError(f"{len(given)} sides for {at.count} vertices")
    cdef char turn = target[small_item(at, 0)] if at.count else 0
    for k in range(at.count):
        target[small_item(at, k)] = source[k] ^ turn
