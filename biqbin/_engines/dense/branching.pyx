"""Which two vertices to join, once on the same side and once on opposite sides."""

from libc.math cimport fabs, pow
from libc.string cimport memset

from biqbin._engines.dense.model cimport Model
from biqbin._engines.dense.kernels cimport bq_cut
from biqbin._native.runtime cimport Arena

# Exponents in a pair's score: of the value at each end, of the lesser of the two, and of the
# multipliers at each end.
cdef double VALUE = 0.85, LESSER_VALUE = 1.7, LOAD = 0.35
# A vertex with so many times the mean value, such as a QUBO's anchor, is the best end to have. Then
# the values count plainly.
cdef double HUB = 5


cdef class Branching:
    """A rule of `--branching`, for subproblems of up to so many vertices."""

    def __init__(self, str rule, int vertices):
        self.by_pair, self.by_vertex = rule == "pair", rule == "vertex"
        self.most_fractional = rule == "most-fractional"
        self.arena = Arena()
        self.work = self.arena.doubles(3 * vertices)

    def choose(self, Model model not None):
        """Two vertices of the instance, and 1 if X leans to opposite sides for them."""
        cdef (int, int, int) choice
        with nogil:
            choice = self.pick(model)
        return choice

    cdef (int, int, int) pick(self, Model model) noexcept nogil:
        cdef int a = 0, b
        if self.by_pair:
            a, b = stiffest_pair(model, self.work)
        elif self.by_vertex:
            b = heaviest_open_vertex(model)
        else:
            b = by_fraction(model, self.most_fractional)
        return model.sub.originals[a], model.sub.originals[b], model.x[a * model.stride + b] < 0


cdef int by_fraction(Model model, bint most) noexcept nogil:
    """BiqBin's rules: the vertex whose side is least, or most, decided."""
    cdef int best = 1, v
    for v in range(2, model.n):
        if (fabs(model.x[v]) < fabs(model.x[best])) == most:
            best = v
    return best


cdef double value_at(Model model, int a) noexcept nogil:
    """The share of the relaxation's value that sits at a vertex."""
    cdef const double *weights = model.sub.weights + a * model.stride
    cdef const float *x = model.x + a * model.stride
    cdef double[4] sums = [0, 0, 0, 0]
    cdef size_t b, k
    for b in range(0, <size_t>model.n, 4):  # Rows are padded with zeros, and four sums overlap in time.
        for k in range(4):
            sums[k] += weights[b + k] * x[b + k]
    return fabs(sums[0] + sums[1] + sums[2] + sums[3]) + 1e-3 * model.scale


cdef int heaviest_open_vertex(Model model) noexcept nogil:
    cdef double score, best = -1
    cdef int chosen = 1, v
    for v in range(1, model.n):
        score = (1.001 - model.x[v] * model.x[v]) * value_at(model, v)
        if score > best:
            best, chosen = score, v
    return chosen


cdef (int, int) stiffest_pair(Model model, double *work) noexcept nogil:
    """Far from decided, with much value and many multipliers at both ends. `work` has 3n entries."""
    cdef int n = model.n, stride = model.stride, a, b
    cdef double *weight = work
    cdef double *value = work + n
    cdef double *lesser = work + 2 * n
    cdef const float *x = model.x
    cdef const bq_cut *cut
    cdef double score, best = -1, total = 0, most = 0, mean_load = 1e-9
    cdef (int, int) pair = (0, 1)
    memset(weight, 0, n * sizeof(double))
    for b in range(model.pool.count):
        cut = model.pool.cuts + b
        mean_load += model.pool.gamma[b] * cut.size / n
        for a in range(cut.size):
            weight[cut.vertex[a]] += model.pool.gamma[b]
    for a in range(n):
        value[a] = value_at(model, a) / model.scale
        total, most = total + value[a], max(most, value[a])
    cdef bint hub = most * n > HUB * total
    for a in range(n):
        weight[a] = pow(weight[a] + mean_load / 10, LOAD) * pow(value[a], 1 if hub else VALUE)
        lesser[a] = 1 if hub else pow(value[a], LESSER_VALUE)
    for a in range(n):
        for b in range(a + 1, n):
            score = ((1.001 - x[a * stride + b] * x[a * stride + b]) * weight[a] * weight[b]
                     * min(lesser[a], lesser[b]))
            if score > best:
                best, pair = score, (a, b)
    return pair
