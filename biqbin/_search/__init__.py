"""Branch and bound on one rank. Knows nothing of files or of MPI."""
