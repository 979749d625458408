"""The eigenvalue bound on a cut (Mohar and Poljak, 1990), for a core that gets no search.

With spins s and M = -W / 4, a cut is worth half the total weight plus s'Ms. If Diag(y) - M is
positive semidefinite, then s'Ms <= sum(y). Here y is a multiple of the norms of M's rows, which
copes with hubs. Lanczos's method guesses that multiple, and a Cholesky factorisation proves it,
with the rounding margin that docs/proofs.md derives.
"""

from libc.math cimport fabs, isfinite, sqrt

from biqbin._engines.dense.kernels cimport bq_dense_kernels, bq_dense_kernels_for
from biqbin._engines.shared.tridiagonal cimport largest_eigenvalue_of
from biqbin._native.base cimport bq_padded, bq_stride, bq_to_double
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.runtime cimport Arena, Interrupt, lanes_of

cdef enum:
    # On random graphs, this many steps leave the largest eigenvalue about 1 % too low.
    LANCZOS_STEPS = 24
    # The multiple is raised at most this often, each time by four times as much as before.
    ATTEMPTS = 4

# The first attempt is this share above Lanczos's estimate.
cdef double FIRST_EXCESS = 0.02
# This is eight times the unit roundoff, as in the dense engine's certificate.
cdef double ROUNDOFF = 2.0 ** -50


def eigenvalue_bound(Instance instance, str instruction_set, Interrupt interrupt):
    """A proven bound on s'Ms with its y, or None. Constraints are ignored."""
    cdef const bq_dense_kernels *kernels = bq_dense_kernels_for(lanes_of(instruction_set))
    cdef Arena arena = Arena()
    cdef int n = instance.n, stride = bq_stride(n), i, attempt
    cdef double *m = arena.doubles(<size_t>bq_padded(n) * stride)
    cdef double *work = arena.doubles(<size_t>bq_padded(n) * stride)
    cdef double *norm = arena.doubles(n)
    cdef double *y = arena.doubles(n)
    cdef double mass = fill(instance, m, norm), largest, trace, bound
    cdef bint proven
    if not mass > 0:
        return None
    largest = largest_eigenvalue(n, m, norm, interrupt)
    for attempt in range(ATTEMPTS):
        trace = 0
        for i in range(n):
            y[i] = fabs(largest) * (1 + FIRST_EXCESS * 4 ** attempt) * norm[i]
            trace += y[i]
        bound = trace + ROUNDOFF * ((n + 4.0) * n * trace + (n + 8.0) * (mass + trace))
        if interrupt() or not isfinite(bound):
            return None
        with nogil:
            proven = kernels.cholesky(interrupt.helpers, n, m, y, work, interrupt.handle())
        if proven:
            return bound, [y[i] for i in range(n)]
    return None


cdef double fill(Instance instance, double *m, double *norm) noexcept:
    """Write M's upper triangle and the norms of its rows. Returns the sum of all magnitudes."""
    cdef int stride = bq_stride(instance.n), k
    cdef const Edge *edge
    cdef double entry, mass = 0
    for k in range(instance.edge_count):
        edge = instance.edges + k
        entry = -bq_to_double(edge.weight) / 4
        m[edge.head * stride + edge.tail] += entry
        norm[edge.head] += entry * entry
        norm[edge.tail] += entry * entry
        mass += 2 * fabs(entry)
    for k in range(instance.n):
        norm[k] = sqrt(norm[k]) or 0.25  # A vertex without edges still needs a positive pivot.
    return mass


cdef double largest_eigenvalue(int n, const double *m, const double *norm,
                               Interrupt interrupt) except? -1:
    """An estimate from below for D^-1 M, where D holds the norms and gives the inner product."""
    cdef Arena arena = Arena()
    cdef double *previous = arena.doubles(n)
    cdef double *current = arena.doubles(n)
    cdef double *product = arena.doubles(n)
    cdef double[LANCZOS_STEPS] diagonal, beside
    cdef double length = 0
    cdef int i, steps = 0
    for i in range(n):
        current[i] = (<unsigned>(i + 1) * <unsigned>(i + 7) * 2654435761u >> 16) - 32767.5
        length += norm[i] * current[i] ** 2
    length = sqrt(length)
    while steps < LANCZOS_STEPS and length > 1e-9 and not interrupt():
        for i in range(n):
            current[i] /= length
        with nogil:
            multiply(n, m, current, product)
        beside[steps], diagonal[steps] = length if steps else 0, 0
        for i in range(n):
            diagonal[steps] += current[i] * product[i]
        length = 0
        for i in range(n):
            previous[i] = (product[i] / norm[i] - diagonal[steps] * current[i]
                           - beside[steps] * previous[i])
            length += norm[i] * previous[i] ** 2
        previous, current, length, steps = current, previous, sqrt(length), steps + 1
    return largest_eigenvalue_of(steps, diagonal, beside)


cdef void multiply(int n, const double *m, const double *x, double *out) noexcept nogil:
    """out = Mx, from the upper triangle. Two sums keep the processor's adders busy."""
    cdef const double *row
    cdef double even, odd
    cdef int i, j
    for i in range(n):
        out[i] = 0
    for i in range(n):
        row, even, odd = m + i * bq_stride(n), 0, 0
        for j in range(i + 1, n - 1, 2):
            even, odd = even + row[j] * x[j], odd + row[j + 1] * x[j + 1]
            out[j] += row[j] * x[i]
            out[j + 1] += row[j + 1] * x[i]
        if (n - i) % 2 == 0:
            even += row[n - 1] * x[n - 1]
            out[n - 1] += row[n - 1] * x[i]
        out[i] += even + odd
