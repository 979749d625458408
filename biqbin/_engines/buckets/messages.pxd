from libc.stdint cimport int64_t

from biqbin._native.runtime cimport Arena


cdef struct Function:
    int arity
    int *variables
    int *strides
    int64_t *entries


cdef struct Bucket:
    int variable, size
    int count  # It has this many functions.
    int *functions
    int first_message, end_message  # It has sent these messages.


cdef class Messages:
    cdef Arena arena
    cdef int n
    cdef int *size
    cdef Function *functions
    cdef int count
    cdef Bucket *buckets  # These are in the order of elimination.
    cdef int64_t infinity  # No solution costs this much, and no entry is larger.
    cdef readonly int64_t least  # No solution costs less.
    cdef readonly int64_t work

    cdef Function *add_function(self, scope) except NULL
    cdef int eliminate(self, Bucket *bucket, list minis) except -1
    cdef int combine(self, int variable, list parts, const Function *message, int64_t *out) except -1


cdef inline const int64_t *entry_at(const Function *function, const int *values) noexcept nogil:
    cdef int k, at = 0
    for k in range(function.arity):
        at += function.strides[k] * values[function.variables[k]]
    return function.entries + at


cdef inline int stride_of(const Function *function, int variable) noexcept nogil:
    cdef int k
    for k in range(function.arity - 1, -1, -1):
        if function.variables[k] == variable:
            return function.strides[k]
    return 0
