"""The Lagrangian in float64, straight from the subproblem's integers.

For every feasible x in {1, -1}^n, x'Cx <= x'Mx + constant, whatever the multipliers are: one of
the wrong sign counts as zero.
"""

from libc.math cimport fabs

from biqbin._native.instance cimport Edge, Row
from biqbin._engines.dense.kernels cimport bq_cut
from biqbin._native.base cimport bq_padded, bq_to_double, wide


cdef inline void add_cuts(int size, Lagrangian *out, Model model, const float *gamma) noexcept nogil:
    """gamma ((b'x)^2 - 1) for each cut of this size. It is not negative, as b has odd support."""
    cdef const bq_cut *cuts = model.pool.cuts
    cdef size_t stride = model.stride
    cdef double[2] signed_gamma
    cdef double *m = out.m
    cdef double *row
    cdef double total = 0, scale = model.scale
    cdef int c, a, b, minus
    for c in range(model.pool.start[size // 2 - 1], model.pool.start[size // 2]):
        signed_gamma[0] = (gamma[c] if gamma[c] > 0 else 0) * scale
        signed_gamma[1] = -signed_gamma[0]
        total += signed_gamma[0]
        for a in range(size - 1):
            row = m + cuts[c].vertex[a] * stride
            minus = cuts[c].minus ^ -(cuts[c].minus >> a & 1)
            for b in range(a + 1, size):
                row[cuts[c].vertex[b]] += signed_gamma[minus >> b & 1]
    out.constant += total * (size - 1)
    out.mass += total * size * size


cdef double twice_mean(const Row *row, const Edge *terms) noexcept nogil:
    """Twice the row's mean value over all cuts."""
    cdef wide total = 2 * row.constant
    cdef int t
    for t in range(row.begin, row.end):
        total += terms[t].weight
    return bq_to_double(total)


cdef void add_row(Lagrangian *out, int stride, const Row *row, const Edge *terms,
                  double multiplier) noexcept nogil:
    """The multiplier times the row's value."""
    cdef double term = multiplier * twice_mean(row, terms) / 2
    cdef int t
    out.constant += term
    out.mass += fabs(term)
    for t in range(row.begin, row.end):
        term = multiplier * bq_to_double(terms[t].weight) / 4
        out.m[terms[t].head * stride + terms[t].tail] -= term
        out.mass += 2 * fabs(term)


cdef void add_balance(Lagrangian *out, int stride, const Row *row, const Edge *terms,
                      double square_weight) noexcept nogil:
    """-square_weight (a'x)^2 / a'a, where the row says a'x = 0. This stands for all of Xa = 0."""
    cdef double first = twice_mean(row, terms), squares = first * first, reach = fabs(first)
    cdef double weight
    cdef int s, t, a, b
    for t in range(row.begin, row.end):
        weight = bq_to_double(terms[t].weight)
        squares, reach = squares + weight * weight, reach + fabs(weight)
    square_weight /= squares
    out.m[0] -= square_weight * first * first
    out.trace += square_weight * squares
    out.mass += square_weight * reach * reach
    for t in range(row.begin, row.end):
        weight = square_weight * bq_to_double(terms[t].weight)
        out.m[terms[t].tail] += weight * first
        for s in range(row.begin, t + 1):
            a, b = min(terms[s].tail, terms[t].tail), max(terms[s].tail, terms[t].tail)
            out.m[a * stride + b] -= weight * bq_to_double(terms[s].weight)


cdef void assemble(Lagrangian *out, Model model, const float *gamma, const float *row_gamma,
                   double square_weight) noexcept nogil:
    cdef int stride = model.stride, k
    cdef const Row *row
    cdef const double *weights = model.sub.weights
    for k in range(bq_padded(model.n) * stride):
        out.m[k] = -0.25 * weights[k]
    out.constant = out.trace = 0
    out.mass = model.sub.mass / 2
    out.additions = model.pool.count + model.sub.row_count + model.n
    add_cuts(3, out, model, gamma)
    add_cuts(5, out, model, gamma)
    add_cuts(7, out, model, gamma)
    for k in range(model.relaxed_count):
        row = model.sub.rows + model.relaxed[k].row
        if row.equal or row_gamma[k] > 0:
            add_row(out, stride, row, model.sub.terms,
                    row_gamma[k] * model.scale * model.relaxed[k].factor)
    for k in range(model.sub.row_count):
        if model.sub.is_balance(model.sub.rows + k):
            add_balance(out, stride, model.sub.rows + k, model.sub.terms, square_weight * model.scale)
