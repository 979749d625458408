"""A node's problem: the instance with some pairs of vertices joined, on one side or on two.

A path is the int32 pairs (a, 2b + opposite), in the instance's numbering. Vertices of the
subproblem are in the order of their first originals, so vertex 0 stays vertex 0.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport fabs
from libc.string cimport memset

from biqbin._native.instance cimport common_divisor
from biqbin._native.base cimport bq_magnitude, bq_padded, bq_stride, bq_to_double

import math

from biqbin._problem import form


cdef inline void contract_columns(const double *row, const int *originals, size_t n,
                                  const int *followers, size_t count, const int *labels,
                                  double *to) noexcept nogil:
    cdef size_t j
    for j in range(n):
        to[j] = row[originals[j]]
    for j in range(count):
        to[labels[followers[j]] >> 1] += (1 - 2 * (labels[followers[j]] & 1)) * row[followers[j]]


cdef class Subproblem:
    """A cut here is worth (twice_centre / 2) + x'Cx, with C = -weights / 4 and x in {1, -1}."""

    def __init__(self, Instance instance, bint dominance, bint explains=False):
        cdef size_t n = instance.n
        instance.expand_conflicts()
        self.arena = Arena()
        self.instance = instance
        self.dominance = dominance and instance.row_count == 0 and not explains
        self.explains, self.reasons = explains, self.arena.ints(3 * n + 6)
        self.labels = self.arena.ints(n)
        self.originals = self.arena.ints(n)
        self.parent = self.arena.ints(n)
        self.joins = self.arena.ints(2 * n)
        self.slots = self.arena.ints(n * n)
        self.keep_objective()
        self.weights = self.arena.doubles(<size_t>bq_padded(n) * bq_stride(n))
        self.rows = <Row *>self.arena.take(instance.row_count, sizeof(Row))
        self.terms = <Edge *>self.arena.take(instance.term_count, sizeof(Edge))

    cdef int keep_objective(self) except -1:
        """Small weights go into a matrix of floats, which is quicker to contract than the edges."""
        cdef size_t n = self.instance.n
        cdef const Edge *edge
        cdef wide mass = 0
        cdef int e
        for e in range(self.instance.edge_count):
            mass += bq_magnitude(self.instance.edges[e].weight)
        if mass > <wide>1 << EXACT_BITS:
            self.exact = <wide *>self.arena.take(n * n, sizeof(wide))
            return 0
        self.given, self.sums = self.arena.doubles(n * n), self.arena.doubles(3 * n)
        self.followers, self.given_total = self.arena.ints(n), self.instance.total
        for e in range(self.instance.edge_count):
            edge = self.instance.edges + e
            self.given[edge.head * n + edge.tail] += <double>edge.weight
            self.given[edge.tail * n + edge.head] += <double>edge.weight
        return 0

    cdef wide weight_at(self, int a, int b) noexcept nogil:
        if self.exact == NULL:
            return <long long>self.weights[a * self.stride + b]
        return self.exact[a * self.n + b]

    def load(self, bytes path):
        """Apply a path and all that follows from it. False if no feasible solution is left."""
        cdef const int *pairs = <const int *><const char *>path
        cdef int count = len(path) // 8, n = self.instance.n, k
        cdef bint possible
        for k in range(0, 2 * count, 2):
            if not (0 <= pairs[k] < n and 0 <= pairs[k + 1] < 2 * n):
                raise ValueError("a node names a vertex that the problem lacks")
        with nogil:
            possible = self.apply(pairs, count)
        return possible

    cdef bint apply(self, const int *pairs, int count) noexcept nogil:
        cdef int k, before
        for k in range(self.instance.n):
            self.parent[k] = 2 * k
        self.join_count = self.reason_count = 0
        for k in range(0, 2 * count, 2):
            if not self.join(pairs[k], pairs[k + 1] >> 1, pairs[k + 1] & 1):
                return False
        while True:
            before = self.join_count
            self.number_vertices()
            if not self.propagate():
                return False
            if self.join_count == before:
                if self.exact == NULL:
                    self.contract_matrix()
                else:
                    self.contract_objective()
                    self.round_weights()
                if self.dominance:
                    self.join_dominated()
                if self.join_count == before:
                    return True

    @property
    def twice_centre(self):
        return 2 * self.offset + self.total

    def from_centre(self, value):
        return (2 * value - self.twice_centre) / 2

    def value_below(self, double bound):
        """A bound that is measured from the centre, rounded down to a value that cuts have."""
        step = self.instance.step
        return (self.twice_centre + math.floor(2 * bound)) // (2 * step) * step

    @property
    def path(self):
        """The joins that were loaded, and those that follow from them."""
        return (<char *>self.joins)[:8 * self.join_count]

    def vertices(self):
        return [self.originals[v] for v in range(self.n)]

    def originals_of(self, int a, int b):
        return self.originals[a], self.originals[b]

    def implications(self):
        """The joins that rows implied in the last `load`, and those rows."""
        cdef int k
        joins = [(<char *>(self.reasons + 3 * k))[:8] for k in range(self.reason_count)]
        return b"".join(joins), [self.reasons[3 * k + 2] for k in range(self.reason_count)]

    def as_instance(self):
        """It, and what its values lack."""
        cdef int n = self.n, a, b, r, t
        edges = [(a, b, self.weight_at(a, b)) for a in range(n) for b in range(a)]
        rows = []
        for r in range(self.row_count):
            terms = [(self.terms[t].head, self.terms[t].tail, self.terms[t].weight)
                     for t in range(self.rows[r].begin, self.rows[r].end)]
            rows.append(form.Row(form.Edges(*zip(*terms)), self.rows[r].constant, self.rows[r].equal))
        return Instance(form.Form(n, form.Edges(*zip(*edges)), form.Rows(rows))), self.offset

    def expanded(self, bytes sides):
        return self.expand(sides)

    def fixed(self):
        """The side of each vertex of the instance that is joined to vertex 0."""
        return {v: self.labels[v] for v in range(1, self.instance.n) if self.labels[v] < 2}

    cdef int find(self, int v) noexcept nogil:
        """Twice the first vertex of v's group, plus 1 if they are on different sides."""
        cdef int label = 2 * v
        while self.parent[label >> 1] >> 1 != label >> 1:
            label = self.parent[label >> 1] ^ (label & 1)
        self.parent[v] = label
        return label

    cdef bint join(self, int a, int b, int opposite) noexcept nogil:
        """False if earlier joins say otherwise."""
        cdef int p = self.find(a), q = self.find(b) ^ opposite
        if p >> 1 == q >> 1:
            return p == q
        self.parent[max(p, q) >> 1] = min(p, q) ^ (max(p, q) & 1)
        self.joins[2 * self.join_count] = a
        self.joins[2 * self.join_count + 1] = 2 * b + opposite
        self.join_count += 1
        return True

    cdef bint imply(self, int a, int b, int opposite, int row) noexcept nogil:
        """A join with its reason. A row that cannot hold implies that vertex 0 opposes itself."""
        cdef int before = self.join_count
        cdef bint possible = self.join(a, b, opposite)
        cdef int *reason = self.reasons + 3 * self.reason_count
        if self.join_count > before or not possible:
            reason[0], reason[1], reason[2] = a, 2 * b + opposite, row
            self.reason_count += 1
        return possible

    cdef void number_vertices(self) noexcept nogil:
        cdef int v, label
        self.n = 0
        for v in range(self.instance.n):
            label = self.find(v)
            if label == 2 * v:
                self.labels[v] = 2 * self.n
                self.originals[self.n] = v
                self.n += 1
            else:
                self.labels[v] = self.labels[label >> 1] ^ (label & 1)
        self.stride = bq_stride(self.n)

    cdef void contract_matrix(self) noexcept nogil:
        """Each vertex's row is added to that of its group, and likewise each column."""
        cdef size_t size = self.instance.n, n = self.n, v, j, count = 0
        cdef const int *labels = self.labels
        cdef const int *originals = self.originals
        cdef int *followers = self.followers  # These are the vertices that are not first in a group.
        cdef const double *row
        cdef double *own = self.sums
        cdef double *totals = own + size
        cdef double *masses = totals + size
        cdef double *to
        cdef double sign, inner = 0, total = 0, mass = 0
        for v in range(size):
            followers[count] = v
            count += originals[labels[v] >> 1] != <int>v
        for v in range(size):
            row, to = self.given + v * size, self.weights + (labels[v] >> 1) * self.stride
            if originals[labels[v] >> 1] == <int>v:
                contract_columns(row, originals, n, followers, count, labels, to)
                memset(to + n, 0, (self.stride - n) * sizeof(double))
                continue
            contract_columns(row, originals, n, followers, count, labels, own)
            sign = 1 - 2 * (labels[v] & 1)
            for j in range(n):
                to[j] += sign * own[j]
        memset(self.weights + n * self.stride, 0, (bq_padded(n) - n) * self.stride * sizeof(double))
        memset(totals, 0, 2 * size * sizeof(double))
        for v in range(n):
            to = self.weights + v * self.stride
            inner, to[v] = inner + to[v] / 2, 0
            for j in range(v):
                totals[j] += to[j]
                masses[j] += fabs(to[j])
        for j in range(n):
            total, mass = total + totals[j], mass + masses[j]
        self.total, self.mass = <long long>total, mass
        # An edge with one end turned has changed its sign, and its weight goes into the offset.
        self.offset = (self.given_total - <long long>(total + inner)) // 2

    cdef void contract_objective(self) noexcept nogil:
        cdef int n = self.n, e, p, q
        cdef const Edge *edges = self.instance.edges
        cdef wide weight, flipped, offset = 0
        memset(self.exact, 0, <size_t>n * n * sizeof(wide))
        for e in range(self.instance.edge_count):
            p, q = self.labels[edges[e].head], self.labels[edges[e].tail]
            # With one end turned, the edge is cut exactly when its image is not.
            weight = edges[e].weight
            flipped = weight & -<wide>((p ^ q) & 1)
            offset += flipped
            self.exact[(p >> 1) * n + (q >> 1)] += weight - 2 * flipped
        self.offset = offset

    cdef void round_weights(self) noexcept nogil:
        """Make `exact` symmetric with a zero diagonal, and copy it to `weights`."""
        cdef int n = self.n, a, b
        cdef wide weight, total = 0
        cdef double rounded, mass = 0
        memset(self.weights, 0, <size_t>bq_padded(n) * self.stride * sizeof(double))
        for a in range(n):
            self.exact[a * n + a] = 0
            for b in range(a):
                weight = self.exact[a * n + b] + self.exact[b * n + a]
                self.exact[a * n + b] = self.exact[b * n + a] = weight
                rounded = bq_to_double(weight)
                self.weights[a * self.stride + b] = self.weights[b * self.stride + a] = rounded
                total += weight
                mass += fabs(rounded)
        self.total, self.mass = total, mass

    cdef void join_dominated(self) noexcept nogil:
        """An edge that outweighs all others at a vertex has its way in some optimal cut.

        Moving that vertex alone shows it. So the joins of one pass hold together as long as no
        vertex that moves is an end of an earlier one.
        """
        cdef int n = self.n, a, b, heaviest
        cdef const double *row
        cdef double top, mass
        cdef wide rest
        cdef int *taken = self.slots
        memset(taken, 0, n * sizeof(int))
        for a in range(n if n > 1 else 0):
            row = self.weights + a * self.stride
            top = mass = 0
            for b in range(0, n, 4):  # Rows are padded with zeros, and four sums overlap in time.
                top = max(top, max(fabs(row[b]), fabs(row[b + 1]), fabs(row[b + 2]), fabs(row[b + 3])))
                mass += (fabs(row[b]) + fabs(row[b + 1])) + (fabs(row[b + 2]) + fabs(row[b + 3]))
            if taken[a] or top < 0.499 * mass:
                continue
            heaviest, rest = a == 0, 0
            for b in range(n):
                rest += bq_magnitude(self.weight_at(a, b))
                if fabs(row[b]) > fabs(row[heaviest]):
                    heaviest = b
            if 2 * bq_magnitude(self.weight_at(a, heaviest)) >= rest:
                taken[heaviest] = True
                self.join(self.originals[a], self.originals[heaviest], row[heaviest] > 0)

    cdef void contract_row(self, const Row *given, Row *row) noexcept nogil:
        """Fill in `row`, whose `begin` is set, with one term for each pair that is left."""
        cdef int t, p, q, end = row.begin
        cdef int *slot
        cdef wide weight
        row.constant, row.origin, row.equal = given.constant, given.origin, given.equal
        for t in range(given.begin, given.end):
            p = self.labels[self.instance.terms[t].head]
            q = self.labels[self.instance.terms[t].tail]
            weight = self.instance.terms[t].weight
            if (p ^ q) & 1:
                row.constant += weight
                weight = -weight
            p, q = min(p, q) >> 1, max(p, q) >> 1
            if p == q:
                continue
            slot = self.slots + p * self.n + q
            if slot[0]:
                self.terms[slot[0] - 1].weight += weight
            else:
                self.terms[end] = Edge(weight, p, q)
                end += 1
                slot[0] = end
        row.end = row.begin
        for t in range(row.begin, end):
            self.slots[self.terms[t].head * self.n + self.terms[t].tail] = 0
            self.terms[row.end] = self.terms[t]
            row.end += self.terms[t].weight != 0

    cdef bint propagate(self) noexcept nogil:
        """Contract the rows, and join the pairs that one row decides. False if one must fail."""
        cdef int r, t, a, b, at = 0
        cdef Row *row
        cdef Edge *term
        cdef wide low, high, size, divisor
        cdef bint needs_high, needs_low
        self.row_count = 0
        for r in range(self.instance.row_count):
            row = self.rows + self.row_count
            row.begin = at
            self.contract_row(self.instance.rows + r, row)
            low = high = row.constant
            divisor = 0
            for t in range(row.begin, row.end):
                size = self.terms[t].weight
                low, high = low + min(size, 0), high + max(size, 0)
                if divisor != 1:
                    divisor = common_divisor(size, divisor)
            if high < 0 or (row.equal and (low > 0 or (divisor > 1 and low % divisor != 0))):
                return self.imply(0, 0, True, r)
            if low >= 0 and (high == 0 or not row.equal):
                continue
            if divisor > 1:
                row.constant -= high % divisor  # an inequality's slack is a multiple too
            for t in range(row.begin, row.end):
                term = self.terms + t
                size = bq_magnitude(term.weight)
                needs_high, needs_low = high < size, row.equal and low + size > 0
                a, b = self.originals[term.head], self.originals[term.tail]
                if ((needs_high and not self.imply(a, b, term.weight > 0, r))
                        or (needs_low and not self.imply(a, b, term.weight < 0, r))):
                    return False
            self.row_count += 1
            at = row.end
        return True

    cdef bint is_balance(self, const Row *row) noexcept nogil:
        """Whether the row is a linear equality, which reads a'x = 0 for x in {1, -1}."""
        cdef int t
        for t in range(row.begin, row.end):
            if self.terms[t].head != 0:
                return False
        return row.equal

    cdef bytes expand(self, const char *sides):
        """The instance's solution for these sides of the subproblem's vertices."""
        cdef bytes x = PyBytes_FromStringAndSize(NULL, self.instance.n)
        cdef char *out = x
        cdef int v
        for v in range(self.instance.n):
            out[v] = sides[self.labels[v] >> 1] ^ (self.labels[v] & 1) ^ sides[0]
        return x
