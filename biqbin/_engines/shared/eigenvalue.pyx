"""The eigenvalue bound on a cut (Mohar and Poljak, 1990), for a core that gets no search.

With spins s and M = -W / 4, a cut is worth half the total weight plus s'Ms. If Diag(y) - M is
positive semidefinite, then s'Ms <= sum(y). Here y is a multiple of the norms of M's rows, which
copes with hubs. Lanczos's method guesses that multiple, and a Cholesky factorisation proves it,
with the rounding margin that docs/proof_format.md derives.
"""

from libc.math cimport fabs, isfinite, sqrt

from biqbin._engines.dense.kernels cimport bq_dense_kernels, bq_dense_kernels_for
from biqbin._engines.shared.lanczos cimport largest_eigenvalue
from biqbin._native.base cimport bq_padded, bq_stride, bq_to_double
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.runtime cimport Arena, Interrupt, lanes_of

cdef enum:
    # On random graphs, this many steps leave the largest eigenvalue about 1 % too low.
    LANCZOS_STEPS = 24
    # The multiple is raised at most this often, each time by four times as much as before.
    ATTEMPTS = 4

# This is eight times the unit roundoff, as in the dense engine's certificate.
cdef double ROUNDOFF = 2.0 ** -50


cdef struct Triangle:
    int n
    const double *entries


def eigenvalue_bound(Instance instance, str instruction_set, Interrupt interrupt, double excess):
    """A proven bound on s'Ms with its y, or None. Constraints are ignored.

    The first attempt is above Lanczos's estimate by the share `excess`.
    """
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
    cdef Triangle triangle = Triangle(n, m)
    largest = largest_eigenvalue(n, multiply, &triangle, norm, LANCZOS_STEPS, interrupt)
    for attempt in range(ATTEMPTS):
        trace = 0
        for i in range(n):
            y[i] = fabs(largest) * (1 + excess * 4 ** attempt) * norm[i]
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


cdef void multiply(void *matrix, const double *x, double *out) noexcept nogil:
    """out = Mx, from the upper triangle. Two sums keep the processor's adders busy."""
    cdef const double *m = (<Triangle *>matrix).entries
    cdef const double *row
    cdef double even, odd
    cdef int n = (<Triangle *>matrix).n, i, j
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
