"""Good cuts of a subproblem: hyperplane rounding, one-opt and tabu search on its dense matrix.

Constraints are not looked at; the local search repairs what this rounds.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._engines.dense.model cimport Model
from biqbin._engines.dense.subproblem cimport Subproblem
from biqbin._engines.dense.kernels cimport bq_dense_kernels_for
from biqbin._native.base cimport bq_random_below, bq_stride
from biqbin._native.runtime cimport Arena, Interrupt, lanes_of

# A node is rounded by this many hyperplanes.
cdef int ROUNDINGS = 6
# Tabu search then makes this many moves for each vertex. That is a few percent of a node's time.
cdef int NODE_MOVES = 4
# Every second rounding mixes in this share of the best cut.
cdef float PULL = 0.3
# Tabu search makes this many moves for each vertex between two perturbations.
cdef int TABU_STRETCH = 20
# A perturbation moves one vertex in this many.
cdef int SHAKEN = 4


cdef class Rounding:
    def __init__(self, Subproblem sub, str instruction_set, Interrupt interrupt, uint64_t seed):
        cdef int stride = bq_stride(sub.instance.n)
        self.arena = Arena()
        self.sub, self.interrupt, self.random = sub, interrupt, seed
        self.kernels = bq_dense_kernels_for(lanes_of(instruction_set))
        self.local.weights = sub.weights
        self.local.x = self.arena.doubles(stride)
        self.local.field = self.arena.doubles(stride)
        self.local.free_at = self.arena.doubles(stride)
        self.local.saved = self.arena.doubles(stride)
        self.local.height = self.arena.floats(stride)
        self.local.random = &self.random
        self.best = self.arena.doubles(stride)
        self.sides = <char *>self.arena.take(stride, 1)

    cdef void reset(self) noexcept nogil:
        cdef int v
        self.local.n = self.sub.n
        memset(self.local.x, 0, self.sub.stride * sizeof(double))
        for v in range(self.sub.n):
            self.best[v] = 2 * bq_random_below(&self.random, 2) - 1
        self.best_value = -INFINITY

    cdef void keep(self, double value) noexcept nogil:
        cdef int v
        if value >= self.best_value:
            self.best_value = value
            for v in range(self.sub.n):
                self.best[v] = self.local.x[v]

    cdef bytes solution(self):
        cdef int v
        for v in range(self.sub.n):
            self.sides[v] = self.best[v] < 0
        return self.sub.expand(self.sides)

    cdef void run_tabu(self, int stretches, int moves) noexcept nogil:
        cdef int n = self.sub.n, stretch, v
        for stretch in range(stretches):
            for v in range(n):
                self.local.x[v] = self.best[v]
                if stretch and bq_random_below(&self.random, SHAKEN) == 0:
                    self.local.x[v] *= -1
            self.keep(self.kernels.tabu(&self.local, moves))
            if self.interrupt.check():
                break

    def hyperplane(self, Model model):
        """One rounding of the model's factor, as it falls."""
        self.reset()
        self.kernels.round_hyperplane(&self.local, model.rank, model.v, self.best, 0)
        self.keep(0)
        return self.solution()

    def glance(self, Model model):
        """A quicker and poorer solution than `round` gives."""
        with nogil:
            self.run_roundings(model, ROUNDINGS // 2, self.sub.n)
        return self.solution()

    def round(self, Model model, int effort):
        """The best of several roundings after one-opt, then a tabu search from it."""
        with nogil:
            self.round_node(model, effort)
        return self.solution()

    cdef double round_node(self, Model model, int effort) noexcept nogil:
        self.run_roundings(model, effort * ROUNDINGS, effort * NODE_MOVES * self.sub.n)
        return self.best_value

    cdef void run_roundings(self, Model model, int trials, int moves) noexcept nogil:
        cdef int trial
        self.reset()
        for trial in range(trials):
            self.kernels.round_hyperplane(&self.local, model.rank, model.v, self.best,
                                          PULL if trial & 1 else 0)
            self.keep(self.kernels.one_opt(&self.local))
            if self.interrupt.check():
                break
        self.run_tabu(1, moves)

    def search(self, int stretches):
        """Iterated tabu search from a random cut."""
        with nogil:
            self.reset()
            self.run_tabu(stretches, TABU_STRETCH * self.sub.n)
        return self.solution()
