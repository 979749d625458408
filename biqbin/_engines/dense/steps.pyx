"""The step parameters of the low-rank model. steps.pxd says what each of them means.

docs/performance.md says how the values were found.
"""

from libc.math cimport log, pow

# The values for a tree were tuned at about this many vertices.
cdef double SMALL = 130
# Those that depend on the size were tuned once more at about this many vertices.
cdef double LARGE = 260

cdef StepParameters CAREFUL_STEPS = StepParameters(
    iterations=8, inverse_every=4, rank_at_100=41, proximal_step=0.07, momentum=0.74,
    anticipation=0.45, purge=0.03, centre_share=0.2, rate=0.78, y_curvature=0.8, cut_curvature=0.25,
    constrained_caution=0.8, barrier_over=1.1, barrier_under=0.7, barrier_max=0.04,
    barrier_min=0.009, barrier_kept=0, barrier_cap=0.37, triangles=2, pentagonal_trials=1.3,
    heptagonal_trials=0.4, least_violation=0.06, noise=0.01, conditioning=0, inherited=1)


cdef inline double by_size(int n, double small, double large) noexcept nogil:
    """A value between those for small and for large problems, on logarithmic scales."""
    return small * pow(large / small, max(0, min(1, log(n / SMALL) / log(LARGE / SMALL))))


cdef StepParameters steps_for(Phase phase, int n) noexcept nogil:
    if phase == CAREFUL:
        return CAREFUL_STEPS
    cdef StepParameters steps = StepParameters(
        iterations=4, inverse_every=5, rank_at_100=by_size(n, 43.5, 49),
        proximal_step=by_size(n, 0.096, 0.081), momentum=0.66, anticipation=0.48, purge=0.015,
        centre_share=by_size(n, 0.29, 0.32), rate=1.05, y_curvature=1.45, cut_curvature=0.21,
        constrained_caution=0.3, barrier_over=2, barrier_under=0.36,
        barrier_max=by_size(n, 0.086, 0.048), barrier_min=by_size(n, 0.0075, 0.0105),
        barrier_kept=by_size(n, 0.43, 0.6), barrier_cap=by_size(n, 0.45, 0.35), triangles=6.5,
        pentagonal_trials=6.5, heptagonal_trials=0.13, least_violation=0.04, noise=0.002,
        conditioning=by_size(n, 1.3, 1.7), inherited=1.03)
    if phase == CLOSING:
        steps.iterations = 5
        steps.proximal_step = by_size(n, 0.062, 0.033)
        steps.momentum, steps.anticipation = 0.69, 0.5
        steps.purge, steps.centre_share = 0.025, 0.23
        steps.rate, steps.y_curvature = 1.12, 1.35
        steps.cut_curvature = by_size(n, 0.22, 0.12)
        steps.pentagonal_trials = by_size(n, 5.1, 7.1)
    return steps
