from libc.math cimport fabs


cdef inline double largest_eigenvalue_of(int n, const double *diagonal,
                                         const double *beside) noexcept nogil:
    """Of a tridiagonal matrix, in which beside[k] links the rows k - 1 and k, and beside[0] is 0.

    By bisection: a value is above all eigenvalues if elimination meets no pivot below 0.
    """
    cdef double low, high = 0, middle, pivot
    cdef int k, _
    for k in range(n):
        high = max(high, 3 * max(fabs(diagonal[k]), beside[k]))
    low = -high
    for _ in range(54):
        middle, pivot = (low + high) / 2, 1
        for k in range(n):
            pivot = middle - diagonal[k] - beside[k] ** 2 / pivot
            if not pivot > 0:
                break
        low, high = (low, middle) if pivot > 0 else (middle, high)
    return high
