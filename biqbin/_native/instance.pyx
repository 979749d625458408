"""A form in C arrays, with repeated edges summed."""

from libc.math cimport sqrt

from biqbin._native.base cimport bq_magnitude, bq_to_double
from biqbin._native.edges cimport EdgeColumns, columns_of, summed
from biqbin._native.integers cimport integers_of, item, small_item
from biqbin._native.rows cimport RowColumns
from biqbin._native.runtime cimport poll_at

# The magnitudes of a cut function may sum to this. No sum in the solver is 16 times as large.
MOST_MASS = 2**122

# A sum over fewer edges takes less time than handing the GIL to another thread.
cdef int FEW_EDGES = 2000


cdef inline bint is_multiple(wide value, wide step) noexcept:
    """This may miss a multiple, but it is quick for the powers of two that most steps are."""
    return step > 0 and step & (step - 1) == 0 and value & (step - 1) == 0


cdef int check_mass(EdgeColumns edges, Py_ssize_t begin, Py_ssize_t end) except -1:
    cdef double mass = 0
    cdef Py_ssize_t k
    for k in range(begin, end if edges.weight.width == 16 else 0):
        mass += bq_to_double(bq_magnitude(item(edges.weight, k)))
    if mass > MOST_MASS:
        raise OverflowError("the weights of a cut function do not fit in 128 bits")
    return 0


cdef int copy_edges(EdgeColumns edges, Py_ssize_t begin, Py_ssize_t end, int n, Edge *out) except -1:
    """Copy all but loops and zeros, and return their number."""
    cdef int count = 0
    cdef long long a, b
    cdef Py_ssize_t k
    for k in range(begin, end):
        poll_at(k)
        a, b = small_item(edges.head, k), small_item(edges.tail, k)
        if not (0 <= a < n and 0 <= b < n):
            raise ValueError(f"an edge ({a}, {b}) is outside a graph of {n} vertices")
        if a != b and item(edges.weight, k) != 0:
            out[count] = Edge(item(edges.weight, k), min(a, b), max(a, b))
            count += 1
    return count


cdef class Instance:
    """Every cut's value is a multiple of `step` between `lowest` and `highest`.

    The counts of rows and terms include a row of three terms for each conflict. There may be
    millions of those, so they are written out only by `expand_conflicts`, which code that reads
    `rows` or `terms` must call first.
    """

    def __init__(self, form):
        self.arena = Arena()
        self.form, self.n, self.structures = form, form.n, {}
        self.has_tables = bool(form.tables)
        self.read_objective(form.edges)
        self.read_rows(form.rows, form.conflicts)
        self.measure()

    cdef int read_objective(self, edges) except -1:
        cdef EdgeColumns given = columns_of(edges)
        check_mass(given, 0, given.count())
        given = summed(given, self.n)
        self.edges = <Edge *>self.arena.take(given.count(), sizeof(Edge))
        self.edge_count = copy_edges(given, 0, given.count(), self.n, self.edges)
        return 0

    cdef int read_rows(self, table, conflicts) except -1:
        cdef RowColumns rows = <RowColumns?>table
        cdef int r, at = 0, end, p, q
        cdef Py_ssize_t k, pairs, first, last
        self.conflicts = integers_of(conflicts)
        self.conflicts.require_below(2 * self.n)
        pairs = self.conflicts.count // 2
        for k in range(pairs):
            p, q = small_item(self.conflicts, 2 * k), small_item(self.conflicts, 2 * k + 1)
            if not 0 != p >> 1 != q >> 1 != 0:
                raise ValueError(f"literals {p} and {q} cannot conflict")
        self.given_rows, self.row_count = len(rows), len(rows) + pairs
        # The pages for the conflicts' rows cost nothing until they are written.
        self.rows = <Row *>self.arena.take(self.row_count, sizeof(Row))
        self.terms = <Edge *>self.arena.take(rows.edges.count() + 3 * pairs, sizeof(Edge))
        for r in range(self.given_rows):
            first, last = small_item(rows.starts, r), small_item(rows.starts, r + 1)
            check_mass(rows.edges, first, last)
            end = at + copy_edges(rows.edges, first, last, self.n, self.terms + at)
            self.rows[r] = Row(item(rows.constants, r), at, end, r, small_item(rows.equal, r))
            at = end
        self.term_count, self.is_expanded = at + 3 * pairs, pairs == 0
        return 0

    cdef int expand_conflicts(self) except -1:
        cdef int pairs = self.row_count - self.given_rows, at = self.term_count - 3 * pairs
        cdef int k, p, q
        for k in range(0 if self.is_expanded else pairs):
            poll_at(k)
            # Twice the product of two literals is p + q - [p != q], and must be 0.
            p, q = small_item(self.conflicts, 2 * k), small_item(self.conflicts, 2 * k + 1)
            p, q = min(p, q), max(p, q)
            self.terms[at] = Edge(1 - 2 * (p & 1), 0, p // 2)
            self.terms[at + 1] = Edge(1 - 2 * (q & 1), 0, q // 2)
            self.terms[at + 2] = Edge(2 * ((p ^ q) & 1) - 1, p // 2, q // 2)
            self.rows[self.given_rows + k] = Row(2 * (p & q & 1), at, at + 3, self.given_rows + k, True)
            at += 3
        self.is_expanded = True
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
            # All cuts are even, so a step of 2 is the least. A division is dear, so test first.
            if step != 2 and not is_multiple(2 * weight, step):
                step = common_divisor(2 * bq_magnitude(weight), step)
        for v in range(self.n):
            if step != 2 or degree[v] & 1:
                step = common_divisor(degree[v], step)
            self.typical_field += sqrt(square[v]) / self.n
        self.total, tables = lowest + highest, self.form.tables
        if tables:
            reach, table_step = tables.layout.reach_and_step(tables.costs)
            lowest, step = lowest - reach, common_divisor(step, table_step)
        self.step = step or 2
        self.lowest = -(-<object>lowest // self.step * self.step)
        self.highest = <object>highest // self.step * self.step
        return 0

    def value(self, bytes x):
        """The exact value of a solution, or None if it breaks a constraint."""
        if len(x) != self.n:
            raise ValueError(f"{len(x)} sides for {self.n} vertices")
        cdef const char *sides = x
        cdef int r, p, q
        cdef Py_ssize_t k
        for k in range(0, self.conflicts.count - 1, 2):
            p, q = small_item(self.conflicts, k), small_item(self.conflicts, k + 1)
            if (sides[p >> 1] ^ sides[0] ^ p) & (sides[q >> 1] ^ sides[0] ^ q) & 1:
                return None
        for r in range(self.given_rows):
            if not holds(self.rows + r,
                         cut_value(self.terms, self.rows[r].begin, self.rows[r].end, sides)):
                return None
        tables = self.form.tables
        cost = tables.layout.cost_at(tables.costs, x) if self.has_tables else 0
        if cost is None:
            return None
        cdef wide total
        if self.edge_count < FEW_EDGES:
            return cut_value(self.edges, 0, self.edge_count, sides) - cost
        with nogil:
            total = cut_value(self.edges, 0, self.edge_count, sides)
        return total - cost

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
