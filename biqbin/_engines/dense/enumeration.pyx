"""The exact optimum of a tiny subproblem."""

from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._native.instance cimport cut_value, holds
from biqbin._engines.dense.kernels cimport (
    BQ_ENUMERATION_WORK, bq_dense_kernels, bq_dense_kernels_for,
)
from biqbin._native.base cimport wide
from biqbin._native.runtime cimport lanes_of

cdef double EXACT_IN_DOUBLE = 2.0 ** 50
cdef int PLAIN_LIMIT = 12  # vertices at which plain enumeration costs as much as a bound


cdef inline bint suits_kernel(Subproblem sub):
    return sub.row_count == 0 and sub.mass <= EXACT_IN_DOUBLE and sub.n > 1


def is_tiny(Subproblem sub, int limit):
    return sub.n <= (limit if suits_kernel(sub) else max(1, min(limit, PLAIN_LIMIT)))


def best_cut(Subproblem sub, str instruction_set):
    """An optimal solution of a tiny subproblem, or None if it has none."""
    cdef const bq_dense_kernels *kernels = bq_dense_kernels_for(lanes_of(instruction_set))
    cdef double[BQ_ENUMERATION_WORK] work
    cdef char[32] sides
    cdef long chosen
    cdef int v
    if suits_kernel(sub):
        chosen = kernels.enumerate(sub.n, sub.weights, work)
    else:
        chosen = enumerate_plainly(sub)
    for v in range(sub.n):
        sides[v] = chosen >> v & 1
    return None if chosen < 0 else sub.expand(sides)


cdef long enumerate_plainly(Subproblem sub) noexcept:
    """By Gray code, in exact integers and under the constraints. -1 if nothing is feasible."""
    cdef char[32] sides
    cdef wide value = 0, best = 0
    cdef long chosen = -1, step
    cdef int n = sub.n, moved, v, r
    for v in range(n):
        sides[v] = 0
    for step in range(1 << (n - 1)):
        if step:
            moved = 0
            while not step >> moved & 1:
                moved += 1
            for v in range(n):
                value += sub.exact[moved * n + v] * (1 - 2 * (sides[v] ^ sides[moved]))
            sides[moved] ^= 1
        if chosen >= 0 and value <= best:
            continue
        for r in range(sub.row_count):
            if not holds(sub.rows + r,
                         cut_value(sub.terms, sub.rows[r].begin, sub.rows[r].end, sides)):
                break
        else:
            best, chosen = value, step ^ (step >> 1)
    return chosen
