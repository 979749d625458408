from libc.stdint cimport uint64_t


cdef class Trace:
    cdef public bint is_on  # While this is not set, nothing is written.
    cdef uint64_t *naturals
    cdef double *numbers
    cdef size_t natural_count, number_count, natural_room, number_room
    cdef bint has_failed

    cdef void natural(self, uint64_t value) noexcept nogil
    cdef void number(self, double value) noexcept nogil
    cdef void split(self, int variable, bint is_upper_first) noexcept nogil
    cdef void evidence(self) noexcept nogil
    cdef void pop(self) noexcept nogil
