from biqbin._native.runtime cimport Arena, Interrupt


cdef class Oracle:
    cdef Arena arena
    cdef Interrupt interrupt
    cdef int n
    cdef double *x  # n by n
    cdef double *y
    cdef double primal
    cdef double dual
    cdef double *minus_m
    cdef double *inverse
    cdef double *dx
    cdef double *dy
    cdef double *work

    cdef void solve(self, int n, const double *m, int stride, double tolerance,
                    bint nearby) noexcept nogil
    cdef void start_cold(self, double tolerance) noexcept nogil
    cdef bint start_warm(self, double tolerance) noexcept nogil
    cdef bint follow_path(self, double tolerance) noexcept nogil
    cdef bint find_direction(self, double mu) noexcept nogil
    cdef double step_primal(self) noexcept nogil
    cdef double step_dual(self) noexcept nogil
    cdef bint factorise(self, double *a) noexcept nogil
    cdef bint step_dual_by(self, double length) noexcept nogil
