"""An order of the vertices with a small frontier, whatever their numbers in the file.

A beam search loosely follows a guiding order, such as that of the Fiedler vector.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from biqbin._native.adjacency cimport Adjacency
from biqbin._native.base cimport bq_random
from biqbin._native.runtime cimport Arena, Interrupt

cdef enum:
    UNSEEN, FRONTIER, ELIMINATED

cdef struct Move:
    double score
    uint64_t key  # of the set that is eliminated after it
    int state
    int vertex
    int frontier

cdef struct State:
    char *status  # of each vertex
    uint64_t key
    int frontier
    int first  # the first vertex that is left
    double lead  # how far the eliminated vertices are ahead of their turns, summed


cdef class Beam:
    """Vertices are numbered by their place in the guiding order here."""

    cdef Arena arena
    cdef list guide
    cdef int n
    cdef int *begin
    cdef int *to
    cdef int *reach  # the last neighbour of any vertex up to each
    cdef uint64_t *keys
    cdef readonly int width  # of the guiding order itself

    def __init__(self, Adjacency graph, list guide):
        cdef Arena scratch = Arena()
        cdef int *place = scratch.ints(graph.n)
        cdef char *seen = <char *>scratch.take(graph.n, 1)
        cdef int n = len(guide), filled = 0, frontier = 0, last = 0, k, v, at
        cdef uint64_t random = 0
        self.arena, self.guide, self.n = Arena(), guide, n
        self.begin, self.to = self.arena.ints(n + 1), self.arena.ints(graph.arc_count)
        self.reach, self.keys = self.arena.ints(n), <uint64_t *>self.arena.take(n, 8)
        for k in range(n):
            place[<int>guide[k]] = k
        for k in range(n):
            v, frontier, seen[k] = guide[k], frontier - seen[k], True
            for at in range(graph.begin[v], graph.begin[v + 1]):
                if graph.to[at] != graph.hub:
                    self.to[filled] = place[graph.to[at]]
                    frontier, last = frontier + (not seen[self.to[filled]]), max(last, self.to[filled])
                    seen[self.to[filled]] = True
                    filled += 1
            self.begin[k + 1], self.reach[k], self.keys[k] = filled, max(last, k), bq_random(&random)
            self.width = max(self.width, frontier)

    def search(self, int size, int window, double pull, int widest, Interrupt interrupt):
        """An order whose frontier never passes `widest`, or None.

        The beam keeps `size` states. A vertex may go up to `window` places ahead of the first that
        is left, at a price of `pull` vertices of the frontier for a whole window.
        """
        cdef Arena scratch = Arena()
        cdef int n = self.n, count = 1, found, turn, k, low, high = 0
        cdef State *states = <State *>scratch.take(2 * size, sizeof(State))
        cdef State *children = states + size
        cdef Move *moves = <Move *>scratch.take(size + 1, sizeof(Move))
        cdef int *history = scratch.ints(2 * <size_t>size * n)
        cdef int first_before = 0
        for k in range(2 * size):
            states[k].status = <char *>scratch.take(n + 1, 1)
        for turn in range(n):
            found, low = 0, first_before
            first_before = n
            for k in range(count):
                found = self.offer_moves(states + k, k, turn, window, pull, widest, moves, found, size)
                first_before = min(first_before, states[k].first)
                high = max(high, self.reach[min(states[k].first + window, n - 1)] + 1)
            if found == 0 or interrupt.check():
                return None
            for k in range(found):
                memcpy(children[k].status + low, states[moves[k].state].status + low, high - low)
                self.make(states + moves[k].state, moves + k, turn, children + k)
                history[2 * (<size_t>turn * size + k)] = moves[k].state
                history[2 * (<size_t>turn * size + k) + 1] = moves[k].vertex
            states, children, count = children, states, found
        order, k = [], 0
        for turn in range(n - 1, -1, -1):
            order.append(self.guide[history[2 * (<size_t>turn * size + k) + 1]])
            k = history[2 * (<size_t>turn * size + k)]
        return order[::-1]

    cdef int offer_moves(self, const State *state, int number, int turn, int window, double pull,
                         int widest, Move *moves, int found, int size) noexcept:
        """Keep the best `size` moves that lead to different sets, sorted."""
        cdef const char *status = state.status
        cdef Move move
        cdef int v, at, k
        move.state = number
        for v in range(state.first, min(state.first + window + 1, self.n)):
            if status[v] == ELIMINATED:
                continue
            move.vertex, move.frontier = v, state.frontier - status[v]
            for at in range(self.begin[v], self.begin[v + 1]):
                move.frontier += status[self.to[at]] == UNSEEN
            move.key = state.key ^ self.keys[v]
            move.score = move.frontier + pull * (state.lead + v - turn) / window
            if move.frontier > widest or (found == size and move.score > moves[size - 1].score):
                continue
            for k in range(found):
                if moves[k].key == move.key:
                    break
            else:
                k, found = found, min(found + 1, size)
                while k and moves[k - 1].score > move.score:
                    moves[k] = moves[k - 1]
                    k -= 1
                moves[k] = move
        return found

    cdef void make(self, const State *parent, const Move *move, int turn, State *child) noexcept:
        cdef int at
        for at in range(self.begin[move.vertex], self.begin[move.vertex + 1]):
            if self.to[at] >= parent.first:
                child.status[self.to[at]] = max(child.status[self.to[at]], <char>FRONTIER)
        child.status[move.vertex] = ELIMINATED
        child.key, child.frontier, child.first = move.key, move.frontier, parent.first
        child.lead = parent.lead + move.vertex - turn
        while child.status[child.first] == ELIMINATED:
            child.first += 1
