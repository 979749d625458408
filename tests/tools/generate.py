"""Write a seeded random graph as an edge list, in the families of the Biq Mac library and more."""

from __future__ import annotations

import argparse
import random
import sys
from collections.abc import Callable
from itertools import combinations, product

Pairs = list[tuple[int, int]]
Edges = list[tuple[int, int, int]]

WEIGHTS: dict[str, Callable[[random.Random], int]] = {
    "one": lambda rng: 1,
    "sign": lambda rng: rng.choice((-1, 1)),
    "positive": lambda rng: rng.randint(1, 10),
    "mixed": lambda rng: rng.randint(-10, 10),
    "gauss": lambda rng: round(1e5 * rng.gauss(0, 1)),
}
DENSE = {
    "g05": (0.5, "one"),
    "pm1s": (0.1, "sign"),
    "pm1d": (0.99, "sign"),
    **{f"pw0{d}": (d / 10, "positive") for d in (1, 5, 9)},
    **{f"w0{d}": (d / 10, "mixed") for d in (1, 5, 9)},
}


LATTICES = {  # dimensions, whether they wrap around, and the weights
    "t2g": (2, True, "gauss"),
    "t3g": (3, True, "gauss"),
    "t2pm": (2, True, "sign"),
    "t3pm": (3, True, "sign"),
    "grid_g": (2, False, "gauss"),
    "grid_pm": (2, False, "sign"),
}


def torus(side: int, dimensions: int, wraps: bool = True) -> Pairs:
    index = {point: i for i, point in enumerate(product(range(side), repeat=dimensions))}
    return [
        (i, index[(*point[:axis], (point[axis] + 1) % side, *point[axis + 1 :])])
        for point, i in index.items()
        for axis in range(dimensions)
        if wraps or point[axis] + 1 < side
    ]


def stacked(n: int, rng: random.Random) -> Pairs:
    """A maximal planar graph: each vertex goes into a random face."""
    pairs, faces = [(0, 1), (0, 2), (1, 2)], [(0, 1, 2), (0, 1, 2)]
    for v in range(3, n):
        k = rng.randrange(len(faces))
        a, b, c = faces[k]
        faces[k] = (a, b, v)
        faces += (a, c, v), (b, c, v)
        pairs += (a, v), (b, v), (c, v)
    return pairs


def delaunay(n: int, rng: random.Random) -> Pairs:
    from scipy.spatial import Delaunay

    triangles = Delaunay([(rng.random(), rng.random()) for _ in range(n)]).simplices.tolist()
    return sorted({pair for corners in triangles for pair in combinations(sorted(corners), 2)})


def generate(family: str, size: int, seed: int, density: float | None = None) -> tuple[int, Edges]:
    rng, n = random.Random(seed), size
    if family in LATTICES:
        dimensions, wraps, kind = LATTICES[family]
        n, pairs, usual = size**dimensions, torus(size, dimensions, wraps), 1.0
    elif family in ("planar", "delaunay"):
        pairs, usual, kind = (stacked if family == "planar" else delaunay)(n, rng), 2 / 3, "one"
    else:
        pairs, (usual, kind) = list(combinations(range(n), 2)), DENSE[family]
    kept = sorted(rng.sample(pairs, round(len(pairs) * (usual if density is None else density))))
    return n, [(a, b, WEIGHTS[kind](rng)) for a, b in kept]


def with_fields(n: int, edges: Edges, seed: int) -> tuple[int, Edges]:
    """One more vertex, joined to all others by weights like theirs."""
    rng = random.Random(f"fields {seed}")
    return n + 1, edges + [(v, n, rng.choice(edges)[2]) for v in range(n)]


def edge_list(n: int, edges: Edges) -> str:
    return f"{n} {len(edges)}\n" + "".join(f"{a + 1} {b + 1} {w}\n" for a, b, w in edges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=[*DENSE, *LATTICES, "planar", "delaunay"])
    parser.add_argument("size", type=int, help="vertices, or the side of a lattice")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--density", type=float, help="the share of the possible edges")
    parser.add_argument("--fields", action="store_true", help="add a random field at each vertex")
    options = parser.parse_args()
    if options.size < 3 or not 0 <= (options.density or 0) <= 1:
        parser.error("the size must be at least 3, and the density from 0 to 1")
    graph = generate(options.family, options.size, options.seed, options.density)
    sys.stdout.write(edge_list(*(with_fields(*graph, options.seed) if options.fields else graph)))


if __name__ == "__main__":
    main()
