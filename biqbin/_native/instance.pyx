"""A form in C arrays, with repeated edges summed and conflicts written as rows."""

from cpython cimport array
from libc.math cimport sqrt

from biqbin._native.base cimport bq_magnitude, bq_to_double

from biqbin._problem.columns import packed


# The magnitudes of a cut function may sum to this. No sum in the solver is 16 times as large.
MOST_MASS = 2**122


cdef int read_edges(edges, int n, Edge *out) except -1:
    """Copy all but loops and zeros, and return their number."""
    cdef int count = 0
    cdef long long a, b
    cdef wide weight
    cdef double mass = 0
    cdef Py_ssize_t k
    cdef array.array head = packed(edges.head), tail = packed(edges.tail)
    weights = edges.weight
    cdef array.array small = weights if type(weights) is array.array else None
    if not len(head) == len(tail) == len(weights):
        raise ValueError("the columns of the edges differ in length")
    for k in range(len(head)):
        a, b = head.data.as_longlongs[k], tail.data.as_longlongs[k]
        if not (0 <= a < n and 0 <= b < n):
            raise ValueError(f"an edge ({a}, {b}) is outside a graph of {n} vertices")
        if small is None:
            weight = weights[k]
        else:
            weight = small.data.as_longlongs[k]
        if a != b and weight != 0:
            out[count] = Edge(weight, min(a, b), max(a, b))
            mass += bq_to_double(bq_magnitude(weight))
            count += 1
    if mass > MOST_MASS:
        raise OverflowError("the weights of a cut function do not fit in 128 bits")
    return count


cdef class Instance:
    """Every cut's value is a multiple of `step` between `lowest` and `highest`."""

    def __init__(self, form):
        self.arena = Arena()
        self.form, self.n = form, form.n
        self.read_objective(form.edges)
        self.read_rows(form.rows, form.conflicts)
        self.measure()

    cdef int read_objective(self, edges) except -1:
        cdef Arena scratch = Arena()
        cdef Edge *given = <Edge *>scratch.take(len(edges.head), sizeof(Edge))
        cdef int count = read_edges(edges, self.n, given), e, v, begin, kept
        # Chain the edges by head, then sum each chain by tail.
        cdef int *first = scratch.ints(self.n)
        cdef int *following = scratch.ints(count)
        cdef int *slot = scratch.ints(self.n)
        for e in range(count - 1, -1, -1):
            following[e] = first[given[e].head]
            first[given[e].head] = e + 1
        self.edges = <Edge *>self.arena.take(count, sizeof(Edge))
        count = 0
        for v in range(self.n):
            begin = count
            e = first[v] - 1
            while e >= 0:
                if slot[given[e].tail] > begin:
                    self.edges[slot[given[e].tail] - 1].weight += given[e].weight
                else:
                    self.edges[count] = given[e]
                    count += 1
                    slot[given[e].tail] = count
                e = following[e] - 1
        kept = 0
        for e in range(count):
            self.edges[kept] = self.edges[e]
            kept += self.edges[e].weight != 0
        self.edge_count = kept
        return 0

    cdef int read_rows(self, rows, conflicts) except -1:
        cdef int pairs = len(conflicts) // 2, r = 0, at = 0, end, p, q, k
        self.given_rows, self.row_count = len(rows), len(rows) + pairs
        self.rows = <Row *>self.arena.take(self.row_count, sizeof(Row))
        count = sum([len(row.edges.head) for row in rows]) + 3 * pairs
        self.terms = <Edge *>self.arena.take(count, sizeof(Edge))
        for row in rows:
            end = at + read_edges(row.edges, self.n, self.terms + at)
            self.rows[r] = Row(row.constant, at, end, r, row.equal)
            r, at = r + 1, end
        for k in range(pairs):
            # Twice the product of two literals is p + q - [p != q], and must be 0.
            p, q = sorted((conflicts[2 * k], conflicts[2 * k + 1]))
            if not 0 < p // 2 < q // 2 < self.n:
                raise ValueError(f"literals {p} and {q} cannot conflict")
            self.terms[at] = Edge(1 - 2 * (p & 1), 0, p // 2)
            self.terms[at + 1] = Edge(1 - 2 * (q & 1), 0, q // 2)
            self.terms[at + 2] = Edge(2 * ((p ^ q) & 1) - 1, p // 2, q // 2)
            self.rows[r] = Row(2 * (p & q & 1), at, at + 3, r, True)
            r, at = r + 1, at + 3
        self.term_count = at
        return 0

    cdef int measure(self) except -1:
        # A set's cut is the sum of its degrees less twice the weight inside it.
        cdef Arena scratch = Arena()
        cdef wide *degree = <wide *>scratch.take(self.n, sizeof(wide))
        cdef double *square = scratch.doubles(self.n)
        cdef wide step = 0, lowest = 0, highest = 0, weight
        cdef int e, v
        for e in range(self.edge_count):
            weight = self.edges[e].weight
            degree[self.edges[e].head] += weight
            degree[self.edges[e].tail] += weight
            square[self.edges[e].head] += bq_to_double(weight) ** 2
            square[self.edges[e].tail] += bq_to_double(weight) ** 2
            if weight > 0:
                highest += weight
            else:
                lowest += weight
            if step != 2:
                step = common_divisor(2 * bq_magnitude(weight), step)
        for v in range(self.n):
            if step != 2 or degree[v] & 1:
                step = common_divisor(degree[v], step)
            self.typical_field += sqrt(square[v]) / self.n
        self.step, self.total = step or 2, lowest + highest
        self.lowest = -(-<object>lowest // self.step * self.step)
        self.highest = <object>highest // self.step * self.step
        return 0

    def value(self, bytes x):
        """The exact value of a solution, or None if it breaks a constraint."""
        if len(x) != self.n:
            raise ValueError(f"{len(x)} sides for {self.n} vertices")
        cdef const char *sides = x
        cdef int r
        for r in range(self.row_count):
            if not holds(self.rows + r,
                         cut_value(self.terms, self.rows[r].begin, self.rows[r].end, sides)):
                return None
        return cut_value(self.edges, 0, self.edge_count, sides)

    def has_dominating_edge(self):
        """Whether an edge has a third of all the weight at one of its ends, or a vertex has none.

        Without one, no local rule of presolve applies.
        """
        cdef Arena scratch = Arena()
        cdef double *mass = scratch.doubles(self.n)
        cdef double *top = scratch.doubles(self.n)
        cdef double size
        cdef int e, end, v
        for e in range(self.edge_count):
            size = bq_to_double(bq_magnitude(self.edges[e].weight))
            for end in range(2):
                v = self.edges[e].tail if end else self.edges[e].head
                mass[v], top[v] = mass[v] + size, max(top[v], size)
        for v in range(self.n):
            if 3 * top[v] >= mass[v]:
                return True
        return False
