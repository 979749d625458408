"""The best that the eliminated vertices can add, for each way to set the frontier.

The frontier is their neighbours that are left. Turning all sides over changes nothing, so one
vertex of the frontier, the reference, is on side 0 and needs no slot. A hub stays the reference.
"""

from cpython cimport array
from libc.limits cimport INT_MAX
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t

from biqbin._native.base cimport bq_magnitude, wide
from biqbin._native.crew cimport bq_parts_for, bq_seat, bq_share, bq_shared_copy, bq_task
from biqbin._native.grouping cimport group_by
from biqbin._native.instance cimport Instance, common_divisor
from biqbin._native.runtime cimport Arena, Interrupt, lanes_of

cdef extern from "engines/elimination/kernels.h" nogil:
    enum:
        BQ_TABLE_VECTOR
        BQ_MOST_SLOTS
        BQ_REFERENCE

    ctypedef struct bq_elimination_step:
        int slots
        int slot
        int count
        int neighbour[41]
        wide weight[41]
        wide successor
        wide shift
        void *table
        int parts

    ctypedef struct bq_elimination_kernels:
        bq_task eliminate[5]
        void (*fold)(bq_seat *, size_t, size_t, void *) noexcept nogil

    const bq_elimination_kernels *bq_elimination_kernels_for(int lanes)

cdef enum:
    FREE = -1  # in place of a vertex
    ABSENT = -2  # in place of a slot
# A step takes this many seconds for each byte of its table.
cdef double BYTE_SECONDS = 7e-11
# It takes this many seconds more, whatever the size of its table.
cdef double STEP_SECONDS = 5e-7
# In the cache, a byte takes about this many processor cycles.
cdef double BYTE_CYCLES = 0.1


cdef class Plan:
    """Vertices are numbered by their place in the order here, with the hub last."""

    cdef Arena arena
    cdef array.array order
    cdef int n, has_hub, size_bits  # an entry has 2^size_bits bytes
    cdef int *begin
    cdef int *later  # neighbours
    cdef wide *weight  # in units of `unit`
    cdef wide unit
    cdef readonly int steps, width
    cdef readonly double seconds
    cdef readonly int busiest  # the vertex whose stay in the frontier costs the most

    def __init__(self, Instance instance, list order, int hub):
        """`order` lists all vertices but the hub, which may be -1."""
        cdef Arena scratch = Arena()
        cdef int n = instance.n, m = instance.edge_count, e, k
        cdef int *place = scratch.ints(n)
        cdef int *at = scratch.ints(m)
        self.arena, self.order = Arena(), array.array("i", order + [hub] * (hub >= 0))
        self.n, self.has_hub, self.steps = n, hub >= 0, len(order)
        if sorted(self.order) != list(range(n)):
            raise ValueError("an order must list each vertex once")
        self.begin, self.later = self.arena.ints(n + 2), self.arena.ints(m)
        self.weight = <wide *>self.arena.take(m, sizeof(wide))
        for k in range(n):
            place[self.order.data.as_ints[k]] = k
        for e in range(m):
            at[e] = min(place[instance.edges[e].head], place[instance.edges[e].tail])
            if self.unit != 1:
                self.unit = common_divisor(instance.edges[e].weight, self.unit)
        group_by(at, m, n, self.begin, at)
        for e in range(m):
            self.later[at[e]] = max(place[instance.edges[e].head], place[instance.edges[e].tail])
            self.weight[at[e]] = instance.edges[e].weight // self.unit
        self.measure()

    cdef int measure(self) except -1:
        """Two entries differ by no more than the weight between the frontier and the eliminated."""
        cdef Arena scratch = Arena()
        cdef wide *behind = <wide *>scratch.take(self.n, sizeof(wide))
        cdef double *entered = scratch.doubles(self.n)
        cdef wide crossing = 0, own, largest = 0
        cdef double entries = 1, longest = 0
        cdef int frontier = 0, size, k, at, v
        for k in range(self.steps):
            frontier += entered[k] == 0
            size, own = frontier, 0
            for at in range(self.begin[k], self.begin[k + 1]):
                own += bq_magnitude(self.weight[at])
            largest = max(largest, crossing + own)
            for at in range(self.begin[k], self.begin[k + 1]):
                v = self.later[at]
                if v < self.steps:
                    if entered[v] == 0:
                        frontier, entered[v] = frontier + 1, entries
                    behind[v] += bq_magnitude(self.weight[at])
                    crossing += bq_magnitude(self.weight[at])
            frontier, crossing = frontier - 1, crossing - behind[k]
            size = max(size, frontier) + self.has_hub - 1
            self.width = max(self.width, size)
            entries += 2.0 ** min(size, 900)
            if entered[k] and entries - entered[k] > longest:
                longest, self.busiest = entries - entered[k], self.order.data.as_ints[k]
        while self.size_bits < 4 and largest >> (8 << self.size_bits) - 1:
            self.size_bits += 1
        self.seconds = STEP_SECONDS * self.steps + BYTE_SECONDS * entries * (
            1 << self.size_bits << 2 * (self.size_bits == 4))
        return 0

    @property
    def table_bytes(self):
        return max(BQ_TABLE_VECTOR, <object>1 << self.width + self.size_bits)

    def cut(self, bytearray sides):
        """In the instance's vertices, from the sides that `Table.trace` has set."""
        cdef bytearray x = bytearray(self.n)
        cdef int k
        for k in range(self.n):
            x[self.order.data.as_ints[k]] = sides[k]
        return bytes([side ^ x[0] for side in x])


cdef class Table:
    cdef Arena arena
    cdef Plan plan
    cdef const bq_elimination_kernels *kernels
    cdef str instruction_set
    cdef bq_seat *helpers  # of the thread that advances the table
    cdef char *entries
    cdef int[BQ_MOST_SLOTS + 1] holders  # the reference, then the vertex in each slot
    cdef int slots
    cdef wide base  # is added to each entry
    cdef readonly int done  # steps

    def __init__(self, Plan plan, str instruction_set):
        if plan.width > BQ_MOST_SLOTS:
            raise MemoryError(f"cannot allocate a table of width {plan.width}")
        self.arena, self.plan, self.instruction_set = Arena(), plan, instruction_set
        self.kernels = bq_elimination_kernels_for(lanes_of(instruction_set))
        self.entries = <char *>self.arena.take(plan.table_bytes, 1)
        self.slots = 5 - plan.size_bits
        for k in range(BQ_MOST_SLOTS + 1):
            self.holders[k] = FREE
        if plan.has_hub:
            self.holders[0] = plan.n - 1

    def copy(self, Interrupt interrupt):
        cdef Table other = Table(self.plan, self.instruction_set)
        with nogil:
            bq_shared_copy(interrupt.helpers, other.entries, self.entries, self.size())
        other.holders, other.slots, other.base, other.done = (
            self.holders, self.slots, self.base, self.done)
        return other

    @property
    def optimum(self):
        """Once all steps are done."""
        return (self.base + self.entry(0)) * self.plan.unit

    def advance(self, int until, Interrupt interrupt):
        """False if the interrupt came first."""
        self.helpers = interrupt.helpers
        with nogil:
            while self.done < until and not interrupt.check():
                self.eliminate(self.done)
                self.done += 1
        return self.done >= until

    cdef inline size_t size(self) noexcept nogil:
        return <size_t>1 << self.slots + self.plan.size_bits

    cdef wide entry(self, size_t index) noexcept nogil:
        if self.plan.size_bits == 0:
            return (<int8_t *>self.entries)[index]
        if self.plan.size_bits == 1:
            return (<int16_t *>self.entries)[index]
        if self.plan.size_bits == 2:
            return (<int32_t *>self.entries)[index]
        if self.plan.size_bits == 3:
            return (<int64_t *>self.entries)[index]
        return (<wide *>self.entries)[index]

    cdef int slot_of(self, int v) noexcept nogil:
        cdef int k
        for k in range(self.slots + 1):
            if self.holders[k] == v:
                return k - 1
        return ABSENT

    cdef int admit(self, int v) noexcept nogil:
        cdef int slot = self.slot_of(v)
        if slot == ABSENT:
            slot = self.slot_of(FREE)
        if slot == ABSENT:
            bq_shared_copy(self.helpers, self.entries + self.size(), self.entries, self.size())
            slot, self.slots = self.slots, self.slots + 1
        self.holders[slot + 1] = v
        return slot

    cdef void eliminate(self, int u) noexcept nogil:
        cdef bq_elimination_step step
        cdef int successor = FREE, at, v
        step.slot, step.count, step.successor = self.admit(u), 0, 0
        for at in range(self.plan.begin[u], self.plan.begin[u + 1]):
            v = self.plan.later[at]
            if successor == FREE and self.slot_of(v) == ABSENT:
                successor, step.successor = v, self.plan.weight[at]
            else:
                step.neighbour[step.count], step.weight[step.count] = self.admit(v), self.plan.weight[at]
                step.count += 1
        step.slots, step.shift = self.slots, self.entry(0)
        self.base += step.shift
        step.table, step.parts = self.entries, 1
        if self.helpers:
            step.parts = bq_parts_for(BYTE_CYCLES * self.size(), INT_MAX)
        bq_share(self.helpers, self.kernels.eliminate[self.plan.size_bits], &step, step.parts)
        self.holders[step.slot + 1] = successor
        if successor == FREE and self.size() > BQ_TABLE_VECTOR:
            self.holders[step.slot + 1] = self.holders[self.slots]
            self.slots -= 1
            if BQ_REFERENCE != step.slot != self.slots:
                self.kernels.fold(self.helpers, self.size(),
                                  <size_t>1 << step.slot + self.plan.size_bits, self.entries)

    def trace(self, int until, bytearray sides):
        """Set the vertices of the next few steps at their best, given all later ones."""
        cdef char *x = sides
        cdef size_t choice
        cdef int u
        with nogil:
            self.best(until - 1, x, &choice)
        for u in range(self.done, until):
            x[u] = choice >> (u - self.done) & 1

    cdef wide best(self, int u, char *x, size_t *choice) noexcept nogil:
        cdef wide[2] value
        cdef size_t[2] chosen
        cdef size_t index = 0
        cdef int side, at
        if u < self.done:
            side = x[self.holders[0]] if self.holders[0] != FREE else 0
            for at in range(self.slots):
                if self.holders[at + 1] != FREE:
                    index |= <size_t>(x[self.holders[at + 1]] ^ side) << at
            choice[0] = 0
            return self.entry(index)
        for side in range(2):
            x[u] = side
            value[side] = self.best(u - 1, x, chosen + side)
            for at in range(self.plan.begin[u], self.plan.begin[u + 1]):
                value[side] += self.plan.weight[at] if x[self.plan.later[at]] != side else 0
        side = value[1] > value[0]
        choice[0] = chosen[side] | <size_t>side << (u - self.done)
        return value[side]
