"""The sparse symmetric matrix M of a certificate, and how far Diag(y) - M is from definite."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint64_t

from biqbin._engines.shared.tridiagonal cimport largest_eigenvalue_of
from biqbin._native.base cimport bq_random_normal
from biqbin._native.crew cimport bq_part_begin, bq_parts_for, bq_share
from biqbin._native.runtime cimport Interrupt

# In a product, an entry of the matrix takes about this many processor cycles.
cdef double ENTRY_CYCLES = 2


cdef struct Product:
    int rows
    int parts
    const int *begin
    const int *columns
    const double *entries
    const double *x
    double *out


cdef class Matrix:
    """It is held by rows, and its diagonal is 0."""

    def __init__(self, int n, bytes ends, bytes entries):
        """Each entry above the diagonal is two distinct int32 in `ends`, and a float64."""
        cdef const int *end = <const int *><const char *>ends
        cdef const double *entry = <const double *><const char *>entries
        cdef int k, at
        self.arena, self.n, self.count = Arena(), n, len(ends) // sizeof(int)
        self.begin, self.columns = self.arena.ints(n + 2), self.arena.ints(self.count)
        self.entries = self.arena.doubles(self.count)
        with nogil:
            for k in range(self.count):
                self.begin[end[k] + 2] += 1
            for k in range(n):
                self.begin[k + 2] += self.begin[k + 1]
            for k in range(self.count):
                at = self.begin[end[k] + 1]
                self.columns[at], self.entries[at] = end[k ^ 1], entry[k >> 1]
                self.begin[end[k] + 1] += 1

    def shortfall(self, y, shares, int steps, Interrupt interrupt):
        """An estimate from below of the least t that makes Diag(y + t shares) - M semidefinite.

        It is the largest eigenvalue of M - Diag(y), in the inner product that the shares give. So
        many steps of Lanczos's method estimate that.
        """
        cdef Arena scratch = Arena()
        cdef int n = self.n, i, done = 0
        cdef double *own = scratch.doubles(n)
        cdef double *share = scratch.doubles(n)
        cdef double *previous = scratch.doubles(n)
        cdef double *current = scratch.doubles(n)
        cdef double *image = scratch.doubles(n)
        cdef double *diagonal = scratch.doubles(steps)
        cdef double *beside = scratch.doubles(steps)
        cdef Product product = Product(n, bq_parts_for(ENTRY_CYCLES * self.count, n), self.begin,
                                       self.columns, self.entries, NULL, image)
        cdef uint64_t random = 0
        cdef double square = 0, length, along
        for i in range(n):
            own[i], share[i] = y[i], shares[i]
            current[i] = bq_random_normal(&random) / sqrt(share[i])
            square += share[i] * current[i] ** 2
        with nogil:
            while done < min(steps, n):
                length, along, square = sqrt(square), 0, 0
                if done and not (length > 1e-9 * fabs(diagonal[done - 1]) and not interrupt.check()):
                    break
                for i in range(n):
                    current[i] /= length
                product.x = current
                bq_share(interrupt.helpers, multiply_part, &product, product.parts)
                for i in range(n):
                    image[i] -= own[i] * current[i]
                    along += current[i] * image[i]
                diagonal[done], beside[done] = along, length if done else 0
                for i in range(n):
                    previous[i] = image[i] / share[i] - along * current[i] - length * previous[i]
                    square += share[i] * previous[i] ** 2
                previous, current, done = current, previous, done + 1
        return largest_eigenvalue_of(done, diagonal, beside)


cdef void multiply_part(const void *arguments, int part) noexcept nogil:
    """out = Mx. Four sums keep the processor's adders busy."""
    cdef Product p = (<const Product *>arguments)[0]
    cdef double a, b, c, d
    cdef size_t row, at, end
    for row in range(bq_part_begin(p.rows, part, p.parts), bq_part_begin(p.rows, part + 1, p.parts)):
        a = b = c = d = 0
        at, end = p.begin[row], p.begin[row + 1]
        while at + 4 <= end:
            a += p.entries[at] * p.x[p.columns[at]]
            b += p.entries[at + 1] * p.x[p.columns[at + 1]]
            c += p.entries[at + 2] * p.x[p.columns[at + 2]]
            d += p.entries[at + 3] * p.x[p.columns[at + 3]]
            at += 4
        for at in range(at, end):
            a += p.entries[at] * p.x[p.columns[at]]
        p.out[row] = (a + b) + (c + d)
