"""The sparse symmetric matrix M of a certificate, and how far Diag(y) - M is from definite."""

from biqbin._engines.shared.lanczos cimport largest_eigenvalue
from biqbin._native.crew cimport bq_part_begin, bq_parts_for, bq_seat, bq_share
from biqbin._native.grouping cimport group_by
from biqbin._native.runtime cimport Interrupt

# In a product, an entry of the matrix takes about this many processor cycles.
cdef double ENTRY_CYCLES = 2


cdef struct Product:
    int rows
    int parts
    const int *begin
    const int *columns
    const double *entries
    const double *y
    const double *x
    double *out
    bq_seat *seat


cdef class Matrix:
    """It is held by rows, and its diagonal is 0."""

    def __init__(self, int n, bytes ends, bytes entries):
        """Each entry above the diagonal is two distinct int32 in `ends`, and a float64."""
        cdef const int *end = <const int *><const char *>ends
        cdef const double *entry = <const double *><const char *>entries
        cdef Arena scratch = Arena()
        cdef int k
        self.arena, self.n, self.count = Arena(), n, len(ends) // sizeof(int)
        self.begin, self.columns = self.arena.ints(n + 2), self.arena.ints(self.count)
        self.entries = self.arena.doubles(self.count)
        cdef int *at = scratch.ints(self.count)
        with nogil:
            group_by(end, self.count, n, self.begin, at)
            for k in range(self.count):
                self.columns[at[k]], self.entries[at[k]] = end[k ^ 1], entry[k >> 1]

    def shortfall(self, y, shares, int steps, Interrupt interrupt):
        """An estimate from below of the least t that makes Diag(y + t shares) - M semidefinite.

        It is the largest eigenvalue of M - Diag(y), in the inner product that the shares give. So
        many steps of Lanczos's method estimate that.
        """
        cdef Arena scratch = Arena()
        cdef double *own = scratch.doubles(self.n)
        cdef double *share = scratch.doubles(self.n)
        cdef Product product = Product(self.n, bq_parts_for(ENTRY_CYCLES * self.count, self.n), self.begin,
                                       self.columns, self.entries, own, NULL, NULL, interrupt.helpers)
        for i in range(self.n):
            own[i], share[i] = y[i], shares[i]
        return largest_eigenvalue(self.n, multiply, &product, share, steps, interrupt)


cdef void multiply(void *matrix, const double *x, double *out) noexcept nogil:
    cdef Product *product = <Product *>matrix
    product.x, product.out = x, out
    bq_share(product.seat, multiply_part, product, product.parts)


cdef void multiply_part(const void *arguments, int part) noexcept nogil:
    """out = (M - Diag(y)) x. Four sums keep the processor's adders busy."""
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
        p.out[row] = (a + b) + (c + d) - p.y[row] * p.x[row]
