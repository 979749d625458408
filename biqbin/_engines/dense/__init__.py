"""The semidefinite bound on a dense matrix: two bundle models, and their certificate."""
