from libc.stdint cimport int64_t

from biqbin._engines.onehot.messages cimport Messages
from biqbin._engines.tables.network cimport Network
from biqbin._native.runtime cimport Arena


cdef struct Part:  # This is what one group adds to one row.
    int group
    int *weight  # There is one for each of the group's values, and the least is 0.


cdef struct Kink:  # At this price a group turns to a value that is lighter by so much.
    int64_t price
    int64_t relief


cdef class SideRows:
    cdef Arena arena
    cdef Network network
    cdef readonly int count
    cdef int *first_part  # This has an entry for each row, and then the number of all parts.
    cdef Part *parts
    cdef int64_t *limit
    cdef int64_t *highest_price  # Up to this price of a row, no sum overflows.
    cdef int64_t *lightest  # This is scratch space, with an entry for each part of a row.
    cdef Kink *kinks

    cdef int lay_out(self, rows) except -1
    cdef int propagate(self, Messages state) noexcept nogil
    cdef int propagate_row(self, Messages state, int r) noexcept nogil
    cdef void raise_price(self, Messages state, int r, int64_t amount) noexcept nogil
    cdef void reprice(self, Messages state, int r) noexcept nogil
    cdef void settle(self, Messages state) noexcept nogil
