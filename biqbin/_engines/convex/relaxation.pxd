from biqbin._native.runtime cimport Arena


cdef bint extend_cholesky(double *factor, int stride, int i, double least) noexcept nogil


cdef class Relaxation:
    cdef Arena arena
    cdef int n, m  # These count the integers, and the rows, where an equality is two of those.
    cdef double *top
    cdef double *weights  # A row has n of these.
    cdef double *limit  # A row has one of these.
    # The relaxed cost is t'Ht + c't + constant.
    cdef double *hessian
    cdef double *linear
    cdef double constant
    # No term of H_ij is larger than scale[i] scale[j], and those of the rest sum to `mass` at most.
    cdef double *scale
    cdef double mass
    cdef list steepness  # This has the weight of each equality's square, and None for any other row.
    cdef double *factor  # This is the lower Cholesky factor of H.
    # There is one for each row, then for each upper bound, and then for each lower bound.
    cdef double *multipliers
    cdef double *centre  # This is where the Lagrangian is least.
    cdef readonly double bound  # No point of the box that keeps the rows costs less.
    cdef readonly double work

    cdef double add_equality(self, int r, double weight) noexcept
    cdef void add_shift(self, int i, double shift) noexcept
    cdef void normal(self, int k, double *out) noexcept nogil
    cdef double excess(self, int k) noexcept nogil
    cdef void find_centre(self) noexcept nogil
    cdef int find_multipliers(self) except -1
    cdef void certify(self) noexcept nogil
