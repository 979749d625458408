"""The product of a sparse matrix and a vector in float64, which idle threads share."""

from biqbin._native.crew cimport bq_part_begin, bq_parts_for, bq_share
from biqbin._native.runtime cimport Interrupt

# An entry of the matrix takes about this many processor cycles.
cdef double ENTRY_CYCLES = 2


cdef struct Product:
    int rows
    int parts
    const int *begin
    const int *columns
    const double *entries
    const double *x
    double *out


def multiply(const int[::1] begin, const int[::1] columns, const double[::1] entries,
             const double[::1] x, double[::1] out, Interrupt interrupt):
    """out = Mx, where M is given by compressed rows."""
    cdef int rows = len(out)
    cdef Product work = Product(rows, bq_parts_for(ENTRY_CYCLES * len(entries), rows), &begin[0],
                                &columns[0], &entries[0], &x[0], &out[0])
    with nogil:
        bq_share(interrupt.helpers, multiply_part, &work, work.parts)


cdef void multiply_part(const void *arguments, int part) noexcept nogil:
    """Four sums keep the processor's adders busy."""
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
