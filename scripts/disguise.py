"""Write a problem without constraints as a Max-Cut graph, renumbered and switched at random.

Switching negates the edges that leave a random set. It changes every cut's value by one constant,
so the copy is as hard as the original, unless a solver leans on the numbering or on the signs.
"""

from __future__ import annotations

import argparse
import random
import sys

from generate import edge_list

import biqbin
from biqbin._problem.lowering import lower


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--problem")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    form = lower(biqbin.read(options.file, problem=options.problem)).form
    if form.constrained:
        parser.error("the problem has constraints")
    rng = random.Random(options.seed)
    name, sign = rng.sample(range(form.n), form.n), rng.choices((1, -1), k=form.n)
    edges = [
        (name[a], name[b], sign[a] * sign[b] * weight)
        for a, b, weight in zip(*form.edges.merged(), strict=True)
    ]
    rng.shuffle(edges)
    sys.stdout.write(edge_list(form.n, edges))


if __name__ == "__main__":
    main()
