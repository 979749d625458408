from libc.stdint cimport int64_t

from biqbin._native.runtime cimport Arena


cdef class QuadraticProgram:
    cdef Arena arena
    cdef int n, m  # These count the integers and the rows.
    cdef int size  # The variables are the integers, and then a slack for each inequality.
    cdef double *top
    cdef double *weights  # A row has `size` of these.
    cdef double *limit  # A row has one of these.
    cdef double *steepness  # This is the weight of each row's square.
    cdef double *price  # This is each row's multiplier.
    # Without the secants, the relaxed cost is x'Gx / 2 + c'x + constant.
    cdef double *hessian
    cdef double *linear
    cdef double constant
    cdef double *shift
    # No term of G_ij is larger than a few times scale[i] scale[j]. The other terms sum to `mass`.
    cdef double *scale
    cdef double mass
    cdef double precision  # A solve may stop this far from the optimum.
    cdef readonly bint is_convex

    # The box and the point lie end to end, so that one copy saves them.
    cdef double *low
    cdef double *high
    cdef double *x
    cdef double *inverse  # This is the inverse of G on the free variables, with rows of `size`.
    cdef int *free
    cdef int *place  # This is a variable's place among the free ones, or -1.
    cdef int count  # This many variables are free.

    cdef double *gradient
    cdef double *step  # This has an entry for each free variable.
    cdef double *change  # This is what the step does to the gradient.
    cdef int *listed  # This is workspace for rows that are to be added, with their factors.
    cdef double *factors
    cdef double value  # This is the relaxed cost of the point.
    cdef double margin  # This covers all rounding.
    cdef readonly double bound  # No integer point of the box that keeps the rows costs less.
    cdef int64_t work

    cdef int add_rows(self, list rows, double steepness) except -1
    cdef int convexify(self, const char *is_curved, double typical) except -1
    cdef int balance_shifts(self, const char *is_curved, double *factor) except -1
    cdef bint is_definite(self, double *factor) noexcept nogil
    cdef void price_rows(self) noexcept nogil
    cdef bint may_hold(self) noexcept nogil
    cdef void evaluate(self) noexcept nogil
    cdef void times_inverse(self, const double *vector, double factor) noexcept nogil
    cdef void release(self, int j) noexcept nogil
    cdef void hold(self, int j) noexcept nogil
    cdef int blocker(self, double *length) noexcept nogil
    cdef void walk(self, double length, int blocker) noexcept nogil
    cdef void solve(self, double most) noexcept nogil
    cdef void narrow(self, int j, double low, double high, double most, int partner) noexcept nogil
    cdef bint push(self, int j, double low, double high, double most) noexcept nogil
    cdef void tighten(self, double most) noexcept nogil
    cdef size_t save(self, double *to) noexcept nogil
    cdef void restore(self, const double *saved) noexcept nogil
