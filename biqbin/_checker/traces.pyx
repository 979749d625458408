# cython: boundscheck=True
"""Following the trace of a depth-first search. Its numbers come from the proof, so every index is checked.

There is a stack of boxes, which together hold all that is still to be ruled out. A trace splits the
top box, gives evidence about it, or pops it. A box that is popped or is left at the end goes to
`uncovered`, unless the evidence has ruled it out. Evidence about a box holds for all its parts.
"""

cimport cython
from libc.math cimport INFINITY, fabs, floor, isfinite
from libc.stdint cimport int8_t, int64_t

import numpy as np

cdef extern from *:
    ctypedef long long wide "__int128"

cdef enum:
    POP, SPLIT, EVIDENCE

cdef enum:
    FREE = 2

cdef double ROUNDOFF = 2.0 ** -53


cdef class Trace:
    cdef const int64_t[::1] operations
    cdef const double[::1] numbers
    cdef Py_ssize_t at_operation, at_number, top
    cdef object uncovered

    cdef int64_t natural(self) except -1:
        self.at_operation += 1
        return self.operations[self.at_operation - 1]

    cdef double number(self) except? -1:
        self.at_number += 1
        return self.numbers[self.at_number - 1]

    cdef int follow(self, operations, numbers, uncovered) except -1:
        cdef int64_t operation
        self.operations, self.numbers, self.uncovered = operations, numbers, uncovered
        self.at_operation = self.at_number = self.top = 0
        while self.top >= 0:
            operation = self.natural() if self.at_operation < len(self.operations) else POP
            if operation == POP:
                self.pop()
                self.top -= 1
            elif operation == SPLIT:
                self.split()
                self.top += 1
            else:
                self.use_evidence()
        return 0

    cdef int split(self) except -1:
        """One part of the top box stays in its place, and the other goes above it."""
        raise NotImplementedError

    cdef int use_evidence(self) except -1:
        raise NotImplementedError

    cdef int pop(self) except -1:
        raise NotImplementedError


def _deeper(stack):
    return np.concatenate([stack, stack])


@cython.boundscheck(False)
cdef inline void add_multiple(double[::1] to, const double *vector, double factor) noexcept:
    cdef Py_ssize_t i
    for i in range(to.shape[0]):
        to[i] += factor * vector[i]


cdef class TangentTrace(Trace):
    """The relaxed cost is x'Gx / 2 + c'x + constant, less shift (low + high) x, plus shift low high.

    Evidence is a point, and the lows and highs of those secants. It lists what has changed since
    the last. The tangent plane there is nowhere above the cost of a solution within the secants.
    """

    cdef Py_ssize_t size
    cdef double[:, ::1] hessian, rows
    cdef double[::1] tops, limits, linear, shift, scale, state, gradient
    cdef int64_t[::1] partners
    cdef double constant, mass, most
    # A box has its lows, its highs, its plane's slopes and point, that plane's value, and its best bound.
    cdef double[:, ::1] stack

    def __init__(self, tops, partners, rows, limits, hessian, linear, constant, shift, scale, mass):
        self.size, self.partners, self.constant, self.mass = len(tops), partners.astype(np.int64), constant, mass
        self.tops, self.limits, self.linear, self.shift, self.scale = map(np.array, (tops, limits, linear, shift, scale))
        self.hessian, self.rows = np.array(hessian, order="C"), np.array(rows, order="C")
        self.stack, self.gradient = np.zeros((8, 4 * self.size + 2)), np.zeros(self.size)

    def follow_from(self, low, high, operations, numbers, double most, uncovered):
        """The slacks have their whole ranges."""
        slacks, root = np.asarray(self.tops)[len(low):], np.asarray(self.stack)[0]
        root[:] = [*low, *0 * slacks, *high, *slacks, *np.zeros(2 * self.size), -INFINITY, -INFINITY]
        self.state, self.most = np.zeros(3 * self.size), most
        self.follow(operations, numbers, uncovered)

    cdef int split(self) except -1:
        cdef Py_ssize_t j = self.natural(), upper = self.natural() > 0, top = self.top
        cdef double middle = floor(self.number())
        if j >= len(self.partners) or not -1 <= middle <= self.tops[j]:
            raise ValueError("a split is outside its box")
        if top + 1 == len(self.stack):
            self.stack = _deeper(self.stack)
        self.stack[top + 1, :] = self.stack[top, :]
        self.stack[top + upper, j] = max(self.stack[top, j], middle + 1)
        self.stack[top + 1 - upper, self.size + j] = min(self.stack[top, self.size + j], middle)
        return 0

    cdef int use_evidence(self) except -1:
        cdef Py_ssize_t size = self.size, i
        cdef double[::1] box = self.stack[self.top], state = self.state, gradient = self.gradient
        cdef double value = self.constant, spread = 0, low, high, x
        for _ in range(self.natural()):
            i = self.natural()
            state[i] = self.number()
        for i in range(size):
            low, high, x = state[i], state[size + i], state[2 * size + i]
            if not (0 <= low <= box[i] and box[size + i] <= high <= self.tops[i] and 0 <= x <= self.tops[i]):
                raise ValueError("a secant does not span its box")
            gradient[i] = self.linear[i] - self.shift[i] * (low + high)
            value += self.shift[i] * low * high + gradient[i] * x / 2
            spread += self.scale[i] * max(low, high, x)
        for i in range(size):
            if state[2 * size + i]:
                add_multiple(gradient, &self.hessian[i, 0], state[2 * size + i])
        for i in range(size):
            value += gradient[i] * state[2 * size + i] / 2
            box[2 * size + i], box[3 * size + i] = gradient[i], state[2 * size + i]
        box[4 * size] = value - 10 * ROUNDOFF * (size + len(self.limits) + 8) * (self.mass + spread * spread) - 1e-300
        box[4 * size + 1] = self.bound(box)
        return 0

    cdef double bound(self, double[::1] box) except? -1:
        cdef Py_ssize_t size = self.size, i
        cdef double least = box[4 * size], slope
        for i in range(size):
            slope = box[2 * size + i]
            least += slope * (box[i if slope > 0 else size + i] - box[3 * size + i])
        return max(least, box[4 * size + 1]) if isfinite(least) else box[4 * size + 1]

    cdef int pop(self) except -1:
        cdef double[::1] box = self.stack[self.top]
        cdef Py_ssize_t size = self.size, n = len(self.partners), i, r
        cdef double least, most
        if self.bound(box) > self.most:
            return 0
        for i in range(n):
            if box[i] > box[size + i] or (box[i] > 0 <= self.partners[i] and box[self.partners[i]] > 0):
                return 0
        for r in range(len(self.limits)):
            least = most = 0
            for i in range(size):
                least += self.rows[r, i] * box[i if self.rows[r, i] > 0 else size + i]
                most += self.rows[r, i] * box[size + i if self.rows[r, i] > 0 else i]
            if not least <= self.limits[r] <= most:
                return 0
        self.uncovered([int(end) for end in box[:n]], [int(end) for end in box[size:size + n]])
        return 0


cdef class FloatRow:
    cdef int64_t[::1] columns
    cdef double[::1] weights
    cdef double constant
    cdef bint is_equal

    def __init__(self, columns, weights, constant, is_equal):
        self.columns, self.weights = np.array(columns, np.int64), np.array(weights, float)
        self.constant, self.is_equal = constant, is_equal


cdef class LinearTrace(Trace):
    """A box gives each column 0, 1 or FREE, and ends with a mark that says if it is ruled out.

    Evidence is multipliers on some rows. With them the objective, or else 0, is bounded by giving
    each column its best value. A column is fixed if its other value would lose too much.
    """

    cdef Py_ssize_t columns, vertices, waiting
    cdef double[::1] objective, reduced
    cdef double goal
    cdef int8_t[:, ::1] stack
    cdef int64_t[:, ::1] factors
    # These rows are propagated. A row ends with its constant, and each number has two halves.
    cdef int64_t[::1] starts, named, upper, lower, are_equal, column_starts, column_rows, pending, is_pending
    # This gives any row by its number, and the dict has those that the trace has named so far.
    cdef object row_at
    cdef dict known

    def __init__(self, objective, factors, rows):
        self.objective, self.factors, self.columns = objective, factors, len(objective)
        self.vertices, self.reduced = self.columns - len(factors), np.zeros(self.columns)
        self.stack = np.zeros((8, self.columns + 1), np.int8)
        sizes = [len(row[0]) + 1 for row in rows]
        named = np.array([j for row in rows for j in (*row[0], self.columns)], np.int64)
        numbers = [w for row in rows for w in (*row[1], row[2])]
        self.starts, self.named = np.cumsum([0, *sizes], dtype=np.int64), named
        self.upper = np.array([w >> 62 for w in numbers], np.int64)
        self.lower = np.array([w % 2 ** 62 for w in numbers], np.int64)
        self.are_equal = np.array([row[3] for row in rows], np.int64)
        order = np.argsort(named, kind="stable")
        self.column_starts = np.searchsorted(named[order], np.arange(self.columns + 1)).astype(np.int64)
        self.column_rows = np.repeat(np.arange(len(rows), dtype=np.int64), sizes)[order]

    def follow_from(self, low, high, row_at, operations, numbers, double goal, uncovered):
        self.row_at, self.known = row_at, {}
        root = np.asarray(self.stack)[0]
        root[:self.vertices], root[self.vertices:], root[self.columns] = np.where(np.equal(low, high), low, FREE), FREE, 0
        self.waiting, self.goal = len(self.are_equal), goal
        self.pending, self.is_pending = np.arange(self.waiting, dtype=np.int64), np.ones(self.waiting, np.int64)
        self.propagate(self.stack[0])
        self.follow(operations, numbers, uncovered)

    cdef int fix(self, int8_t[::1] box, Py_ssize_t j, int8_t value) except -1:
        cdef Py_ssize_t at, r
        if box[j] != FREE:
            box[self.columns] |= box[j] != value
            return 0
        box[j] = value
        for at in range(self.column_starts[j], self.column_starts[j + 1]):
            r = self.column_rows[at]
            if not self.is_pending[r]:
                self.is_pending[r], self.pending[self.waiting] = True, r
                self.waiting += 1
        return 0

    cdef int propagate(self, int8_t[::1] box) except -1:
        cdef Py_ssize_t r, k
        cdef int8_t product
        while True:
            for k in range(0 if self.waiting else len(self.factors)):
                product = box[self.factors[k, 0]] * box[self.factors[k, 1]]
                if product < FREE:
                    self.fix(box, self.vertices + k, product)
            if not self.waiting:
                return 0
            self.waiting -= 1
            r = self.pending[self.waiting]
            self.is_pending[r] = False
            for k in range(0 if box[self.columns] else 1 + self.are_equal[r]):
                self.examine(box, r, 1 - 2 * k)

    cdef inline wide weight(self, Py_ssize_t at) except? -1:
        return <wide>self.upper[at] * (<wide>1 << 62) + self.lower[at]

    cdef int examine(self, int8_t[::1] box, Py_ssize_t r, int sign) except -1:
        """A free column whose weight is larger than the row's room must go the row's way."""
        cdef Py_ssize_t last = self.starts[r + 1] - 1, at
        cdef wide room = sign * self.weight(last), largest = 0, w
        for at in range(self.starts[r], last):
            if box[self.named[at]]:
                w = sign * self.weight(at)
                room += w if w > 0 or box[self.named[at]] == 1 else 0
                largest = max(largest, w, -w) if box[self.named[at]] == FREE else largest
        box[self.columns] |= room < 0
        for at in range(self.starts[r], last if 0 <= room < largest else 0):
            w = sign * self.weight(at)
            if box[self.named[at]] == FREE and max(w, -w) > room:
                self.fix(box, self.named[at], w > 0)
        return 0

    cdef int split(self) except -1:
        cdef Py_ssize_t j = self.natural(), side = self.natural() > 0, k
        if self.top + 1 == len(self.stack):
            self.stack = _deeper(self.stack)
        self.stack[self.top + 1, :] = self.stack[self.top, :]
        if j >= self.columns:
            raise ValueError("a split is outside its box")
        for k in range(2):
            self.fix(self.stack[self.top + k], j, side == k)
            self.propagate(self.stack[self.top + k])
        return 0

    cdef int use_evidence(self) except -1:
        cdef int8_t[::1] box = self.stack[self.top]
        cdef double[::1] reduced = self.reduced
        cdef Py_ssize_t with_objective = self.natural() > 0, count = self.natural(), r, at, j
        cdef double total = 0, mass = 0, y, term, gap
        cdef FloatRow row
        for j in range(self.columns):
            reduced[j] = with_objective * self.objective[j]
            mass += fabs(reduced[j])
        for _ in range(count):
            r, y = self.natural(), self.number()
            row = self.known.get(r) or self.known.setdefault(r, self.row_at(r))
            if y < 0 and not row.is_equal:
                raise ValueError("a multiplier is negative")
            total, mass = total + y * row.constant, mass + fabs(y * row.constant)
            for at in range(len(row.columns)):
                term = y * row.weights[at]
                reduced[row.columns[at]] += term
                mass += fabs(term)
        for j in range(self.columns):
            total += max(reduced[j], 0) if box[j] == FREE else box[j] * reduced[j]
        gap = total + 2 * ROUNDOFF * (count + self.columns + 4) * mass + 1e-300 - with_objective * self.goal
        if isfinite(gap) and isfinite(mass):
            box[self.columns] |= gap < 0
            for j in range(0 if box[self.columns] else self.columns):
                if box[j] == FREE and fabs(reduced[j]) > gap * (1 + 4 * ROUNDOFF):
                    self.fix(box, j, reduced[j] > 0)
            self.propagate(box)
        return 0

    cdef int pop(self) except -1:
        if not self.stack[self.top, self.columns]:
            values = np.asarray(self.stack[self.top, :self.vertices])
            self.uncovered((values == 1).astype(int).tolist(), (values > 0).astype(int).tolist())
        return 0
