"""The step parameters of the low-rank model. steps.pxd says what each of them means.

CONTRIBUTING.md says how the values were found.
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
    barrier_min=0.009, barrier_kept=0, barrier_cap=0.37, triangles=2, triangles_every=1,
    pentagonal_trials=1.3, heptagonal_trials=0.4, least_violation=0.06, noise=0.01, conditioning=0,
    inherited=1, closing_below=0, rounds_to_goal=0)


cdef inline double between(double share, double small, double large) noexcept nogil:
    """A value between those for small and for large problems, on a logarithmic scale."""
    return small * pow(large / small, share)


cdef StepParameters steps_for(Phase phase, int n) noexcept nogil:
    if phase == CAREFUL:
        return CAREFUL_STEPS
    cdef double share = max(0, min(1, log(n / SMALL) / log(LARGE / SMALL)))
    cdef StepParameters steps = StepParameters(
        iterations=4, inverse_every=5, rank_at_100=between(share, 43, 49),
        proximal_step=between(share, 0.096, 0.081), momentum=between(share, 0.665, 0.66),
        anticipation=0.48, purge=between(share, 0.064, 0.02), centre_share=between(share, 0.365, 0.32),
        rate=between(share, 0.93, 1.05), y_curvature=between(share, 1.33, 1.45), cut_curvature=0.2,
        constrained_caution=0.3, barrier_over=between(share, 2.6, 2),
        barrier_under=between(share, 0.66, 0.36),
        barrier_max=between(share, 0.12, 0.048), barrier_min=between(share, 0.013, 0.0105),
        barrier_kept=between(share, 0.45, 0.6), barrier_cap=between(share, 0.66, 0.35), triangles=6.5,
        triangles_every=2 if share < 0.5 else 1, pentagonal_trials=between(share, 5.7, 6.5),
        heptagonal_trials=0, least_violation=between(share, 0.065, 0.04), noise=0.002,
        conditioning=between(share, 1.55, 1.7), inherited=between(share, 1.015, 1.03),
        closing_below=between(share, 0.92, 0.4), rounds_to_goal=between(share, 2.4, 5))
    if phase == CLOSING:
        steps.iterations = 5
        steps.proximal_step = between(share, 0.074, 0.033)
        steps.momentum, steps.anticipation = between(share, 0.66, 0.69), 0.5
        steps.purge, steps.centre_share = between(share, 0.098, 0.03), between(share, 0.35, 0.23)
        steps.rate, steps.y_curvature = between(share, 1.1, 1.12), between(share, 1.24, 1.35)
        steps.cut_curvature = between(share, 0.207, 0.12)
        steps.pentagonal_trials = between(share, 3.1, 7.1)
    return steps
