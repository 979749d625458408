"""What the two bundle models share: multipliers, the cut pool, and warm starts."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.float cimport FLT_MAX
from libc.math cimport sqrt
from libc.stdint cimport int16_t
from libc.string cimport memcpy, memset

from biqbin._native.instance cimport Row
from biqbin._engines.dense.kernels cimport (
    bq_candidate, bq_cut, bq_dense_kernels_for, bq_pool_clear, bq_pool_free, bq_pool_inherit,
    bq_pool_new, bq_pool_sort,
)
from biqbin._native.base cimport bq_padded, bq_stride, bq_to_double
from biqbin._native.runtime cimport lanes_of

# The pool holds this many cuts for each vertex. On dense graphs about a quarter is in use.
cdef int CUTS_PER_VERTEX = 100
# The barrier keeps the estimate below the relaxation by about this share of its slack.
cdef double GUESSED_SLACK = 0.3
cdef double TRIANGLE_NORM = sqrt(12)  # rows are scaled like triangles, so one step size fits both


# A warm start is this header, then originals, cuts, their multipliers, V, the radial parts, and the
# origins and multipliers of the rows.
cdef struct Header:
    double scale
    int n
    int rank
    int cuts
    int rows


cdef inline char *put(char *to, const void *data, size_t size) noexcept nogil:
    memcpy(to, data, size)
    return to + size


cdef class Model:
    """A relaxation of a subproblem, with multipliers that each round improves.

    `estimate` guesses the relaxation's value at the current multipliers, measured from the
    subproblem's centre. A certificate may need up to `slack` more. Neither is a bound.
    """

    def __init__(self, Subproblem sub, settings, Interrupt interrupt, uint64_t seed):
        cdef int n = sub.instance.n, rows = sub.instance.row_count
        cdef size_t square = <size_t>bq_padded(n) * bq_stride(n)
        self.arena = Arena()
        self.sub, self.interrupt, self.random = sub, interrupt, seed
        self.kernels = bq_dense_kernels_for(lanes_of(settings.instruction_set))
        self.v = self.arena.floats(square)
        self.x = self.arena.floats(square)
        self.radial = self.arena.floats(bq_stride(n))
        self.y = self.arena.doubles(bq_stride(n))
        self.share = self.arena.floats(bq_stride(n))
        self.pool = bq_pool_new(CUTS_PER_VERTEX * n)
        if self.pool == NULL:
            raise MemoryError("cannot allocate the cut pool")
        self.candidate_capacity = self.pool.capacity // 2
        self.separator.x = self.x
        self.separator.rounded = <int16_t *>self.arena.take(n * (n + 64), sizeof(int16_t))
        self.separator.depths = <int16_t *>self.arena.take(n * (n + 64), sizeof(int16_t))
        self.separator.seat = interrupt.helpers
        self.separator.found = <bq_candidate *>self.arena.take(self.pool.capacity,
                                                               sizeof(bq_candidate))
        self.separator.random = &self.random
        self.separator.interrupt = interrupt.handle()
        self.relaxed = <Relaxed *>self.arena.take(rows, sizeof(Relaxed))
        self.row_gamma = self.arena.floats(rows)
        self.row_floor = self.arena.floats(rows)
        self.coefficient = self.arena.floats(sub.instance.term_count)
        self.at = self.arena.ints(sub.instance.term_count)

    def __dealloc__(self):
        bq_pool_free(self.pool)

    @property
    def cuts(self):
        return self.pool.count

    @property
    def guess(self):
        """The estimate as a value of the instance, corrected for the barrier."""
        return self.guess_value()

    cdef double guess_value(self) noexcept nogil:
        cdef double centre = bq_to_double(2 * self.sub.offset + self.sub.total) / 2
        return centre + self.estimate + GUESSED_SLACK * self.slack

    cdef void prepare(self) noexcept nogil:
        """Each model reads the subproblem's objective here, and sets `scale`."""

    cdef void begin(self, const Ancestor *ancestor) noexcept nogil:
        """Each model starts here from an ancestor's factor, if there is one."""

    def load(self, bytes warm, bint with_cuts=True):
        """Take up the subproblem, from an ancestor's warm start if there is one."""
        cdef const char *start = NULL
        if warm:
            start = warm
        with nogil:
            self.take_up(start, with_cuts)

    cdef void take_up(self, const char *warm, bint with_cuts) noexcept nogil:
        cdef Ancestor nobody = Ancestor(0, 0, NULL, NULL, NULL)
        cdef int vertex
        self.n = self.separator.n = self.sub.n
        self.stride = self.sub.stride
        memset(self.x, 0, <size_t>bq_padded(self.n) * self.stride * sizeof(float))
        memset(self.radial, 0, self.stride * sizeof(float))
        bq_pool_clear(self.pool)
        for vertex in range(self.n):
            self.share[vertex] = 1
        self.relax_rows()
        self.prepare()
        if warm == NULL:
            self.begin(&nobody)
        else:
            self.resume(warm, with_cuts)

    cdef void resume(self, const char *warm, bint with_cuts) noexcept nogil:
        cdef const Header *header = <const Header *>warm
        cdef const int *originals = <const int *>(header + 1)
        cdef const bq_cut *cuts = <const bq_cut *>(originals + header.n)
        cdef const float *gamma = <const float *>(cuts + header.cuts)
        cdef const float *v = gamma + header.cuts
        cdef const float *radial = v + header.rank * header.n
        cdef const int *origins = <const int *>(radial + header.n)
        cdef const float *row_gamma = <const float *>(origins + header.rows)
        cdef float factor = header.scale / self.scale
        cdef int *labels = <int *>self.separator.depths  # which is free until separation
        cdef int k, r = 0, origin
        for k in range(header.n):
            labels[k] = self.sub.labels[originals[k]]
            self.radial[labels[k] >> 1] += factor * radial[k]
        if with_cuts:
            bq_pool_inherit(self.pool, header.cuts, cuts, gamma, factor, header.n, labels)
            bq_pool_sort(self.pool, 0)
        for k in range(self.relaxed_count):
            origin = self.sub.rows[self.relaxed[k].row].origin
            while r < header.rows and origins[r] < origin:
                r += 1
            if r < header.rows and origins[r] == origin:
                self.row_gamma[k] = row_gamma[r] * factor
        cdef Ancestor ancestor = Ancestor(header.n, header.rank, v, radial, labels)
        self.begin(&ancestor)

    def save(self):
        """The warm start for this subproblem's descendants."""
        cdef bytes warm = PyBytes_FromStringAndSize(NULL, self.warm_size())
        cdef char *to = warm
        with nogil:
            self.write_warm(to)
        return warm

    cdef size_t warm_size(self) noexcept nogil:
        return (sizeof(Header) + 4 * self.n * (2 + self.rank) + 8 * self.relaxed_count
                + (sizeof(bq_cut) + 4) * self.pool.count)

    cdef void write_warm(self, char *to) noexcept nogil:
        cdef Header header = Header(self.scale, self.n, self.rank, self.pool.count,
                                    self.relaxed_count)
        cdef int k
        to = put(to, &header, sizeof(Header))
        to = put(to, self.sub.originals, 4 * self.n)
        to = put(to, self.pool.cuts, sizeof(bq_cut) * header.cuts)
        to = put(to, self.pool.gamma, 4 * header.cuts)
        for k in range(self.rank):
            to = put(to, self.v + k * self.stride, 4 * self.n)
        to = put(to, self.radial, 4 * self.n)
        for k in range(header.rows):
            to = put(to, &self.sub.rows[self.relaxed[k].row].origin, 4)
        put(to, self.row_gamma, 4 * header.rows)

    def relaxed_sides(self):
        """For each vertex of the instance, how much of it the relaxation puts on side 1."""
        cdef const int *labels = self.sub.labels
        return [
            (1 - (1 - 2 * (labels[v] & 1)) * max(-1.0, min(1.0, self.x[labels[v] >> 1]))) / 2
            for v in range(self.sub.instance.n)
        ]

    def vectors(self):
        """The vector of each vertex of the instance, end to end, as `rank` numbers in float32."""
        cdef bytes vectors = PyBytes_FromStringAndSize(NULL, 4 * self.rank * self.sub.instance.n)
        cdef float *to = <float *><char *>vectors
        cdef int v, k, label
        for v in range(self.sub.instance.n):
            label = self.sub.labels[v]
            for k in range(self.rank):
                to[v * self.rank + k] = (1 - 2 * (label & 1)) * self.v[k * self.stride + (label >> 1)]
        return vectors

    cdef void relax_rows(self) noexcept nogil:
        """Give a multiplier to every row but the linear equalities, which the models keep."""
        cdef const Row *row
        cdef Relaxed *relaxed
        cdef double weight, total, squares
        cdef int r, t
        self.relaxed_count = 0
        for r in range(self.sub.row_count):
            row = self.sub.rows + r
            if self.sub.is_balance(row):
                continue
            total = squares = 0
            for t in range(row.begin, row.end):
                weight = bq_to_double(self.sub.terms[t].weight)
                total, squares = total + weight, squares + weight * weight
            relaxed = self.relaxed + self.relaxed_count
            relaxed.row = r
            relaxed.factor = 2 * TRIANGLE_NORM / sqrt(squares)
            relaxed.base = -relaxed.factor * (bq_to_double(row.constant) + total / 2)
            for t in range(row.begin, row.end):
                self.coefficient[t] = relaxed.factor * bq_to_double(self.sub.terms[t].weight) / 2
                self.at[t] = self.sub.terms[t].tail * self.stride + self.sub.terms[t].head
            self.row_gamma[self.relaxed_count] = 0
            self.row_floor[self.relaxed_count] = -FLT_MAX if row.equal else 0
            self.relaxed_count += 1

    cdef void row_violations(self, const float *x, float *violation) noexcept nogil:
        cdef const Row *row
        cdef float total
        cdef int k, t
        for k in range(self.relaxed_count):
            row = self.sub.rows + self.relaxed[k].row
            total = self.relaxed[k].base
            for t in range(row.begin, row.end):
                total += self.coefficient[t] * x[self.at[t]]
            violation[k] = total

    cdef void spread_rows(self, const float *gamma, float *m) noexcept nogil:
        """Take gamma times each row's violation from the lower triangle of m."""
        cdef const Row *row
        cdef float half
        cdef int k, t
        for k in range(self.relaxed_count):
            row = self.sub.rows + self.relaxed[k].row
            half = gamma[k] / 2
            for t in range(row.begin, row.end):
                m[self.at[t]] -= half * self.coefficient[t]

    cdef double constant(self, const float *gamma, const float *row_gamma) noexcept nogil:
        """The Lagrangian at X = I."""
        cdef double total = 0
        cdef int kind, k
        for kind in range(3):  # A cut on s vertices adds s - 1.
            total += (2 + 2 * kind) * self.kernels.sum(
                self.pool.start[kind + 1] - self.pool.start[kind], gamma + self.pool.start[kind])
        for k in range(self.relaxed_count):
            total -= row_gamma[k] * self.relaxed[k].base
        return total
