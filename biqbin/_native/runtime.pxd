from biqbin._native.base cimport bq_interrupt
from biqbin._native.crew cimport Seat, bq_seat


cdef class Arena:
    cdef void *last
    cdef void *take(self, size_t count, size_t size) except NULL
    cdef int *ints(self, size_t count) except NULL
    cdef float *floats(self, size_t count) except NULL
    cdef double *doubles(self, size_t count) except NULL


cdef class Interrupt:
    cdef object poll
    cdef object error
    cdef double interval, longest
    cdef double due
    cdef int is_woken
    cdef public bint stopped
    cdef readonly Seat seat
    cdef bq_seat *helpers  # for kernels; NULL if the thread has no crew
    cdef bint check(self) noexcept nogil
    cdef void ask_python(self) noexcept
    cdef bq_interrupt handle(self) noexcept nogil


cdef int lanes_of(str instruction_set) except -1
cdef void prefer_large_pages(void *block, size_t size) noexcept nogil
cdef int poll_now() except -1


cdef inline int poll_at(Py_ssize_t step) except -1:
    """For a loop that holds the GIL. A short one never polls, so it is never cut off."""
    return poll_now() if step & 0xffff == 0xffff else 0
