"""The numbers of a proof's steps as bytes. docs/proof_format.md has the layout."""

import struct

from cpython cimport array
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport llrint
from libc.stdint cimport uint64_t
from libc.string cimport memset

from biqbin._native.base cimport unsigned_wide
from biqbin._native.runtime cimport Arena

_HEADER = struct.Struct("<IBI")
cdef enum:
    # These three stand in place of the number of low bits.
    RAW = 253
    TEXT = 254
    REAL = 255
    WIDEST = 7  # vertices in a gon
    HEADER_BYTES = 9
    CODE_BYTES = 11  # A number has at most 62 low bits, and in the mean at most 5 unary ones.


cdef void put_word(unsigned char *out, uint64_t word) noexcept nogil:
    cdef int k
    for k in range(4):
        out[k] = word >> 8 * k & 0xff


cdef unsigned char *rice(const uint64_t *values, size_t count, unsigned char *out) noexcept nogil:
    """Write the header, each number's low bits, and then the rest of each in unary.

    `out` must be zeros, of which this takes at most CODE_BYTES for the header and for each number.
    Returns the end.
    """
    cdef unsigned char *to = out + HEADER_BYTES
    cdef unsigned_wide pending = 0
    cdef double total = 0
    cdef size_t k, at = 0
    cdef int bits = 0, filled = 0
    for k in range(count):
        total += values[k]
    while bits < 62 and 1.5 * count * (<uint64_t>1 << bits) < total:
        bits += 1
    for k in range(count):
        pending |= <unsigned_wide>(values[k] & ((<uint64_t>1 << bits) - 1)) << filled
        filled += bits
        while filled >= 8:
            to[0], to, pending, filled = <unsigned char>pending, to + 1, pending >> 8, filled - 8
    if filled:
        to[0], to = <unsigned char>pending, to + 1
    for k in range(count):
        at += values[k] >> bits
        to[at >> 3] |= 1 << (at & 7)
        at += 1
    put_word(out, count)
    out[4] = bits
    put_word(out + 5, (at + 7) // 8)
    return to + (at + 7) // 8


def naturals(values):
    cdef Arena scratch = Arena()
    cdef array.array numbers = array.array("Q", values)
    cdef unsigned char *code = <unsigned char *>scratch.take(len(numbers) + 1, CODE_BYTES)
    return code[:rice(<const uint64_t *>numbers.data.as_ulonglongs, len(numbers), code) - code]


def reals(values):
    numbers = array.array("d", values)
    return _HEADER.pack(len(numbers), REAL, 0) + numbers.tobytes()


def integers(values):
    """They may have any size and sign."""
    text = " ".join(map(str, values)).encode()
    return _HEADER.pack(0, TEXT, len(text)) + text


def raw(bytes data):
    return _HEADER.pack(0, RAW, len(data)) + data


def lists(items):
    items = list(items)
    return naturals(map(len, items)) + naturals([value for own in items for value in own])


def gons(int n, bytes table, bytes multipliers, double unit):
    """`table` has 7 int32 literals for each, padded with -1. Multipliers are rounded to the unit."""
    cdef Arena scratch = Arena()
    cdef const int *given = <const int *><const char *>table
    cdef const double *gamma = <const double *><const char *>multipliers
    cdef int count = len(multipliers) // 8, c, a, size, used, column, kept = 0
    cdef int *rows = scratch.ints(WIDEST * <size_t>count)
    cdef int *sizes = scratch.ints(count)
    cdef int *order = scratch.ints(count)
    cdef int *spare = scratch.ints(count)
    cdef uint64_t *out = <uint64_t *>scratch.take(WIDEST * <size_t>count, 8)
    cdef int *begin = scratch.ints(2 * n + 1)
    cdef unsigned char *code = <unsigned char *>scratch.take(WIDEST * <size_t>count + 9, CODE_BYTES)
    cdef unsigned char *end = code
    cdef uint64_t key, before
    cdef const int *row
    if len(table) != 4 * WIDEST * count:
        raise ValueError("each gon needs a multiplier")
    with nogil:
        for c in range(count):
            if gamma[c] >= unit / 2:
                sizes[c] = normalise(given + WIDEST * c, rows + WIDEST * c, n)
                order[kept], kept = c, kept + 1
        sort_by(rows + 1, 2 * n, order, spare, kept, begin)
        sort_by(rows, 2 * n, spare, order, kept, begin)
        for size in range(3, WIDEST + 1, 2):
            used = before = 0
            for c in range(kept):
                spare[used], used = order[c], used + (sizes[order[c]] == size)
            for c in range(used):
                key = <uint64_t>rows[WIDEST * spare[c]] * n + rows[WIDEST * spare[c] + 1]
                out[c], before = key - before, key
            end = rice(out, used, end)
            for c in range(used):
                row = rows + WIDEST * spare[c]
                for a in range(2, size):
                    out[c * (size - 2) + a - 2] = row[a] - (row[a - 1] | 1) - 1
            end = rice(out, used * (size - 2), end)
            for c in range(used):
                out[c] = llrint(gamma[spare[c]] / unit)
            end = rice(out, used, end)
    return reals([unit]) + code[:end - code]


cdef int normalise(const int *given, int *row, int n) except -1 nogil:
    """Ascending, and with the first one positive. Returns the size."""
    cdef int size = 0, a, k
    while size < WIDEST and given[size] >= 0:
        k = size
        while k and row[k - 1] > given[size]:
            row[k], k = row[k - 1], k - 1
        row[k], size = given[size], size + 1
    for a in range(1, size):
        if row[a] >> 1 == row[a - 1] >> 1 or row[a] >= 2 * n:
            raise ValueError("a cut names a vertex twice, or one that its leaf lacks")
    if size < 3 or size % 2 == 0:
        raise ValueError("a cut has even support")
    for a in range(size - 1, -1, -1):
        row[a] ^= row[0] & 1
    return size


cdef void sort_by(const int *column, int values, const int *order, int *out, int count,
                  int *begin) noexcept nogil:
    """`begin` is room for one more number than there are values."""
    cdef int k
    memset(begin, 0, (values + 1) * sizeof(int))
    for k in range(count):
        begin[column[WIDEST * order[k]] + 1] += 1
    for k in range(values):
        begin[k + 1] += begin[k]
    for k in range(count):
        out[begin[column[WIDEST * order[k]]]] = order[k]
        begin[column[WIDEST * order[k]]] += 1


def labels_after(int n, bytes path):
    """For each vertex as int32: twice the first that it is joined to, plus 1 if they differ.

    Empty if the joins contradict each other.
    """
    cdef bytes labels = PyBytes_FromStringAndSize(NULL, 4 * <size_t>n)
    cdef int *label = <int *><char *>labels
    cdef const int *pairs = <const int *><const char *>path
    cdef Py_ssize_t k
    cdef int p, q
    for k in range(n):
        label[k] = 2 * k
    for k in range(0, len(path) // 8 * 2, 2):
        if not (0 <= pairs[k] < n and 0 <= pairs[k + 1] < 2 * n):
            raise ValueError("a node names a vertex that the problem lacks")
        p, q = find(label, 2 * pairs[k]), find(label, pairs[k + 1])
        if p == q ^ 1:
            return b""
        label[max(p, q) >> 1] = min(p, q) ^ (max(p, q) & 1)
    for k in range(n):
        label[k] = label[label[k] >> 1] ^ (label[k] & 1)
    return labels


cdef int find(int *label, int literal) noexcept:
    cdef int v = literal >> 1
    while label[v] >> 1 != v:
        label[v] = label[label[v] >> 1] ^ (label[v] & 1)
        literal = label[v] ^ (literal & 1)
        v = literal >> 1
    return literal
