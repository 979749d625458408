"""Local rules for a cut function. Each keeps the optimum.

With vertex 0 as the anchor of binary variables, a dominating edge to it is the first order
derivative rule, and a dominating edge of a pair is the second order rule.
"""

from libc.stdint cimport uint64_t

from biqbin._native.base cimport bq_magnitude, bq_random, wide
from biqbin._native.instance cimport Instance
from biqbin._native.runtime cimport Arena, Interrupt, poll_at
from biqbin._presolve.graph cimport DOMINATING, ELIMINATED, OPPOSITE, SAME, Graph

# Twins of a lower degree are rare once the other rules have run, and are not looked for.
cdef int LEAST_TWIN_DEGREE = 5


cdef class CutRules(Graph):
    """Pinned vertices, which constraints hold, are never moved or removed. Vertex 0 stays too."""

    cdef bint by_degree, by_dominance, by_pair
    cdef char *pinned
    cdef wide *mass  # the sum of the magnitudes at a vertex
    cdef wide *top  # at least the largest of them
    cdef int *near
    cdef int *alias  # 2u + opposite, for a vertex that was contracted into u

    def __init__(self, Instance instance, pinned, rules, Interrupt interrupt):
        cdef int n = instance.n, e
        super().__init__(n, instance.edge_count, interrupt)
        self.by_degree, self.by_dominance = "degree" in rules, "first order" in rules
        self.by_pair = "second order" in rules
        self.pinned = <char *>self.arena.take(n, 1)
        self.mass = <wide *>self.arena.take(n, sizeof(wide))
        self.top = <wide *>self.arena.take(n, sizeof(wide))
        self.near = self.arena.ints(n)
        self.alias = self.arena.ints(n)
        for e in pinned:
            self.pinned[e] = True
        for e in range(instance.edge_count):
            poll_at(e)
            self.add(instance.edges[e].head, instance.edges[e].tail, instance.edges[e].weight)

    def run(self):
        """Apply the rules until none applies."""
        cdef int v = self.next_pending()
        while v >= 0:
            if self.pinned[v]:
                pass
            elif v and self.by_degree and self.degree[v] <= 3:
                self.eliminate(v)
            elif self.degree[v] and 3 * self.top[v] >= self.mass[v]:
                self.find_dominating_edge(v)
            v = self.next_pending()

    def join_twins(self):
        """Twins have the same weights to all other vertices, or the opposite ones. So they want the
        same side, or opposite sides. They are joined unless an edge between them objects.

        Sums of the weights times random numbers show which pairs to compare.
        """
        cdef Arena scratch = Arena()
        cdef uint64_t *random = <uint64_t *>scratch.take(self.n, 8)
        cdef uint64_t *total = <uint64_t *>scratch.take(self.n, 8)
        cdef char *is_matched = <char *>scratch.take(self.n, 1)
        cdef uint64_t seed = 0, own, other, weight
        cdef int v, u, e, sign
        for v in range(self.n):
            random[v] = bq_random(&seed)
        for e in range(1, self.edge_count + 1):
            v, u, weight = self.arcs[2 * e].to, self.arcs[2 * e + 1].to, <uint64_t>self.weights[e]
            total[v], total[u] = total[v] + weight * random[u], total[u] + weight * random[v]
        pairs, first_with = [], {}
        for e in range(1, self.edge_count + 1):
            v, u, weight = self.arcs[2 * e].to, self.arcs[2 * e + 1].to, <uint64_t>self.weights[e]
            own, other = total[v] - weight * random[u], total[u] - weight * random[v]
            if self.weights[e] != 0 and own == (other if self.weights[e] < 0 else -other):
                pairs.append((u, v, self.weights[e] > 0))
        for v in range(self.n):
            poll_at(v + 1)
            if self.degree[v] >= LEAST_TWIN_DEGREE and not self.pinned[v]:
                u = first_with.setdefault(min(total[v], -total[v]), v)
                if u != v:
                    pairs.append((u, v, total[u] != total[v]))
        # A join doubles the weights, so all pairs are compared first. Twins stay proportional.
        joins = []
        for u, v, sign in pairs:
            if not is_matched[v] and self.are_twins(u, v, sign):
                joins.append((u, v, sign))
                is_matched[v] = True
        for u, v, sign in joins:
            self.unite("twins", u, v, sign)
        return bool(joins)

    cdef bint are_twins(self, int u, int v, int opposite) noexcept:
        cdef int sign = 1 - 2 * opposite, k
        if self.pinned[u] or self.pinned[v]:
            return False
        if self.degree[u] != self.degree[v] or sign * self.weight(u, v) > 0:
            return False
        for k in range(self.list_neighbours(v, self.near)):
            if self.near[k] != u and self.weight(u, self.near[k]) != sign * self.weight(v, self.near[k]):
                return False
        return True

    def join(self, str rule, int a, int b, int opposite):
        """Contract two vertices, either of which earlier joins may have contracted."""
        self.unite(rule, a, b, opposite)

    def follow(self, bytes path):
        """Make a node's joins, before any rule runs. False if they contradict each other."""
        cdef const int *pairs = <const int *><const char *>path
        cdef Py_ssize_t k
        for k in range(0, len(path) // 8 * 2, 2):
            if not (0 <= pairs[k] < self.n and 0 <= pairs[k + 1] < 2 * self.n):
                raise ValueError("a node names a vertex that the problem lacks")
            if not self.unite("path", pairs[k], pairs[k + 1] >> 1, pairs[k + 1] & 1):
                return False
        return True

    cdef int unite(self, str rule, int a, int b, int opposite) except -1:
        cdef int p = 2 * a, q = 2 * b + opposite
        while self.removed[p >> 1]:
            p = self.alias[p >> 1] ^ (p & 1)
        while self.removed[q >> 1]:
            q = self.alias[q >> 1] ^ (q & 1)
        if p >> 1 == q >> 1:
            return p == q
        self.contract(rule, p >> 1, q >> 1, (p ^ q) & 1)
        return True

    cdef int add(self, int a, int b, wide change) except -1:
        cdef wide old = self.weight(a, b), size = bq_magnitude(old + change)
        self.mass[a] += size - bq_magnitude(old)
        self.mass[b] += size - bq_magnitude(old)
        self.top[a], self.top[b] = max(self.top[a], size), max(self.top[b], size)
        return self.set_weight(a, b, old + change)

    cdef int contract(self, str rule, int v, int u, int opposite) except -1:
        cdef int k
        cdef wide weight
        if v == 0 or (u and not self.pinned[u] and self.degree[u] < self.degree[v]):
            u, v = v, u
        for k in range(self.list_neighbours(v, self.near)):
            weight = self.weight(v, self.near[k])
            self.add(v, self.near[k], -weight)
            if opposite:
                self.gained += weight
            if self.near[k] != u:
                self.add(u, self.near[k], -weight if opposite else weight)
        self.alias[v] = 2 * u + opposite
        return self.settle(rule, v, OPPOSITE if opposite else SAME, u)

    cdef int eliminate(self, int v) except -1:
        """The best that v can add is a cut function of up to three neighbours.

        The halves are whole because every cut's value is even.
        """
        cdef int[3] near = [0, 0, 0]
        cdef wide[3] weight = [0, 0, 0]
        cdef wide[8] best
        cdef wide on_zero, total = 0
        cdef int count = self.list_neighbours(v, near), k, sides, table = 0, a, b
        self.explain(ELIMINATED, v)
        for k in range(count):
            weight[k] = self.weight(v, near[k])
            total += weight[k]
            self.add(v, near[k], -weight[k])
        for sides in range(8):
            on_zero = 0
            for k in range(3):
                on_zero += weight[k] * (sides >> k & 1)
            best[sides] = max(on_zero, total - on_zero)
            table |= <int>(total - on_zero > on_zero) << sides
        self.gained += best[0]
        for b in range(count):
            for a in range(b):
                self.add(near[a], near[b],
                         (best[1 << a] + best[1 << b] - best[1 << a | 1 << b] - best[0]) // 2)
        return self.settle("degree", v, table, near[0], near[1], near[2])

    cdef int find_dominating_edge(self, int v) except -1:
        cdef int count = self.list_neighbours(v, self.near), k, first = -1, second = -1
        cdef wide size, top = 0, next_top = 0
        for k in range(count):
            size = bq_magnitude(self.weight(v, self.near[k]))
            if size > top:
                first, top, second, next_top = self.near[k], size, first, top
            elif size > next_top:
                second, next_top = self.near[k], size
        self.top[v] = top
        if self.by_dominance and 2 * top >= self.mass[v]:
            return self.follow_edge("first order", v, v, first)
        if self.by_pair and count > 1 and 2 * top + next_top >= self.mass[v]:
            for k in range(2):
                if not self.pinned[second] and self.dominates_pair(v, second, first, count):
                    return self.follow_edge("second order", v, second, first)
                first, second = second, first
        return 0

    cdef int follow_edge(self, str rule, int v, int u, int t) except -1:
        """Give the edge vt its way, which moving v and u together can do at no loss."""
        self.contract(rule, v, t, self.weight(v, t) > 0)
        return self.explain(DOMINATING, v, u, t, self.removed[t])

    cdef bint dominates_pair(self, int v, int u, int t, int count) noexcept:
        """Whether moving v and u together can give the edge vt its way, however they lie."""
        cdef wide own = self.weight(v, t), other = self.weight(u, t), rest, shared
        cdef int sign, k
        if bq_magnitude(own) < bq_magnitude(other):
            return False
        for sign in range(-1, 2, 2):
            rest = self.mass[u] - bq_magnitude(other) - bq_magnitude(self.weight(u, v))
            for k in range(count):
                if self.near[k] != u and self.near[k] != t:
                    shared = self.weight(u, self.near[k])
                    rest += (bq_magnitude(self.weight(v, self.near[k]) + sign * shared)
                             - bq_magnitude(shared))
            if bq_magnitude(own + sign * other) < rest:
                return False
        return True
