"""A graph that shrinks, with a work list and a log of the way back.

A step (v, a, b, c, table) says that v's side is bit x_a + 2 x_b + 4 x_c of the table.
"""

from cpython cimport array
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, realloc

from biqbin._native.edges cimport EdgeColumns, add_edge, empty_columns
from biqbin._native.runtime cimport poll_at, prefer_large_pages


cdef class Graph:
    def __init__(self, int n, int edges, Interrupt interrupt):
        self.arena = Arena()
        self.n, self.interrupt = n, interrupt
        self.first = self.arena.ints(n)
        self.degree = self.arena.ints(n)
        self.removed = <char *>self.arena.take(n, 1)
        self.pending = self.arena.ints(n)
        self.is_pending = <char *>self.arena.take(n, 1)
        self.step_log, self.counts = bytearray(), {}
        self.reserve(1 << (<object>edges + 2).bit_length())
        for v in range(n):
            self.touch(v)

    def __dealloc__(self):
        free(self.arcs)
        free(self.weights)
        free(self.table)

    @property
    def offset(self):
        """The value of what was removed."""
        return self.gained

    @property
    def steps(self):
        return bytes(self.step_log)

    def remainder(self):
        """The vertices that are left, 0 first, and the edges in that numbering."""
        cdef Arena scratch = Arena()
        cdef int *index = scratch.ints(self.n)
        cdef int v, e
        cdef EdgeColumns edges = empty_columns(self.edge_count)
        vertices = []
        for v in range(self.n):
            poll_at(v + 1)
            if not self.removed[v]:
                index[v] = len(vertices)
                vertices.append(v)
        for e in range(1, self.edge_count + 1):
            poll_at(e)
            if self.weights[e] != 0:
                add_edge(edges, index[self.arcs[2 * e + 1].to], index[self.arcs[2 * e].to],
                         self.weights[e])
        return vertices, edges

    cdef int reserve(self, int capacity) except -1:
        cdef void *arcs = realloc(self.arcs, 2 * <size_t>capacity * sizeof(Arc))
        if arcs != NULL:
            self.arcs = <Arc *>arcs
        cdef void *weights = realloc(self.weights, capacity * sizeof(wide))
        if weights != NULL:
            self.weights = <wide *>weights
        free(self.table)
        self.table = <int *>calloc(2 * <size_t>capacity, sizeof(int))
        if arcs == NULL or weights == NULL or self.table == NULL:
            raise MemoryError("cannot allocate the graph for presolve")
        prefer_large_pages(self.table, 2 * <size_t>capacity * sizeof(int))
        self.capacity = capacity
        self.weights[0] = 0
        cdef int e
        for e in range(1, self.edge_count + 1):
            self.slot(self.arcs[2 * e].to, self.arcs[2 * e + 1].to)[0] = e
        return 0

    cdef int *slot(self, int a, int b) noexcept:
        """Where the edge's number is, or belongs."""
        cdef int low = min(a, b), high = max(a, b), e
        cdef uint64_t mask = 2 * <uint64_t>self.capacity - 1
        cdef uint64_t at = (<uint64_t>low << 32 | <uint64_t>high) * 0x9e3779b97f4a7c15ULL
        at = (at ^ at >> 32) * 0xbf58476d1ce4e5b9ULL >> 32
        while True:
            e = self.table[at & mask]
            if e == 0 or (self.arcs[2 * e].to == high and self.arcs[2 * e + 1].to == low):
                return self.table + (at & mask)
            at += 1

    cdef wide weight(self, int a, int b) noexcept:
        return self.weights[self.slot(a, b)[0]]

    cdef int set_weight(self, int a, int b, wide weight) except -1:
        if self.edge_count + 1 == self.capacity:
            self.reserve(2 * self.capacity)
        cdef int *slot = self.slot(a, b)
        cdef int e = slot[0], change
        a, b = min(a, b), max(a, b)
        if e == 0:
            self.edge_count += 1
            e = slot[0] = self.edge_count
            self.weights[e] = 0
            self.arcs[2 * e], self.arcs[2 * e + 1] = Arc(b, self.first[a]), Arc(a, self.first[b])
            self.first[a], self.first[b] = 2 * e, 2 * e + 1
        change = <int>(weight != 0) - <int>(self.weights[e] != 0)
        self.degree[a] += change
        self.degree[b] += change
        self.weights[e] = weight
        self.touch(a)
        self.touch(b)
        return 0

    cdef int list_neighbours(self, int v, int *out) noexcept:
        """Returns their number. Arcs to removed vertices are unlinked on the way."""
        cdef int *link = self.first + v
        cdef int count = 0
        while link[0]:
            if self.removed[self.arcs[link[0]].to]:
                link[0] = self.arcs[link[0]].next
                continue
            if self.weights[link[0] >> 1] != 0:
                out[count] = self.arcs[link[0]].to
                count += 1
            link = &self.arcs[link[0]].next
        return count

    cdef void touch(self, int v) noexcept:
        if not self.is_pending[v]:
            self.is_pending[v] = True
            self.pending[(self.pending_begin + self.pending_count) % self.n] = v
            self.pending_count += 1

    cdef int next_pending(self) noexcept:
        """-1 if there is none, or if it is time to stop."""
        cdef int v
        while self.pending_count and not (self.pending_begin % 64 == 0 and self.interrupt.check()):
            v = self.pending[self.pending_begin]
            self.pending_begin = (self.pending_begin + 1) % self.n
            self.pending_count -= 1
            self.is_pending[v] = False
            if not self.removed[v]:
                return v
        return -1

    cdef int explain(self, int reason, int v, int a=0, int b=0, int c=0) except -1:
        cdef int[5] entry = [reason, v, a, b, c]
        if self.reasons is not None:
            self.reasons.extend((<char *>entry)[:sizeof(entry)])
        return 0

    cdef int log_step(self, int v, int table, int a, int b, int c) except -1:
        cdef int[5] step = [v, a, b, c, table]
        self.step_log.extend((<char *>step)[:sizeof(step)])
        return 0

    cdef int settle(self, str rule, int v, int table, int a=0, int b=0, int c=0) except -1:
        """Remove a vertex that has no edges left."""
        self.log_step(v, table, a, b, c)
        self.removed[v] = True
        self.counts[rule] = self.counts.get(rule, 0) + 1
        return 0


def undo_steps(bytes steps, bytearray x):
    """Fill in the sides of the removed vertices."""
    cdef const int *step
    cdef char *side = x
    cdef Py_ssize_t k
    cdef int end
    for k in range(len(steps) // 20 - 1, -1, -1):
        step = <const int *><const char *>steps + 5 * k
        for end in range(4):
            if not 0 <= step[end] < len(x):
                raise ValueError("a step of presolve names a vertex that the problem lacks")
        side[step[0]] = step[4] >> (side[step[1]] + 2 * side[step[2]] + 4 * side[step[3]]) & 1


def trace_joins(bytes steps, int n, list kept):
    """The steps that are joins, as a path, and where they lead.

    A vertex's label is twice the place in `kept` of the vertex that it follows, plus 1 if they are
    on opposite sides. It is negative if its side depends on several.
    """
    cdef array.array labels = array.array("i", [-2]) * n, path = array.array("i")
    cdef int *label = labels.data.as_ints
    cdef const int *step
    cdef int[2] pair
    cdef Py_ssize_t k
    for k in range(len(kept)):
        label[<int>kept[k]] = 2 * k
    for k in range(len(steps) // 20 - 1, -1, -1):
        step = <const int *><const char *>steps + 5 * k
        if step[4] == SAME or step[4] == OPPOSITE:
            label[step[0]] = label[step[1]] ^ (step[4] == OPPOSITE)
    for k in range(len(steps) // 20):
        step = <const int *><const char *>steps + 5 * k
        if step[4] == SAME or step[4] == OPPOSITE:
            pair[0], pair[1] = step[0], 2 * step[1] + (step[4] == OPPOSITE)
            array.extend_buffer(path, <char *>pair, 2)
    return path.tobytes(), labels
