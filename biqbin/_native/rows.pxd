from biqbin._native.base cimport wide
from biqbin._native.edges cimport EdgeColumns
from biqbin._native.integers cimport Integers


cdef class RowColumns:
    # Row r has the edges from starts[r] to starts[r + 1].
    cdef readonly EdgeColumns edges
    cdef readonly Integers starts
    cdef readonly Integers constants
    cdef readonly Integers equal
    # This is the number of each row's edges that miss vertex 0.
    cdef readonly Integers products

    cdef int end_row(self, wide constant, bint equal) except -1
