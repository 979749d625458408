from biqbin._engines.dense.model cimport Model


cdef struct Lagrangian:
    double *m  # its upper triangle; laid out as base.h says
    double constant
    double mass  # the magnitudes of all that was added to m and to the constant, summed
    double trace  # of -m, which only linear equalities add to
    int additions  # the most that any one number has had


cdef void assemble(Lagrangian *out, Model model, const float *gamma, const float *row_gamma,
                   double square_weight) noexcept nogil
