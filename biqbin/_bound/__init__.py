"""The bound of one node: its subproblem, two bundle models, and the certificate."""
