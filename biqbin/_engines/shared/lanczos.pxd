from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t

from biqbin._native.base cimport bq_random_normal
from biqbin._native.runtime cimport Arena, Interrupt

ctypedef void (*Multiplication)(void *matrix, const double *x, double *out) noexcept nogil


cdef inline double largest_eigenvalue(int n, Multiplication multiply, void *matrix, const double *scale,
                                      int steps, Interrupt interrupt) except? -1:
    """An estimate from below for Diag(scale)^-1 A, by so many steps of Lanczos's method.

    A is symmetric, and the positive scales give the inner product.
    """
    cdef Arena scratch = Arena()
    cdef double *previous = scratch.doubles(n)
    cdef double *current = scratch.doubles(n)
    cdef double *image = scratch.doubles(n)
    cdef double *diagonal = scratch.doubles(steps)
    cdef double *beside = scratch.doubles(steps)
    cdef uint64_t random = 0
    cdef double square = 0, length, along
    cdef int i, done = 0
    with nogil:
        for i in range(n):
            current[i] = bq_random_normal(&random) / sqrt(scale[i])
            square += scale[i] * current[i] ** 2
        while done < min(steps, n):
            length, along, square = sqrt(square), 0, 0
            if done and not (length > 1e-9 * fabs(diagonal[done - 1]) and not interrupt.check()):
                break
            for i in range(n):
                current[i] /= length
            multiply(matrix, current, image)
            for i in range(n):
                along += current[i] * image[i]
            diagonal[done], beside[done] = along, length if done else 0
            for i in range(n):
                previous[i] = image[i] / scale[i] - along * current[i] - length * previous[i]
                square += scale[i] * previous[i] ** 2
            previous, current, done = current, previous, done + 1
    return largest_eigenvalue_of(done, diagonal, beside)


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
