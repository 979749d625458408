"""The names that --format, --to and --problem take."""

# Formats with keywords or magic bytes, and the module that reads each.
MODULES = {
    "qubo": "graphs.qbsolv",
    "json": "serialised.json_files",
    "bqp": "models.bqp",
    "bc": "models.biqcrunch",
    "lp": "models.lp",
    "mps": "models.mps",
    "opb": "models.opb",
    "qplib": "models.qplib",
    "nl": "models.nl",
    "dimacs": "graphs.dimacs",
    "wcnf": "models.wcnf",
    "mtx": "graphs.matrix_market",
    "graphml": "graphs.attributed",
    "gml": "graphs.attributed",
    "numpy": "serialised.numpy_files",
    "dimod": "serialised.dimod_files",
    "uai": "graphical.uai",
    "lg": "graphical.uai",
    "pgmpy": "graphical.uai",
    "wcsp": "graphical.wcsp",
    "cfn": "graphical.cfn",
    "qaplib": "graphical.qaplib",
}
FORMATS = ("edgelist", "edges", "named", "matrix", "biqmac", "orlib", "metis", *MODULES)
UAI_FORMATS = ("uai", "lg", "pgmpy")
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
POLYNOMIAL_PROBLEMS = ("hubo", "hising")
PROBLEMS = (*GRAPH_PROBLEMS, *MATRIX_PROBLEMS, "qap", *POLYNOMIAL_PROBLEMS)
