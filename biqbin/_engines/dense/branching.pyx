"""Which two vertices to join, once on the same side and once on opposite sides."""

from libc.math cimport fabs

from biqbin._engines.dense.model cimport Model
from biqbin._native.runtime cimport Arena


def choose(Model model, str rule):
    """The pair (a, b, likelier), where likelier is 1 if X leans to opposite sides."""
    cdef int a = 0, b
    if rule == "pair":
        a, b = heaviest_open_pair(model, model.n)
    elif rule == "vertex":
        a, b = heaviest_open_pair(model, 1)
    else:
        b = by_fraction(model, rule == "most-fractional")
    return a, b, int(model.x[a * model.stride + b] < 0)


cdef int by_fraction(Model model, bint most) noexcept:
    """BiqBin's rules: the vertex whose side is least, or most, decided."""
    cdef int best = 1, v
    for v in range(2, model.n):
        if (fabs(model.x[v]) < fabs(model.x[best])) == most:
            best = v
    return best


cdef (int, int) heaviest_open_pair(Model model, int firsts) except *:
    """The pair a < b with a < firsts that maximises (1 - X_ab^2) r_a r_b.

    r_a is the share of the relaxation's value that sits at vertex a.
    """
    cdef Arena scratch = Arena()
    cdef int n = model.n, stride = model.stride, a, b
    cdef double *share = scratch.doubles(n)
    cdef const float *x = model.x
    cdef double score, best = -1, total
    cdef (int, int) pair = (0, 1)
    for a in range(n):
        total = 0
        for b in range(n):
            total += model.sub.weights[a * stride + b] * x[a * stride + b]
        share[a] = fabs(total) + 1e-3 * model.scale
    for a in range(firsts):
        for b in range(a + 1, n):
            score = (1.001 - x[a * stride + b] * x[a * stride + b]) * share[a] * share[b]
            if score > best:
                best, pair = score, (a, b)
    return pair
