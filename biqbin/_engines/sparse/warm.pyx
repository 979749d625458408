"""A factor and its gons in the vertices of the whole core, so that they outlive contraction."""

from cpython cimport array
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int16_t

from biqbin._engines.sparse.factor cimport Factor
from biqbin._engines.sparse.kernels cimport bq_gon
from biqbin._native.runtime cimport Arena


def save(Factor factor, list originals):
    """The numbers of vertices, columns and gons; the vertices; the gons; V in 16 bits."""
    cdef array.array names = array.array("i", [factor.n, factor.rank, factor.pattern.count])
    cdef size_t entries = <size_t>factor.n * factor.rank, k
    cdef bytes rest = PyBytes_FromStringAndSize(
        NULL, factor.pattern.count * sizeof(bq_gon) + entries * sizeof(int16_t))
    cdef bq_gon *gons = <bq_gon *><char *>rest
    cdef int16_t *v = <int16_t *>(gons + factor.pattern.count)
    cdef int c, a, literal
    names.extend(originals)
    for c in range(factor.pattern.count):
        gons[c] = factor.pattern.gons[c]
        gons[c].gamma *= factor.scale
        for a in range(gons[c].size):
            literal = gons[c].literal[a]
            gons[c].literal[a] = 2 * names.data.as_ints[3 + (literal >> 1)] + (literal & 1)
    for k in range(entries):
        v[k] = <int16_t>(32000 * factor.rows.v[k])
    return names.tobytes() + rest


def load(Factor factor, bytes data, array.array labels):
    """Into a new factor. A gon that has lost a vertex, or has one twice, is dropped."""
    cdef Arena scratch = Arena()
    cdef const int *header = <const int *><const char *>data
    cdef const int *label = labels.data.as_ints
    cdef int n = header[0], rank = header[1], count = 0, c, a, i, k, literal
    cdef const bq_gon *stored = <const bq_gon *>(header + 3 + n)
    cdef const int16_t *v = <const int16_t *>(stored + header[2])
    cdef bq_gon *gons = <bq_gon *>scratch.take(header[2], sizeof(bq_gon))
    cdef int *marks = scratch.ints(factor.n)
    for i in range(n):
        literal = label[header[3 + i]]
        for k in range(min(rank, factor.rank) if literal >= 0 else 0):
            # The random start stays as a little noise.
            factor.rows.v[<size_t>(literal >> 1) * factor.rank + k] += (
                (1 - 2 * (literal & 1)) * v[<size_t>i * rank + k] / 32.0)
    factor.normalise()
    for c in range(header[2]):
        gons[count] = stored[c]
        gons[count].gamma /= factor.scale
        for a in range(stored[c].size):
            literal = label[stored[c].literal[a] >> 1] ^ (stored[c].literal[a] & 1)
            if literal < 0 or marks[literal >> 1] > c:
                break
            gons[count].literal[a], marks[literal >> 1] = literal, c + 1
        else:
            count += 1
    factor.use(gons, count)
