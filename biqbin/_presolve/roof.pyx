"""Roof duality, by an exact maximum flow on the implication network.

Node 2v + s says that vertex v is on side s. An edge links the nodes that agree with its wish, in
both copies, so a cut between nodes 0 and 1 pays twice for each edge that does not get its way.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcpy, memset

from biqbin._native.grouping cimport group_by
from biqbin._native.instance cimport Edge, Instance
from biqbin._native.base cimport bq_magnitude, wide
from biqbin._native.runtime cimport Arena, Interrupt, poll_at

cdef enum:
    UNDECIDED = 2


cdef class Network:
    """`work` counts the arcs that were looked at."""

    cdef Arena arena
    cdef Interrupt interrupt
    cdef int size
    cdef int *begin
    cdef int *to
    cdef int *back
    cdef wide *room
    cdef wide *saved_room
    cdef wide flow, positive
    cdef object step
    cdef int forced  # a second source; its negation is a second sink
    cdef int *level
    cdef int *cursor
    cdef int *queue
    cdef int *low
    cdef int *trail
    cdef readonly long work

    def __init__(self, Instance instance, Interrupt interrupt):
        cdef Py_ssize_t arcs = 4 * <Py_ssize_t>instance.edge_count
        cdef const Edge *edge
        cdef Py_ssize_t k
        cdef Arena scratch = Arena()
        cdef int *ends = scratch.ints(arcs)
        cdef int *at = scratch.ints(arcs)
        self.arena = Arena()
        self.interrupt, self.size, self.step = interrupt, 2 * instance.n, instance.step
        self.begin = self.arena.ints(self.size + 2)
        self.to, self.back = self.arena.ints(arcs), self.arena.ints(arcs)
        self.room = <wide *>self.arena.take(arcs, sizeof(wide))
        self.saved_room = <wide *>self.arena.take(arcs, sizeof(wide))
        self.level, self.cursor = self.arena.ints(self.size), self.arena.ints(self.size)
        self.queue, self.low = self.arena.ints(self.size), self.arena.ints(self.size)
        self.trail = self.arena.ints(self.size)
        for k in range(2 * instance.edge_count):  # Each edge links two pairs of literals.
            edge = instance.edges + (k >> 1)
            ends[2 * k], ends[2 * k + 1] = 2 * edge.head + (k & 1), 2 * edge.tail + ((k & 1) ^ (edge.weight > 0))
            self.positive += max(edge.weight, 0) * (k & 1)
        group_by(ends, arcs, self.size, self.begin, at)
        for k in range(arcs):
            poll_at(k)
            self.to[at[k]], self.back[at[k]] = ends[k ^ 1], at[k ^ 1]
            self.room[at[k]] = bq_magnitude(instance.edges[k >> 2].weight)
        with nogil:
            self.saturate()

    @property
    def bound(self):
        """Any flow gives a true one, even if an interrupt cut it short."""
        return (<object>(2 * self.positive - self.flow)) // (2 * self.step) * self.step

    def sides(self):
        """Sides that some optimal cut has, all at once, and 2 for the vertices left open."""
        cdef bytes result = PyBytes_FromStringAndSize(NULL, self.size // 2)
        cdef char *side = result
        cdef int v
        memset(side, UNDECIDED, self.size // 2)
        if not self.interrupt.stopped:
            # Strong persistency: what the source reaches is in every minimum cut.
            self.find_levels()
            for v in range(self.size):
                if self.level[v] >= 0:
                    side[v >> 1] = v & 1
            # Weak persistency: the rest is a 2-SAT formula, solved where it can be.
            self.find_components(side)
            for v in range(self.size // 2):
                if side[v] == UNDECIDED and self.low[2 * v] != self.low[2 * v + 1]:
                    side[v] = self.low[2 * v + 1] < self.low[2 * v]
        return result

    def probe(self, int v, int side):
        """The bound and the sides if vertex v is put on this side."""
        cdef size_t size = self.begin[self.size] * sizeof(wide)
        cdef wide flow = self.flow
        memcpy(self.saved_room, self.room, size)
        self.forced = 2 * v + side
        with nogil:
            self.saturate()
        result = self.bound, self.sides()
        self.room, self.saved_room = self.saved_room, self.room
        self.flow, self.forced = flow, 0
        self.work += self.begin[self.size]
        return result

    cdef inline bint is_sink(self, int node) noexcept nogil:
        return node == 1 or node == self.forced ^ 1

    cdef void saturate(self) noexcept nogil:
        """Dinic's method, but a phase takes paths of any length on which the levels rise."""
        while not self.interrupt.check() and self.find_levels():
            memcpy(self.cursor, self.begin, self.size * sizeof(int))
            self.push_from(0)
            if self.forced:
                self.push_from(self.forced)

    cdef bint find_levels(self) noexcept nogil:
        """Breadth first from the sources. True if a sink is reached."""
        cdef int done = 0, count = 1 + (self.forced != 0), node, arc, to
        cdef bint reached = False
        memset(self.level, -1, self.size * sizeof(int))
        self.queue[0], self.queue[1] = 0, self.forced
        self.level[0] = self.level[self.forced] = 0
        while done < count:
            node = self.queue[done]
            done += 1
            self.work += self.begin[node + 1] - self.begin[node]
            for arc in range(self.begin[node], self.begin[node + 1]):
                to = self.to[arc]
                if self.level[to] < 0 and self.room[arc] > 0:
                    if self.is_sink(to):
                        reached = True
                    else:
                        self.level[to] = self.level[node] + 1
                        self.queue[count] = to
                        count += 1
        return reached

    cdef void push_from(self, int source) noexcept nogil:
        cdef int *path = self.trail  # arcs
        cdef int depth = 0, node = source, arc, k
        cdef wide amount
        while True:
            arc = self.cursor[node]
            while arc < self.begin[node + 1] and not (
                    (self.level[self.to[arc]] > self.level[node] or self.is_sink(self.to[arc]))
                    and self.room[arc] > 0):
                arc += 1
            self.work += 1 + arc - self.cursor[node]
            self.cursor[node] = arc
            if arc == self.begin[node + 1]:
                if depth == 0:
                    return
                self.level[node] = -1
                depth -= 1
            else:
                path[depth] = arc
                depth += 1
                if self.is_sink(self.to[arc]):
                    amount = self.room[arc]
                    for k in range(depth):
                        amount = min(amount, self.room[path[k]])
                    self.flow += amount
                    self.work += depth
                    for k in range(depth - 1, -1, -1):
                        self.room[path[k]] -= amount
                        self.room[self.back[path[k]]] += amount
                        if self.room[path[k]] == 0:
                            depth = k
            node = self.to[path[depth - 1]] if depth else source

    cdef void find_components(self, const char *side) noexcept nogil:
        """Tarjan's method on the open nodes. Leaves in `low` numbers that fall along the arcs."""
        cdef int *order = self.level
        cdef int *stack = self.queue
        cdef int seen = 0, stacked = 0, depth = 0, component = self.size + 1, root, node, arc, to
        memset(order, 0, self.size * sizeof(int))
        memcpy(self.cursor, self.begin, self.size * sizeof(int))
        self.work += self.begin[self.size]
        for root in range(self.size):
            if order[root] == 0 and side[root >> 1] == UNDECIDED:
                self.trail[0], depth = root, 1
            while depth:
                node = self.trail[depth - 1]
                if order[node] == 0:
                    seen += 1
                    order[node] = self.low[node] = seen
                    stack[stacked] = node
                    stacked += 1
                for arc in range(self.cursor[node], self.begin[node + 1]):
                    to = self.to[arc]
                    if self.room[arc] > 0 and side[to >> 1] == UNDECIDED:
                        if order[to] == 0:
                            self.cursor[node], self.trail[depth] = arc, to
                            depth += 1
                            break
                        self.low[node] = min(self.low[node], self.low[to])
                else:
                    depth -= 1
                    if self.low[node] == order[node]:
                        component += 1
                        while self.low[node] != component:
                            stacked -= 1
                            self.low[stack[stacked]] = component
