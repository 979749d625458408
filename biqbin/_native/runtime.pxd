from biqbin._native.kernels cimport bq_kernels, bq_watch


cdef class Arena:
    cdef void *last
    cdef void *take(self, size_t count, size_t size) except NULL
    cdef int *ints(self, size_t count) except NULL
    cdef float *floats(self, size_t count) except NULL
    cdef double *doubles(self, size_t count) except NULL


cdef class Watch:
    cdef object poll
    cdef object error
    cdef double due
    cdef public bint stopped
    cdef bint check(self) noexcept nogil
    cdef bq_watch handle(self) noexcept nogil


cdef const bq_kernels *kernels_named(str name) except NULL
