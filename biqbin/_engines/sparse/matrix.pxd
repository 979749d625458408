from biqbin._native.runtime cimport Arena


cdef class Matrix:
    cdef Arena arena
    cdef readonly int n
    cdef readonly int count  # of entries, in both triangles
    cdef int *begin  # of each row
    cdef int *columns
    cdef double *entries
