cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t

from biqbin._native.base cimport wide


@cython.final
cdef class Integers:
    cdef char *data
    cdef Py_ssize_t count
    cdef Py_ssize_t capacity
    cdef readonly int width  # bytes for each
    cdef wide limit  # magnitudes below this fit the width

    cdef int reserve(self, Py_ssize_t capacity, int width) except -1
    cdef int copy(self, Integers other, Py_ssize_t begin, Py_ssize_t end) except -1
    cdef int make_room(self, wide value) except -1


cdef Integers empty_integers(Py_ssize_t capacity)
cpdef Integers integers_of(values)


cdef inline wide item(Integers column, Py_ssize_t k) noexcept nogil:
    return (<wide *>column.data)[k] if column.width == 16 else small_item(column, k)


cdef inline int64_t small_item(Integers column, Py_ssize_t k) noexcept nogil:
    """For a column that is known to be at most 8 bytes wide, such as one of indices."""
    if column.width == 4:
        return (<int32_t *>column.data)[k]
    if column.width == 2:
        return (<int16_t *>column.data)[k]
    if column.width == 1:
        return (<int8_t *>column.data)[k]
    return (<int64_t *>column.data)[k]


cdef inline void store(char *data, int width, Py_ssize_t k, wide value) noexcept nogil:
    if width == 4:
        (<int32_t *>data)[k] = <int32_t>value
    elif width == 2:
        (<int16_t *>data)[k] = <int16_t>value
    elif width == 1:
        (<int8_t *>data)[k] = <int8_t>value
    elif width == 8:
        (<int64_t *>data)[k] = <int64_t>value
    else:
        (<wide *>data)[k] = value


cdef inline int push(Integers column, wide value) except -1:
    if column.count == column.capacity or not -column.limit < value < column.limit:
        column.make_room(value)
    store(column.data, column.width, column.count, value)
    column.count += 1
    return 0
