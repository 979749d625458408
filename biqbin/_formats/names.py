"""The names that --format, --to and --problem take."""

# Formats with keywords or magic bytes, and the module that reads each.
MODULES = {
    "qubo": "qbsolv",
    "json": "json_files",
    "bqp": "bqp",
    "bc": "biqcrunch",
    "lp": "lp",
    "mps": "mps",
    "opb": "opb",
    "qplib": "qplib",
    "dimacs": "dimacs",
    "wcnf": "wcnf",
    "mtx": "matrix_market",
    "graphml": "attributed",
    "gml": "attributed",
    "numpy": "numpy_files",
    "dimod": "dimod_files",
}
FORMATS = ("edgelist", "edges", "named", "matrix", "biqmac", "orlib", "metis", *MODULES)
WRITABLE = ("edgelist", "qubo", "json", "bc", "lp", "mps")
GRAPH_PROBLEMS = {
    "maxcut": "cut",
    "kcluster": "weight within k vertices",
    "bisection": "bisection",
    "mis": "independent set",
    "clique": "clique",
    "cover": "vertex cover",
    "partition": "weight within k parts",
    "colouring": "colouring",
}
MATRIX_PROBLEMS = {
    "qubo": "a QUBO, in which each entry counts once",
    "ising": "an Ising model, in which each entry counts once and the diagonal holds the fields",
}
PROBLEMS = (*GRAPH_PROBLEMS, *MATRIX_PROBLEMS)
