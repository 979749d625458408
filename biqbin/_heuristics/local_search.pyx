"""Local search on the sparse instance, for constraints and for graphs of any size.

A move takes one vertex other than 0 to the other side. It is worth its gain less a price times
the violation that it adds. The price rises while the walk is infeasible and falls while it is
feasible, so the walk crosses the boundary often: an add and a drop make a swap.
"""

from libc.math cimport INFINITY, exp, fabs, log, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from biqbin._native.grouping cimport arc_places
from biqbin._native.instance cimport Edge, Instance, Row
from biqbin._native.base cimport bq_random_below, bq_to_double
from biqbin._native.runtime cimport Arena, Interrupt, poll_at

# After an infeasible step, the price of a violation is multiplied by this, to draw the walk back.
cdef double PRICE_UP = 1.02
# After a feasible step it is multiplied by this, so that about one step in four is feasible.
cdef double PRICE_DOWN = 0.94
# A tabu step looks at this many vertices at most, so its time does not grow with the graph.
cdef int WINDOW = 1024
# Annealing starts at this temperature, in units of the mean size of a move's gain.
cdef double HOT = 0.5
# Annealing ends at this temperature, at which hardly any worsening move is taken.
cdef double COLD = 0.03
# A chain of moves may break an inequality of more vertices than this, at a price.
cdef int SOFT_FROM = 10
# When a repair is chosen, such a row counts for this share of another.
cdef double SOFT_WEIGHT = 0.01
# After each chain, the price of such an inequality changes by this share.
cdef double SOFT_PACE = 0.01
# That price is steered so that the walk is feasible for this share of the time.
cdef double FEASIBLE_SHARE = 0.2
cdef enum:
    # A chain has at most this many moves. A swap in a permutation takes 4, and a change of cluster more.
    LONGEST_CHAIN = 24


cdef struct Link:  # a term as seen from one end
    double weight
    int other  # a vertex in the objective, a member in a row
    int next  # of the same end; 0 ends the list


cdef struct Member:  # a vertex in a row
    double change  # in the row's value, if the vertex moves
    double cost  # the weighted violation that this adds
    int vertex
    int row
    int links
    int next  # of the same vertex


cdef struct RowState:
    double value
    double weight
    int begin  # its members
    int end
    bint equal
    bint soft


cdef inline double violation(const RowState *row, double value) noexcept nogil:
    return fabs(value) if row.equal or value < 0 else 0


cdef class LocalSearch:
    cdef Arena arena
    cdef Instance instance
    cdef Interrupt interrupt
    cdef uint64_t random
    cdef int n
    cdef Link *links
    cdef int link_count
    cdef int *first_link
    cdef Member *members
    cdef int *first_member
    cdef RowState *rows
    cdef char *x
    cdef char *best
    cdef double *gain
    cdef double *cost
    cdef long *free_at
    cdef double value, best_value, price, top_price
    cdef int broken  # rows
    cdef int soft_broken
    cdef double soft_violation
    cdef readonly double work  # This counts the links and members that moves have touched.
    cdef public double most_work  # Tabu search and annealing stop when the work has reached this.

    def __init__(self, Instance instance, Interrupt interrupt, uint64_t seed):
        cdef int n = instance.n, e
        cdef double mass = 0
        instance.expand_conflicts()
        self.arena, self.most_work = Arena(), INFINITY
        self.instance, self.interrupt, self.random, self.n = instance, interrupt, seed, n
        self.links = <Link *>self.arena.take(
            2 * (<size_t>instance.edge_count + instance.term_count) + 1, sizeof(Link))
        self.members = <Member *>self.arena.take(2 * <size_t>instance.term_count + 1,
                                                 sizeof(Member))
        self.rows = <RowState *>self.arena.take(instance.row_count, sizeof(RowState))
        self.first_link = self.arena.ints(n)
        self.first_member = self.arena.ints(n)
        self.x = <char *>self.arena.take(n, 1)
        self.best = <char *>self.arena.take(n, 1)
        self.gain = self.arena.doubles(n)
        self.cost = self.arena.doubles(n)
        self.free_at = <long *>self.arena.take(n, sizeof(long))
        mass = self.index_objective()
        self.top_price = 8 * max(mass / n, 1)
        self.price = self.top_price / 8
        self.index_rows()

    cdef double index_objective(self) except -1:
        """A vertex's links lie side by side, which spares most cache misses. Returns their mass."""
        cdef Arena scratch = Arena()
        cdef int *begin = scratch.ints(self.n + 2)
        cdef const int *places = arc_places(self.instance, begin, scratch)
        cdef const Edge *edge
        cdef double mass = 0
        cdef int k, v, at
        self.link_count = 2 * self.instance.edge_count
        for k in range(self.link_count):
            poll_at(k)
            edge, at = self.instance.edges + (k >> 1), places[k] + 1
            v = edge.tail if k & 1 else edge.head
            self.links[at] = Link(bq_to_double(edge.weight), edge.head + edge.tail - v, at + 1 if at < begin[v + 1] else 0)
            self.first_link[v] = begin[v] + 1
            mass += fabs(self.links[at].weight) / 2
        return mass

    cdef void link(self, int *first, int other, const Edge *edge) noexcept:
        self.link_count += 1
        self.links[self.link_count] = Link(bq_to_double(edge.weight), other, first[0])
        first[0] = self.link_count

    cdef int index_rows(self) except -1:
        cdef int count = 1, r, t, k, v
        cdef int[2] ends
        cdef const Edge *term
        for r in range(self.instance.row_count):
            poll_at(r)
            self.rows[r].begin = count
            self.rows[r].equal = self.instance.rows[r].equal
            for t in range(self.instance.rows[r].begin, self.instance.rows[r].end):
                term = self.instance.terms + t
                for k in range(2):
                    v = term.tail if k else term.head
                    if self.first_member[v] < self.rows[r].begin:
                        self.members[count] = Member(0, 0, v, r, 0, self.first_member[v])
                        self.first_member[v] = count
                        count += 1
                    ends[k] = self.first_member[v]
                for k in range(2):
                    self.link(&self.members[ends[k]].links, ends[1 - k], term)
            self.rows[r].end = count
        return 0

    cdef void place(self, const char *x) noexcept nogil:
        """Start at x, and compute all that moves will update."""
        cdef int r, t, e, k, cut
        cdef const Row *row
        cdef const Edge *edge
        cdef Member *member
        cdef double weight, mass
        memcpy(self.x, x, self.n)
        memset(self.gain, 0, self.n * sizeof(double))
        memset(self.cost, 0, self.n * sizeof(double))
        memset(self.free_at, 0, self.n * sizeof(long))
        self.value, self.best_value, self.broken = 0, -INFINITY, 0
        self.soft_violation = self.soft_broken = 0
        for e in range(self.instance.edge_count):
            edge = self.instance.edges + e
            weight, cut = bq_to_double(edge.weight), x[edge.head] ^ x[edge.tail]
            self.value += weight * cut
            self.gain[edge.head] += weight * (1 - 2 * cut)
            self.gain[edge.tail] += weight * (1 - 2 * cut)
        for r in range(self.instance.row_count):
            row = self.instance.rows + r
            self.rows[r].value, mass = bq_to_double(row.constant), 0
            for t in range(row.begin, row.end):
                edge = self.instance.terms + t
                self.rows[r].value += bq_to_double(edge.weight) * (x[edge.head] ^ x[edge.tail])
                mass += fabs(bq_to_double(edge.weight))
            self.rows[r].weight = (row.end - row.begin) / max(mass, 1)
            self.rows[r].soft = False
            self.broken += violation(self.rows + r, self.rows[r].value) > 0
            for k in range(self.rows[r].begin, self.rows[r].end):
                member = self.members + k
                member.change = member.cost = 0
                e = member.links
                while e:
                    cut = x[member.vertex] ^ x[self.members[self.links[e].other].vertex]
                    member.change += self.links[e].weight * (1 - 2 * cut)
                    e = self.links[e].next
            self.charge(self.rows + r)

    cdef inline void charge(self, const RowState *row) noexcept nogil:
        cdef double now = violation(row, row.value), cost
        cdef Member *member
        cdef int k
        for k in range(row.begin, row.end):
            member = self.members + k
            cost = row.weight * (violation(row, row.value + member.change) - now)
            self.cost[member.vertex] += cost - member.cost
            member.cost = cost
        self.work += row.end - row.begin

    cdef void move(self, int v) noexcept nogil:
        cdef int e = self.first_link[v], k = self.first_member[v]
        cdef Member *member
        cdef Member *other
        cdef RowState *row
        cdef double before, after
        cdef int work = 10
        self.x[v] ^= 1
        self.value += self.gain[v]
        self.gain[v] = -self.gain[v]
        while e:
            self.gain[self.links[e].other] += self.links[e].weight * (
                2 - 4 * (self.x[v] ^ self.x[self.links[e].other]))
            e, work = self.links[e].next, work + 1
        while k:
            member = self.members + k
            row = self.rows + member.row
            before = violation(row, row.value)
            row.value += member.change
            after = violation(row, row.value)
            self.broken += (after > 0) - (before > 0)
            if row.soft:
                self.soft_broken += (after > 0) - (before > 0)
                self.soft_violation += row.weight * (after - before)
            member.change = -member.change
            e = member.links
            while e:
                other = self.members + self.links[e].other
                other.change += self.links[e].weight * (2 - 4 * (self.x[v] ^ self.x[other.vertex]))
                e, work = self.links[e].next, work + 5
            self.charge(row)
            k, work = member.next, work + 4
        self.work += work

    cdef void keep(self) noexcept nogil:
        if self.broken == 0 and self.value > self.best_value:
            self.best_value = self.value
            memcpy(self.best, self.x, self.n)

    cdef void reprice(self) noexcept nogil:
        cdef int r
        if self.broken == 0:
            self.price = max(self.price * PRICE_DOWN, 1e-6 * self.top_price)
        elif self.price < self.top_price:
            self.price *= PRICE_UP
        elif bq_random_below(&self.random, 16) == 0:
            # No price helps, so the rows pull against each other. Favour those that lose.
            for r in range(self.instance.row_count):
                if violation(self.rows + r, self.rows[r].value) > 0:
                    self.rows[r].weight *= 1.1
                    self.charge(self.rows + r)

    cdef int best_move(self, long step) noexcept nogil:
        cdef int v = 1 + bq_random_below(&self.random, self.n - 1), chosen = v, k
        cdef double top = -INFINITY, score
        for k in range(min(self.n - 1, WINDOW)):
            v = v + 1 if v + 1 < self.n else 1
            score = self.gain[v] - self.price * self.cost[v]
            if score > top and self.free_at[v] <= step:
                top, chosen = score, v
        return chosen

    cdef object solution(self):
        return self.best[:self.n] if self.best_value > -INFINITY else None

    def tabu(self, bytes start, long moves):
        """The best feasible solution on a tabu walk from the start, or None."""
        cdef const char *x = start
        cdef long step
        cdef int v
        with nogil:
            self.place(x)
            self.keep()
            for step in range(moves if self.n > 1 else 0):
                v = self.best_move(step)
                self.move(v)
                self.free_at[v] = step + 2 + bq_random_below(&self.random, min(10, 1 + self.n // 2))
                self.keep()
                self.reprice()
                if self.work > self.most_work or (step % 64 == 0 and self.interrupt.check()):
                    break
        return self.solution()

    def anneal(self, bytes start, int sweeps):
        """Simulated annealing that ends in a descent. With no sweeps, the descent alone."""
        cdef const char *x = start
        cdef double typical = 0, temperature
        cdef int sweep, v
        with nogil:
            self.place(x)
            self.descend()
            for v in range(1, self.n):
                typical += fabs(self.gain[v]) / self.n
            for sweep in range(sweeps):
                temperature = typical * HOT * pow(COLD / HOT, (sweep + 1.0) / sweeps)
                self.sweep(temperature)
                self.reprice()
                if self.interrupt.stopped or 2 * self.work > self.most_work:
                    break
            self.descend()
        return self.solution()

    def anneal_chains(self, bytes start, double work, bint soft, double hot, double cold):
        """Anneal from a feasible solution, for so much work. A chain is a move and its repairs.

        Temperatures are shares of a chain's mean loss.
        """
        cdef const char *x = start
        cdef double typical = 0, temperature = 0, price = 0, before, excess, began = self.work
        cdef int[LONGEST_CHAIN] chain
        cdef int length, measured = 0
        cdef long turn = 0
        with nogil:
            self.place(x)
            self.keep()
            if soft:
                self.soften()
            while self.n > 1 and self.broken == self.soft_broken and self.work < began + work:
                turn += 1
                if turn % 16 == 0 and (turn > 200 or self.work > began + work / 10):
                    temperature = typical / max(measured, 1) * hot * pow(
                        cold / hot, (self.work - began) / work)
                before, excess = self.value, self.soft_violation
                length = self.make_chain(chain, turn, temperature)
                if temperature == 0 and self.broken == self.soft_broken and self.value < before:
                    typical, measured = typical + before - self.value, measured + 1
                before += exp(price) * self.top_price * (self.soft_violation - excess)
                if (self.broken > self.soft_broken
                        or self.value < before - temperature * self.exponential()):
                    while length:
                        length -= 1
                        self.move(chain[length])
                price += SOFT_PACE * (FEASIBLE_SHARE - (self.soft_broken == 0))
                price = max(-10, min(price, 20))
                self.keep()
                if turn % 16 == 0 and self.interrupt.check():
                    break
        return self.solution()

    cdef void soften(self) noexcept nogil:
        cdef int r
        for r in range(self.instance.row_count):
            if not self.rows[r].equal and self.rows[r].end - self.rows[r].begin > SOFT_FROM:
                self.rows[r].soft = True
                self.rows[r].weight *= SOFT_WEIGHT
                self.charge(self.rows + r)

    cdef inline double exponential(self) noexcept nogil:
        return -log((1.0 + bq_random_below(&self.random, 1 << 30)) / (1 << 30))

    cdef int make_chain(self, int *chain, long stamp, double temperature) noexcept nogil:
        """Each repair is the member of a broken row that leaves the least violation."""
        cdef int v = 1 + bq_random_below(&self.random, self.n - 1), length = 0, k, u
        cdef const RowState *row
        cdef double score, top
        while v and length < LONGEST_CHAIN:
            self.move(v)
            chain[length], self.free_at[v], length = v, stamp, length + 1
            row, v, top = self.broken_row(chain, length), 0, -INFINITY
            for k in range(row.begin if row else 0, row.end if row else 0):
                u = self.members[k].vertex
                if u and self.members[k].cost < 0 and self.free_at[u] != stamp:
                    score = self.gain[u] - self.top_price * self.cost[u] + (
                        4 * temperature * bq_random_below(&self.random, 1024) / 1024)
                    if score > top:
                        v, top = u, score
        return length

    cdef const RowState *broken_row(self, const int *chain, int length) noexcept nogil:
        cdef const RowState *row
        cdef int turn, k
        for turn in range(length if self.broken > self.soft_broken else 0):
            k = self.first_member[chain[turn]]
            while k:
                row = self.rows + self.members[k].row
                if violation(row, row.value) > 0 and not row.soft:
                    return row
                k = self.members[k].next
        return NULL

    cdef int sweep(self, double temperature) noexcept nogil:
        cdef int v, moved = 0
        cdef double score
        for v in range(1, self.n):
            score = self.gain[v] - self.price * self.cost[v]
            if score > 0 or (score > -12 * temperature and bq_random_below(&self.random, 1 << 30)
                             < exp(score / temperature - 1e-2) * (1 << 30)):
                self.move(v)
                moved += 1
            if v % 4096 == 1 and self.interrupt.check():
                break
        return moved

    cdef void descend(self) noexcept nogil:
        cdef int sweep
        self.keep()
        for sweep in range(100):
            if self.sweep(0) == 0:
                if self.broken == 0:
                    break
                self.price = min(2 * self.price, 64 * self.top_price)
            if self.interrupt.stopped:
                break
        self.keep()
