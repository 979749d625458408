from biqbin._native.base cimport bq_interrupt


cdef class Arena:
    cdef void *last
    cdef void *take(self, size_t count, size_t size) except NULL
    cdef int *ints(self, size_t count) except NULL
    cdef float *floats(self, size_t count) except NULL
    cdef double *doubles(self, size_t count) except NULL


cdef class Interrupt:
    cdef object poll
    cdef object error
    cdef double interval
    cdef double due
    cdef public bint stopped
    cdef bint check(self) noexcept nogil
    cdef bq_interrupt handle(self) noexcept nogil


cdef int lanes_of(str instruction_set) except -1
