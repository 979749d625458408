"""The plan of a sparse Cholesky factorisation, by nested dissection (George, 1973).

A separator cuts the graph in two. Each side is dissected in turn and eliminated first, so that no
fill links the sides. Each separator and each small part that is left is one dense *front*.
"""

from libc.stdlib cimport qsort
from libc.string cimport memcpy

# A part of at most this many vertices is not dissected further.
cdef int LEAF = 192
# Each side of a separator has at least this share of the vertices, where that is possible.
cdef double BALANCE = 0.3
# A vertex with this many times the mean degree is eliminated last.
cdef double HUB_DEGREES = 10
# The heights of the vertices come from this many breadth-first searches.
cdef int SEARCHES = 3
# They are then averaged over the neighbours this many times.
cdef int SMOOTHINGS = 6
# To fill an entry of a front and to pass it on costs as much as this many operations.
cdef double ENTRY_FLOPS = 100

cdef enum:
    SEPARATOR, LOWER, UPPER


cdef struct Ranked:
    double height
    int vertex


cdef int by_height(const void *first, const void *second) noexcept nogil:
    cdef const Ranked *a = <const Ranked *>first
    cdef const Ranked *b = <const Ranked *>second
    return a.vertex - b.vertex if a.height == b.height else 1 if a.height > b.height else -1


cdef int ascending(const void *first, const void *second) noexcept nogil:
    return (<const int *>first)[0] - (<const int *>second)[0]


cdef class Dissection:
    def __init__(self, Matrix matrix not None):
        cdef int n = matrix.n, v, degree
        cdef Subgraph whole = Subgraph()
        self.arena, self.matrix = Arena(), matrix
        self.order, self.place = self.arena.ints(n), self.arena.ints(n)
        self.fronts = <Front *>self.arena.take(2 * n + 2, sizeof(Front))
        whole.arena, whole.n, whole.begin, whole.to = Arena(), n, matrix.begin, matrix.columns
        whole.names = whole.arena.ints(n)
        cdef int *sides = whole.arena.ints(n)
        for v in range(n):
            whole.names[v], degree = v, matrix.begin[v + 1] - matrix.begin[v]
            sides[v] = SEPARATOR if degree > max(HUB_DEGREES * matrix.count / n, LEAF) else LOWER
        self.dissect(whole.part(sides, LOWER))
        self.add_front(whole, sides, 1)
        self.find_rests()

    cdef int dissect(self, Subgraph graph) except -1:
        cdef int *sides = graph.arena.ints(graph.n)
        if graph.n > LEAF and graph.bisect(sides):
            self.dissect(graph.part(sides, LOWER))
            self.dissect(graph.part(sides, UPPER))
            self.add_front(graph, sides, 2)
        else:
            self.add_front(graph, sides, 0)
        return 0

    cdef void add_front(self, Subgraph graph, const int *sides, int children) noexcept:
        cdef int begin = self.fronts[self.front_count - 1].end if self.front_count else 0
        cdef int end = begin, v
        for v in range(graph.n):
            if sides[v] == SEPARATOR:
                self.order[end], self.place[graph.names[v]] = graph.names[v], end
                end += 1
        self.fronts[self.front_count] = Front(begin, end, children, 0, NULL)
        self.front_count += 1

    cdef int find_rests(self) except -1:
        cdef Arena scratch = Arena()
        cdef int *waiting = scratch.ints(self.front_count)
        cdef int *marks = scratch.ints(self.matrix.n)  # 1 + the last front that took the vertex
        cdef int *found = scratch.ints(self.matrix.n)
        cdef int depth = 0, number, count, at, k, v
        cdef Front *front
        cdef const Front *child
        for number in range(self.front_count):
            front, count, depth = self.fronts + number, 0, depth - self.fronts[number].children
            with nogil:
                for k in range(front.begin, front.end):
                    v = self.order[k]
                    for at in range(self.matrix.begin[v], self.matrix.begin[v + 1]):
                        found[count] = self.place[self.matrix.columns[at]]
                        count += is_new(found[count], front.end, marks, number + 1)
                for k in range(depth, depth + front.children):
                    child = self.fronts + waiting[k]
                    for at in range(child.rest_count):
                        found[count] = child.rest[at]
                        count += is_new(found[count], front.end, marks, number + 1)
                qsort(found, count, sizeof(int), ascending)
            front.rest, front.rest_count = self.arena.ints(count), count
            memcpy(front.rest, found, count * sizeof(int))
            waiting[depth], depth, k = number, depth + 1, front.end - front.begin + count
            self.flops += (k ** 3.0 - count ** 3.0) / 3 + ENTRY_FLOPS * k * k
            self.widest = max(self.widest, k)
        return 0


cdef inline bint is_new(int vertex, int first_later, int *marks, int mark) noexcept nogil:
    cdef bint new = (vertex >= first_later) & (marks[vertex] != mark)
    marks[vertex] = mark
    return new


cdef class Subgraph:
    cdef Subgraph part(self, const int *sides, int side):
        cdef Subgraph part = Subgraph()
        cdef Arena arena = Arena()
        cdef int *numbers = arena.ints(self.n)
        cdef int arcs = 0, v, at
        for v in range(self.n):
            numbers[v] = part.n if sides[v] == side else -1
            part.n += sides[v] == side
            arcs += self.begin[v + 1] - self.begin[v] if sides[v] == side else 0
        part.arena, part.names = arena, arena.ints(part.n)
        part.begin, part.to, arcs = arena.ints(part.n + 1), arena.ints(arcs + 1), 0
        with nogil:
            for v in range(self.n):
                if numbers[v] >= 0:
                    for at in range(self.begin[v], self.begin[v + 1]):
                        part.to[arcs] = numbers[self.to[at]]
                        arcs += part.to[arcs] >= 0
                    part.names[numbers[v]], part.begin[numbers[v] + 1] = self.names[v], arcs
        return part

    cdef int search(self, int root, int *levels, int *queue) noexcept nogil:
        """Breadth first among the vertices whose level is 0. Returns how many are in the queue."""
        cdef int count = 1, done = 0, v, at
        queue[0], levels[root] = root, 1
        while done < count < self.n:
            v, done = queue[done], done + 1
            for at in range(self.begin[v], self.begin[v + 1]):
                if not levels[self.to[at]]:
                    queue[count], levels[self.to[at]] = self.to[at], levels[v] + 1
                    count += 1
        return count

    cdef int set_heights(self, double *height) except -1:
        """Heights rise from one end of the graph to the other, or from component to component."""
        cdef int *levels = self.arena.ints(self.n)
        cdef int *queue = self.arena.ints(self.n)
        cdef double *mean = self.arena.doubles(self.n)
        cdef int largest = 0, root = 0, count, v, k, at
        cdef double total
        with nogil:
            for v in range(self.n):
                count = 0 if levels[v] else self.search(v, levels, queue)
                for k in range(count):
                    height[queue[k]] = v / <double>self.n
                if count > largest:
                    largest, root = count, queue[count - 1]
            if largest <= (1 - BALANCE) * self.n:
                return 0
            for k in range(SEARCHES):  # Each starts at the far end of the one before.
                for v in range(self.n):
                    levels[v] = 0
                root = queue[self.search(root, levels, queue) - 1]
                for v in range(self.n):
                    height[v] = levels[v] - height[v] / 2
            for k in range(SMOOTHINGS):
                for v in range(self.n):
                    total = height[v]
                    for at in range(self.begin[v], self.begin[v + 1]):
                        total += height[self.to[at]]
                    mean[v] = total / (1 + self.begin[v + 1] - self.begin[v])
                memcpy(height, mean, self.n * sizeof(double))
        return 0

    cdef bint bisect(self, int *sides) except -1:
        """Cut at the height with the smallest separator. False if the graph is as good as dense."""
        cdef int n = self.n, size = 0, least = n + 1, last = 0, v, k, at
        cdef double *height = self.arena.doubles(n)
        cdef Ranked *ranked = <Ranked *>self.arena.take(n, sizeof(Ranked))
        cdef int *place = self.arena.ints(n)
        cdef int *lowest = self.arena.ints(n)  # the first place among a vertex and its neighbours
        cdef int *entering = self.arena.ints(n)
        self.set_heights(height)
        with nogil:
            for v in range(n):
                ranked[v] = Ranked(height[v], v)
            qsort(ranked, n, sizeof(Ranked), by_height)
            for k in range(n):
                place[ranked[k].vertex] = k
            # A vertex is in the separator of each threshold between it and its lowest neighbour.
            for v in range(n):
                k = place[v]
                for at in range(self.begin[v], self.begin[v + 1]):
                    k = min(k, place[self.to[at]])
                lowest[v] = k
                entering[k] += 1
            for k in range(n - <int>(BALANCE * n)):
                size += entering[k] - 1
                if k >= <int>(BALANCE * n) and size < least:
                    least, last = size, k
            if last + 1 + least > n - LEAF / 4:
                return False
            for v in range(n):
                sides[v] = LOWER if place[v] <= last else UPPER if lowest[v] > last else SEPARATOR
        return True
