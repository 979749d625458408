from biqbin._native.runtime cimport Arena


cdef class Layout:
    cdef Arena arena
    cdef int variable_count, table_count
    cdef int *first_literal  # This has an entry for each variable, and then the number of literals.
    cdef int *literals
    cdef int *first_member  # The same for each table, and the variables of their scopes.
    cdef int *members
    cdef Py_ssize_t *first_entry
    cdef int vertices  # All literals name vertices below this.
