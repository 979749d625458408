from libc.stdint cimport int64_t

from biqbin._engines.linear.program cimport Program
from biqbin._engines.linear.simplex cimport bq_simplex
from biqbin._engines.proof.trace cimport Trace
from biqbin._native.runtime cimport Arena, Interrupt


cdef struct Violation:
    double depth
    int row


cdef class Relaxation:
    cdef Arena arena
    cdef Program program
    cdef Interrupt interrupt
    cdef readonly Trace trace  # It gets the multipliers of each proof.
    cdef bq_simplex lp
    cdef double unit  # The simplex method minimises the objective divided by minus this.
    cdef int known_rows, capacity
    cdef char *state  # This says for each row of the program where it is.
    # The next three have an entry for each row of the simplex method.
    cdef int *row_of  # This is its row in the program.
    cdef int *age  # This counts the solves since it was last tight.
    cdef double *multipliers  # This is its multiplier in the last proof.
    cdef char *is_leaving
    cdef Violation *violations
    cdef int *listed  # These two are workspace for a row.
    cdef double *scaled
    cdef char *solved_box  # These were the program's values at the last solve.
    # The digits of a wide integer share one column of the simplex method.
    cdef bint has_integers
    cdef int *leader  # This is the largest digit of a column's integer, or else the column itself.
    cdef int *next_digit  # It is -1 after the last.
    cdef double *size
    cdef double *stretch  # The simplex method has the column's coefficients times this.
    cdef double *sides  # These are the digits' values, and those of all other columns.
    cdef bint with_objective  # This says whether the last proof was of a bound, and not of infeasibility.
    cdef readonly bint unfinished  # This says whether the last solve ran out of work.

    cdef int merge_digits(self, integers) except -1
    cdef const double *values(self) noexcept nogil
    cdef void write_digits(self) noexcept nogil
    cdef int branching_digit(self, int j) noexcept nogil
    cdef void activate(self, int r) noexcept nogil
    cdef void retire_rows(self, int age) noexcept nogil
    cdef bint add_violated_rows(self) noexcept nogil
    cdef void set_bounds(self) noexcept nogil
    cdef void trace_multipliers(self) noexcept nogil
    cdef double prove(self, int outcome) noexcept nogil
    cdef double bound(self, double goal, int64_t work) noexcept nogil
    cdef double probe(self, double goal, int pivots, bint *is_pruned) noexcept nogil
    cdef bint is_point_in_box(self) noexcept nogil
