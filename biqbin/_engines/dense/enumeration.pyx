"""The exact optimum of a tiny subproblem."""

from biqbin._engines.dense.subproblem cimport EXACT_BITS, Subproblem
from biqbin._native.instance cimport cut_value, holds
from biqbin._engines.dense.kernels cimport (
    BQ_ENUMERATION_WORK, BQ_MAX_ENUMERATION, bq_dense_kernels, bq_dense_kernels_for,
)
from biqbin._native.base cimport bq_magnitude, wide
from biqbin._native.runtime cimport lanes_of

cdef enum:
    LOW = 7

# At this many vertices, plain enumeration costs as much as a bound.
PLAIN_LIMIT = 12


cdef inline bint suits_kernel(Subproblem sub):
    return sub.row_count == 0 and sub.mass <= 2.0 ** EXACT_BITS and sub.n > 1


def is_tiny(Subproblem sub, int limit):
    return sub.n <= max(1, min(limit, PLAIN_LIMIT) if sub.row_count else limit)


def best_cut(Subproblem sub, str instruction_set):
    """An optimal solution of a tiny subproblem, or None if it has none."""
    cdef const bq_dense_kernels *kernels = bq_dense_kernels_for(lanes_of(instruction_set))
    cdef double[BQ_ENUMERATION_WORK] work
    cdef char[32] sides
    cdef long chosen
    cdef int v
    if suits_kernel(sub):
        chosen = kernels.enumerate(sub.n, sub.weights, work)
    elif sub.row_count == 0 and sub.n > LOW:
        chosen = enumerate_wide(sub)
    else:
        chosen = enumerate_plainly(sub)
    for v in range(sub.n):
        sides[v] = chosen >> v & 1
    return None if chosen < 0 else sub.expand(sides)


cdef long enumerate_wide(Subproblem sub) noexcept:
    """As enumerate.inc does it: a table holds all placements of the first LOW vertices, and a Gray
    code runs through the others. The table has only the leading 30 bits of each value. Where one
    of its entries comes near the best value, the table is worked out in all 128 bits."""
    cdef wide[1 << LOW] alone, sums
    cdef int[1 << LOW] table
    cdef int[BQ_MAX_ENUMERATION - LOW][1 << LOW] shared
    cdef wide[BQ_MAX_ENUMERATION] gain
    cdef wide[LOW] pull  # the weight from each of the first vertices to the others on side 1
    cdef const wide *w = sub.exact
    cdef wide moved = 0, best = -1, mass = 0
    cdef int n = sub.n, high = n - 1 - LOW, h, v, p, sign, shift = 0, near, threshold
    cdef long step = 0, chosen = 0, others = 0
    for v in range(n):
        gain[v] = 0
        for p in range(n):
            gain[v], mass = gain[v] + w[v * n + p], mass + bq_magnitude(w[v * n + p])
    while mass >> shift >> 28:
        shift += 1
    alone[0] = 0
    for v in range(LOW):
        twice_subset_sums(w + v * n, sums)
        pull[v] = 0
        for p in range(1 << v):
            alone[p + (1 << v)] = alone[p] + gain[v] - sums[p]
    for p in range(1 << LOW):
        table[p] = alone[p] >> shift
    for h in range(high):
        twice_subset_sums(w + (LOW + h) * n, sums)
        for p in range(1 << LOW):
            shared[h][p] = sums[p] >> shift
    while True:
        # Each shift rounds down by less than 1, and an entry holds at most high + 1 of them.
        near, threshold = 0, ((best - moved) >> shift) - (high + 2)
        for p in range(1 << LOW):
            near |= table[p] > threshold
        if near:
            twice_subset_sums(pull, sums)
            for p in range(1 << LOW):
                if alone[p] - sums[p] + moved > best:
                    best, chosen = alone[p] - sums[p] + moved, others << LOW | p
        step += 1
        if step >> high:
            return chosen
        h = 0
        while not step >> h & 1:
            h += 1
        others ^= 1 << h
        sign = 1 if others >> h & 1 else -1
        if sign > 0:
            for p in range(1 << LOW):
                table[p] -= shared[h][p]
        else:
            for p in range(1 << LOW):
                table[p] += shared[h][p]
        move(w + (LOW + h) * n, n, sign, pull, gain)
        moved += sign * gain[LOW + h]


cdef inline void move(const wide *weights, int n, int sign, wide *pull, wide *gain) noexcept:
    """Account for a vertex with these weights going to side 1, or with a sign of -1 back."""
    cdef int v
    if sign > 0:
        for v in range(LOW):
            pull[v] += weights[v]
        for v in range(LOW, n):
            gain[v] -= 2 * weights[v]
    else:
        for v in range(LOW):
            pull[v] -= weights[v]
        for v in range(LOW, n):
            gain[v] += 2 * weights[v]


cdef void twice_subset_sums(const wide *weights, wide *sums) noexcept:
    cdef int v, p
    sums[0] = 0
    for v in range(LOW):
        for p in range(1 << v):
            sums[p + (1 << v)] = sums[p] + 2 * weights[v]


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
                value += sub.weight_at(moved, v) * (1 - 2 * (sides[v] ^ sides[moved]))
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
