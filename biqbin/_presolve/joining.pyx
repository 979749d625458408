"""The joins that a form's constraints force, and what the form becomes under joins.

Literal 2v says that v is on side 1, and 2v + 1 that it is on side 0. So literal 0 is false, and
literal 1 is true. A join is a pair of literals that are equal. A vertex's label is the literal
that takes the place of its literal 2v.
"""

from libc.stdint cimport uint64_t

from biqbin._native.base cimport bq_magnitude, bq_random, wide
from biqbin._native.edges cimport EdgeColumns, add_edge, columns_of, empty_columns
from biqbin._native.integers cimport Integers, empty_integers, integers_of, item, push, small_item
from biqbin._native.rows cimport RowColumns
from biqbin._native.runtime cimport Arena, poll_at

from biqbin._native.edges import sorted_edges


def forced_joins(RowColumns rows):
    """An edge that outweighs the room of its row must go the row's way. A row that cannot hold
    gives the join of false and true."""
    cdef EdgeColumns edges = rows.edges
    cdef Py_ssize_t r, at, begin, end
    cdef wide room, weight
    cdef int sign
    found = []
    for r in range(len(rows)):
        poll_at(r)
        begin, end = small_item(rows.starts, r), small_item(rows.starts, r + 1)
        for sign in range(1, -2 if small_item(rows.equal, r) else 0, -2):
            room = sign * item(rows.constants, r)
            for at in range(begin, end):
                room += max(sign * item(edges.weight, at), 0)
            if room < 0:
                return [(0, 1)]
            for at in range(begin, end):
                weight = sign * item(edges.weight, at)
                if bq_magnitude(weight) > room:
                    found.append((2 * small_item(edges.head, at), 2 * small_item(edges.tail, at) + (weight > 0)))
    return found


cdef wide add_relabelled(EdgeColumns result, EdgeColumns given, Py_ssize_t begin, Py_ssize_t end,
                         Integers labels) except? -1:
    """Returns the constant that the edges leave behind."""
    cdef wide constant = 0, weight
    cdef Py_ssize_t at
    cdef int p, q
    for at in range(begin, end):
        poll_at(at)
        p, q = small_item(labels, small_item(given.head, at)), small_item(labels, small_item(given.tail, at))
        weight = item(given.weight, at)
        if (p ^ q) & 1:
            constant, weight = constant + weight, -weight
        if p >> 1 != q >> 1:
            add_edge(result, p >> 1, q >> 1, weight)
    return constant


def joined_edges(edges, Integers labels):
    """The new edges, and the constant that they lack."""
    cdef EdgeColumns given = columns_of(edges), result = empty_columns(given.count())
    constant = add_relabelled(result, given, 0, given.count(), labels)
    return sorted_edges(result), constant


def joined_rows(RowColumns rows, Integers labels):
    """The new rows, without those that always hold and those that repeat another."""
    cdef RowColumns result = type(rows)()
    cdef EdgeColumns source, own
    cdef Py_ssize_t r, at, begin, end
    cdef wide constant, least
    cdef bint equal
    cdef int a, b
    cdef Arena scratch = Arena()
    cdef int slot_count = 2 * len(rows) + 1
    cdef int *slots = scratch.ints(slot_count)
    for r in range(len(rows)):
        poll_at(r << 4 | 15)
        source, constant = rows.edges, item(rows.constants, r)
        begin, end = small_item(rows.starts, r), small_item(rows.starts, r + 1)
        for at in range(begin, end):
            a, b = small_item(source.head, at), small_item(source.tail, at)
            if small_item(labels, a) != 2 * a or small_item(labels, b) != 2 * b:
                own = empty_columns(end - begin)
                constant += add_relabelled(own, source, begin, end, labels)
                source = sorted_edges(own)
                begin, end = 0, source.count()
                break
        least = constant
        for at in range(begin, end):
            least += min(item(source.weight, at), 0)
        equal = small_item(rows.equal, r)
        may_break = (begin < end or constant != 0) if equal else least < 0
        if may_break and is_new(result, slots, slot_count, source, begin, end, constant, equal):
            for at in range(begin, end):
                add_edge(result.edges, small_item(source.head, at), small_item(source.tail, at), item(source.weight, at))
            result.end_row(constant, equal)
    return result


cdef bint is_new(RowColumns known, int *slots, int slot_count, EdgeColumns edges, Py_ssize_t begin,
                 Py_ssize_t end, wide constant, bint equal) noexcept:
    """The slots are a hash table of the known rows' numbers plus 1. A new row gets the next number."""
    cdef uint64_t key = <uint64_t>constant
    cdef Py_ssize_t at, r, shift, slot
    for at in range(begin, end):
        key += (small_item(edges.head, at) << 32) + small_item(edges.tail, at) + 31337 * <uint64_t>item(edges.weight, at)
        key = bq_random(&key)
    slot = key % slot_count
    while slots[slot]:
        r, slot = slots[slot] - 1, (slot + 1) % slot_count
        shift = small_item(known.starts, r) - begin
        if (small_item(known.starts, r + 1) != end + shift or item(known.constants, r) != constant
                or small_item(known.equal, r) != equal):
            continue
        for at in range(begin, end):
            if (small_item(edges.head, at) != small_item(known.edges.head, at + shift)
                    or small_item(edges.tail, at) != small_item(known.edges.tail, at + shift)
                    or item(edges.weight, at) != item(known.edges.weight, at + shift)):
                break
        else:
            return False
    slots[slot] = known.constants.count + 1
    return True


def joined_conflicts(conflicts, Integers labels):
    """The conflicts that still have two variables, and the joins that the others force."""
    cdef Integers given = integers_of(conflicts), result = empty_integers(given.count)
    cdef Py_ssize_t k
    cdef int p, q
    found = []
    for k in range(0, given.count - 1, 2):
        poll_at(k + 1)
        p = small_item(labels, small_item(given, k) >> 1) ^ (small_item(given, k) & 1)
        q = small_item(labels, small_item(given, k + 1) >> 1) ^ (small_item(given, k + 1) & 1)
        if p == 0 or q == 0 or p == q ^ 1:
            continue
        if p == 1 or q == 1 or p == q:
            found.append((0, max(p, q)))
        else:
            push(result, p)
            push(result, q)
    return result, found
