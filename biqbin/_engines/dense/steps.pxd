# Lengths are in units of the objective's mean row norm.
cdef struct StepParameters:
    # A round has this many iterations. With more, separation falls behind.
    int iterations
    # This many iterations share one inverse in the barrier, and under warm steps its gradient too.
    int inverse_every
    # This is the rank at 100 vertices. It grows with the square root of their number, and is
    # rounded up to whole vectors.
    double rank_at_100
    # This is the step size for the multiplier of a triangle inequality.
    double proximal_step
    # A step on V keeps this share of the step before.
    double momentum
    # This says how far ahead the gradient is taken, where 1 would be Nesterov's method.
    double anticipation
    # A cut is dropped when its multiplier is below this share of its step size.
    double purge
    # The stability centre moves by this share toward each proximal step.
    float centre_share
    # A vertex's step size is this rate over an estimate of its curvature.
    double rate
    # That estimate counts the dual variable y this many times. At a hub, y is far above the norm.
    double y_curvature
    # It counts the step sizes of the vertex's cuts this many times, as few of them pull at once.
    double cut_curvature
    # Constraints and large penalties add this much caution; see lowrank.pyx.
    double constrained_caution
    # The barrier's slack is mu times the rank. Above the goal it is this share of the distance.
    double barrier_over
    # Below the goal, where the certificate must fit into the distance, it is this share.
    double barrier_under
    # This is the largest mu.
    double barrier_max
    # This is the smallest mu, until `sharpen` lowers it.
    double barrier_min
    # From one round to the next, mu keeps at least this share. A sudden fall makes V oscillate.
    double barrier_kept
    # This is mu / epsilon, the greatest curvature of the barrier.
    double barrier_cap
    # A round adds at most this many triangle inequalities for each vertex.
    double triangles
    # One in so many rounds looks for them.
    int triangles_every
    # A round starts this many searches for pentagonal inequalities for each vertex.
    double pentagonal_trials
    # It starts this many searches for heptagonal inequalities for each vertex.
    double heptagonal_trials
    # A new cut must be violated by this much.
    double least_violation
    # A child's V gets this much noise. Under warm steps, only the rows that its parent lacks do.
    float noise
    # This says how far V is conditioned on the child's join, where 1 is as for a covariance.
    float conditioning
    # A child's multipliers are its parent's times this, since they grow down the tree.
    float inherited
    # A node in a tree is in its closing phase when its estimate is less than this above the goal.
    double closing_below
    # It branches unless it would reach the goal within this many rounds like the last.
    double rounds_to_goal


cdef enum Phase:
    # This serves at the root, under most constraints, and wherever certificates have been failing.
    CAREFUL
    # Inside a tree, a node starts near its answer. It takes long steps, and new cuts matter most.
    OPENING
    # Near its goal such a node has a weak barrier, under which the multipliers need shorter steps.
    CLOSING


cdef StepParameters steps_for(Phase phase, int n) noexcept nogil
