"""Ready models: each builds a Problem, with a greedy first solution that fits it."""
