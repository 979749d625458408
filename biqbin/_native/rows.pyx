"""The rows of a form, end to end in columns. `Rows` in form.py shows them as a list."""

from biqbin._native.base cimport bq_magnitude
from biqbin._native.edges cimport add_edge, empty_columns
from biqbin._native.instance cimport common_divisor
from biqbin._native.integers cimport empty_integers, integers_of, item, push, small_item
from biqbin._native.runtime cimport poll_at


cdef class RowColumns:
    def __cinit__(self):
        self.edges, self.starts = empty_columns(0), Integers([0])
        self.constants, self.equal, self.products = Integers(), Integers(), Integers()

    def __len__(self):
        return self.constants.count

    cdef int end_row(self, wide constant, bint equal) except -1:
        """The edges that have been added since the last row become a new one."""
        cdef Py_ssize_t k, products = 0
        for k in range(small_item(self.starts, self.constants.count), self.edges.count()):
            products += 0 != small_item(self.edges.head, k) != small_item(self.edges.tail, k) != 0
        push(self.starts, self.edges.count())
        push(self.constants, constant)
        push(self.equal, equal)
        return push(self.products, products)

    def append(self, row):
        edges, constant, equal = row
        for own, given in zip(self.edges, edges, strict=True):
            own.extend(given)
        if not self.edges.head.count == self.edges.tail.count == self.edges.weight.count:
            raise ValueError("the columns of a row differ in length")
        self.end_row(constant, equal)

    def renumbered(self, index, numbers=None):
        """The rows of these numbers, or else all, with vertex `index[v]` in place of each v."""
        cdef Integers new = integers_of(index)
        cdef Integers chosen = integers_of(range(len(self)) if numbers is None else numbers)
        cdef RowColumns result = type(self)()
        cdef Py_ssize_t k, r, at
        cdef int a, b
        chosen.require_below(len(self))
        for k in range(chosen.count):
            poll_at(k)
            r = small_item(chosen, k)
            for at in range(small_item(self.starts, r), small_item(self.starts, r + 1)):
                a, b = small_item(self.edges.head, at), small_item(self.edges.tail, at)
                if not (0 <= a < new.count and 0 <= b < new.count):
                    raise ValueError("a row has a vertex without a new number")
                add_edge(result.edges, small_item(new, a), small_item(new, b), item(self.edges.weight, at))
            result.end_row(item(self.constants, r), small_item(self.equal, r))
        return result

    def chains(self):
        """The heads and the tails of a path through each row's vertices, and a vertex of each row,
        which is 0 only if the row has no other."""
        cdef Integers heads = empty_integers(0), tails = empty_integers(0), lasts = empty_integers(0)
        cdef Py_ssize_t r, at
        cdef int last, v
        for r in range(len(self)):
            poll_at(r)
            last = 0
            for at in range(2 * small_item(self.starts, r), 2 * small_item(self.starts, r + 1)):
                v = small_item(self.edges.tail if at & 1 else self.edges.head, at >> 1)
                if 0 != v != last != 0:
                    push(heads, last)
                    push(tails, v)
                last = v or last
            push(lasts, last)
        return heads, tails, lasts

    def linear(self):
        """Each row without products, in the least integers: its number, a dict from v - 1 to the
        weight of each vertex v, what their sum must reach, and whether it must be just that."""
        cdef Py_ssize_t r, at, begin, end
        cdef wide divisor, constant
        cdef bint equal
        cdef int v
        cdef dict terms
        cdef list found = []
        for r in range(len(self)):
            poll_at(r << 3 | 7)
            if small_item(self.products, r):
                continue
            begin, end = small_item(self.starts, r), small_item(self.starts, r + 1)
            constant, equal, terms = item(self.constants, r), small_item(self.equal, r), {}
            divisor = bq_magnitude(constant) if equal else 0
            for at in range(begin, end):
                divisor = common_divisor(item(self.edges.weight, at), divisor)
            divisor = divisor or 1
            for at in range(begin, end):
                v = small_item(self.edges.head, at) ^ small_item(self.edges.tail, at)
                if v and item(self.edges.weight, at) != 0:
                    terms[v - 1] = terms.get(v - 1, 0) + <object>(item(self.edges.weight, at) // divisor)
            found.append((r, terms, -(<object>constant // <object>divisor), equal))
        return found
