"""The names that --format, --to and --problem take."""

# Formats with keywords, and the module that reads each.
MODULES = {
    "qubo": "qbsolv",
    "json": "biqbin_json",
    "bqp": "bqp",
    "bc": "biqcrunch",
    "lp": "lp",
    "qplib": "qplib",
    "dimacs": "dimacs",
    "wcnf": "wcnf",
}
FORMATS = ("edgelist", "edges", "biqmac", "orlib", "metis", *MODULES)
WRITABLE = ("edgelist", "qubo", "json", "bc", "lp")
GRAPH_PROBLEMS = {
    "maxcut": "cut",
    "kcluster": "weight within k vertices",
    "bisection": "bisection",
    "mis": "independent set",
    "clique": "clique",
    "cover": "vertex cover",
}
