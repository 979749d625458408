"""Write a seeded random graph as an edge list, in the families of the Biq Mac library."""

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


def torus(side: int, dimensions: int) -> Pairs:
    index = {point: i for i, point in enumerate(product(range(side), repeat=dimensions))}
    return [
        (i, index[(*point[:axis], (point[axis] + 1) % side, *point[axis + 1 :])])
        for point, i in index.items()
        for axis in range(dimensions)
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
    if family in ("t2g", "t3g"):
        dimensions = int(family[1])
        n, pairs, usual, kind = size**dimensions, torus(size, dimensions), 1.0, "gauss"
    elif family in ("planar", "delaunay"):
        pairs, usual, kind = (stacked if family == "planar" else delaunay)(n, rng), 2 / 3, "one"
    else:
        pairs, (usual, kind) = list(combinations(range(n), 2)), DENSE[family]
    kept = sorted(rng.sample(pairs, round(len(pairs) * (usual if density is None else density))))
    return n, [(a, b, WEIGHTS[kind](rng)) for a, b in kept]


def edge_list(n: int, edges: Edges) -> str:
    return f"{n} {len(edges)}\n" + "".join(f"{a + 1} {b + 1} {w}\n" for a, b, w in edges)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=[*DENSE, "t2g", "t3g", "planar", "delaunay"])
    parser.add_argument("size", type=int, help="vertices, or the side of a torus")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--density", type=float, help="the share of the possible edges")
    options = parser.parse_args()
    if options.size < 3 or not 0 <= (options.density or 0) <= 1:
        parser.error("the size must be at least 3, and the density from 0 to 1")
    sys.stdout.write(
        edge_list(*generate(options.family, options.size, options.seed, options.density))
    )


if __name__ == "__main__":
    main()
